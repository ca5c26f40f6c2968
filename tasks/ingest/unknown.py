"""The refusal of a table that no layout claims, with the options that would read it."""

from typing import NoReturn

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.plain.columns import figure_columns, named_columns, times_of_day
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.table import Grid, column_key, quoted


def refuse_unknown(grid: Grid, job: Job) -> NoReturn:
    options, named = job.options, named_columns(job.options)
    known = {*named, "interval_start", *figure_columns(options).values()}
    rows = list(grid.head(20))
    # The header is the first of the rows with the most names that we look for, or else with the most words.
    header = max(rows, key=lambda cells: (len(known & {*map(column_key, cells)}), _worded(cells)), default=[])
    header = next((cells for cells in rows[:5] if _is_days_header(cells)), header)
    names, keys = [cell for cell in header if cell], [column_key(cell) for cell in header]
    has = f"Its columns seem to be {', '.join(map(quoted, names[:12]))}." if names else "It has no cells."
    if missing := [name for name in named if name not in keys]:
        hint = did_you_mean(missing[0], names)
        raise FeedermarketError(f"{grid.source}: has no column {', '.join(missing)}.{hint} {has}")
    if _is_days_header(header) and not options.wide:
        date = header[0] if options.date_column is None else options.date_column
        fixes = (job.command(date_column=date, time_column=None, wide=kind) for kind in ("price", "load"))
        raise FeedermarketError(
            f"{grid.source}: has a column for each time of day. Use {' or '.join(fixes)}."
        )
    time = options.time_column
    if time is None and "interval_start" not in keys:
        time = "" if header and not header[0] else "NAME"
    has_figures = {*figure_columns(options).values()} & {*keys}
    fix = job.command(time_column=time, **({} if has_figures else {"price_column": "NAME"}))
    raise FeedermarketError(
        f"{grid.source}: is the wrong report, or no price or load file that Feedermarket knows. {has} "
        f"A plain series has interval_start with price_per_mwh or load_mw; for other names, use {fix}"
        f"{'' if has_figures else ', or --load-column for loads'}."
    )


def _worded(cells: list[str]) -> int:
    return sum(cell[:1].isalpha() for cell in cells)


def _is_days_header(cells: list[str]) -> bool:
    return len(times_of_day(cells)) >= 23 and not cells[0][:1].isdigit()
