"""ISO-NE's SMD hourly workbook, and its sheets saved as CSV, with old or new headers."""

import re
from pathlib import PurePath

import polars as pl

from feedermarket.tasks.ingest.job import Found, Job, figures, records
from feedermarket.tasks.ingest.layouts.isone import HUB, ZONES, hours_ending, location_regions
from feedermarket.tasks.reading.table import Grid, Table
from feedermarket.tasks.reading.times import dates

_HOURS = ("hr_end", "hour")
_PRODUCTS = {"rt_lmp": "real-time", "da_lmp": "day-ahead"}
# An averaged hour is near its neighbours, and the sum of two hours is twice as high.
_SUMMED_RATIO = 1.5


def read(grid: Grid, job: Job, sheet: str | None = None) -> Found | None:
    header = grid.find_header(
        lambda keys: "date" in keys and bool({*_HOURS} & {*keys}) and bool({*_PRODUCTS} & {*keys})
    )
    if header is None:
        return None
    table = job.table(grid, header)
    system_load = table.first_of("system_load", "sysload")
    region = HUB if system_load else _named_region(job, sheet)
    region = region or job.given_region("this sheet of an SMD workbook", among=ZONES)
    load = system_load or table.first_of("rt_demand", "demand")
    if region == HUB and load and not system_load:
        job.notes.append(f"It has no System_Load, so the load is {load}, which is a little lower.")
    columns = [name for name in (*_PRODUCTS, load) if name and name in table.columns]
    hours = hours_ending(table, table.first_of(*_HOURS) or "", dates(table, "date"))
    rows = hours.with_columns(table.rows, *(figures(table, name) for name in columns))
    rows = _split_autumn_hour(_drop_spring_hour(rows, job), columns, load, job)
    table = Table(table.source, rows)
    return Found(
        "ISO-NE SMD hourly",
        [
            records(
                table,
                "price" if name in _PRODUCTS else "load",
                region,
                rows["start"],
                60,
                rows[name],
                product=_PRODUCTS.get(name),
            )
            for name in columns
        ],
    )


def _named_region(job: Job, sheet: str | None) -> str | None:
    """The zone in the sheet's name or else the file's, as nothing in a zone's cells tells which it is."""
    for name in (sheet or "", PurePath(job.name).stem):
        words = re.findall(r"[A-Za-z]+", name)
        # Two small letters such as "me" count only where they are unlikely to be an ordinary word.
        deliberate = len(words) == 1 or "smd" in name.lower()
        codes = {f"isone/{word.lower()}" for word in words if deliberate or word.isupper() or len(word) > 2}
        named = (codes | set(location_regions(pl.Series(words, dtype=pl.String)))) & set(ZONES)
        if re.search(r"(?i)iso[ _-]?ne[ _-]?ca(?![a-z])", name):
            return HUB
        if len(named) == 1:
            return named.pop()
    return None


def _drop_spring_hour(rows: pl.DataFrame, job: Job) -> pl.DataFrame:
    label = pl.col("label")
    made_up = (pl.col("day_hours") == 23) & (label == 2) & (label == 3).any().over("day")
    for day in rows.filter(made_up)["day"]:
        job.notes.append(f"{day} has 23 hours: its hour 02, which ISO-NE makes up, is left out.")
    return rows.filter(~made_up)


def _split_autumn_hour(rows: pl.DataFrame, columns: list[str], load: str | None, job: Job) -> pl.DataFrame:
    """Give both hours that end at 02:00 the one row that the 24-row form has for them."""
    label, second = pl.col("label"), pl.col("start") + pl.duration(hours=1)
    one_row = ((label == 2).sum() == 1) & (label.max() < 25)
    merged = (pl.col("day_hours") == 25) & (label == 2) & one_row.over("day")
    parts = [rows.filter(~merged)]
    for row in rows.filter(merged).iter_slices(1):
        day = row["day"][0]
        beside = rows.filter((pl.col("day") == day) & label.is_in([1, 3]))
        summed = load and beside.select(pl.lit(row[load][0]) > _SUMMED_RATIO * pl.col(load).mean()).item()
        if summed:
            row = row.with_columns(pl.col(columns) / 2)
        how = (
            "holds the sum of two hours, so each gets half"
            if summed
            else "is the mean of two, and stands for both"
        )
        job.notes.append(f"{day} has 25 hours: its hour 02 {how}.")
        parts += [row, row.with_columns(second)]
    return pl.concat(parts)
