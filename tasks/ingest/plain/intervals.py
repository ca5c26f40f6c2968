"""From the times that a plain series writes to the start and length of each row."""

from dataclasses import dataclass
from datetime import time
from typing import Self

import polars as pl

from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.plain import steps
from feedermarket.tasks.ingest.plain.numbered import FILLED, Numbering, numbering, on_the_clock
from feedermarket.tasks.ingest.plain.sheet import Sheet, places
from feedermarket.tasks.ingest.plain.stamps import CLOCK, END_CLOCK, MARK, NUMBER, OFFSET, UTC_START
from feedermarket.tasks.ingest.plain.zone import timezone
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.clock import passes
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.table import Table

START, MINUTES = "#start", "#minutes"


@dataclass(frozen=True)
class Timing:
    """What holds for all the times of a sheet."""

    ends: bool
    numbers: Numbering | None

    @classmethod
    def of(cls, sheet: Sheet, job: Job) -> Self:
        ends = _mark_ends(sheet, job)
        numbers = numbering(sheet, ends, job) if NUMBER in sheet.table.columns else None
        return cls(bool(numbers.first) if numbers else ends, numbers)


def with_intervals(sheet: Sheet, rows: Table, region: str, timing: Timing, job: Job) -> Table:
    """One region's rows with their START in UTC and their MINUTES, less those that are no interval."""
    column, zone = sheet.time, timezone(sheet, rows, region, job)
    if timing.numbers:
        rows = on_the_clock(rows, column, timing.numbers, zone, job)
    if not job.options.interval_start and END_CLOCK not in rows.columns:
        rows = _with_closing_midnights(rows, column, timing.ends, job)
    if not timing.ends:
        rows = _without_skipped_times(rows, rows.frame[CLOCK], zone)
    if rows.frame.is_empty():
        return rows
    if timing.numbers and timing.numbers.row_minutes:
        minutes: pl.Series | None = steps.repeated(timing.numbers.row_minutes, rows)
    else:
        minutes = steps.stated_minutes(rows, column, zone, job)
    if minutes is None:
        minutes = steps.repeated(steps.usual_minutes(rows, column, job), rows)
    rows = rows.with_columns(minutes.alias(MINUTES))
    if timing.ends:
        rows = _without_skipped_times(rows, rows.frame[CLOCK] - _length(rows), zone)
        starts = _starts_from_ends(sheet, rows, zone, job)
    else:
        _note_likely_ends(sheet, rows, job)
        _refuse_ends_in_spring(rows, column, zone, job)
        repeat = _repeats(sheet, rows, zone, rows.frame[CLOCK])
        starts = _instants(rows, column, zone, rows.frame[CLOCK], repeat, job)
    if rows.frame[MINUTES].n_unique() == 1:
        starts = steps.on_the_grid(rows, column, starts, rows.frame[MINUTES][0], job)
    rows = rows.with_columns(starts.alias(START)).filter(starts.is_not_null())
    return _checked_against_utc(rows, job) if UTC_START in rows.columns else rows


def _mark_ends(sheet: Sheet, job: Job) -> bool:
    """Ends that are read as starts would put every figure one step late, so they must be confirmed."""
    table, options = sheet.table, job.options
    if END_CLOCK in table.columns:
        if options.interval_end:
            job.notes.append("--interval-end is not needed: each row gives its start and its end.")
        return False
    clues = sheet.nearest(meanings.edges, sheet.time)
    if options.interval_end or options.interval_start:
        edge = "end" if options.interval_end else "start"
        job.overrule(f"--interval-{edge}", places([clue for clue in clues if clue.value != edge]))
        return options.interval_end
    fix = f"Use {job.command(interval_end=True)}"
    if clues and all(clue.value == "end" for clue in clues):
        doubt = "or --interval-start if they do not"
        job.confirm(f"its times mark the end of each interval, by {places(clues)}", f"{fix}, {doubt}")
        return True
    if NUMBER in table.columns:
        if clues or not (sheet.market and sheet.market.hours_mark_ends) or (table.frame[NUMBER] == 0).any():
            return False
        job.notes.append(f"The hours are read as ends, which is how {sheet.market.name} numbers them.")
        return True
    day_ends = table.frame[sheet.time].str.contains(r"^24(00)?$|(^|[ T])24:00")
    table.reject(day_ends, sheet.time, f"is the end of a day, so the times seem to mark ends. {fix}")
    return False


def _note_likely_ends(sheet: Sheet, rows: Table, job: Job) -> None:
    if job.options.interval_start or END_CLOCK in rows.columns or sheet.nearest(meanings.edges, sheet.time):
        return
    first, last, step = rows.frame.select(first=pl.min(CLOCK), last=pl.max(CLOCK), step=pl.min(MINUTES)).row(
        0
    )
    if last.time() == time() and first.hour * 60 + first.minute == step:
        job.warn(
            f"Its times run from {first:%H:%M} to midnight, as ends do, but are read as starts. "
            "If they are ends, give --interval-end."
        )


def _refuse_ends_in_spring(rows: Table, column: str, zone: str, job: Job) -> None:
    """A start that clocks skip is an end, if hours are numbered from 1 or the hour after it is absent."""
    clock = rows.frame[CLOCK]
    skipped = passes(clock, zone)[0].is_null() & rows.frame[OFFSET].is_null()
    from_one = NUMBER in rows.columns and rows.frame[NUMBER].min() == 1
    if skipped.any() and (
        from_one or not clock.filter(skipped).dt.offset_by("1h").is_in(clock.implode()).any()
    ):
        fix = f"If the times mark ends, use {job.command(interval_end=True, interval_start=False)}"
        rows.reject(
            skipped, column, f"does not exist in {zone} as a start, for clocks go forward then. {fix}"
        )


def _with_closing_midnights(rows: Table, column: str, ends: bool, job: Job) -> Table:
    """A day's last end may be written as 00:00 of that same day, which only the order of the rows shows."""
    clock, hour = pl.col(CLOCK), pl.duration(hours=1)
    following = clock + pl.duration(days=1)
    beside = [(following - clock.shift(by)).is_between(pl.duration(minutes=1), hour) for by in (1, -1)]
    closing = (clock.dt.time() == time()) & clock.is_unique() & pl.any_horizontal(beside).fill_null(False)
    # Beside its own day's first step, it opens a second series that is stacked under the first.
    early = [(clock.shift(by) - clock).is_between(pl.duration(minutes=1), hour) for by in (1, -1)]
    closing &= ~pl.any_horizontal(early).fill_null(False)
    moved = pl.when(closing).then(following).otherwise(clock).alias(CLOCK)
    # Shuffled rows may look so by chance.
    days = moved.dt.offset_by("-1m").dt.date().diff().dt.total_days()
    in_order = ((days >= 0).all() | (days <= 0).all()) & (moved.diff().abs().median() <= hour)
    if not rows.frame.select(closing.any() & in_order).item():
        return rows
    if not ends:
        cause = f"closes its day, so the times seem to mark ends. Use {job.command(interval_end=True)}"
        rows.reject(rows.frame.select(closing).to_series(), column, cause)
    job.notes.append("An end at 00:00 that comes after its own day's last hour is read as 24:00.")
    return rows.with_columns(moved)


def _without_skipped_times(rows: Table, starts: pl.Series, zone: str) -> Table:
    """Some exports keep an empty row for the hour that clocks skip."""
    empty = ~rows.frame[FILLED] & rows.frame[OFFSET].is_null()
    return rows.filter(~(empty & passes(starts, zone)[0].is_null())) if empty.any() else rows


def _length(rows: Table) -> pl.Series:
    return (rows.frame[MINUTES] * 60_000_000).cast(pl.Duration("us"))


def _instants(
    rows: Table, column: str, zone: str, clock: pl.Series, repeat: pl.Series, job: Job
) -> pl.Series:
    written = pl.DataFrame({"clock": clock, "offset_minutes": rows.frame[OFFSET], "repeat": repeat})
    return times.instants(rows, column, zone, written=written, notes=job.notes)


def _repeats(sheet: Sheet, rows: Table, zone: str, *clocks: pl.Series) -> pl.Series:
    """Which rows are marked as the second pass. A mark that is also on other hours means daylight time."""
    marks = rows.frame[MARK]
    if not marks.any():
        return marks
    twice = pl.select(
        pl.any_horizontal(a != b for a, b in (passes(clock, zone) for clock in clocks))
    ).to_series()
    in_summer = (
        clocks[0].dt.replace_time_zone(zone, ambiguous="earliest", non_existent="null").dt.dst_offset()
    )
    others = marks.filter(~twice & (in_summer.dt.total_minutes() != 0))
    is_daylight = others.any() if len(others) else next(sheet.with_role("daylight"), None) is not None
    return ~marks & twice if is_daylight else marks


def _starts_from_ends(sheet: Sheet, rows: Table, zone: str, job: Job) -> pl.Series:
    """An end is on its start's clock (1, 2, 4 and 1, 2, 2, 3) or a true time (1, 3, 4 and 1, 1, 2, 3)."""
    length = _length(rows)
    ends = rows.frame[CLOCK]
    if (ends.dt.second() == 59).all():
        ends = ends.dt.offset_by("1s")
    starts = ends - length
    (start, start_again), (end, end_again) = passes(starts, zone), passes(ends, zone)
    day = starts.dt.date()
    facts = pl.DataFrame({"day": day, "end": ends, "skipped": end.is_null() & rows.frame[FILLED]})
    facts = facts.with_columns(opens=(end != end_again) & (start == start_again), lost=start.is_null())
    # The end at which clocks change comes twice in autumn, and has no start in spring, only as a true time.
    autumn = (pl.col("opens") & pl.col("end").is_duplicated()).any().over("day")
    spring = pl.col("lost") & ~pl.col("skipped").any().over("day")
    is_true = facts.select((autumn | spring).fill_null(False)).to_series() & rows.frame[OFFSET].is_null()
    repeat = _repeats(sheet, rows, zone, starts, ends)
    found = _instants(rows, sheet.time, zone, ends.zip_with(is_true, starts), repeat, job)
    return (found - length).zip_with(is_true, found)


def _checked_against_utc(rows: Table, job: Job) -> Table:
    """A column in UTC settles the nights on which local times are in doubt."""
    differs = rows.frame[START] != rows.frame[UTC_START]
    if differs.any() and job.options.timezone and differs.sum() * 2 > len(differs):
        job.overrule(f"--timezone {job.options.timezone}", "its column of starts in UTC")
    elif differs.any():
        job.notes.append(f"Rows placed by its column of starts in UTC, which differs: {differs.sum():,}.")
        return rows.with_columns(pl.col(UTC_START).alias(START))
    return rows
