"""The plain series: `interval_start` with `price_per_mwh` or `load_mw`, or columns that the user names."""

from dataclasses import replace

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Found, Job, check_last_figure, figures, records
from feedermarket.tasks.ingest.layouts.isone import location_regions
from feedermarket.tasks.ingest.layouts.plain_times import intervals
from feedermarket.tasks.ingest.layouts.plain_units import column_label, megawatts, price_factor
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.reading.table import Grid, Table, column_key, quoted
from feedermarket.tasks.regions import REGIONS, region_key

LAYOUT = "plain series"
# What meters and databases write for a missing figure.
_PLACEHOLDERS = [sign * (10.0**digits - 1) for digits in range(3, 8) for sign in (1, -1)]


def named_columns(options: ReadOptions) -> list[str]:
    names = [options.time_column, options.date_column, options.price_column, options.load_column]
    names += [options.region_column, *(column for column, _ in options.where)]
    return [column_key(name) for name in names if name]


def read(grid: Grid, job: Job) -> Found | None:
    options = job.options
    time = column_key(options.time_column or "interval_start")
    price = column_key(options.price_column or "price_per_mwh")
    load = column_key(options.load_column or "load_mw")
    required = {time, *named_columns(options)}
    header = grid.find_header(lambda keys: required <= set(keys) and (price in keys or load in keys))
    if header is None:
        return None
    table = _chosen_rows(job.table(grid, header), options)
    read_columns = {*required, price, load, "region", "product", "currency", "minutes"}
    if others := [name for name in table.columns if name not in read_columns]:
        job.notes.append(f"Columns not read: {', '.join(map(quoted, others[:20]))}.")
    if table.frame.is_empty():
        return Found(LAYOUT, [])
    kinds: dict[Kind, str] = {"price": price, "load": load}
    kinds = {kind: column for kind, column in kinds.items() if column in table.columns}
    regions = _regions(table, job, loads_only="price" not in kinds)
    labels = pl.DataFrame({"region": regions, "product": _products(table, regions, options)})
    all_values = {kind: figures(table, column) for kind, column in kinds.items()}
    for kind, column_values in all_values.items():
        check_last_figure(grid, table, column_values, kind, job)
        _note_placeholders(table, column_values, kind, job)
    per_mwh = price_factor(column_label(grid, header, price), job)
    load_label = column_label(grid, header, load)
    found = []
    for (region, product), at in labels.with_row_index().group_by("region", "product", maintain_order=True):
        rows = replace(table, frame=table.frame[at["index"]])
        values = {kind: column.gather(at["index"]) for kind, column in all_values.items()}
        for kind, (starts, minutes) in intervals(rows, time, region, values, job).items():
            if kind == "price":
                series = records(rows, kind, region, starts, minutes, values[kind] * per_mwh, product=product)
                found.append(series.with_columns(currency=_currencies(rows, region, job)))
            else:
                rows.reject(values[kind] < 0, load, "is negative, and a region's load cannot be")
                loads_mw = megawatts(values[kind], minutes, load_label, job)
                found.append(records(rows, kind, region, starts, minutes, loads_mw))
    return Found(LAYOUT, found)


def _note_placeholders(table: Table, values: pl.Series, kind: Kind, job: Job) -> None:
    """Such a figure may be true, so it is kept."""
    suspects = values.is_in([*_PLACEHOLDERS, 0.0] if kind == "load" else _PLACEHOLDERS)
    # Among loads of its own size, 9999 is just a load.
    suspects &= (values <= 0) | (values > 10 * (values.abs().to_frame().median().item() or 0))
    if count := suspects.sum():
        first = suspects.arg_true()[0]
        job.notes.append(
            f"Row {table.rows[first]} has a {kind} of {values[first]:g}, which is read as it stands. If it "
            f"marks a missing figure, empty the cell. Rows like it: {count:,}."
        )


def _chosen_rows(table: Table, options: ReadOptions) -> Table:
    for column, wanted in options.where:
        table = table.filter(pl.col(column_key(column)).str.to_lowercase() == wanted.strip().lower())
        if table.frame.is_empty():
            raise FeedermarketError(f"{table.source}: no row has {column} {quoted(wanted)}.")
    return table


def _regions(table: Table, job: Job, *, loads_only: bool) -> pl.Series:
    column = column_key(job.options.region_column or "region")
    if column not in table.columns or table.frame[column].is_null().all():
        region = job.given_region("this series has no region column, and", loads_only=loads_only)
        return pl.repeat(region, table.frame.height, dtype=pl.String, eager=True)
    names = table.frame[column].str.normalize("NFC")
    table.reject(names.is_null(), column, "")
    if job.options.region_column and (zones := location_regions(names)).null_count() == 0:
        job.notes.append(f"The values of {column} are read as ISO-NE's locations.")
        return zones
    spellings = {name: name for name in REGIONS}
    return names.replace(
        {name: spellings.setdefault(region_key(name), name) for name in names.unique(maintain_order=True)}
    )


def _products(table: Table, regions: pl.Series, options: ReadOptions) -> pl.Series:
    """Unmarked prices are a known region's usual product. For the user's own region they have none."""
    usual = {name: options.product or region.product for name, region in REGIONS.items()}
    unmarked = regions.replace_strict(usual, default=options.product, return_dtype=pl.String)
    if "product" not in table.columns:
        return unmarked
    marked = table.frame["product"].str.to_lowercase().str.replace("[ _]", "-")
    table.reject(~marked.is_in(["real-time", "day-ahead"]), "product", "is neither real-time nor day-ahead")
    return marked.fill_null(unmarked)


def _currencies(table: Table, region: str, job: Job) -> pl.Expr:
    known = REGIONS[region].currency if region in REGIONS else None
    marked = table.frame["currency"].str.to_uppercase() if "currency" in table.columns else None
    if marked is None or marked.is_null().all():
        return pl.lit(known or job.default("currency"), pl.String)
    currency = known or marked.drop_nulls()[0]
    table.reject(marked != currency, "currency", f"is not {currency}, the currency of {region}'s prices")
    return pl.lit(currency)
