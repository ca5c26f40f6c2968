"""The kinds of value in a study file, and the spellings that each accepts."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import available_timezones

import polars as pl
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    StringConstraints,
    ValidationInfo,
)

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading import times
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.table import ROW, Table
from feedermarket.tasks.regions import known_region

MINUTES_PER_DAY = 1440
_Read = TypeVar("_Read")


def _lower(value: Any) -> Any:
    return unicodedata.normalize("NFKC", value).strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _name(value: Any) -> Any:
    if not isinstance(value, str):
        return str(value) if type(value) is int else value
    if re.search(r"[\x00-\x1f]", value):
        raise ValueError("holds a control character")
    return unicodedata.normalize("NFC", value)


def _currency(value: str) -> str:
    if not re.fullmatch(r"[a-z]{3}", value):
        raise ValueError("must be a three-letter code, such as USD or JPY")
    return value.upper()


def _region(value: str) -> str:
    region = known_region(value)
    return region.name if region else value


@cache
def _zones() -> dict[str, str]:
    return {zone.lower(): zone for zone in available_timezones() - {"localtime", "Factory"}}


def _timezone(value: str) -> str:
    zones = _zones()
    if value.strip().lower() not in zones:
        raise ValueError(f"is not a time zone such as America/New_York.{did_you_mean(value, zones.values())}")
    return zones[value.strip().lower()]


def _minutes(value: int) -> int:
    if 60 % value:
        raise ValueError("must divide an hour, as 1, 5, 15, 30 and 60 do")
    return value


def _day(value: Any) -> Any:
    return (
        value
        if isinstance(value, date)
        else _read_cell(value, times.dates, "a date such as 2019-05-14").item()
    )


def _moment(value: Any) -> time | datetime:
    if isinstance(value, time | datetime):
        return value
    wanted = 'a local "HH:MM", or a date and time such as "2019-05-14 18:00"'
    if ":" not in str(value):
        raise ValueError(f"must be {wanted}")
    with suppress(ValueError):
        seconds = _read_cell(value, times.seconds_of_day, wanted).item()
        return time(seconds // 3600, seconds // 60 % 60, seconds % 60)
    stamp: tuple[datetime, int | None] = _read_cell(value, times.stamps, wanted).row(0)
    clock, offset_minutes = stamp
    return (
        clock if offset_minutes is None else clock.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))
    )


def _read_cell(value: Any, read: Callable[[Table, str], _Read], wanted: str) -> _Read:
    """Dates and times are spelt as freely here as in a table."""
    try:
        return read(Table("", pl.DataFrame({ROW: [1], "cell": [str(value).strip()]})), "cell")
    except FeedermarketError as error:
        unclear = "could be day-first or month-first, so it " if "day-first" in str(error) else ""
        raise ValueError(f"{unclear}must be {wanted}") from None


def _place(value: Any, info: ValidationInfo) -> str | Path:
    if not isinstance(value, str | Path):
        raise ValueError("must be a path in quotes")
    folder = (info.context or {}).get("folder")
    if folder is None:
        return value
    if re.search(r"[\x00-\x1f]", str(value)) or not str(value):
        raise ValueError("is empty or holds a control character. In a path, write / for \\")
    # Studies travel from Windows, where a backslash parts the folders.
    path: Path = folder / re.sub(r"^~(?=/)", lambda _: str(Path.home()), str(value).replace("\\", "/"))
    return path.resolve()


Word = BeforeValidator(_lower)
Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), BeforeValidator(_name)
]
Currency = Annotated[str, Word, AfterValidator(_currency)]
RegionName = Annotated[Name, AfterValidator(_region)]
Timezone = Annotated[str, AfterValidator(_timezone)]
Duration = Annotated[int, Field(gt=0, le=366 * MINUTES_PER_DAY), BeforeValidator(_number)]
Minutes = Annotated[Duration, AfterValidator(_minutes)]
Day = Annotated[date, BeforeValidator(_day)]
Moment = Annotated[
    time | datetime, BeforeValidator(_moment), PlainSerializer(lambda at: at.isoformat(), when_used="json")
]
Place = Annotated[Path, BeforeValidator(_place)]
