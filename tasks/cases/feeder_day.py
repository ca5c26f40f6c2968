"""The α-scaled cases of each feeder and interval, built one local day at a time.

A day's cases come from that day's records alone, so they never depend on the dates asked for.
"""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.numerics.arrays import Bools, Floats, Texts
from feedermarket.tasks.cases.device_day import with_clock
from feedermarket.tasks.cases.market_data import (
    MarketData,
    day_ahead_source,
    load_source,
    price_source,
)
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.cases.timeline import HOUR, Series, Timeline, means, midnight, steps, timestamps
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.study.model import Study, StudyFeeder

MODEL_REVISION = "0.1.0"
"""The release that last changed what the same inputs clear to. Changing it clears every stored day again."""


@dataclass(frozen=True, eq=False)
class FeederDay:
    """Arrays have a row for every interval of the timeline; `cases` only for those that have data."""

    feeder: str
    timeline: Timeline
    alpha: Floats
    lmp: Floats
    price_is_preliminary: Bools
    load_is_preliminary: Bools
    gap: Texts
    """What an interval lacks, or None."""
    cases: Cases
    period_cases: Cases | None
    """Under `hold_import`, each case at its wholesale period's mean α, shapes and availability."""

    @property
    def has_data(self) -> Bools:
        return ~self.gap.astype(bool)


def timeline_of(study: Study, data: MarketData, day: date) -> Timeline:
    opens, closes = midnight(day, study.timezone), midnight(day + timedelta(1), study.timezone)
    series_steps = [series.step(opens, closes) for series in data.clocks]
    clearing, wholesale = steps(study.clearing_minutes, study.wholesale_minutes, series_steps)
    if (closes - opens) % wholesale:
        raise FeedermarketError(
            f"{day} has {closes - opens} minutes in {study.timezone}, which wholesale periods of {wholesale} "
            "minutes do not fill. Set wholesale_minutes to 30 or less."
        )
    # With no date given, the run begins or ends where the data do, which may be inside a day.
    late = max(0, -((opens - data.opens) // wholesale))
    early = max(0, -((data.closes - closes) // wholesale))
    return Timeline(day, opens + late * wholesale, closes - early * wholesale, clearing, wholesale)


def build_day(prepared: Prepared, data: MarketData, timeline: Timeline) -> Iterator[FeederDay]:
    for entry in prepared.study.feeders:
        yield _feeder_day(prepared, entry, data, timeline)


def build_batch(
    prepared: Prepared, data: MarketData, timelines: Sequence[Timeline]
) -> list[Sequence[FeederDay]]:
    """For each feeder, its cases on each of the days."""
    return list(zip(*(build_day(prepared, data, timeline) for timeline in timelines), strict=True))


def fingerprint(prepared: Prepared, feeder_days: Iterable[FeederDay]) -> str:
    """Equal for two days only if their inputs, study and model revision are."""
    digest = hashlib.sha256(f"{MODEL_REVISION} {prepared.fingerprint}".encode())
    for day in feeder_days:
        line = day.timeline
        digest.update(f"{line.opens} {line.closes} {line.clearing_minutes} {line.wholesale_minutes}".encode())
        flags = day.has_data, day.price_is_preliminary, day.load_is_preliminary
        optional = day.cases.availability, day.cases.load_scale, day.cases.day_ahead_price_per_mwh
        for values in (day.alpha, day.lmp, *flags, *optional):
            if values is not None:
                digest.update(np.nan_to_num(values, nan=np.inf).tobytes())
    return digest.hexdigest()


def _feeder_day(prepared: Prepared, entry: StudyFeeder, data: MarketData, timeline: Timeline) -> FeederDay:
    study = prepared.study
    alpha, lmp = _alpha(study, entry, data, timeline), _lmp(study, entry, data, timeline)
    source = day_ahead_source(study, entry)
    ahead = interval_prices(study, entry, data.series[source], timeline) if source else None
    price_flags, load_flags = (
        _periods_touched(data.preliminary.get(source), timeline)
        for source in (price_source(study, entry), load_source(entry))
    )
    return feeder_day_of(prepared, entry, timeline, alpha, lmp, ahead, (price_flags, load_flags))


def feeder_day_of(
    prepared: Prepared,
    entry: StudyFeeder,
    timeline: Timeline,
    alpha: Floats,
    lmp: Floats,
    day_ahead: Floats | None,
    is_preliminary: tuple[Bools, Bools],
) -> FeederDay:
    """From figures for each interval. `is_preliminary` is for the price, and for the load."""
    study, market = prepared.study, prepared.study.market
    tables = prepared.tables[entry.name]
    intervals = timestamps(timeline.starts), timeline.clearing_minutes, study.timezone
    availability = tables.availability(*intervals)
    scale = tables.shapes.scale(alpha, *intervals) if tables.shapes else None
    held = market.hold_import and timeline.clearings_per_period > 1
    period_alpha = _period_means(alpha, timeline) if held else alpha
    period_availability = (
        _period_means(availability, timeline) if held and availability is not None else availability
    )
    period_scale = _period_means(scale, timeline) if held and scale is not None else scale

    lacks = {price_source(study, entry).label: lmp, load_source(entry).label: period_alpha}
    if period_availability is not None:
        lacks["value in a generator's profile"] = period_availability.sum(axis=1)
    if tables.shapes and period_scale is not None:
        lacks["value in a load's shape"] = period_scale[:, tables.shapes.column >= 0].sum(axis=1)
    gap = np.full(len(alpha), None, dtype=object)
    for label, values in lacks.items():
        rows = np.flatnonzero(np.isnan(values))
        gap[rows] = [f"{earlier}, and no {label}" if earlier else f"No {label}" for earlier in gap[rows]]
    rows = np.flatnonzero(~gap.astype(bool))

    cases = Cases(
        alpha=alpha[rows],
        price_per_mwh=lmp[rows],
        reactive_price_per_mvarh=market.reactive_price,
        loss_weight_per_mwh=market.loss_weight,
        export=market.export,
        availability=None if availability is None else availability[rows],
        load_scale=None if scale is None else scale[rows],
    )
    if tables.feeder.has_devices:
        cases = with_clock(cases, timeline, rows, study.timezone, day_ahead)
    period_cases = None
    if held:
        shares = None if period_availability is None else period_availability[rows]
        scales = None if period_scale is None else period_scale[rows]
        period_cases = replace(cases, alpha=period_alpha[rows], availability=shares, load_scale=scales)
    return FeederDay(entry.name, timeline, alpha, lmp, *is_preliminary, gap, cases, period_cases)


def _periods_touched(series: Series | None, timeline: Timeline) -> Bools:
    """For each interval, whether the series has a figure in its wholesale period."""
    if series is None or not len(series.start):
        return np.zeros(len(timeline.starts), dtype=bool)
    present = np.isfinite(series.by_minute(timeline.opens, timeline.closes))
    return np.repeat(
        present.reshape(-1, timeline.wholesale_minutes).any(axis=1), timeline.clearings_per_period
    )


def _alpha(study: Study, entry: StudyFeeder, data: MarketData, timeline: Timeline) -> Floats:
    # Whole clock hours, even where the run begins or ends inside one.
    opens = timeline.opens - (timeline.opens - midnight(timeline.local_date, study.timezone)) % HOUR
    closes = timeline.closes + (opens - timeline.closes) % HOUR
    load_mw = data.series[load_source(entry)].by_minute(opens, closes)
    if np.any(load_mw < 0):
        raise FeedermarketError(
            f"The {load_source(entry).label} is below zero on {timeline.local_date}, "
            "so it cannot scale a feeder's demand. Give the gross load."
        )
    if study.alpha == "hourly":
        load_mw = means(load_mw, HOUR).repeat(HOUR)
    in_run = load_mw[timeline.opens - opens : timeline.closes - opens]
    return means(in_run, timeline.clearing_minutes) / entry.peak_load_mw


def _lmp(study: Study, entry: StudyFeeder, data: MarketData, timeline: Timeline) -> Floats:
    if study.market.fixed_price is not None:
        return np.full(len(timeline.starts), study.market.fixed_price)
    return interval_prices(study, entry, data.series[price_source(study, entry)], timeline)


def interval_prices(study: Study, entry: StudyFeeder, series: Series, timeline: Timeline) -> Floats:
    price = series.by_minute(timeline.opens, timeline.closes)
    per_period = means(price, timeline.wholesale_minutes) * study.exchange_rate(entry)
    return per_period.repeat(timeline.clearings_per_period)


def _period_means(values: Floats, timeline: Timeline) -> Floats:
    return means(values, timeline.clearings_per_period).repeat(timeline.clearings_per_period, axis=0)
