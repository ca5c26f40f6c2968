"""TEPCO's demand files: the yearly `juyo-YYYY.csv`, and the daily file with hourly and five-minute tables."""

from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from feedermarket.tasks.ingest.job import Found, Job, check_last_figure, cut_off, records
from feedermarket.tasks.ingest.layouts.japan import area_in_name, given_area, starts_in_japan, whole_figures
from feedermarket.tasks.reading.table import Grid, column_key
from feedermarket.tasks.reading.times import dates, seconds_of_day
from feedermarket.tasks.regions import JAPAN_TIME

_YEARLY, _HOURLY, _FIVE_MINUTE = "実績(万kw)", "当日実績(万kw)", "当日実績(5分間隔値)(万kw)"
_MINUTES = {_YEARLY: 60, _HOURLY: 60, _FIVE_MINUTE: 5}
_MW_PER_UNIT = 10
# Other companies publish this layout too. Tokyo's nights stay above this, and no other area's do.
_TOKYO_FLOOR_MW = 17_000


def read(grid: Grid, job: Job) -> Found | None:
    headers = {name: at for name in _MINUTES if (at := grid.header_with("date", "time", name)) is not None}
    daily = _FIVE_MINUTE in headers or grid.header_with("ピーク時供給力(万kw)") is not None
    if daily and not {_HOURLY, _FIVE_MINUTE} <= headers.keys():
        raise cut_off(grid.source, "a daily file has a table of hourly and one of five-minute demand")
    if not headers:
        return None
    found = []
    for column, header in headers.items():
        table = job.table(grid, header, end=None if column == _YEARLY else _end_of_table(grid, header))
        if column != _YEARLY and table.frame.height < 24 * 60 // _MINUTES[column]:
            raise cut_off(grid.source, f"its table of {_MINUTES[column]}-minute demand stops before midnight")
        starts = starts_in_japan(dates(table, "date"), seconds_of_day(table, "time"))
        loads_mw = whole_figures(table, column) * _MW_PER_UNIT
        check_last_figure(grid, table, loads_mw, "load", job)
        found.append(records(table, "load", "", starts, _MINUTES[column], loads_mw))
    region = _area(pl.concat(found)["value"], job)
    found = [series.with_columns(region=pl.lit(region)) for series in found]
    return Found(f"TEPCO {'yearly' if _YEARLY in headers else 'daily'} demand", found, _issued(grid))


def _end_of_table(grid: Grid, header: int) -> int | None:
    """Where the daily file's next table begins: each has a header with a unit in it."""
    is_header = pl.any_horizontal(pl.col(pl.String).str.contains("[(（]")).fill_null(False)
    later = grid.frame[header + 1 :].select(is_header.arg_true()).to_series()
    return header + 1 + int(later[0]) if len(later) else None


def _area(loads_mw: pl.Series, job: Job) -> str:
    night_mw = loads_mw.filter(loads_mw > 0).quantile(0.1)
    if night_mw is None or night_mw > _TOKYO_FLOOR_MW:
        return "jepx/tokyo"
    return area_in_name(job) or given_area(job, "this demand, too low to be Tokyo's,")


def _issued(grid: Grid) -> datetime | None:
    for cells in grid.head(5):
        try:
            stamp = datetime.strptime(column_key(cells[0]), "%Y/%m/%d_%H:%M_update")
        except ValueError:
            continue
        return stamp.replace(tzinfo=ZoneInfo(JAPAN_TIME))
    return None
