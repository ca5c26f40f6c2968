"""What a heading says of times and markets, and what kind of column it heads."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

from feedermarket.tasks.reading.headings import words as known
from feedermarket.tasks.reading.headings.words import words
from feedermarket.tasks.reading.table import DateOrder
from feedermarket.tasks.reading.zones import is_zone
from feedermarket.tasks.regions import Product

Edge = Literal["start", "end"]
Role = Literal["unit", "currency", "product", "zone", "repeat", "daylight", "part of hour"]

_PREVAILING = {
    "Europe/London": "bst",
    "UTC": "utc gmt zulu",
    "America/New_York": "ept edt et",
    "America/Chicago": "cpt cdt ct",
    "America/Denver": "mpt mdt mt",
    "America/Los_Angeles": "ppt pdt pt",
    "Europe/Berlin": "cet cest mez mesz",
    "Europe/Helsinki": "eet eest",
    "Europe/Lisbon": "wet",
    "Europe/Moscow": "msk",
    "Asia/Tokyo": "jst",
    "Asia/Seoul": "kst",
    "Australia/Sydney": "aedt",
}
# Some mean these all year, as they say, and others mean the local clock.
_STANDARD = {
    "est": ("Etc/GMT+5", "America/New_York"),
    "cst": ("Etc/GMT+6", "America/Chicago", "Asia/Shanghai"),
    "mst": ("Etc/GMT+7", "America/Denver"),
    "pst": ("Etc/GMT+8", "America/Los_Angeles"),
    "aest": ("Etc/GMT-10", "Australia/Sydney"),
    "ist": ("Asia/Kolkata", "Europe/Dublin", "Asia/Jerusalem"),
}
_SPOKEN = {
    r"central european": "CET",
    r"eastern european": "EET",
    r"australian eastern": "AEST",
    r"japan standard|日本時間": "JST",
    r"universal time|greenwich mean": "UTC",
    r"\b(?:(e)astern|(c)entral|(m)ountain|(p)acific) standard": r"\1\2\3\4ST",
    r"\b(?:(e)astern|(c)entral|(m)ountain|(p)acific)(?= (?:prevailing|daylight|time)|\))": r"\1\2\3\4PT",
}
_OFFSET = re.compile(r"(?i)(?:utc|gmt)(?: ?([+−-]) ?|_?)(1[0-4]|0?\d)(?::?(00|30|45))?(?!\d)")


@dataclass(frozen=True)
class Market:
    """What a market's exports leave unsaid, known by a heading that only it uses."""

    name: str
    headings: str
    date_order: DateOrder
    timezone: str | None = None
    hours_mark_ends: bool = False


_MARKETS = (
    Market("ERCOT", r"operday|repeatedhourflag|settlementpoint\w*|ercot", "mdy", "America/Chicago", True),
    Market("CAISO", r"oprdt|oprhr", "mdy", "America/Los_Angeles", True),
    Market("NYISO", r"ptid", "mdy", "America/New_York"),
    Market("PJM", r"datetime(beginning|ending)ept|pnodeid", "mdy"),
    Market("ENTSO-E", r"mtu(cet|eet|wet|utc)\w*", "dmy"),
    Market("Nord Pool", r"elspotprices\w*|deliverystartcet", "dmy", "Europe/Oslo"),
)


def market(texts: Iterable[str]) -> Market | None:
    letters = [re.sub(r"[\W_]+", "", text.lower()) for text in texts]
    return next((each for each in _MARKETS if any(re.fullmatch(each.headings, x) for x in letters)), None)


def edges(text: str, *, in_title: bool = False) -> set[Edge]:
    """Which end of an interval the text names. `Period ending 31 March` dates a report, and names none."""
    found = words(text)
    if in_title:
        dated = re.search(r"(?i)(end|ending|start|starting|beginning)\W+(\w+\W+)?\d", text)
        pairs = pairwise(word for word in found if word not in {"of", "the", "each", "to", "from"})
        found = [] if dated else [word for pair in pairs if known.SPANS & {*pair} for word in pair]
    sides: dict[Edge, frozenset[str]] = {"start": known.STARTS, "end": known.ENDS}
    said = {edge for edge, names in sides.items() if names & {*found}}
    return said if len(said) == 1 else set()


def without_edge(text: str) -> list[str]:
    """Equal for the headings of one interval's start and end."""
    return [word for word in words(text) if word not in known.STARTS | known.ENDS]


def zones(text: str, *, in_title: bool = False) -> set[tuple[str, ...]]:
    """The zone that the text names, as the IANA zones that it may mean: the most literal first."""
    text = unicodedata.normalize("NFKC", text)
    if in_title and re.search(r"\d:\d\d", _OFFSET.sub("", text)):
        return set()  # The zone of the time at which the report was made.
    if named := [name for name in re.findall(r"[A-Z][a-z]+(?:/[\w+-]+)+", text) if is_zone(name)]:
        return {(name,) for name in named}
    offsets, text = {*_OFFSET.findall(text)}, _OFFSET.sub(" ", text)
    abbreviated = set()
    for spoken, letters in _SPOKEN.items() if not in_title or re.search("(?i)time|時間", text) else ():
        phrase = re.compile(spoken, re.IGNORECASE)
        abbreviated |= {match.expand(letters).lower() for match in phrase.finditer(text)}
        text = phrase.sub(" ", text)
    # In a title, short or small letters are more often ordinary words.
    found = {
        word
        for word in words(text)
        if not in_title or word == "utc" or (len(word) > 2 and word.upper() in text)
    }
    found |= abbreviated
    prevailing = [(zone,) for zone, names in _PREVAILING.items() if found & {*names.split()}]
    if ("Europe/London",) in prevailing:
        return {prevailing[0]}
    if offsets and not prevailing:
        (sign, hours, minutes), *others = offsets
        fixed = f"Etc/GMT{'-' if sign == '+' else '+'}{int(hours)}"
        return {(fixed,) if sign and is_zone(fixed) and not int(minutes or 0) and not others else ()}
    return {*prevailing} or {meant for name, meant in _STANDARD.items() if name in found}


def products(text: str, *, in_title: bool = False) -> set[Product]:
    # Between spaces, a small `da` is Portuguese or Italian.
    found = words(re.sub(r" da (?=[a-z])|\bDam\b", " ", text))
    names = {*found, *map("".join, pairwise(found))}
    kinds: dict[Product, frozenset[str]] = {"day-ahead": known.DAY_AHEAD, "real-time": known.REAL_TIME}
    said = {product for product, marks in kinds.items() if marks & names}
    return said if len(said) == 1 else set()


def period_minutes(text: str) -> int | None:
    """The length of the periods that such a heading numbers, where it is always the same."""
    return 30 if re.search("コード|コマ|settlementperiod", "".join(words(text))) else None


def numbers_hours(text: str) -> bool:
    return bool({"hour", "hours", "hr", "he", "hb", "stunde", "hora", "heure"} & {*words(text)})


def numbers_periods(text: str) -> bool:
    return bool(known.PERIODS & {*words(text)})


def role(text: str) -> Role | None:
    """What a column of that heading may say about the figures beside it."""
    found = {*words(text)}
    roles: dict[Role, object] = {
        "unit": found & known.UNITS,
        "currency": found & known.MONEY,
        "product": found & {"market", "product", "auction", "type"},
        "zone": found in ({"time", "zone"}, {"tz"}, {"offset"}, {"utc", "offset"}, {"tz", "offset"}),
        "repeat": found & {"repeated", "repeat"} or found == {"dst", "flag"},
        "daylight": found & {"dst", "daylight", "sommerzeit"},
        "part of hour": found - {"delivery", "opr", "number"} in ({"interval"}, {"quarter"}),
    }
    return next((name for name, fits in roles.items() if fits), None)
