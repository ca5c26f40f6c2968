"""A local day on the DSO's clock: wholesale periods of ΔT, and retail clearings of Δτ inside them.

Times are whole minutes since 1970 in UTC, so a day on which the clocks change needs no special case.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Bools, Floats, Ints
from feedermarket.tasks.errors import FeedermarketError

HOUR = 60
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def midnight(day: date, timezone: str) -> int:
    return minute_of(datetime.combine(day, time(), ZoneInfo(timezone)))


def minute_of(moment: datetime) -> int:
    return int(moment.timestamp() // 60)


def local_time(minute: int, timezone: str) -> datetime:
    return (_EPOCH + timedelta(minutes=minute)).astimezone(ZoneInfo(timezone))


def timestamps(minutes: Ints) -> pl.Series:
    return pl.Series("interval_start", minutes * 60_000_000).cast(pl.Datetime("us", "UTC"))


def dates(first: date, last: date) -> list[date]:
    return [first + timedelta(days) for days in range((last - first).days + 1)]


@dataclass(frozen=True, eq=False)
class Series:
    """Values that each hold from a start to an end. Records are in order and do not overlap."""

    start: Ints
    end: Ints
    value: Floats

    def overlapping(self, opens: int, closes: int) -> Bools:
        return (self.end > opens) & (self.start < closes)

    def by_minute(self, opens: int, closes: int) -> Floats:
        """The value in force in each minute, NaN where there is none."""
        minutes = np.arange(opens, closes)
        record = np.searchsorted(self.start, minutes, side="right") - 1
        return np.where((record >= 0) & (minutes < self.end[record]), self.value[record], np.nan)

    def step(self, opens: int, closes: int) -> int:
        """The longest division of an hour that no record of the day starts or ends inside.

        A day in a gap takes the step of the record before it.
        """
        first, last = np.searchsorted(self.end, opens, side="right"), np.searchsorted(self.start, closes)
        rows = slice(first, last) if first < last else slice(max(first - 1, 0), max(first, 1))
        edges = np.concatenate([self.start[rows], self.end[rows]])
        return math.gcd(HOUR, int(np.gcd.reduce(edges - opens)))


def means(values: Floats, count: int) -> Floats:
    """The mean of each run of `count` rows. One missing value leaves its whole run missing."""
    runs = values.reshape(len(values) // count, count, *values.shape[1:])
    # A value that holds throughout is passed on as published, with no rounding from the sum.
    return np.where(runs.min(axis=1) == runs.max(axis=1), runs[:, 0], runs.mean(axis=1))


@dataclass(frozen=True)
class Timeline:
    local_date: date
    opens: int
    closes: int
    clearing_minutes: int
    wholesale_minutes: int

    @property
    def starts(self) -> Ints:
        return np.arange(self.opens, self.closes, self.clearing_minutes)

    @property
    def hours(self) -> float:
        """The length of one clearing."""
        return self.clearing_minutes / HOUR

    @property
    def clearings_per_period(self) -> int:
        return self.wholesale_minutes // self.clearing_minutes


def steps(clearing: int | None, wholesale: int | None, series_steps: Sequence[int]) -> tuple[int, int]:
    """Δτ and ΔT. One that the study leaves open follows the series, as far as the other allows."""
    step = math.gcd(*series_steps)
    if wholesale is not None:
        return clearing or math.gcd(step, wholesale), wholesale
    if clearing is None:
        return step, step
    if step % clearing and clearing % step:
        raise FeedermarketError(
            f"Clearings of {clearing} minutes do not fit the prices' step of {step} minutes. "
            "Change clearing_minutes, or set wholesale_minutes to a multiple of it."
        )
    return clearing, max(clearing, step)
