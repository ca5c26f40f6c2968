"""Clock times without an offset, across the days on which clocks change."""

from datetime import datetime
from itertools import pairwise

import polars as pl

from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.reading.zones import all_year_zone


def passes(clock: pl.Series, timezone: str) -> tuple[pl.Series, pl.Series]:
    """The first and last instants at which clocks show each time: null if never, and unequal if twice."""
    first, last = (
        clock.dt.replace_time_zone(timezone, ambiguous=side, non_existent="null").dt.convert_time_zone("UTC")
        for side in ("earliest", "latest")
    )
    return first, last


def localise(
    table: Table,
    column: str,
    clock: pl.Series,
    timezone: str,
    *,
    series: pl.Series | None = None,
    repeat: pl.Series | None = None,
    notes: list[str] | None = None,
) -> pl.Series:
    """The instants in UTC. In the hour that repeats, `repeat` marks the second pass.

    Without a mark, row order within each of `series` tells which is meant. If that hour is given only once,
    it is read as the first and `notes` says so; without `notes` it is refused.
    """
    first, second = passes(clock, timezone)
    if first.has_nulls():
        fixed = all_year_zone(timezone)
        zone = (
            f"give `ingest` the option `--timezone {fixed}`" if table.takes_options else "write that offset"
        )
        table.reject(
            first.is_null(),
            column,
            f"does not exist in {timezone}, where clocks go forward then. If its figure is made up, delete "
            f"the row. If the file keeps one offset all year, {zone}",
        )
    if (first == second).all():
        return first
    rows = pl.DataFrame({"clock": clock, "repeats": first != second}).with_row_index("at")
    rows = rows.with_columns(series=pl.lit("") if series is None else series)
    rows = rows.with_columns(marked=pl.lit(False) if repeat is None else repeat.fill_null(False))
    rows = rows.with_columns(
        backwards=(pl.col("clock").diff().dt.total_seconds().sign().sum() < 0).over("series")
    )
    # Where other times come twice too, the clocks are not the cause, and the caller's check will name it.
    mixed = (
        notes is not None and rows.filter(~pl.col("repeats")).select("series", "clock").is_duplicated().any()
    )
    later: list[int] = []
    for _, night in rows.filter("repeats").group_by("series", pl.col("clock").dt.date().alias("day")):
        night = night.reverse() if night["backwards"][0] else night
        marks = night["marked"].to_list()
        in_second_pass = marks if any(marks) else _second_pass(night["clock"].to_list())
        if in_second_pass is None and mixed:
            continue
        here = rows["at"].is_in(night["at"].implode())
        if in_second_pass is None or (not any(in_second_pass) and notes is None):
            cause = "is in the hour that repeats when clocks go back, and the rows do not show which is meant"
            table.reject(here, column, f"{cause}. Give both in time order, or write their UTC offsets")
        elif any(in_second_pass):
            later += night["at"].filter(pl.Series(in_second_pass)).to_list()
        elif notes is not None:
            notes.append(
                f"The hour that repeats on {night['clock'][0]:%Y-%m-%d} is given once. "
                "It is read as the first, and the second is a gap."
            )
    return second.zip_with(rows["at"].is_in(later), first)


def _second_pass(times: list[datetime]) -> list[bool] | None:
    """Which of one night's repeating times come after the clocks went back; None if that is unclear."""
    restarts = [at for at, (before, after) in enumerate(pairwise(times), 1) if after <= before]
    if len(restarts) <= 1:
        return [bool(restarts) and at >= restarts[0] for at in range(len(times))]
    # Sorting by clock time leaves each pair side by side, in its first order.
    if times[0::2] == times[1::2] and len(set(times)) * 2 == len(times):
        return [at % 2 == 1 for at in range(len(times))]
    return None
