"""JEPX's day-ahead results: `spot_summary_YYYY.csv` and the wide `spot_YYYY.csv`."""

import polars as pl

from feedermarket.tasks.ingest.job import Found, Job, figures, records
from feedermarket.tasks.ingest.layouts.japan import AREAS, starts_in_japan
from feedermarket.tasks.reading.table import Grid
from feedermarket.tasks.reading.times import dates

_DATES = ("受渡日", "年月日")
_SLOT = "時刻コード"
_PRICES = {"システムプライス(円/kwh)": "jepx/system"} | {
    f"エリアプライス{kanji}(円/kwh)": area for kanji, area in AREAS.items()
}


def read(grid: Grid, job: Job) -> Found | None:
    header = grid.find_header(
        lambda keys: _SLOT in keys and bool({*_DATES} & {*keys}) and bool({*_PRICES} & {*keys})
    )
    if header is None:
        return None
    table = job.table(grid, header)
    slots = table.frame[_SLOT].str.strip_suffix(".0").cast(pl.Int64, strict=False)
    table.reject(~slots.is_between(1, 48).fill_null(False), _SLOT, "is not a slot from 1 to 48")
    starts = starts_in_japan(dates(table, table.first_of(*_DATES) or ""), (slots - 1) * 1800)
    if len(slots) and slots[starts.arg_max() or 0] != 48:
        job.notes.append(
            "Its last day stops before slot 48. JEPX publishes whole days, so it may be cut off."
        )
    found = [
        records(
            table, "price", region, starts, 30, (figures(table, column) * 1000).round(6), product="day-ahead"
        )
        for column, region in _PRICES.items()
        if column in table.columns
    ]
    return Found("JEPX spot results", found)
