"""Reads the times of a plain series as they are written, before any time zone is applied.

The result is more columns of its table, so that rows can be chosen and left out as a whole.
"""

from contextlib import suppress

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.plain.sheet import Sheet
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.reading.zones import offset_minutes

CLOCK, OFFSET = "#clock", "#offset"
"""As `times.stamps` gives them. Where there is a NUMBER, CLOCK is its day's midnight."""
NUMBER, PART = "#number", "#part"
"""Of the hour or period within its day, and of the interval within that hour."""
MARK = "#mark"
"""The row is marked, either as in the hour that repeats or as in daylight time."""
END_CLOCK, END_OFFSET = "#end clock", "#end offset"
UTC_START = "#utc start"
"""From another column, which gives the same times in UTC."""

_TIME = r"\d\d?(?:[:.h]\d\d){0,2}|\d{4}"
_RANGE = (
    rf"(?i)^(?<start>{_TIME})\s*[-–—~〜]\s*(?<end>{_TIME})$"
    r"|^(?<first>.*\d[:.h時]\d\d.*?)(?:\s+(?:-|to|bis)\s+|\s*[–—~〜]\s*|/(?<iso>\d{4}-.*))(?<last>.*)$"
)
_TIGHT_RANGE = r"^(.+ (\d\d):(\d\d))-((\d\d):(\d\d))$"
_MARK = r"(?i)(\d)(?:\s*[bx*]|\s*\(?(?:dst|repeat(?:ed)?)\)?)(\s*q[1-4])?$"
_NUMBER = (
    r"(?i)^(?:(?:he|hb|hr?|hour(?: ending| beginning)?|p|sp|period)[ _]?)?(\d{1,3})(?:\.0)?(?: ?q([1-4]))?$"
)
_YES = ["y", "yes", "true", "t", "1", "1.0", "x", "dst", "ja", "j"]
_NO = ["n", "no", "false", "f", "0", "0.0", "std", "st", "nein"]


def with_stamps(sheet: Sheet, timezone: str | None, job: Job) -> Table:
    """`timezone` settles abbreviations such as CST."""
    table, column = sheet.table, sheet.time
    cells = table.frame[column].str.normalize("NFKC")
    marks = cells.str.contains(_MARK) | _flags(sheet)
    cells = cells.str.replace(_MARK, "${1}${2}").str.replace(r"(?i)(\d)a(\s*q[1-4])?$", "${1}${2}")
    starts, ends = _split(cells)
    written = _numbered(sheet, starts) if ends is None and sheet.date else None
    if written is None:
        written = _read(sheet, column, starts, timezone)
    if ends is not None:
        written = written.hstack(_ends(sheet, column, ends, written, timezone))
    elif NUMBER not in written.columns:
        written = _with_other_edge(sheet, written, timezone, job)
    return table.with_columns(*written, marks.alias(MARK), *_utc_starts(sheet))


def _split(cells: pl.Series) -> tuple[pl.Series, pl.Series | None]:
    """The starts and ends of ranges."""
    if _are_tight_ranges(cells):
        cells = cells.str.replace(_TIGHT_RANGE, "${1} - ${4}")
    if not cells.head(1).str.contains(_RANGE).any():
        return cells, None
    parts = cells.str.extract_groups(_RANGE).struct.unnest()
    starts = parts["start"].fill_null(parts["first"]).fill_null(cells)
    return starts, parts["end"].fill_null(parts["iso"]).fill_null(parts["last"])


def _are_tight_ranges(cells: pl.Series) -> bool:
    """`2024-06-13 00:00-01:00` has an offset, unless the second time keeps step with the first."""
    if not cells.head(1).str.contains(_TIGHT_RANGE).any():
        return False
    hour, minute, end_hour, end_minute = (
        cells.str.extract(_TIGHT_RANGE, at).cast(int) for at in (2, 3, 5, 6)
    )
    lengths = ((end_hour - hour) * 60 + end_minute - minute) % 1440
    return cells.str.slice(-5).n_unique() > 1 and lengths.is_between(1, 60).fill_null(False).all()


def _read(sheet: Sheet, column: str, cells: pl.Series, timezone: str | None) -> pl.DataFrame:
    table = sheet.table.with_columns(cells.alias(column))
    if sheet.date is None or cells.str.contains(r"^(19[1-9]\d|20\d\d)-\d\d-\d\d[ T]").all():
        return times.stamps(table, column, timezone).rename({"clock": CLOCK, "offset_minutes": OFFSET})
    return _on_days(table, column, times.dates(table, sheet.date), timezone)


def _on_days(table: Table, column: str, days: pl.Series, timezone: str | None) -> pl.DataFrame:
    cells = table.frame[column]
    if _are_hhmm(cells):
        cells = cells.str.strip_suffix(".0").str.zfill(4).str.replace(r"^(\d\d)(\d\d)(00)?$", "${1}:${2}")
    cells = cells.str.replace(r"^(\d\d?)(?:\.0)?$", "${1}:00")
    if cells.str.contains(r"^\d\d?\.(00|15|30|45)$").all():
        cells = cells.str.replace(".", ":", literal=True)
    zoned = cells.str.extract_groups(
        r"^(?<time>.*:\d\d)\s*(?<zone>Z|\(?[A-Z]{3,4}\)?|[+-][\d:]+)$"
    ).struct.unnest()
    offsets = {text: offset_minutes(text, timezone) for text in zoned["zone"].drop_nulls().unique()}
    offset = zoned["zone"].replace_strict(offsets, default=None, return_dtype=pl.Int64)
    cells = zoned["time"].zip_with(offset.is_not_null(), cells)
    seconds = times.seconds_of_day(table.with_columns(cells.alias(column)), column)
    return pl.DataFrame({CLOCK: times.clock_times(days, seconds), OFFSET: offset})


def _are_hhmm(cells: pl.Series) -> bool:
    """0030 and 130 are times, but not among numbers that count 129, 130, 131."""
    if not cells.str.contains(r"^(\d{1,4}|\d{4}00)(\.0)?$").all():
        return False
    values = cells.cast(pl.Float64)
    on_the_clock = (values >= 100).any() and ((values % 5 == 0) & (values % 100 < 60)).all()
    return on_the_clock or cells.str.contains(r"^\d{4}").all()


def _numbered(sheet: Sheet, cells: pl.Series) -> pl.DataFrame | None:
    """Hours or periods that are given by number. Hours may be written 01:00 to 25:00."""
    if cells.str.contains(r"^\d\d?:00$").all():
        cells = cells.str.strip_suffix(":00")
    if _are_hhmm(cells) or not cells.str.contains(_NUMBER).all():
        return None
    part = cells.str.extract(_NUMBER, 2).cast(pl.Int64)
    for name in sheet.with_role("part of hour"):
        numbers = sheet.table.frame[name].str.strip_suffix(".0").cast(pl.Int64, strict=False)
        # A quarter of the year is the same all through a day.
        varies = sheet.table.frame.select(pl.col(name).n_unique().over(sheet.date).max()).item() > 1
        if numbers.is_between(1, 12).fill_null(False).all() and (
            varies or (sheet.market and "interval" in name)
        ):
            part = numbers
            sheet.used.add(name)
    days = times.dates(sheet.table, sheet.date or "").cast(pl.Datetime("us"))
    number = cells.str.extract(_NUMBER).cast(pl.Int64)
    return pl.DataFrame({CLOCK: days, OFFSET: number.clear(len(number)), NUMBER: number, PART: part})


def _ends(
    sheet: Sheet, column: str, cells: pl.Series, starts: pl.DataFrame, timezone: str | None
) -> pl.DataFrame:
    """An end with no date of its own is on its start's day, or is that day's closing midnight."""
    if cells.str.contains(
        r"^(1899-12-3\d |1900-01-01 )?(\d{1,4}|\d\d?([:.h]\d\d){1,2}( ?\(?[A-Za-z]+\)?)?)$"
    ).all():
        ends = _on_days(
            sheet.table.with_columns(cells.alias(column)), column, starts[CLOCK].dt.date(), timezone
        )
        next_day = pl.col(CLOCK) <= starts[CLOCK] - pl.duration(hours=1)
        ends = ends.with_columns(pl.col(CLOCK) + pl.duration(days=next_day.cast(pl.Int64)))
    else:
        ends = _read(sheet, column, cells, timezone)
    return ends.rename({CLOCK: END_CLOCK, OFFSET: END_OFFSET})


def _with_other_edge(sheet: Sheet, written: pl.DataFrame, timezone: str | None, job: Job) -> pl.DataFrame:
    """With starts and ends, where the time column is one of a pair such as `From` and `To`."""
    own = sheet.headings[sheet.time]
    edge = meanings.edges(own)
    overruled = job.options.interval_end if edge == {"start"} else job.options.interval_start
    for name in sheet.others(lambda heading: len(edge) == 1 and len(meanings.edges(heading) - edge) == 1):
        if not overruled and meanings.without_edge(sheet.headings[name]) == meanings.without_edge(own):
            with suppress(FeedermarketError):
                cells, end = sheet.table.frame, name if edge == {"start"} else sheet.time
                starts = written if end == name else _read(sheet, name, cells[name], timezone)
                both = starts.hstack(_ends(sheet, end, cells[end], starts, timezone))
                sheet.used.add(name)
                return both
    return written


def _utc_starts(sheet: Sheet) -> list[pl.Series]:
    def in_utc(heading: str) -> bool:
        return meanings.zones(heading) == {("UTC",)}

    if not in_utc(sheet.headings[sheet.time]):
        for name in sheet.others(lambda heading: in_utc(heading) and meanings.edges(heading) == {"start"}):
            with suppress(FeedermarketError):
                starts = times.instants(sheet.table, name, "UTC")
                sheet.used.add(name)
                return [starts.alias(UTC_START)]
    return []


def _flags(sheet: Sheet) -> pl.Series:
    for name in sheet.with_role("repeat", "daylight"):
        cells = sheet.table.frame[name].str.to_lowercase()
        if cells.is_in([*_YES, *_NO]).all():
            sheet.used.add(name)
            return cells.is_in(_YES).fill_null(False)
    return pl.repeat(False, sheet.table.frame.height, eager=True)
