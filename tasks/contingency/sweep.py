"""The outage sweep: each generator tripped alone, in every cleared interval, and covered by Alg_EX."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from feedermarket.solver.market.ancillary import GENERATION, Cover, alg_ex
from feedermarket.solver.market.ancillary_feeder import check_redispatch
from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.contingency.substation import VERDICT, Bids, ClearedFeeder, Spans, table

SWEEP = {
    **dict.fromkeys(("generator", "bus"), pl.String),
    **dict.fromkeys(("lost_mw", "shortfall_mw", "unserved_mw"), pl.Float64),
    **VERDICT,
}


def run_sweep(feeders: Mapping[str, ClearedFeeder]) -> pl.DataFrame:
    """The rows of `outage_sweep` for one substation's day. `feeders` may load each when it is asked for."""
    spans = Spans.cut({name: Bids.of(feeders[name]) for name in feeders})
    return table((part for index in range(len(spans.names)) for part in _trips(feeders, spans, index)), SWEEP)


def _trips(feeders: Mapping[str, ClearedFeeder], spans: Spans, index: int) -> Iterator[pl.DataFrame]:
    name, day = spans.names[index], feeders[spans.names[index]]
    at = np.flatnonzero(spans.row[:, index] >= 0)
    clearings, (generation, loads) = day.take(spans.row[at, index])
    generators = day.feeder.generators
    spare_mw, price_per_mwh = spans.reserves.spare_mw[at], spans.reserves.price_per_mwh[at]
    for generator, generator_name in enumerate(generators.name):
        left = generation.without(generator)
        spare_mw[:, index, GENERATION] = left.spare_mw.sum(axis=1)
        cover = alg_ex(generation.committed_mw[:, generator], spare_mw, price_per_mwh)
        change_mw = [
            pool.share_award(cover.award_mw[:, index, kind]) for kind, pool in enumerate((left, loads))
        ]
        own = check_redispatch(
            day.twin, clearings, change_mw, np.arange(len(day.twin.generators.name)) == generator
        )
        broken = [[f"{name}: {limit}" for limit in limits] for limits in own]
        for row, limit in _broken_on_helpers(feeders, spans, at, cover, index):
            broken[row].append(limit)
        yield spans.keys(index, at).with_columns(
            *spans.verdicts(at, broken),
            generator=pl.lit(generator_name),
            bus=pl.lit(day.feeder.buses.name[generators.bus[generator]]),
            lost_mw=generation.committed_mw[:, generator] + generation.spare_mw[:, generator],
            shortfall_mw=cover.shortfall_mw,
            unserved_mw=cover.unserved_mw,
            cost=cover.cost_per_h.sum(axis=(1, 2)) * spans.hours[at],
        )


def _broken_on_helpers(
    feeders: Mapping[str, ClearedFeeder], spans: Spans, at: Ints, cover: Cover, tripped: int
) -> Iterator[tuple[int, str]]:
    """Each limit that an award breaks on a feeder other than the tripped one, with its row in `cover`."""
    for index, name in enumerate(spans.names):
        rows = np.flatnonzero(cover.award_mw[:, index].any(axis=1))
        if index == tripped or not rows.size:
            continue
        day = feeders[name]
        clearings, pools = day.take(spans.row[at[rows], index])
        change_mw = [pool.share_award(cover.award_mw[rows, index, kind]) for kind, pool in enumerate(pools)]
        for row, limits in zip(rows.tolist(), check_redispatch(day.twin, clearings, change_mw), strict=True):
            yield from ((row, f"{name}: {limit}") for limit in limits)
