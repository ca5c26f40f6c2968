"""Reads a study file, applies the command's overrides, and names every fault in the result."""

import os
import re
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.reading.text import read_text
from feedermarket.tasks.regions import REGIONS, known_region
from feedermarket.tasks.study.catalogue import find_study
from feedermarket.tasks.study.model import SECTIONS, Study
from feedermarket.tasks.study.overrides import Keys, apply_overrides, tables

_MAX_BYTES = 10**7
_MISSING = {
    "timezone": "is required, because the regions do not settle it. Give one such as Europe/Paris",
    "peak_load_mw": (
        "is required for this region: the regional load at which each load draws its p_mw. "
        "Give it in the study or with --set feeders.peak_load_mw=MW"
    ),
}


def load_study(
    source: str | Path,
    *,
    region: str | None = None,
    settings: Sequence[str] = (),
    start: date | None = None,
    end: date | None = None,
    data: Sequence[Path] = (),
) -> Study:
    """The study in a file or under a built-in name, with absolute paths and its regions' defaults."""
    path = find_study(source)
    keys = _parse(path)
    apply_overrides(keys, region, settings)
    keys |= {key: day for key, day in (("start", start), ("end", end)) if day is not None}
    own = keys.get("data", [])
    keys["data"] = [*(own if isinstance(own, list) else [own]), *(extra.resolve() for extra in data)]
    try:
        study = Study.model_validate(keys, context={"folder": path.parent})
    except ValidationError as error:
        faults = [line for details in error.errors() for line in _describe(details, keys).splitlines()]
    else:
        places = [("data", place) for place in study.data]
        places += [(f"feeders.{feeder.name}.path", feeder.path) for feeder in study.feeders]
        faults = [f"{key}: {place} does not exist" for key, place in places if not os.access(place, os.F_OK)]
        if not faults:
            return study
    where = f"{source}, with its overrides" if region or settings else str(source)
    raise FeedermarketError(f"{where}:" + "".join(f"\n  {fault}" for fault in faults if fault))


def _parse(path: Path) -> Keys:
    # Text pasted from a web page has no-break spaces, which TOML allows only inside quotes.
    text = re.sub(
        r"(?m)^[^\"'\n]+", lambda head: re.sub(r"[^\S\n]", " ", head[0]), read_text(path, _MAX_BYTES)
    )
    try:
        keys: Keys = _fold_keys(tomllib.loads(text), path)
    except RecursionError:
        raise FeedermarketError(f"{path} is not a study file: its values are nested too deeply") from None
    except ValueError as error:
        number = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
        raise FeedermarketError(f"{path} is not valid TOML: {error}\n  {line[:200]}{_hint(line)}") from None
    return keys


def _hint(line: str) -> str:
    hints = {
        r"[“”‘’]": 'Use straight quotes (").',
        r"\\": "In a path, write / for \\.",
        r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
        r"=\s*\d+[/.]\d+[/.]\d": "Write dates as 2019-05-14.",
        r"=\s*[A-Za-z]": "Text goes in quotes, and true and false are in lower case.",
    }
    return next((f"\n  {hint}" for pattern, hint in hints.items() if re.search(pattern, line)), "")


def _fold_keys(value: Any, path: Path) -> Any:
    if isinstance(value, list):
        return [_fold_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    folded = {}
    for key, item in value.items():
        if key.lower() in folded:
            raise FeedermarketError(f"{path}: {key.lower()} is given twice, in different letter case")
        folded[key.lower()] = _fold_keys(item, path)
    return folded


def _describe(error: ErrorDetails, keys: Keys) -> str:
    place = [str(part) for part in error["loc"]]
    if place[:1] == ["feeders"] and len(place) > 1 and isinstance(keys["feeders"], list):
        feeder = keys["feeders"][int(place[1])]
        place[1] = str(feeder.get("name", place[1])) if isinstance(feeder, dict) else place[1]
    key = ".".join(place)
    cause = (
        error["msg"]
        .removeprefix("Value error, ")
        .replace("Input should", "must")
        .replace("String should", "must")
    )
    match error["type"]:
        case "extra_forbidden":
            return f"{key} is not a known key.{_suggest(place)}"
        case "missing" if place[-1] == "load_region":
            return ""  # It follows region, whose own fault is named.
        case "missing" if place[-1] in _MISSING:
            return f"{key} {_MISSING[place[-1]]}.{_misspelt_region(keys)}"
        case "missing":
            return f"{key} is required"
        case "tuple_type":
            return f"{key} must be a list of tables, each headed [[{key}]]"
        case "model_type":
            return f"{key} must be a table of keys"
    if isinstance(error["input"], dict):
        return f"{key}: {cause}" if key else cause
    return f"{key} = {str(error['input'])[:80]!r}: {cause}"


def _misspelt_region(keys: Keys) -> str:
    """A region that is not known counts as the user's own, but it may be a slip of the pen."""
    for feeder in tables(keys, "feeders"):
        name = str(feeder.get("load_region", feeder.get("region")))
        if known_region(name) is None and (hint := did_you_mean(name, REGIONS)):
            return f" {name!r} is not a known region.{hint}"
    return ""


def _suggest(place: list[str]) -> str:
    own = SECTIONS[place[0]] if len(place) > 1 else Study
    homes = {"at the top of the file, above any [table]": Study} | {
        f"under [{name}]" if name == "market" else f"under [[{name}]]": model
        for name, model in SECTIONS.items()
    }
    for home, model in homes.items():
        if place[-1] in model.model_fields:
            return f" It belongs {home}."
    return did_you_mean(place[-1], own.model_fields) or f" The keys here are {', '.join(own.model_fields)}."
