"""One record of the Utility Rate Database (URDB), out of its wrapping and under the API's field names."""

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.text import read_text

MAX_BYTES = 5_000_000
_LARGEST = 1e12
_WRAPPERS = ("items", "urdbresponse", "electrictariff")
_DEEPEST = 8
# The bulk export's names, which otherwise differ from the API's only in their capitals.
_ENDINGS = {"strux": "structure", "sched": "schedule", "keyvals": "attrs"}
_NAMES = {
    "ratename": "name",
    "utilityname": "utility",
    "demandrateunits": "demandrateunit",
    "flatdemandunits": "flatdemandunit",
    "coincidentschedule": "coincidentrateschedule",
}


@dataclass(frozen=True, eq=False)
class Record:
    source: str
    fields: Mapping[str, Any]
    """Only those that are not empty."""

    def fault(self, place: str, cause: str) -> FeedermarketError:
        return FeedermarketError(f"{self.source}: {place} {cause}")

    def text(self, name: str) -> str:
        return " ".join(str(self.fields.get(name, "")).split())

    def number(self, place: str, value: Any, largest: float = _LARGEST) -> float:
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if math.isnan(number) or abs(number) > largest:
            raise self.fault(place, f"is {str(value)[:40]!r}, not a usable number")
        return number + 0.0

    def amount(self, name: str) -> float:
        return self.number(name, self.fields.get(name, 0))

    def sequence(self, place: str, value: Any, length: int, of: str) -> list[Any]:
        if not isinstance(value, list) or len(value) != length:
            raise self.fault(place, f"must be a list of {length} {of}")
        return value


def read_record(path: Path) -> Record:
    text = read_text(path, MAX_BYTES)
    try:
        return as_record(text, path.name)
    except RecursionError:
        raise FeedermarketError(f"{path.name}: is nested too deeply to be a tariff") from None


def as_record(content: Any, source: str) -> Record:
    """`content` is JSON text or what it parses to: a tariff, bare or inside the API's `items`."""
    for _ in range(_DEEPEST):
        if isinstance(content, str):
            content = _parse(content, source)
        elif isinstance(content, list):
            content = _only_tariff(content, source)
        elif isinstance(content, dict):
            named = {api_name(name): value for name, value in content.items()}
            if "error" in named:
                raise FeedermarketError(
                    f"{source}: holds an error, not a tariff: {str(named['error'])[:200]}"
                )
            if (wrapper := next((name for name in _WRAPPERS if name in named), None)) is None:
                return Record(source, filled(content))
            content = named[wrapper]
    raise FeedermarketError(f"{source}: holds no tariff of the Utility Rate Database")


def api_name(name: object) -> str:
    key = re.sub(r"[\W_]+", "", str(name)).lower()
    for short, long in _ENDINGS.items():
        if key.endswith(short):
            key = key.removesuffix(short) + long
    return _NAMES.get(key, key)


def filled(content: Mapping[str, Any]) -> dict[str, Any]:
    return {api_name(name): value for name, value in content.items() if value not in (None, "", [], {})}


def has_figure(value: Any) -> bool:
    """Whether any number in it is not zero."""
    if isinstance(value, dict | list):
        return any(map(has_figure, value.values() if isinstance(value, dict) else value))
    try:
        return not isinstance(value, bool) and float(value) != 0
    except (TypeError, ValueError, OverflowError):
        return False


def _parse(text: str, source: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> Any:
        content = dict(pairs)
        if twice := [name for name, value in pairs if content[name] is not value and content[name] != value]:
            raise FeedermarketError(f"{source}: {twice[0]} is given twice, with different values")
        # The bulk export wraps some numbers, as in {"$numberInt": "3"}.
        return pairs[0][1] if len(pairs) == 1 and pairs[0][0].startswith("$number") else content

    try:
        return json.loads(text, object_pairs_hook=unique, strict=False)
    except ValueError as error:
        raise FeedermarketError(f"{source}: is not whole JSON: {error}") from None


def _only_tariff(items: list[Any], source: str) -> Any:
    if len(items) != 1:
        names = [str(filled(item).get("name", "?")) for item in items[:3] if isinstance(item, dict)]
        listed = f" ({'; '.join(names)})" if names else ""
        raise FeedermarketError(f"{source}: holds {len(items)} tariffs{listed}. Give a file with exactly one")
    return items[0]
