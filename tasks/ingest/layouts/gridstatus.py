"""ISO-NE frames of the gridstatus library, saved as CSV, Excel or Parquet."""

import polars as pl

from feedermarket.tasks.ingest.job import Found, Job, Status, check_last_figure, figures, records
from feedermarket.tasks.ingest.layouts import isone
from feedermarket.tasks.reading.table import Grid, Table
from feedermarket.tasks.reading.times import instants
from feedermarket.tasks.regions import NEW_ENGLAND_TIME


def read(grid: Grid, job: Job) -> Found | None:
    if (header := grid.header_with("interval_start", "interval_end", "location", "lmp")) is not None:
        return _prices(job.table(grid, header), job)
    if (header := grid.header_with("interval_start", "interval_end", "load")) is not None:
        return _loads(grid, job.table(grid, header), job)
    return None


def _prices(table: Table, job: Job) -> Found:
    location = table.first_of("location_id") or "location"
    table = isone.hub_and_zones(
        table, location, job, job.command(price_column="LMP", region_column="Location")
    )
    if "market" in table.columns:
        markets = table.frame["market"].str.to_lowercase().str.extract("^(real.time|day.ahead)")
        table.reject(markets.is_null(), "market", "is neither a real-time nor a day-ahead market")
        products = markets.str.replace("[^a-z]", "-")
        starts, minutes = _intervals(table, table.frame[isone.REGION] + table.frame["market"], job)
    else:
        starts, minutes = _intervals(table, table.frame[isone.REGION], job)
        product = "real-time" if (minutes < 60).all() else isone.stated_product(job)
        products = pl.repeat(product, table.frame.height, dtype=pl.String, eager=True)
    # Without an account, gridstatus fetches preliminary prices.
    real_time: Status = isone.stated_status(job, otherwise="preliminary")
    statuses = products.replace({"real-time": real_time, "day-ahead": "final"})
    regions, prices = table.frame[isone.REGION], figures(table, "lmp")
    found = records(table, "price", regions, starts, minutes, prices, product=products, status=statuses)
    return Found("gridstatus LMP" + (f", {real_time}" if (products == "real-time").any() else ""), [found])


def _loads(grid: Grid, table: Table, job: Job) -> Found:
    if location := table.first_of("location_id", "location"):
        table = isone.hub_and_zones(
            table, location, job, job.command(load_column="Load", region_column=location)
        )
    else:
        # Every market's load comes from gridstatus under the same four columns.
        named = "isone" in "".join(job.name_words()) and not job.options.region
        region = isone.HUB if named else job.given_region("this gridstatus load", loads_only=True)
        table = table.with_columns(pl.lit(region).alias(isone.REGION))
    regions = table.frame[isone.REGION]
    starts, minutes = _intervals(table, regions, job)
    loads_mw = figures(table, "load")
    check_last_figure(grid, table, loads_mw, "load", job)
    return Found("gridstatus load", [records(table, "load", regions, starts, minutes, loads_mw)])


def _intervals(table: Table, series: pl.Series, job: Job) -> tuple[pl.Series, pl.Series]:
    in_new_england = table.frame[isone.REGION].str.starts_with("isone/").all()
    zone = job.options.timezone or (NEW_ENGLAND_TIME if in_new_england else None)
    starts = instants(table, "interval_start", zone, series=series, notes=job.notes)
    minutes = (instants(table, "interval_end", zone, series=series, notes=[]) - starts).dt.total_minutes()
    table.reject(
        ~minutes.is_in([5, 15, 30, 60]), "interval_end", "is not 5, 15, 30 or 60 minutes after the start"
    )
    return starts, minutes
