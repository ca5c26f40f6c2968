"""How long the rows of a plain series last, and which of them are off its grid."""

import math

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import STEPS, Job
from feedermarket.tasks.ingest.plain.stamps import CLOCK, END_CLOCK, END_OFFSET, OFFSET
from feedermarket.tasks.reading.clock import passes
from feedermarket.tasks.reading.numbers import numbers
from feedermarket.tasks.reading.table import Table, quoted

_LENGTHS = [*STEPS, *range(120, 24 * 60 + 1, 60)]
# A spacing counts as the file's own once it has this share of the rows. Rarer ones are gaps or slips.
_COMMON_SHARE = 0.1
_FEWEST_SPARSE_VALUES = 6


def stated_minutes(table: Table, column: str, zone: str, job: Job) -> pl.Series | None:
    """By --minutes, a `minutes` column, or each row's end."""
    given, between = job.options.minutes, _between_edges(table, zone)
    if given:
        minutes, source = repeated(given, table), column
        if between is not None and (between != given).any():
            job.overrule(f"--minutes {given}", "the ends that its rows give")
    elif "minutes" in table.columns:
        minutes, source = numbers(table, "minutes"), "minutes"
    elif between is not None and between.is_in(_LENGTHS).mean() == 1:
        return between
    else:
        if between is not None:
            job.warn("Its rows' ends are not used: they give lengths that do not divide an hour.")
        return None
    valid = minutes.cast(pl.Float64).is_in([float(length) for length in _LENGTHS])
    table.reject(
        ~valid.fill_null(False), source, "is given a length that is no divisor or multiple of an hour"
    )
    return minutes.cast(pl.Int64)


def repeated(minutes: int, table: Table) -> pl.Series:
    return pl.repeat(minutes, table.frame.height, dtype=pl.Int64, eager=True)


def _between_edges(table: Table, zone: str) -> pl.Series | None:
    """An end may be on its start's clock or on the changed one, so the shortest reading is the true one."""
    if END_CLOCK not in table.columns:
        return None
    start, end = table.frame[CLOCK], table.frame[END_CLOCK]
    apart = (end - start).dt.total_seconds()
    exact = apart - 60 * (table.frame[END_OFFSET] - table.frame[OFFSET])
    readings = [apart, *((last - passes(start, zone)[0]).dt.total_seconds() for last in passes(end, zone))]
    positive = [pl.when(pl.lit(each) > 0).then(each) for each in readings]
    minutes = (exact.fill_null(pl.select(pl.min_horizontal(positive)).to_series()).fill_null(0) + 59) // 60
    # 00:00 to 00:59 includes its last minute.
    return minutes + minutes.is_in([14, 29, 59]).cast(pl.Int64)


def usual_minutes(table: Table, column: str, job: Job) -> int:
    """The rows' usual spacing, an hour at most: wider spacing is read as gaps, never stretched over them."""
    offsets = table.frame[OFFSET]
    elapsed = table.frame[CLOCK].dt.epoch("s") / 60 - (0 if offsets.has_nulls() else offsets)
    whole = elapsed % 1 == 0
    sample = elapsed.filter(whole) if whole.sum() * 2 >= len(whole) else elapsed.round()
    spacings = sample.unique().sort().diff().drop_nulls().cast(pl.Int64).alias("minutes")
    counts = spacings.value_counts().sort("minutes")
    common = counts.filter(
        pl.col("count") >= min(_COMMON_SHARE * len(spacings), counts.select(pl.max("count")).item() or 0)
    )
    spacing = common["minutes"][0] if common.height else None
    if spacing is not None and spacing < 60 and spacing not in STEPS:
        raise FeedermarketError(
            f"{table.source}: its rows are {spacing} minutes apart, which does not divide an hour. Correct "
            f"the times, or give the length of a row, as in {job.command(minutes=math.gcd(spacing, 60))}."
        )
    step = math.gcd(spacing or math.gcd(int(sample[0]), 60), 60)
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
    # Other stray times are extra readings, for `on_the_grid`. These would be a change of step.
    off = (elapsed % step != (sample % step).mode().min()) & (elapsed % 5 == 0)
    fix = "If the step changes, give each row's length in a `minutes` column"
    table.reject(off, column, f"is off the {step}-minute step of the other rows. {fix}")
    return step


def on_the_grid(table: Table, column: str, starts: pl.Series, step: int, job: Job) -> pl.Series:
    """The starts, with null for an extra reading between two steps.

    A reading within a minute of a step that has none stands for it.
    """
    seconds, size = starts.dt.epoch("s"), 60 * math.gcd(step, 60)
    whole = (seconds % size).filter(seconds % 60 == 0)
    phase = whole.mode().min() if len(whole) * 2 >= len(seconds) else 0
    away = (seconds - phase + size // 2) % size - size // 2
    stray = (away != 0) & (seconds % 300 != 0)
    if not stray.any():
        return starts
    rows = pl.DataFrame({"slot": seconds - away, "away": away.abs()})
    nearest = rows.select((pl.col("away") == pl.min("away").over("slot")) & (pl.col("away") < 60)).to_series()
    extra = stray & ~nearest
    slot_is_read = (seconds - (seconds - phase) % size).is_in(rows["slot"].filter(nearest).implode())
    fix = f"To leave such rows out, use {job.command(minutes=step)}"
    if extra.sum() * 2 >= len(extra):
        table.reject(extra, column, f"is off the {step}-minute step, as most rows are. Correct the times")
    if not job.options.minutes and step > 5:
        table.reject(extra & ~slot_is_read, column, f"is off the {step}-minute step of the other rows. {fix}")
    for chosen, what in ((extra, "Extra readings between"), (stray & nearest, "Times seconds away from")):
        if chosen.any():
            row, text = table.frame.filter(chosen).select(table.rows.name, column).row(0)
            fate = "left out" if chosen is extra else "moved onto them"
            job.notes.append(
                f"{what} its {step}-minute steps, {fate}: {chosen.sum():,}, from {quoted(text)} on row {row}."
            )
    moved = starts - (away * stray.cast(pl.Int64) * 1_000_000).cast(pl.Duration("us"))
    return moved.zip_with(~extra, starts.clear(len(starts)))


def sparser_minutes(starts: pl.Series, step: int) -> int | None:
    """The longer step of a column that is filled on only some rows, such as hourly prices beside loads."""
    spacings = starts.unique().sort().diff().drop_nulls().dt.total_minutes()
    if len(spacings) < _FEWEST_SPARSE_VALUES:
        return None
    longer = math.gcd(60, *spacings.unique())
    return longer if longer > step else None
