"""Calendar dates in the spellings of people and spreadsheets."""

import calendar
import re
from collections.abc import Collection
from datetime import date, timedelta
from typing import Literal

import polars as pl

from feedermarket.tasks.reading.table import Table

_Order = Literal["mdy", "dmy", "ymd"]
_ORDERS: tuple[_Order, ...] = ("mdy", "dmy", "ymd")
_YEARS = range(1900, 2201)
_MONTHS = re.compile(r"(jan)|(feb)|(mar)|(apr)|(may)|(jun)|(jul)|(aug)|(sep)|(oct)|(nov)|(dec)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|\s*\([月火水木金土日]\)$")


def read_dates(table: Table, column: str, cells: pl.Series) -> pl.Series:
    """Dates from `cells`, the date part of the column. An empty, bad or ambiguous one is refused."""
    spellings = cells.drop_nulls().unique().to_list()
    readings = {order: {text: _parse(text, order) for text in spellings} for order in _ORDERS}
    told = table.date_order if table.date_order and all(readings[table.date_order].values()) else None
    order = told or _evident_order(readings) or table.date_order or table.usual_date_order
    if order is None:
        unclear = [text for text in spellings if readings["mdy"][text] != readings["dmy"][text]]
        cause = "could be day-first or month-first. Write dates as YYYY-MM-DD"
        if table.takes_options:
            cause += ", or give `ingest` the option `--date-order dmy` or `--date-order mdy`"
        table.reject(cells.is_in(unclear), column, cause)
    reading = readings[order or "mdy"]
    dates = cells.replace_strict(reading, default=None, return_dtype=pl.Date)
    table.reject(dates.is_null(), column, "is not a date that can be read; write it as YYYY-MM-DD")
    table.reject(
        cells.is_in(_left_unconverted(reading)),
        column,
        "was left as text by a spreadsheet that converted the days up to the 12th, so those have day and "
        "month swapped. Go back to the original file",
    )
    return dates


def _evident_order(readings: dict[_Order, dict[str, date | None]]) -> _Order | None:
    """The only order that makes the dates consecutive days or, failing that, that reads the most of them."""
    valid = {order: [day for day in days.values() if day] for order, days in readings.items()}
    most = max(map(len, valid.values()))
    best = [order for order, days in valid.items() if len(days) == most]
    consecutive = [order for order in best if _are_consecutive(set(valid[order]))]
    # 19/05/14 is rarely year-first, so that order needs the stronger evidence.
    best = consecutive if len(consecutive) == 1 else [order for order in best if order != "ymd"]
    return best[0] if len(best) == 1 else None


def _left_unconverted(reading: dict[str, date | None]) -> list[str]:
    """A spreadsheet that expects the other order converts what it can, wrongly, and leaves the rest."""
    days = {text: day for text, day in reading.items() if day}
    left = [text for text in days if not text[:4].isdigit()]
    converted = [day for text, day in days.items() if text[:4].isdigit()]
    telltale = all(day.day <= 12 for day in converted) and all(days[text].day > 12 for text in left)
    return left if len(converted) > 1 and telltale else []


def _are_consecutive(days: Collection[date]) -> bool:
    return len(days) > 1 and (max(days) - min(days)).days == len(days) - 1


def _parse(text: str, order: _Order) -> date | None:
    text = _WEEKDAY.sub("", text.lower())
    if re.fullmatch(r"[2-7][0-9]{4}", text):
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    if re.fullmatch(r"[0-9]{8}(?:\.0)?", text):
        return _date(text[:4], text[4:6], text[6:8])
    parts = re.split(r"[\s/.,年月日-]+", re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text).rstrip("日.,"))
    if len(parts) != 3:
        return None
    first, second, third = parts
    if order == "ymd" or (len(first) == 4 and first.isdigit()):
        return _date(first, second, third)
    # A month's name settles the order, and dates with dots are day-first wherever they are used.
    day_first = second.isalpha() or (first.isdigit() and (order == "dmy" or "." in text))
    return _date(third, second, first) if day_first else _date(third, first, second)


def _date(year: str, month: str, day: str) -> date | None:
    if named := _MONTHS.match(month):
        month = str(named.lastindex)
    if not re.fullmatch(r"(?:[0-9]{2}){1,2} [0-9]{1,2} [0-9]{1,2}", f"{year} {month} {day}"):
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    if not (full_year in _YEARS and 1 <= int(month) <= 12):
        return None
    in_month = 1 <= int(day) <= calendar.monthrange(full_year, int(month))[1]
    return date(full_year, int(month), int(day)) if in_month else None
