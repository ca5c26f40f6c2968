"""Times of day and time stamps as written, and the instants that they stand for."""

import re

import polars as pl

from feedermarket.tasks.reading.clock import localise
from feedermarket.tasks.reading.dates import read_dates
from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.reading.zones import offset_minutes

_CLOCK = r"\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?|\d{1,2}\s*[ap]m|\d{1,2}時(?:\d{1,2}分)?"
_STAMP = rf"(?i)^(?<date>.+?)(?:(?:T|,?\s+)(?<time>{_CLOCK})\s*(?<offset>[a-z(+-].*)?)?$"
_TIME = re.compile(
    r"([0-9]{1,2})(?:[:時]([0-9]{1,2})?分?(?::([0-9]{2}(?:\.[0-9]+)?))?)?\s*(?:([ap])\.?m\.?)?"
)
# Seconds since 1970, or their thousandths and so on. Ten digits that begin as a year does are YYYYMMDDHH.
_EPOCH = r"^(1[0-8]\d{8}|19[0-6]\d{7}|[6-9]\d{8})(?:(?:000){0,3}|\d{3})(?:\.\d+)?$"
_DAY_SECONDS = 86_400


def dates(table: Table, column: str) -> pl.Series:
    """A column of dates, which a workbook gives with a time of midnight."""
    parts = _stamp_parts(table, column)
    table.reject(parts["seconds"] != 0, column, "has a time of day where only a date belongs")
    return parts["date"]


def seconds_of_day(table: Table, column: str) -> pl.Series:
    """A column of clock times such as 0:30, 1:30 PM, 13時 or 24:00, as seconds after midnight."""
    # A workbook gives a time of day as a time on its day zero, and 24:00 as the day after.
    cells = (
        table.frame[column]
        .str.normalize("NFKC")
        .str.replace(r"^(\d\d?)h(\d\d)$", "${1}:${2}")
        .str.replace(r"^1899-12-3[01] ", "")
        .str.replace(r"^1900[-/]0?1[-/]0?1 0?0:00(:00)?$", "24:00")
    )
    seconds = _seconds(cells)
    table.reject(seconds.is_null(), column, "is not a time of day; write it as HH:MM")
    return seconds


def stamps(table: Table, column: str, timezone: str | None = None) -> pl.DataFrame:
    """Dates with times: `clock` as written, and `offset_minutes` from UTC (null where none is written).

    `timezone` only settles an abbreviation that several zones use.
    """
    parts = _stamp_parts(table, column, timezone)
    return parts.select(clock=clock_times(parts["date"], parts["seconds"]), offset_minutes="offset_minutes")


def unzoned_stamps(days: pl.Series, seconds: pl.Series) -> pl.DataFrame:
    """The `stamps` of dates and times of day that are given apart."""
    clock = clock_times(days, seconds).alias("clock")
    return clock.to_frame().with_columns(offset_minutes=pl.lit(None, pl.Int64))


def clock_times(days: pl.Series, seconds: pl.Series) -> pl.Series:
    return days.cast(pl.Datetime("us")) + (seconds * 1_000_000).cast(pl.Duration("us"))


def instants(
    table: Table,
    column: str,
    timezone: str | None,
    *,
    written: pl.DataFrame | None = None,
    series: pl.Series | None = None,
    notes: list[str] | None = None,
) -> pl.Series:
    """A column of time stamps in UTC. Those without an offset are clock times in `timezone`.

    `written` is the column's `stamps`, if already read. See `localise` for `series`, `notes` and the
    column `repeat` that `written` may have.
    """
    written = stamps(table, column, timezone) if written is None else written
    exact = written.select(
        (pl.col("clock") - pl.duration(minutes="offset_minutes")).dt.replace_time_zone("UTC")
    ).to_series()
    bare = exact.is_null()
    if not bare.any():
        return exact
    if timezone is None:
        table.reject(bare, column, "has no UTC offset, and no time zone is given for the file")
        return exact
    local = localise(
        table.filter(bare),
        column,
        written["clock"].filter(bare),
        timezone,
        series=None if series is None else series.filter(bare),
        repeat=written["repeat"].filter(bare) if "repeat" in written.columns else None,
        notes=notes,
    )
    return exact.cast(pl.Int64).scatter(bare.arg_true(), local.cast(pl.Int64)).cast(exact.dtype)


def _stamp_parts(table: Table, column: str, timezone: str | None = None) -> pl.DataFrame:
    epochs = pl.from_epoch(table.frame[column].str.extract(_EPOCH).cast(pl.Int64))
    cells = (
        epochs.dt.to_string("%Y-%m-%d %H:%M:%SZ")
        .fill_null(table.frame[column])
        .str.normalize("NFKC")
        .str.replace(r"^(\d{8}|\d{4}-\d\d-\d\dT)(\d\d)(Z|[+-]\d\d)?$", "${1}${2}00${3}")
        .str.replace(
            r"^(?:(\d{8})[T ]?|(\d+[./-]\d+[./-]\d+)[T ])(\d\d)(\d\d)(?:00)?(Z|[+-][\d:]+)?$",
            "${1}${2} ${3}:${4}${5}",
        )
        # French writes 13h30, and Finnish and Danish 13.30, which only a whole date before it makes a time.
        .str.replace(r"^(\d+[./-]\d+[./-]\d+ \d\d?)[h.](\d\d)(?:\.00)?$", "${1}:${2}")
    )
    parts = cells.str.extract_groups(_STAMP).struct.unnest()
    # A spreadsheet's serial number carries the time as its fraction.
    serial = cells.str.extract_groups(r"^(?<date>\d{5})(?<time>[.,]\d+)$").struct.unnest()
    days = read_dates(table, column, serial["date"].fill_null(parts["date"]))
    seconds = _seconds(("0" + serial["time"]).fill_null(parts["time"]).fill_null("0:00"))
    table.reject(seconds.is_null(), column, "has no valid time of day")
    offsets = {text: offset_minutes(text, timezone) for text in parts["offset"].drop_nulls().unique()}
    offset = parts["offset"].replace_strict(offsets, default=None, return_dtype=pl.Int64)
    unread = offset.is_null() & parts["offset"].is_not_null()
    fix = "Write the offset, as in -05:00"
    fix += ", or give `ingest` the zone that it belongs to with --timezone" if table.takes_options else ""
    table.reject(unread, column, f"has no clear offset from UTC. {fix}")
    return pl.DataFrame({"date": days, "seconds": seconds, "offset_minutes": offset})


def _seconds(cells: pl.Series) -> pl.Series:
    readings = {text: _parse_time(text) for text in cells.drop_nulls().unique()}
    return cells.replace_strict(readings, default=None, return_dtype=pl.Int64)


def _parse_time(text: str) -> int | None:
    text = text.lower().replace(",", ".")
    if re.fullmatch(r"0\.[0-9]+", text):
        return round(float(text) * _DAY_SECONDS)
    match = _TIME.fullmatch(text)
    if not match or text.isdigit():
        return None
    hour, minute, second = int(match[1]), int(match[2] or 0), float(match[3] or 0)
    if minute > 59 or second >= 60 or (match[4] and not 1 <= hour <= 12):
        return None
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    seconds = round(hour * 3600 + minute * 60 + second)
    return seconds if seconds <= _DAY_SECONDS else None
