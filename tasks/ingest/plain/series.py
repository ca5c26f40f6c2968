"""Reads a plain series: `interval_start` with `price_per_mwh` or `load_mw`, or columns of other names."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from feedermarket.tasks.ingest.job import PLAIN, Found, Job, check_last_figure, figures, records
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.ingest.plain import labels, steps, units, zone
from feedermarket.tasks.ingest.plain.columns import find_sheet
from feedermarket.tasks.ingest.plain.earlier import as_stored_before
from feedermarket.tasks.ingest.plain.intervals import MINUTES, START, Timing, with_intervals
from feedermarket.tasks.ingest.plain.numbered import FILLED
from feedermarket.tasks.ingest.plain.sheet import Sheet
from feedermarket.tasks.ingest.plain.stamps import with_stamps
from feedermarket.tasks.reading.table import Grid, Table, quoted

_REGION, _PRODUCT = "#region", "#product"
# What meters and databases write for a missing figure.
_PLACEHOLDERS = [sign * (10.0**digits - 1) for digits in range(3, 8) for sign in (1, -1)]


def read(grid: Grid, job: Job) -> Found | None:
    sheet = find_sheet(grid, job)
    if sheet is None:
        return None
    if sheet.table.frame.is_empty():
        return Found(PLAIN, [])
    regions = labels.regions(sheet, job)
    products = labels.products(sheet, regions, job)
    values = [_figures(grid, sheet, kind, job) for kind in sheet.figures]
    timezone = zone.for_abbreviations(sheet, regions[0], job)
    sheet.table = with_stamps(sheet, timezone, job).with_columns(
        *values,
        pl.any_horizontal(each.is_not_null() for each in values).alias(FILLED),
        regions.alias(_REGION),
        products.alias(_PRODUCT),
    )
    sheet.table = zone.with_offsets(sheet, timezone, job)
    found = list(_series(sheet, Timing.of(sheet, job), job))
    if others := [name for name in sheet.others(bool) if name not in sheet.used]:
        job.notes.append(f"Columns not read: {', '.join(map(quoted, others[:20]))}.")
        job.unread[grid.source] = replace(
            sheet.table, frame=sheet.table.frame.select(sheet.table.rows, *others)
        )
    return Found(PLAIN, [*found, *as_stored_before(found, job)])


def _series(sheet: Sheet, timing: Timing, job: Job) -> Iterator[pl.DataFrame]:
    per_mwh = units.price_factor(sheet, job) if "price" in sheet.figures else 1.0
    load_factors = units.load_factors(sheet, job) if "load" in sheet.figures else (1.0, False)
    for (region, product), frame in sheet.table.frame.group_by(_REGION, _PRODUCT, maintain_order=True):
        rows = with_intervals(sheet, replace(sheet.table, frame=frame), region, timing, job)
        for kind, column in sheet.figures.items() if rows.frame.height else ():
            values = rows.frame[f"#{kind}"]
            starts, minutes = _own_intervals(sheet, rows, kind, timing, job)
            if kind == "price":
                series = records(rows, kind, region, starts, minutes, values * per_mwh, product=product)
                yield series.with_columns(
                    currency=pl.lit(labels.currency(sheet, rows, region, job), pl.String)
                )
            else:
                rows.reject(values < 0, column, "is negative, and a region's load cannot be")
                yield records(
                    rows, kind, region, starts, minutes, units.megawatts(values, minutes, *load_factors)
                )


def _own_intervals(
    sheet: Sheet, rows: Table, kind: Kind, timing: Timing, job: Job
) -> tuple[pl.Series, pl.Series]:
    """The rows' own, unless this column is filled less often than the other."""
    starts, minutes = rows.frame[START], rows.frame[MINUTES]
    if len(sheet.figures) == 1 or job.options.minutes or "minutes" in rows.columns or minutes.n_unique() > 1:
        return starts, minutes
    longer = steps.sparser_minutes(starts.filter(rows.frame[f"#{kind}"].is_not_null()), minutes[0])
    if longer is None:
        return starts, minutes
    region = rows.frame[_REGION][0]
    job.notes.append(f"The {kind}s of {region} are given every {longer} minutes, and hold that long.")
    return starts.dt.offset_by(f"{minutes[0] - longer if timing.ends else 0}m"), steps.repeated(longer, rows)


def _figures(grid: Grid, sheet: Sheet, kind: Kind, job: Job) -> pl.Series:
    """A figure that may mark a gap may also be true, so it is kept, with a note."""
    table = sheet.table
    values = figures(table, sheet.figures[kind])
    check_last_figure(grid, table, values, kind, job)
    suspects = values.is_in([*_PLACEHOLDERS, 0.0] if kind == "load" else _PLACEHOLDERS)
    # Among loads of its own size, 9999 is just a load.
    suspects &= (values <= 0) | (values > 10 * (values.abs().to_frame().median().item() or 0))
    if count := suspects.sum():
        first = suspects.arg_true()[0]
        job.notes.append(
            f"Row {table.rows[first]} has a {kind} of {values[first]:g}, which is read as it stands. If it "
            f"marks a missing figure, empty the cell. Rows like it: {count:,}."
        )
    return values.alias(f"#{kind}")
