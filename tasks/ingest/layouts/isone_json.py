"""Replies of ISO-NE's Web Services, saved as JSON."""

import json
from dataclasses import dataclass
from typing import Any

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Found, Job, NoDataError, Status, cut_off, figures, records
from feedermarket.tasks.ingest.layouts import isone
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.reading.table import ROW, Table, quoted, tidy_cells
from feedermarket.tasks.reading.times import instants
from feedermarket.tasks.regions import NEW_ENGLAND_TIME


@dataclass(frozen=True)
class _Feed:
    title: str
    kind: Kind
    minutes: int
    field: str
    system_wide: bool = False


_FEEDS = {
    "fiveminlmp": _Feed("five-minute LMP", "price", 5, "lmptotal"),
    "hourlylmp": _Feed("hourly LMP", "price", 60, "lmptotal"),
    "fiveminsystemload": _Feed("five-minute system load", "load", 5, "loadmw", system_wide=True),
    "hourlysystemload": _Feed("hourly system load", "load", 60, "load", system_wide=True),
    "hourlyrtdemand": _Feed("hourly real-time demand", "load", 60, "load"),
    "hourlydademand": _Feed("hourly day-ahead demand", "load", 60, "load"),
    "five_min_estimated_zonal_load": _Feed("five-minute zonal load", "load", 5, "estimated_load_mw"),
}


def read(text: str, job: Job) -> Found:
    name, entries = _unwrap(_parse(text, job.source), job.source)
    feed = _FEEDS[name]
    table = _table(entries, feed, job.source)
    if feed.system_wide:
        table = table.with_columns(pl.col("location").fill_null("NEPOOL AREA"))
    table = isone.hub_and_zones(table, "location", job)
    if feed.kind == "load" and not feed.system_wide:
        # The hub is a set of pricing nodes. What is bid there is not the system's load.
        table = table.filter(pl.col("location") != "4000")
    product = None
    status: Status = "final"
    if feed.kind == "price":
        product = isone.stated_product(job) if feed.minutes == 60 else "real-time"
        status = isone.stated_status(job) if product == "real-time" else "final"
    elif name == "hourlydademand":
        status = "preliminary"
        job.notes.append("This is demand cleared a day ahead. It is used only where no measured load is.")
    regions = table.frame[isone.REGION]
    starts = instants(table, "begindate", NEW_ENGLAND_TIME, series=regions, notes=job.notes)
    values = figures(table, feed.field)
    found = records(table, feed.kind, regions, starts, feed.minutes, values, product=product, status=status)
    return Found(
        f"ISO-NE Web Services {feed.title}" + (f", {status}" if product == "real-time" else ""), [found]
    )


def _parse(text: str, source: str) -> Any:
    try:
        return json.loads(
            text,
            parse_float=str,
            parse_int=str,
            object_pairs_hook=lambda pairs: {k.lower(): v for k, v in pairs},
        )
    except RecursionError:
        raise FeedermarketError(f"{source}: is JSON nested too deeply to be a price or load feed.") from None
    except json.JSONDecodeError as error:
        if not text.rstrip().endswith(("}", "]")) or error.pos >= len(text.rstrip()):
            raise cut_off(source, "its JSON stops before the end") from error
        raise FeedermarketError(f"{source}, line {error.lineno}: is not valid JSON ({error.msg}).") from error


def _unwrap(body: Any, source: str) -> tuple[str, list[Any]]:
    """The feed's name and its records, from inside however many wrappers."""
    path = []
    while isinstance(body, dict) and body:
        keys = [key for key in body if not key.startswith("@")] or list(body)
        name = next((key for key in keys if key.removesuffix("s") in _FEEDS), keys[0])
        path.append(name)
        body = body[name]
        if body and name in _FEEDS:
            return name, body if isinstance(body, list) else [body]
    if not body and (not path or path[-1].removesuffix("s") in (*_FEEDS, "isone_web_service")):
        raise NoDataError(f"{source}: is an empty reply from ISO-NE's Web Services: no data for the period.")
    holds = f"JSON that holds {quoted(path[0])}" if path else "a JSON list"
    raise FeedermarketError(f"{source}: is the wrong report: {holds}, not one of ISO-NE's LMP or load feeds.")


def _table(entries: list[Any], feed: _Feed, source: str) -> Table:
    rows = []
    for number, entry in enumerate(entries, 1):
        if not isinstance(entry, dict) or feed.field not in entry:
            raise FeedermarketError(f"{source}, record {number}: has no field {feed.field}.")
        place = entry.get("location", entry.get("load_zone_id"))
        if isinstance(place, dict):
            place = place.get("@locid", place.get("$"))
        cells = (entry.get("begindate", entry.get("interval_begin_date")), place, entry[feed.field])
        # A lone surrogate is valid in JSON, but not in text.
        rows.append(
            (
                number,
                *(None if cell is None else str(cell).encode(errors="replace").decode() for cell in cells),
            )
        )
    schema = {ROW: pl.Int64, "begindate": pl.String, "location": pl.String, feed.field: pl.String}
    return Table(source, tidy_cells(pl.DataFrame(rows, schema=schema, orient="row")))
