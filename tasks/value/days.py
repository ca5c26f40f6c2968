"""A stored scenario's days as cases again, from the α and prices that were stored with them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.cases.device_day import with_clock
from feedermarket.tasks.cases.feeder_day import FeederDay, feeder_day_of, fingerprint, interval_prices
from feedermarket.tasks.cases.market_data import day_ahead_source
from feedermarket.tasks.cases.timeline import HOUR, Series, Timeline
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.study.model import Study, StudyFeeder
from feedermarket.tasks.value.stored import Stored

_DAYS = """
SELECT local_date, days.fingerprint, runs.study::VARCHAR AS study, minutes
FROM days JOIN runs USING (scenario, run_id) JOIN (
    SELECT local_date, round(60 * max(hours))::INTEGER AS minutes
    FROM wholesale_exchange WHERE scenario = $scenario GROUP BY local_date
) USING (local_date)
WHERE scenario = $scenario AND local_date BETWEEN $first AND $last ORDER BY local_date
"""
_DAY_AHEAD = """
SELECT epoch_ms(interval_start) // 60000 AS minute, minutes, price_per_mwh FROM prices
WHERE lower(region) = lower($region) AND product = 'day-ahead' AND $scenario IS NOT NULL ORDER BY minute
"""


class StoredDays:
    def __init__(self, stored: Stored) -> None:
        self._stored, self._study = stored, stored.prepared.study
        self._records = stored.rows(_DAYS, first=stored.scope.first_day, last=stored.scope.last_day)
        self._period_minutes = dict(self._records.select("local_date", "minutes").rows())
        self._entries = {entry.name: entry for entry in self._study.feeders}
        self._day_ahead = {name: self._read_day_ahead(entry) for name, entry in self._entries.items()}
        self._intervals = {
            (name, part["local_date"][0]): part
            for name, intervals in stored.intervals.items()
            for part in intervals.partition_by("local_date")
        }

    @property
    def dates(self) -> Sequence[date]:
        return list(self._period_minutes)

    def check_inputs(self) -> None:
        """Timestamped profiles and day-ahead prices are not stored with a day, but are in its hash."""
        prepared = self._stored.prepared
        files = sorted(path for tables in prepared.tables.values() for path, _ in tables.input_files)
        if any(series is not None for series in self._day_ahead.values()):
            files.append("the day-ahead prices")
        if not files:
            return
        for part in self._records.partition_by("study"):
            as_run = replace(prepared, study=Study.model_validate_json(part["study"][0]))
            for day, stored in part.select("local_date", "fingerprint").rows():
                if fingerprint(as_run, (self._as_cleared(name, day) for name in self._entries)) != stored:
                    raise FeedermarketError(
                        f"An input of scenario {prepared.name!r} has changed since {day} was cleared: "
                        f"{' or '.join(dict.fromkeys(files))}. Run the backtest again, or value it on the "
                        "stored prices alone, with --top 0 and no --bus."
                    )

    def cleared(self, feeder: str, day: date, *, as_one_problem: bool) -> FeederDay:
        """With cases only for the intervals that were cleared, and with the clock that a battery needs.

        A day that is one problem holds its import by whole periods, so it keeps only whole periods.
        """
        whole, keep = self._as_cleared(feeder, day), self._intervals[feeder, day]["cleared"].to_numpy()
        if whole.period_cases is not None and as_one_problem:
            count = whole.timeline.clearings_per_period
            keep = keep.reshape(-1, count).all(axis=1).repeat(count)
        rows, ahead = np.flatnonzero(keep[whole.has_data]), self._ahead(feeder, whole.timeline)
        cases, periods = (
            each
            and with_clock(each.take(rows), whole.timeline, np.flatnonzero(keep), self._study.timezone, ahead)
            for each in (whole.cases, whole.period_cases)
        )
        gap = np.where(keep, np.array(None), "Not cleared")
        return replace(whole, gap=gap, cases=whole.cases if cases is None else cases, period_cases=periods)

    def _as_cleared(self, feeder: str, day: date) -> FeederDay:
        intervals = self._intervals[feeder, day]
        minutes, starts = round(intervals["hours"][0] * HOUR), intervals["minute"]
        timeline = Timeline(day, starts[0], starts[-1] + minutes, minutes, self._period_minutes[day])
        alpha, lmp, price_flags, load_flags = (
            intervals[column].to_numpy().copy()
            for column in ("alpha", "lmp", "price_is_preliminary", "load_is_preliminary")
        )
        prepared, entry, ahead = self._stored.prepared, self._entries[feeder], self._ahead(feeder, timeline)
        return feeder_day_of(prepared, entry, timeline, alpha, lmp, ahead, (price_flags, load_flags))

    def _ahead(self, feeder: str, timeline: Timeline) -> Floats | None:
        series = self._day_ahead[feeder]
        return (
            None if series is None else interval_prices(self._study, self._entries[feeder], series, timeline)
        )

    def _read_day_ahead(self, entry: StudyFeeder) -> Series | None:
        if day_ahead_source(self._study, entry) is None:
            return None
        prices: pl.DataFrame = self._stored.rows(_DAY_AHEAD, region=entry.region)
        if prices.is_empty():
            raise FeedermarketError(
                f"The day-ahead prices for {entry.region} are no longer stored. Run the backtest again."
            )
        start, minutes, price = (column.to_numpy() for column in prices)
        return Series(start, start + minutes, price)
