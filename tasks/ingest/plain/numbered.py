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
    day, index, filled = pl.col(CLOCK), pl.col(NUMBER) - numbers.first, pl.col(FILLED)
    opens = _midnights(table.frame[CLOCK], zone)
    closes = _midnights(table.frame[CLOCK].dt.offset_by("1d"), zone)
    periods, usual = (
        pl.lit((closes - opens).dt.total_minutes() // numbers.minutes),
        _DAY_MINUTES // numbers.minutes,
    )
    beyond = (index < 0) | (index >= pl.max_horizontal(periods, usual))
    is_end = table.frame.select(filled & (index == usual) & (numbers.first == 0) & beyond).to_series()
    fix = job.command(interval_end=True, interval_start=False)
    table.reject(is_end, column, f"is the end of a day, so the times seem to mark ends. Use {fix}")
    cause = f"is not among the {numbers.minutes}-minute periods of that day in {zone}, from {numbers.first}"
    table.reject(table.frame.select(filled & beyond).to_series(), column, cause)

    last = index.filter(filled).max().over(day)
    # CAISO and others call the hour that repeats 25, and may list it in its place.
    repeats = 1 if zone.startswith("America") else 2
    in_place = (index == 24) & (index.shift(-1) == repeats + 1) & (day.shift(-1) == day) & (usual == 24)
    early = index.filter(filled & (index < 4 * usual // 24)).n_unique().over(day) == 4 * usual // 24
    twice = (pl.struct(NUMBER, PART).is_duplicated() | pl.col(MARK)).any().over(day)
    counted = pl.when(periods < usual).then(early & (last < periods) & ((last == periods - 1) | (usual > 24)))
    counted = counted.when(periods > usual).then(
        (last >= usual) | ((usual > 24) & (last < usual - 1) & ~twice)
    )
    counted = (counted.otherwise(False) & ~in_place.any().over(day)).fill_null(False)

    length = numbers.part_minutes or numbers.minutes
    after = pl.when(in_place).then(repeats).otherwise(index) * numbers.minutes
    after = pl.duration(minutes=after + (pl.col(PART).fill_null(1) - 1 + numbers.first) * length)
    instant = pl.lit(opens) + after
    local = instant.dt.convert_time_zone(zone).dt.replace_time_zone(None)
    for date in table.frame.filter(counted)[CLOCK].unique().sort():
        job.notes.append(f"Clocks change on {date:%Y-%m-%d}, and its periods are counted as they pass.")
    spare = table.frame.select(beyond | (counted & (index >= periods))).to_series()
    return table.with_columns(
        pl.when(counted).then(local).otherwise(day + after).alias(CLOCK),
        pl.when(counted)
        .then((local - instant.dt.replace_time_zone(None)).dt.total_minutes())
        .otherwise(OFFSET)
        .alias(OFFSET),
        (pl.col(MARK) | in_place.fill_null(False)).alias(MARK),
    ).filter(~spare)


def _midnights(days: pl.Series, zone: str) -> pl.Series:
    """Where clocks go forward at midnight, the day opens at 01:00."""
    return passes(days, zone)[0].fill_null(passes(days.dt.offset_by("1h"), zone)[0])
