"""The contingencies that a study lists, covered by Alg_EX and checked by power flow."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from feedermarket.solver.day.twin import twin_of
from feedermarket.solver.market.ancillary import DEMAND_RESPONSE, GENERATION, Alert, Cover, cover_alerts
from feedermarket.solver.market.ancillary_feeder import Pool, check_redispatch, dead_generators
from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.contingency.substation import VERDICT, Bids, ClearedFeeder, Spans, extent_s, table
from feedermarket.tasks.contingency.windows import windows
from feedermarket.tasks.study.model import Contingency

ALERT_CODES = {"generation": GENERATION, "demand-response": DEMAND_RESPONSE}
ALERTS = {
    "alert": pl.Int32,
    "kind": pl.String,
    **dict.fromkeys(("lost_mw", "shortfall_mw", "unserved_mw"), pl.Float64),
    **VERDICT,
}
DISPATCH = {
    "alert": pl.Int32,
    "alert_feeder": pl.String,
    **dict.fromkeys(("generation_mw", "load_reduction_mw", "generation_price", "load_price"), pl.Float64),
    **VERDICT,
}
AWARDS = {
    "alert": pl.Int32,
    **dict.fromkeys(("alert_feeder", "resource", "kind", "bus"), pl.String),
    **dict.fromkeys(("award_mw", "payment"), pl.Float64),
}


@dataclass(frozen=True, eq=False)
class Occurrence:
    """One stretch of time for which a contingency lasts."""

    number: int
    contingency: Contingency
    alert: Alert
    cover: Cover

    def label(self) -> list[pl.Expr]:
        return [pl.lit(self.number).alias("alert"), pl.lit(self.contingency.feeder).alias("alert_feeder")]


def run_alerts(
    feeders: Mapping[str, ClearedFeeder], contingencies: Sequence[Contingency], timezone: str
) -> dict[str, pl.DataFrame]:
    """The rows of `alerts`, `ancillary_dispatch` and `ancillary_awards` for one substation's day.

    `contingencies` is the study's whole list. `feeders` may load each feeder when it is asked for.
    """
    bids = {name: Bids.of(feeders[name]) for name in feeders}
    # Overlapping alerts are served in the order in which they were raised.
    raised = sorted(
        (start_s, number, end_s, contingency)
        for number, contingency in enumerate(contingencies, start=1)
        if contingency.feeder in bids
        for start_s, end_s in windows(contingency, timezone, *extent_s(bids))
    )

    def called(name: str) -> ClearedFeeder:
        return replace(feeders[name], calls_s=[(start_s, end_s) for start_s, _, end_s, _ in raised] or None)

    bids |= {name: Bids.of(called(name)) for name, bid in bids.items() if raised and bid.has_batteries}
    spans = Spans.cut(bids, (time_s for start_s, _, end_s, _ in raised for time_s in (start_s, end_s)))
    alerts = [
        Alert(
            spans.names.index(contingency.feeder),
            ALERT_CODES[contingency.kind],
            np.where((spans.start_s >= start_s) & (spans.start_s < end_s), contingency.mw, 0.0),
        )
        for start_s, _, end_s, contingency in raised
    ]
    covers = cover_alerts(spans.reserves, alerts)
    occurrences = [
        Occurrence(number, contingency, alert, cover)
        for (_, number, _, contingency), alert, cover in zip(raised, alerts, covers, strict=True)
    ]

    awards: list[pl.DataFrame] = []
    broken: list[dict[int, list[str]]] = []
    for index, name in enumerate(spans.names):
        moved = _moved_spans(spans, index, occurrences)
        limits, shares = (
            _redispatch(called(name), spans, index, moved, occurrences) if moved.size else ([], [])
        )
        broken.append(dict(zip(moved.tolist(), limits, strict=True)))
        awards += shares
    return {
        "alerts": table((_alert_rows(spans, each, broken) for each in occurrences), ALERTS),
        "ancillary_dispatch": table(
            (part for each in occurrences for part in _dispatch_rows(spans, each, broken)), DISPATCH
        ),
        "ancillary_awards": table(awards, AWARDS),
    }


def _moved_spans(spans: Spans, index: int, occurrences: Sequence[Occurrence]) -> Ints:
    """The spans in which a feeder leaves its schedule, by a loss or by an award."""
    moved = np.zeros(len(spans.hours), dtype=np.bool_)
    for each in occurrences:
        moved |= each.cover.award_mw[:, index].any(axis=1)
        moved |= (each.alert.lost_mw > 0) & (each.alert.feeder == index)
    return np.flatnonzero(moved & (spans.row[:, index] >= 0))


def _redispatch(
    day: ClearedFeeder, spans: Spans, index: int, moved: Ints, occurrences: Sequence[Occurrence]
) -> tuple[list[list[str]], list[pl.DataFrame]]:
    """Apply every alert's loss and awards to one feeder. Gives the broken limits and the awards' rows."""
    clearings, pools = day.take(spans.row[moved, index])
    change_mw = [np.zeros_like(pool.spare_mw) for pool in pools]
    lost_mw = np.zeros((len(pools), len(moved)))
    keys, awards = spans.keys(index, moved), []
    for each in occurrences:
        for kind, pool in enumerate(pools):
            share_mw = pool.share_award(each.cover.award_mw[moved, index, kind])
            change_mw[kind] += share_mw
            awards.append(_award_rows(keys, day.feeder, kind, pool, share_mw).with_columns(each.label()))
            if (each.alert.feeder, each.alert.kind) == (index, kind):
                change_mw[kind] -= pool.share_loss(each.cover.shortfall_mw[moved])
                lost_mw[kind] += each.alert.lost_mw[moved]
    dead = dead_generators(pools[GENERATION], lost_mw[GENERATION])
    return check_redispatch(day.twin, clearings, change_mw, dead), awards


def _award_rows(
    keys: pl.DataFrame, feeder: AnyFeeder, kind: int, pool: Pool, share_mw: Floats
) -> pl.DataFrame:
    resources = twin_of(feeder).generators if kind == GENERATION else feeder.loads
    row, resource = np.nonzero(share_mw)
    return keys[row].with_columns(
        resource=pl.Series(resources.name, dtype=pl.String).gather(resource),
        kind=pl.Series(
            np.where(resource < len(feeder.generators.name), "generator", "battery"), dtype=pl.String
        )
        if kind == GENERATION
        else pl.lit("load"),
        bus=pl.Series(feeder.buses.name).gather(resources.bus[resource]),
        award_mw=share_mw[row, resource],
        payment=pl.col("hours") * (share_mw[row, resource] * pool.price_per_mwh[row]),
    )


def _alert_rows(spans: Spans, each: Occurrence, broken: Sequence[Mapping[int, list[str]]]) -> pl.DataFrame:
    at = np.flatnonzero(each.alert.lost_mw)
    limits = [
        [
            f"{name}: {limit}"
            for name, found in zip(spans.names, broken, strict=True)
            for limit in found.get(span, ())
        ]
        for span in at.tolist()
    ]
    rows = spans.keys(each.alert.feeder, at).with_columns(
        *spans.verdicts(at, limits),
        alert=each.number,
        kind=pl.lit(each.contingency.kind),
        lost_mw=each.alert.lost_mw[at],
        shortfall_mw=each.cover.shortfall_mw[at],
        unserved_mw=each.cover.unserved_mw[at],
        cost=each.cover.cost_per_h[at].sum(axis=(1, 2)) * spans.hours[at],
    )
    cleared = pl.Series(spans.row[at, each.alert.feeder] >= 0)
    return rows.with_columns(
        pl.when(cleared).then(pl.col("shortfall_mw", "unserved_mw", "cost", "limits_broken")),
        message=pl.when(cleared)
        .then("message")
        .otherwise(pl.lit("The interval was not cleared, so what the feeder had committed is not known")),
    )


def _dispatch_rows(
    spans: Spans, each: Occurrence, broken: Sequence[Mapping[int, list[str]]]
) -> Iterator[pl.DataFrame]:
    answered = (each.alert.lost_mw > 0) & (spans.row[:, each.alert.feeder] >= 0)
    for index, found in enumerate(broken):
        at = np.flatnonzero(answered & (spans.row[:, index] >= 0))
        award_mw, price_per_mwh = each.cover.award_mw[at, index], spans.reserves.price_per_mwh[at, index]
        yield spans.keys(index, at).with_columns(
            *each.label(),
            *spans.verdicts(at, [found.get(span, []) for span in at.tolist()]),
            generation_mw=award_mw[:, GENERATION],
            load_reduction_mw=award_mw[:, DEMAND_RESPONSE],
            generation_price=price_per_mwh[:, GENERATION],
            load_price=price_per_mwh[:, DEMAND_RESPONSE],
            cost=each.cover.cost_per_h[at, index].sum(axis=1) * spans.hours[at],
        )
