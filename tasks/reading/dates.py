"""Calendar dates in the spellings of people and spreadsheets."""

import calendar
import re
from collections.abc import Collection
from datetime import date, timedelta

import polars as pl

from tasks.reading.table import DateOrder, Table

FIRST_YEAR, LAST_YEAR = 1900, 2200
_MONTHS = re.compile(r"(jan)|(feb)|(mar)|(apr)|(may)|(jun)|(jul)|(aug)|(sep)|(oct)|(nov)|(dec)")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|\s*\([月火水木金土日]\)$")


def read_dates(table: Table, column: str, cells: pl.Series) -> pl.Series:
    """Dates from `cells`, the date part of the column. An empty, bad or ambiguous one is refused."""
    spellings = cells.drop_nulls().unique().to_list()
    readings: dict[DateOrder, dict[str, date | None]] = {
        "mdy": {text: _parse(text, "mdy") for text in spellings},
        "dmy": {text: _parse(text, "dmy") for text in spellings},
    }
    order = _evident_order(readings) or table.date_order
    if order is None:
        unclear = [text for text in spellings if readings["mdy"][text] != readings["dmy"][text]]
        cause = "could be day-first or month-first. Write dates as YYYY-MM-DD"
        table.reject(cells.is_in(unclear), column, f"{cause}, or give `ingest` the option --date-order")
    dates = cells.replace_strict(readings[order or "mdy"], default=None, return_dtype=pl.Date)
    table.reject(dates.is_null(), column, "is not a date that can be read; write it as YYYY-MM-DD")
    return dates


def _evident_order(readings: dict[DateOrder, dict[str, date | None]]) -> DateOrder | None:
    """The only order that reads the most dates or, failing that, that makes them consecutive days."""
    valid = {order: [day for day in days.values() if day] for order, days in readings.items()}
    if len(valid["mdy"]) != len(valid["dmy"]):
        return max(valid, key=lambda order: len(valid[order]))
    consecutive = [order for order, days in valid.items() if _are_consecutive(set(days))]
    return consecutive[0] if len(consecutive) == 1 else None


def _are_consecutive(days: Collection[date]) -> bool:
    return len(days) > 1 and (max(days) - min(days)).days == len(days) - 1


def _parse(text: str, order: DateOrder) -> date | None:
    text = _WEEKDAY.sub("", text.lower())
    if re.fullmatch(r"[2-7][0-9]{4}", text):
        return _SPREADSHEET_EPOCH + timedelta(days=int(text))
    if re.fullmatch(r"[0-9]{8}", text):
        return _date(text[:4], text[4:6], text[6:])
    parts = re.split(r"[\s/.,年月日-]+", re.sub(r"(?<=[0-9])(?:st|nd|rd|th)\b", "", text).rstrip("日.,"))
    if len(parts) != 3:
        return None
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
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
    if not (FIRST_YEAR <= full_year <= LAST_YEAR and 1 <= int(month) <= 12):
        return None
    in_month = 1 <= int(day) <= calendar.monthrange(full_year, int(month))[1]
    return date(full_year, int(month), int(day)) if in_month else None
