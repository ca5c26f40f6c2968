"""The kinds of value in a study file, and the spellings that each accepts."""

import re
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    StringConstraints,
    ValidationInfo,
)

from tasks.regions import known_region
from tasks.study.spelling import did_you_mean

MINUTES_PER_DAY = 1440
_CLOCK = r"(\d{1,2}):(\d\d)(?::(\d\d))?"
_DATE = r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})"


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _name(value: Any) -> Any:
    if isinstance(value, str) and any(ord(character) < 32 for character in value):
        raise ValueError("holds a control character. In a path, write / for \\")
    return str(value) if type(value) is int else value


def _currency(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z]{3}", value.strip()):
        raise ValueError("must be a three-letter code, such as USD or JPY")
    return value.strip().upper()


def _region(value: str) -> str:
    region = known_region(value)
    return region.name if region else value


def _timezone(value: str) -> str:
    zones = {zone.lower(): zone for zone in available_timezones() - {"localtime", "Factory"}}
    if value.strip().lower() not in zones:
        raise ValueError(f"is not a time zone such as America/New_York.{did_you_mean(value, zones.values())}")
    return zones[value.strip().lower()]


def _minutes(value: int) -> int:
    if 60 % value:
        raise ValueError("must divide an hour, as 1, 5, 15, 30 and 60 do")
    return value


def _day(value: Any) -> Any:
    if isinstance(value, date):
        return value
    # Only year-first dates are safe: 01/02/2024 is another day on each side of the Atlantic.
    if match := re.fullmatch(_DATE, str(value).strip()) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", str(value)):
        return date(*map(int, match.groups()))
    raise ValueError("must be a date with the year first, such as 2019-05-14")


def _moment(value: Any) -> time | datetime:
    if isinstance(value, time | datetime):
        return value
    text = str(value).strip()
    if match := re.fullmatch(_CLOCK, text):
        return time(int(match[1]), int(match[2]), int(match[3] or 0))
    if match := re.fullmatch(rf"{_DATE}[T ]{_CLOCK}(Z|[+-]\d\d:\d\d)?", text):
        year, month, day, hour, minute, second = (part.zfill(2) for part in match.groups("")[:6])
        return datetime.fromisoformat(f"{year}-{month}-{day}T{hour}:{minute}:{second}{match[7] or ''}")
    raise ValueError('must be a local "HH:MM", or a date and time such as "2019-05-14 18:00"')


def _place(value: Any, info: ValidationInfo) -> str | Path:
    if not isinstance(value, str | Path):
        raise ValueError("must be a path in quotes")
    folder = (info.context or {}).get("folder")
    if folder is None:
        return value
    # Studies travel from Windows, where a backslash parts the folders.
    path: Path = folder / Path(_name(str(value)).replace("\\", "/")).expanduser()
    return path.resolve()


Word = BeforeValidator(_lower)
Number = Annotated[float, BeforeValidator(_number), Field(allow_inf_nan=False)]
Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200), BeforeValidator(_name)
]
Currency = Annotated[str, AfterValidator(_currency)]
RegionName = Annotated[Name, AfterValidator(_region)]
Timezone = Annotated[str, AfterValidator(_timezone)]
Duration = Annotated[int, Field(gt=0, le=366 * MINUTES_PER_DAY), BeforeValidator(_number)]
Minutes = Annotated[Duration, AfterValidator(_minutes)]
Day = Annotated[date, BeforeValidator(_day)]
Moment = Annotated[
    time | datetime, BeforeValidator(_moment), PlainSerializer(lambda at: at.isoformat(), when_used="json")
]
Place = Annotated[Path, BeforeValidator(_place)]
