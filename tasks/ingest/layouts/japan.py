"""What the Japanese layouts share: the nine areas and Japan Standard Time."""

import polars as pl

from feedermarket.tasks.ingest.job import Job, figures
from feedermarket.tasks.reading.table import Table
from feedermarket.tasks.reading.times import clock_times
from feedermarket.tasks.regions import JAPAN_TIME

AREAS = {
    "北海道": "jepx/hokkaido",
    "東北": "jepx/tohoku",
    "東京": "jepx/tokyo",
    "中部": "jepx/chubu",
    "北陸": "jepx/hokuriku",
    "関西": "jepx/kansai",
    "中国": "jepx/chugoku",
    "四国": "jepx/shikoku",
    "九州": "jepx/kyushu",
}
"""In the order of the numbers 01 to 09 that file names give them."""


def starts_in_japan(days: pl.Series, seconds: pl.Series) -> pl.Series:
    return clock_times(days, seconds).dt.replace_time_zone(JAPAN_TIME).dt.convert_time_zone("UTC")


def whole_figures(table: Table, column: str) -> pl.Series:
    """Demand is published in whole units, so 2,555 and 2.555 both have a thousands separator."""
    ungrouped = pl.col(column).str.replace(r"^([1-9]\d{0,2})[.,](\d{3})$", "${1}${2}")
    grouped_only = not table.frame.select(ungrouped.str.contains("[.,]").any()).item()
    return figures(table.with_columns(ungrouped) if grouped_only else table, column)


def area_in_name(job: Job) -> str | None:
    words = job.name_words()
    named = [
        area for kanji, area in AREAS.items() if kanji in job.name or area.removeprefix("jepx/") in words
    ]
    return named[0] if len(named) == 1 else None


def given_area(job: Job, what: str) -> str:
    return job.given_region(what, among=list(AREAS.values()), loads_only=True)
