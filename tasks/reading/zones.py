"""Time zones: their names, their abbreviations, and their times as we print them."""

import re
from datetime import UTC, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_HOURS |= {"eet": 2, "eest": 3, "msk": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pdt": -7}
SHARED_ABBREVIATION = r"(?i)\b(?:[abcip]st)\b"
"""Those that several zones use, each with its own offset."""


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


def is_zone(name: str) -> bool:
    return name in zone_names()


def offset_minutes(text: str, timezone: str | None = None) -> int | None:
    """Of `-05:00`, `UTC+9` or `(CEST)`. An abbreviation such as CST is read only as one of `timezone`'s."""
    text = text.lower().strip("() ")
    if text in _HOURS:
        return _HOURS[text] * 60
    if match := re.fullmatch(
        r"(?:utc|gmt)?([+-])(0?[0-9]|1[0-4])(?::?([0-5][0-9]))?(?:\[.*\]| [a-z]+)?", text
    ):
        return (int(match[2]) * 60 + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)
    seasons = _seasons(timezone) if timezone else []
    return next((_minutes(day) for day in seasons if (day.tzname() or "").lower() == text), None)


def all_year_zone(timezone: str) -> str:
    """The zone that keeps this one's standard time through the summer."""
    minutes = min(map(_minutes, _seasons(timezone)))
    return "ZONE" if minutes % 60 else f"Etc/GMT{-minutes // 60:+}"


def local_label(instant: datetime, timezone: str) -> str:
    """The local time, with its UTC offset on a day when clocks change: 01:00 may then come twice."""
    local = instant.astimezone(ZoneInfo(timezone))
    opens, closes = (datetime.combine(local.date(), at, local.tzinfo) for at in (time.min, time.max))
    changes = opens.utcoffset() != closes.replace(fold=1).utcoffset()
    return (local if changes else local.replace(tzinfo=None)).isoformat(" ", "minutes")


def local_span(opens_s: float, closes_s: float, timezone: str) -> tuple[str, str]:
    """The labels of two instants that are given in seconds since 1970."""
    opens, closes = (datetime.fromtimestamp(seconds, UTC) for seconds in (opens_s, closes_s))
    return local_label(opens, timezone), local_label(closes, timezone)


def _seasons(timezone: str) -> list[datetime]:
    return [datetime(2020, month, 1, tzinfo=ZoneInfo(timezone)) for month in (1, 7)]


def _minutes(day: datetime) -> int:
    return (day.utcoffset() or timedelta()) // timedelta(minutes=1)
