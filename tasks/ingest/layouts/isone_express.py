"""ISO Express CSV reports, whose lines are marked C (comment), H (header), D (data) and T (trailer)."""

import re
from dataclasses import dataclass, replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Found, Job, NoDataError, Status, cut_off, figures, records
from feedermarket.tasks.ingest.layouts import isone
from feedermarket.tasks.ingest.layouts.isone import HUB, REGION
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.table import Grid, Table, quoted
from feedermarket.tasks.regions import NEW_ENGLAND_TIME

_LOCATIONS = ("location_id", "location", "location_name", "load_zone_id", "load_zone_name")
_PRICES = ("lmp", "locational_marginal_price")
_LOADS = ("total_load", "estimated_native_load")
_US_DATE = r"(\d\d?)/(\d\d?)/(\d{4})"


@dataclass(frozen=True)
class _Report:
    table: Table
    comments: list[str]

    def comment(self, label: str) -> str:
        return next((text for text in self.comments if text.lower().startswith(label)), "")

    @property
    def heading(self) -> str:
        """The title and the publisher's name for the file; other comments are free text."""
        return f"{self.comments[0] if self.comments else ''} {self.comment('filename')}".strip()


def read(grid: Grid, job: Job) -> Found | None:
    marks = [cells[0].upper() for cells in grid.head(20)]
    if not ({"H", "D"} <= set(marks) or marks[:2] in (["C"], ["C", "C"], ["C", "H"], ["C", "T"])):
        return None
    report = _report(grid, job)
    table = report.table
    price, load = table.first_of(*_PRICES), table.first_of(*_LOADS)
    location, stamp = table.first_of(*_LOCATIONS), table.first_of("local_time", "date/time", "time")
    hourly = {"date", "hour_ending"} <= set(table.columns)
    column = price or load
    forecast = "forecast" in report.heading.lower() or (load and "day-ahead" in report.heading.lower())
    if not column or not (hourly or stamp) or (price and not location) or forecast:
        title = quoted(report.comments[0]) if report.comments else f"one with {', '.join(table.columns[1:])}"
        raise FeedermarketError(
            f"{grid.source}: is the wrong report, {title}. Of ISO Express, the five-minute and hourly "
            "LMP and load reports are read."
        )
    table = (
        isone.hub_and_zones(table, location, job)
        if location
        else table.with_columns(pl.lit(HUB).alias(REGION))
    )
    regions = table.frame[REGION]
    if stamp and not hourly:
        starts = _five_minute_starts(replace(report, table=table), stamp, job)
    else:
        starts = isone.hours_ending(table, "hour_ending", times.dates(table, "date"), regions)["start"]
    product = (isone.stated_product(job, report.heading) if hourly else "real-time") if price else None
    status: Status = "final"
    if product == "real-time":
        # Only the preliminary hourly report lacks IDs.
        status = isone.stated_status(
            job, report.heading, "preliminary" if location == "location" else "unstated"
        )
    found = records(
        table,
        "price" if price else "load",
        regions,
        starts,
        60 if hourly else 5,
        figures(table, column),
        product=product,
        status=status,
    )
    layout = f"ISO Express {'hourly' if hourly else 'five-minute'} {'LMP' if price else 'load'}"
    return Found(layout + (f", {status}" if product == "real-time" else ""), [found], _issued(report))


def _report(grid: Grid, job: Job) -> _Report:
    mark = pl.nth(1).str.to_uppercase()

    def texts(kind: str) -> list[str]:
        return [" ".join(filter(None, row[2:])) for row in grid.frame.filter(mark == kind).head(20).rows()]

    comments, trailers = texts("C"), texts("T")
    data_lines = grid.frame.filter(mark == "D").height
    if not trailers and not comments:
        raise FeedermarketError(
            f"{grid.source}: is an edited ISO Express report. It has lost the C lines that give its kind and "
            "date, and the T line that shows it is whole. Use the original, or save it as a plain series."
        )
    if len(trailers) > 1:
        raise FeedermarketError(f"{grid.source}: is several ISO Express reports joined. Give each as a file.")
    counted = re.match(r"([0-9][0-9, ]{0,12}) lines?\b", trailers[0].lower()) if trailers else None
    if not counted:
        raise cut_off(grid.source, "the closing T line of an ISO Express report is missing")
    expected = int(re.sub(r"\D", "", counted[1]))
    if expected != data_lines:
        raise cut_off(grid.source, f"its T line counts {expected:,} data lines, and it has {data_lines:,}")
    if not expected:
        raise NoDataError(f"{grid.source}: is an empty ISO Express report (0 lines): no data for the period.")
    header = grid.find_header(lambda keys: keys[0] == "h")
    if header is None:
        raise FeedermarketError(
            f"{grid.source}: is an ISO Express report without its H line of column names."
        )
    table = grid.table(header, unnamed_cells=True)
    table = job.series_rows(table.filter(pl.col("h").str.to_uppercase() == "D"))
    return _with_date_order(_Report(replace(table, usual_date_order="mdy"), comments))


def _with_date_order(report: _Report) -> _Report:
    """Dates are month-first, unless a spreadsheet rewrote them: it leaves the comments as they were."""
    stated = re.search(_US_DATE, report.comment("report for"))
    column = report.table.first_of("date", "date/time")
    written = re.match(r"(\d\d?)\D(\d\d?)\D", report.table.frame[column][0] or "") if column else None
    if stated and written and (int(written[2]), int(written[1])) == (int(stated[1]), int(stated[2])):
        swapped = stated[1].lstrip("0") != stated[2].lstrip("0")
        return replace(report, table=replace(report.table, usual_date_order="dmy")) if swapped else report
    return report


def _five_minute_starts(report: _Report, column: str, job: Job) -> pl.Series:
    table, written = report.table, None
    if table.frame[column].str.contains(r"^(1899-12-3\d )?\d\d?:").all():
        days = pl.repeat(_report_date(report, job), table.frame.height, dtype=pl.Date, eager=True)
        written = times.unzoned_stamps(days, times.seconds_of_day(table, column))
    series = table.frame[REGION]
    return times.instants(table, column, NEW_ENGLAND_TIME, written=written, series=series, notes=job.notes)


def _report_date(report: _Report, job: Job) -> date:
    days = [(year, month, day) for month, day, year in re.findall(_US_DATE, report.comment("report for"))]
    named = re.findall(r"(?<!\d)(20\d\d)(\d\d)(\d\d)(?!\d)", f"{report.comment('filename')} {job.name}")
    for year, month, day in (days or named)[:1]:
        try:
            return datetime.strptime(f"{year}-{month}-{day}", "%Y-%m-%d").date()
        except ValueError:
            break
    raise FeedermarketError(
        f"{job.source}: has times without dates, and no valid date in a 'Report for' line or in its name."
    )


def _issued(report: _Report) -> datetime | None:
    text = report.comment("report generated").partition(":")[2].strip()[:19]
    try:
        return datetime.strptime(text, "%m/%d/%Y %H:%M:%S").replace(tzinfo=ZoneInfo(NEW_ENGLAND_TIME))
    except ValueError:
        return None
