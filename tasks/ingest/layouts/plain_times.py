"""The intervals of a plain series: their time zone, their length, and which end their stamps mark."""

import math
import re
from contextlib import suppress

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.numbers import numbers
from feedermarket.tasks.reading.table import Table, column_key
from feedermarket.tasks.regions import REGIONS

STEPS = [minutes for minutes in range(1, 61) if 60 % minutes == 0]
_LONGEST_MINUTES = 24 * 60
# A spacing counts as the file's own once it has this share of the rows. Rarer ones are gaps or slips.
_COMMON_SHARE = 0.1
_FEWEST_SPARSE_VALUES = 6


def intervals(
    table: Table, column: str, region: str, values: dict[Kind, pl.Series], job: Job
) -> dict[Kind, tuple[pl.Series, pl.Series]]:
    """The starts in UTC and the minutes, for each kind of value in one region's rows."""
    written = _stamps(table, column, job)
    zone = _timezone(table, column, written, region, job)
    elapsed = written.select(
        pl.col("clock").dt.epoch("s") / 60 - pl.col("offset_minutes").fill_null(0)
    ).to_series()
    table.reject(elapsed % 1 != 0, column, "is not on a whole minute")
    stated = _stated_minutes(table, column, job)
    step = _step(table, column, elapsed, job) if stated is None else None
    minutes = _repeated(step or 0, table) if stated is None else stated
    if job.options.interval_end:
        starts = _starts_from_ends(table, column, written, zone, minutes, job)
        return dict.fromkeys(values, (starts, minutes))
    _refuse_ends(table, column)
    starts = times.instants(table, column, zone, written=written, notes=job.notes)
    found = dict.fromkeys(values, (starts, minutes))
    for kind, figures in values.items():
        if step and len(values) > 1 and (longer := _sparser_step(starts.filter(figures.is_not_null()), step)):
            job.notes.append(f"The {kind}s of {region} are given every {longer} minutes, and hold that long.")
            found[kind] = (starts, _repeated(longer, table))
    return found


def _refuse_ends(table: Table, column: str) -> None:
    """Ends that are read as starts would put every figure one step late."""
    fix = "Use `feedermarket ingest FILE --interval-end`"
    words = set(re.findall(r"[a-z]+", column))
    if words & {"end", "ending", "he"} and not words & {"start", "begin", "beginning"}:
        raise FeedermarketError(f"{table.source}: {column} seems to mark the end of each interval. {fix}.")
    day_ends = table.frame[column].str.contains(r"^24$|(^|[ T])24:00")
    table.reject(day_ends, column, f"is the end of a day, so the times seem to mark ends. {fix}")


def _repeated(minutes: int, table: Table) -> pl.Series:
    return pl.repeat(minutes, table.frame.height, dtype=pl.Int64, eager=True)


def _stamps(table: Table, column: str, job: Job) -> pl.DataFrame:
    if not job.options.date_column:
        return times.stamps(table, column)
    # Beside a date, a bare number is an hour, and 02X is the second of two hours 02.
    table = table.with_columns(pl.col(column).str.replace(r"^(\d\d?)(?:\.0|[xX])?$", "${1}:00"))
    days = times.dates(table, column_key(job.options.date_column))
    return times.unzoned_stamps(days, times.seconds_of_day(table, column))


def _timezone(table: Table, column: str, written: pl.DataFrame, region: str, job: Job) -> str | None:
    bare = written["offset_minutes"].is_null()
    if not bare.any():
        return None
    in_name = "UTC" if re.search(r"(?<![a-z])(utc|gmt)(?![a-z+]|_?\d)", column) else None
    zone = job.options.timezone or in_name
    zone = zone or (REGIONS[region].timezone if region in REGIONS else job.default("timezone"))
    if zone is None:
        fix = "Write one, as in 2019-05-14T00:00-04:00, or use `feedermarket ingest FILE --timezone ZONE`"
        table.reject(bare, column, f"has no UTC offset, and the time zone of {region} is not known. {fix}")
    if not job.options.timezone:
        job.notes.append(f"Times without an offset are read as {zone}.")
    return zone


def _stated_minutes(table: Table, column: str, job: Job) -> pl.Series | None:
    if job.options.minutes:
        minutes, source = _repeated(job.options.minutes, table), column
    elif "minutes" in table.columns:
        minutes, source = numbers(table, "minutes"), "minutes"
    else:
        return None
    valid = minutes.cast(pl.Float64).is_in(
        [float(step) for step in (*STEPS, *range(120, _LONGEST_MINUTES + 1, 60))]
    )
    table.reject(
        ~valid.fill_null(False), source, "is given a length that is no divisor or multiple of an hour"
    )
    return minutes.cast(pl.Int64)


def _step(table: Table, column: str, elapsed: pl.Series, job: Job) -> int:
    """The rows' usual spacing, an hour at most: wider spacing is read as gaps, never stretched over them."""
    spacings = elapsed.unique().sort().diff().drop_nulls().cast(pl.Int64).alias("minutes")
    counts = spacings.value_counts().sort("minutes")
    common = counts.filter(
        pl.col("count") >= min(_COMMON_SHARE * len(spacings), counts.select(pl.max("count")).item() or 0)
    )
    spacing = common["minutes"][0] if common.height else None
    if spacing is not None and spacing < 60 and spacing not in STEPS:
        raise FeedermarketError(
            f"{table.source}: its rows are {spacing} minutes apart, which does not divide an hour. "
            "Correct the times, or give the length of a row with --minutes."
        )
    step = math.gcd(spacing or math.gcd(int(elapsed[0]), 60), 60)
    if spacing != step:
        job.notes.append(
            f"The rows do not show how long each lasts, so they are read as {step} minutes. "
            "A `minutes` column or --minutes says otherwise."
        )
    elif longer := [minutes for minutes in common["minutes"] if minutes > step and minutes in STEPS]:
        job.notes.append(
            f"Many rows are {longer[-1]} minutes apart, but each is read as {step} minutes, with a gap after "
            "it. If the step changes within the file, give each row's length in a `minutes` column."
        )
    phase = (elapsed % step).mode().min()
    table.reject(elapsed % step != phase, column, f"is off the {step}-minute step of the other rows")
    return step


def _sparser_step(starts: pl.Series, step: int) -> int | None:
    """The longer step of a column that is filled on only some rows, such as hourly prices beside loads."""
    spacings = starts.unique().sort().diff().drop_nulls().dt.total_minutes()
    if len(spacings) < _FEWEST_SPARSE_VALUES:
        return None
    longer = math.gcd(60, *spacings.unique())
    return longer if longer > step else None


def _starts_from_ends(
    table: Table, column: str, written: pl.DataFrame, zone: str | None, minutes: pl.Series, job: Job
) -> pl.Series:
    """An end is either a label on the start's clock (01, 02, 02, 03 in autumn) or a true clock time."""
    length = (minutes * 60_000_000).cast(pl.Duration("us"))
    with suppress(FeedermarketError):
        return times.instants(table, column, zone, written=written.with_columns(pl.col("clock") - length))
    return times.instants(table, column, zone, written=written, notes=job.notes) - length
