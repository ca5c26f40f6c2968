"""Figures and dates as a reader sees them."""

import math
from datetime import date, datetime
from zoneinfo import ZoneInfo

MISSING = "n/a"
_NO_MINOR_UNIT = {"JPY", "KRW", "VND", "CLP", "ISK"}


def number(value: float | None, places: int | None = None) -> str:
    """Thousands are separated. Unless `places` is given, at least three digits are significant."""
    if value is None or not math.isfinite(value):
        return MISSING
    if places is None:
        places = 0 if abs(value) < 1e-9 else min(max(2 - math.floor(math.log10(abs(value))), 0), 4)
    text = f"{abs(value):,.{places}f}"
    return f"−{text}" if round(value, places) < 0 else text


def decimals(value: float | None, currency: str) -> int:
    """The same for every amount in a currency, so that columns line up. Only a few yen keep a fraction."""
    return 0 if currency in _NO_MINOR_UNIT and not 0 < round(abs(value or 0), 2) < 10 else 2


def money(value: float | None, currency: str) -> str:
    return number(value, decimals(value, currency))


def direction(value: float | None) -> str:
    """`gain`, `loss`, or `level` for what rounds to nothing, so that words never contradict the figure."""
    if value is None:
        return "unknown"
    return "level" if round(value, 2) == 0 else "gain" if value > 0 else "loss"


def change(value: float | None, currency: str) -> str:
    return ("+" if direction(value) == "gain" else "") + money(value, currency)


def percent(part: float | None, whole: float | None) -> str:
    if part is None or whole is None or whole <= 0:
        return MISSING
    value = 100 * part / whole
    if 1e-9 < value < 0.05:
        return "under 0.1%"
    return "over 99.9%" if 99.95 <= value < 100 - 1e-9 else f"{number(value, 1).removesuffix('.0')}%"


def residual(value: float | None) -> str:
    return MISSING if value is None else "0" if value == 0 else f"{value:.1e}"


def count(value: int, noun: str, plural: str | None = None) -> str:
    return f"{value:,} {noun if value == 1 else plural or noun + 's'}"


def share(part: int, whole: int) -> str:
    """Such as `none of 85`, `3 of 85` or `all 85`."""
    if part == whole > 1:
        return f"all {whole:,}"
    return f"{part:,} of {whole:,}" if part else f"none of {whole:,}"


def length(hours: float) -> str:
    return number(hours, 2).rstrip("0").rstrip(".")


def hours(value: float, noun: str = "hour") -> str:
    text = length(value)
    return f"{text} {noun if text == '1' else noun + 's'}"


def day(value: date) -> str:
    return f"{value.day} {value:%b %Y}"


def period(first: date, last: date) -> str:
    return day(first) if first == last else f"{day(first)} to {day(last)}"


def moment(value: datetime | None, timezone: str) -> str:
    """The zone's abbreviation tells apart the two 01:30s of a clock-change day."""
    if value is None:
        return MISSING
    local = value.astimezone(ZoneInfo(timezone))
    return f"{day(local)} {local:%H:%M %Z}"


def shorten(text: str, letters: int) -> str:
    """The end is kept, since names often differ only in a closing number."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    return text if len(text) <= letters else f"{text[: letters - 4]}…{text[-3:]}"
