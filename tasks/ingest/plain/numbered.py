"""Hours and periods that are given by their number within the day."""

from dataclasses import dataclass

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.plain.sheet import Sheet
from feedermarket.tasks.ingest.plain.stamps import CLOCK, MARK, NUMBER, OFFSET, PART
from feedermarket.tasks.reading.clock import passes
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.table import Table

FILLED = "#filled"
"""The row has a price or a load."""
_OPENS, _PERIODS, _INDEX = "#day opens", "#periods in the day", "#periods before"
_DAY_MINUTES = 1440


@dataclass(frozen=True)
class Numbering:
    minutes: int
    """Of each number."""
    part_minutes: int | None
    """Of each interval, where a second number counts them within the hour."""
    first: int
    """1 where number n ends n periods after midnight, and 0 where it starts then."""

    @property
    def row_minutes(self) -> int | None:
        """None for hours, which may label rows of any length."""
        return self.part_minutes or (self.minutes if self.minutes < 60 else None)


def numbering(sheet: Sheet, ends: bool, job: Job) -> Numbering:
    frame, given, heading = sheet.table.frame, job.options.minutes, sheet.headings[sheet.time]
    lowest, highest, parts = frame.select(low=pl.min(NUMBER), high=pl.max(NUMBER), parts=pl.max(PART)).row(0)
    shorter = given if given and given < 60 else None
    if parts:
        usual = 5 if parts > 4 else 30 if parts == 2 and not sheet.market else 15
        return Numbering(60, shorter or usual, int(ends))
    # Hours that are written as times, or that the heading calls so, stay hours whatever a row's length.
    are_hours = highest <= 25 and (meanings.numbers_hours(heading) or ":" in frame[sheet.time][0])
    whole_days = [step for step in (30, 15, 10, 5) if abs(highest - _DAY_MINUTES // step) <= 60 // step + 1]
    minutes = None if are_hours else given or meanings.period_minutes(heading) or next(iter(whole_days), None)
    if minutes is None and highest > 25:
        likely = 30 if highest <= 50 else 15 if highest <= 100 else 5
        raise FeedermarketError(
            f"{job.source}: {sheet.time} counts up to {highest}, which does not show how long a period is. "
            f"Give its length, as in {job.command(minutes=likely)}."
        )
    if minutes is None or minutes >= 60:
        if meanings.numbers_periods(heading) and highest < 23 and not given:
            job.warn(f"The numbers in {sheet.time} are read as hours. If they are shorter, give --minutes.")
        return Numbering(60, None, int(ends))
    first = int(ends or (lowest > 0 and not job.options.interval_start))
    job.notes.append(f"{sheet.time} is read as periods of {minutes} minutes, from {first} at midnight.")
    return Numbering(minutes, None, first)


def on_the_clock(table: Table, column: str, numbers: Numbering, zone: str, job: Job) -> Table:
    """The table with each number's time, which is an end where the numbers start at 1.

    On a day when clocks change, numbers either follow the clock (1, 2, 4 and 1, 2, 2, 3) or count the
    periods as they pass (1 to 23 and 1 to 25).
    """
    opens, closes = (_midnights(table.frame[CLOCK].dt.offset_by(days), zone) for days in ("0d", "1d"))
    table = table.with_columns(
        opens.alias(_OPENS),
        ((closes - opens).dt.total_minutes() // numbers.minutes).alias(_PERIODS),
        (pl.col(NUMBER) - numbers.first).alias(_INDEX),
    )
    table = _within_the_day(table, column, numbers, zone, job)
    index = pl.col(_INDEX)
    # Some call the hour that repeats 25, and list it in its place.
    in_place = (index == 24) & (index.shift() < 4) & (index.shift(-1) == index.shift() + 1)
    in_place = (in_place & (numbers.minutes == 60)).fill_null(False)
    table = table.with_columns(
        pl.when(in_place).then(index.shift()).otherwise(index).alias(_INDEX), pl.col(MARK) | in_place
    )

    counted = table.frame.select(_is_counted(_DAY_MINUTES // numbers.minutes)).to_series()
    for day in table.frame[CLOCK].filter(counted).unique().sort():
        job.notes.append(f"Clocks change on {day:%Y-%m-%d}, and its periods are counted as they pass.")
    parts = (pl.col(PART).fill_null(1) - 1 + numbers.first) * (numbers.part_minutes or numbers.minutes)
    after = pl.duration(minutes=index * numbers.minutes + parts)
    instant = pl.col(_OPENS) + after
    local = instant.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    offset = (local - instant.dt.replace_time_zone(None)).dt.total_minutes()
    return table.with_columns(
        pl.when(counted).then(local).otherwise(pl.col(CLOCK) + after).alias(CLOCK),
        pl.when(counted).then(offset).otherwise(OFFSET).alias(OFFSET),
    ).filter(~pl.lit(counted) | (index < pl.col(_PERIODS)))


def _within_the_day(table: Table, column: str, numbers: Numbering, zone: str, job: Job) -> Table:
    """Without the empty rows that some files keep for a 25th hour on every day."""
    index, usual = pl.col(_INDEX), _DAY_MINUTES // numbers.minutes
    # An hour that ends at 0 is the last of the day before.
    beyond = (index < -(numbers.minutes == 60)) | (index >= pl.max_horizontal(_PERIODS, usual))
    is_end = (index == usual) & (numbers.first == 0) & (beyond | (index.min().over(CLOCK) > 0))
    bad = table.frame.select(is_end=is_end & pl.col(FILLED), beyond=beyond & pl.col(FILLED))
    fix = job.command(interval_end=True, interval_start=False)
    table.reject(bad["is_end"], column, f"is the end of a day, so the times seem to mark ends. Use {fix}")
    table.reject(
        bad["beyond"], column, f"is not one of that day's {numbers.minutes}-minute periods in {zone}"
    )
    return table.filter(~beyond)


def _is_counted(usual: int) -> pl.Expr:
    """Whether a row's day is a short or long one whose numbers do not follow the clock."""
    index, periods = pl.col(_INDEX).filter(pl.col(FILLED)), pl.col(_PERIODS)
    last, night = index.max().over(CLOCK), 4 * usual // 24
    skips_none = index.filter(index.is_between(0, night - 1)).n_unique().over(CLOCK) == night
    repeats_none = ~(pl.struct(NUMBER, PART).is_duplicated() | pl.col(MARK)).any().over(CLOCK)
    # Part of a day does not show which it is. Hours then follow the clock, and shorter periods are counted.
    in_spring = skips_none & ((last == periods - 1) | ((last < periods) & (usual > 24)))
    in_autumn = (last >= usual) | ((last < usual - 1) & repeats_none & (usual > 24))
    return (((periods < usual) & in_spring) | ((periods > usual) & in_autumn)).fill_null(False)


def _midnights(days: pl.Series, zone: str) -> pl.Series:
    """Where clocks go forward at midnight, the day opens at 01:00."""
    return passes(days, zone)[0].fill_null(passes(days.dt.offset_by("1h"), zone)[0])
