"""The areas' supply and demand: half-hourly `eria_jukyu`, TEPCO's `area-YYYY.csv` and other hourly files."""

import re

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Found, Job, records, refuse_cut_row
from feedermarket.tasks.ingest.layouts.japan import (
    AREAS,
    area_in_name,
    given_area,
    starts_in_japan,
    whole_figures,
)
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.table import ROW, Grid, Table, column_key

_DEMAND = "エリア需要"
_DEMAND_HEADER = rf"^\w{{0,3}}{_DEMAND}"
# Chugoku's older files have this, with the unit, over a column that is headed 需要 alone.
_ACTUAL_DEMAND = r"^需要実績\("
_UNIT = "(万kw|mw|千kw)(h|平均)?"
_UNIT_ALONE = rf"^\W*{_UNIT}\W*$"
_UNIT_CELL = rf"{_DEMAND_HEADER}|{_ACTUAL_DEMAND}|単位|{_UNIT_ALONE}"
_DAY_SECONDS = 86_400
_KYUSHU = "jepx/kyushu"
# Publishers' names for their older files, which name no area inside.
_NAMES = {
    r"area_jyukyu_jisseki_(\d{4}|h\d\d)_\dq": _KYUSHU,
    r"area_jyukyu_jisseki_\d{4}": "jepx/kansai",
    r"sup_dem_results_": "jepx/hokkaido",
    r"areabalance_current_term": "jepx/chubu",
    r"area_jisseki_rikuden": "jepx/hokuriku",
    r"^kako-\d{4}": "jepx/chugoku",
    r"^jukyu\d{4}(?!\d)": "jepx/shikoku",
} | {rf"jukyu_\d{{6,8}}_0{number}(?!\d)": area for number, area in enumerate(AREAS.values(), 1)}


def read(grid: Grid, job: Job) -> Found | None:
    if not (heading := _heading(grid)):
        return None
    top, keys = heading
    table = _time_and_demand(grid, len(top) - 1, keys, job)
    days, seconds = _clock(table)
    unit = _unit(top, table.source)
    minutes = 30 if (seconds % 3600 != 0).any() or unit == "mw平均" else 60
    region = _named_area(keys, job)
    ends = (seconds == _DAY_SECONDS).any()
    region = region or (_KYUSHU if ends and minutes == 30 else given_area(job, "this area's demand"))
    if ends or (region == _KYUSHU and minutes == 30 and seconds.head(1).to_list() != [0]):
        # A spreadsheet may show the day's closing 24:00 as 0:00, still under the same date.
        closing = ((seconds == 0) & (days == days.shift())).fill_null(False)
        seconds = seconds.set(closing, _DAY_SECONDS) - minutes * 60
        job.notes.append("Its times mark the end of each interval.")
    mw_per_unit = (10 if unit.startswith("万") else 1) * (60 / minutes if unit.endswith("h") else 1)
    loads_mw = whole_figures(table, _DEMAND) * mw_per_unit
    found = records(table, "load", region, starts_in_japan(days, seconds), minutes, loads_mw)
    return Found(f"Japanese area supply and demand, {'half-hourly' if minutes == 30 else 'hourly'}", [found])


def _heading(grid: Grid) -> tuple[list[list[str]], list[str]] | None:
    """The keys of each row above the figures, and those of the row that names the columns."""
    rows = [[column_key(cell) for cell in cells] for cells in grid.head()]
    for at, (keys, below) in enumerate(zip(rows, [*rows[1:], []], strict=False)):
        if any(re.search(_DEMAND_HEADER, key) for key in keys) and any(keys[1:]):
            has_units = any(re.search(_UNIT_ALONE, key) for key in below)
            return rows[: at + 1 + has_units], keys
        if any(re.search(_ACTUAL_DEMAND, key) for key in keys) and "需要" in below:
            return rows[: at + 2], [_DEMAND if key == "需要" else key for key in below]
    return None


def _time_and_demand(grid: Grid, header: int, keys: list[str], job: Job) -> Table:
    """These columns alone, since those of supply have repeated names and headers of their own."""

    def place(pattern: str) -> int | None:
        return next((at for at, key in enumerate(keys) if re.search(pattern, key)), None)

    demand, stamp = place(_DEMAND_HEADER), place("^(date_?time|日時)$")
    day, time = place("^(date|年?月日|日付)$"), place("^(time|時刻|時間)$")
    if stamp is not None or (demand == 1 and time is None):
        columns = {"date_time": stamp or 0, _DEMAND: demand or 0}
    else:
        columns = {"date": day or 0, "time": 1 if time is None else time, _DEMAND: demand or 0}
    refuse_cut_row(grid)
    cells = grid.frame[header + 1 :].select(ROW, **{name: pl.nth(at + 1) for name, at in columns.items()})
    cells = cells.filter(pl.any_horizontal(pl.exclude(ROW).is_not_null()))
    return job.series_rows(Table(grid.source, cells, grid.separator))


def _clock(table: Table) -> tuple[pl.Series, pl.Series]:
    if "date_time" in table.columns:
        clock = times.stamps(table, "date_time")["clock"]
        return clock.dt.date(), (clock - clock.dt.truncate("1d")).dt.total_seconds()
    # Hokkaido's older files give the date on a day's first row only.
    # Its daily files give each time as a range.
    start = pl.col("time").str.replace(r"\s*[~～〜].*", "")
    table = table.with_columns(pl.col("date").forward_fill(), start)
    return times.dates(table, "date"), times.seconds_of_day(table, "time")


def _named_area(keys: list[str], job: Job) -> str | None:
    in_header = (area for kanji, area in AREAS.items() if any(kanji + _DEMAND in key for key in keys))
    in_name = (area for pattern, area in _NAMES.items() if re.search(pattern, job.name.lower()))
    return next(in_header, None) or next(in_name, None) or area_in_name(job)


def _unit(top: list[list[str]], source: str) -> str:
    """From the publisher's own cells, nearest the figures first: a title may mention another unit."""
    labels = (key for keys in reversed(top) for key in keys if re.search(_UNIT_CELL, key))
    for label in labels:
        if unit := re.search(_UNIT, label):
            return unit[0]
    raise FeedermarketError(
        f"{source}: gives no unit above its demand, such as 単位[MW平均]. Keep the first line."
    )
