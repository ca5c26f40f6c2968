"""Applies --region and --set to a study file's keys, before they are validated."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.regions import known_region
from feedermarket.tasks.study.model import SECTIONS, Study

Keys = dict[str, Any]
# These are text however they are spelt, so that --set feeders.name=007 keeps its zeros.
_TEXT_KEYS = {"name", "path", "region", "load_region", "substation", "feeder"}


def parse_settings(settings: Sequence[str]) -> dict[str, str]:
    """KEY=VALUE pairs by key. The last of a repeated key stands."""
    pairs = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise FeedermarketError(f"--set {setting}: write KEY=VALUE, such as market.export=none")
        pairs[key.strip()] = text.strip()
    return pairs


def apply_overrides(keys: Keys, region: str | None, settings: Sequence[str]) -> None:
    feeders = tables(keys, "feeders")
    before = [dict(feeder) for feeder in feeders]
    conversions = _conversions(keys, feeders)
    if region is not None:
        _move_region(keys, feeders, region)
    pairs = parse_settings(settings)
    # A reference peak belongs to its region, so it goes when the load moves, unless it is set as well.
    for key in sorted(pairs, key=lambda key: key.lower().endswith("peak_load_mw")):
        if key.lower().endswith("peak_load_mw"):
            _drop_stale_peaks(feeders, before)
        _set(keys, key, pairs[key])
    _drop_stale_peaks(feeders, before)
    # The file's rate is for the file's currencies. One from --set may serve several --region, of which
    # only some need it.
    needed = _conversions(keys, feeders)
    if "market.exchange_rate" in map(str.lower, pairs):
        stale = region is not None and not needed
    else:
        stale = needed != conversions
    if stale:
        _table(keys, "market").pop("exchange_rate", None)


def _move_region(keys: Keys, feeders: list[Keys], region: str) -> None:
    if known_region(region):
        keys.pop("timezone", None)
    for feeder in feeders:
        feeder["region"] = region
        feeder.pop("load_region", None)


def _conversions(keys: Keys, feeders: list[Keys]) -> set[tuple[str, str]]:
    """Each foreign currency that the feeders' prices are in, with the study's."""
    own = str(keys.get("currency")).strip().upper()
    regions = (known_region(str(feeder.get("region"))) for feeder in feeders)
    return {(region.currency, own) for region in regions if region and region.currency != own}


def _drop_stale_peaks(feeders: list[Keys], before: list[Keys]) -> None:
    for feeder, old in zip(feeders, before, strict=True):
        now, then = (str(table.get("load_region", table.get("region"))).lower() for table in (feeder, old))
        if now != then:
            feeder.pop("peak_load_mw", None)
            old["load_region"] = now


def _table(keys: Keys, section: str) -> Keys:
    """A section of the wrong shape gives a scratch table here, and validation names the fault."""
    table = keys.setdefault(section, {})
    return table if isinstance(table, dict) else {}


def tables(keys: Keys, section: str) -> list[Keys]:
    listed = keys.get(section)
    return [table for table in listed if isinstance(table, dict)] if isinstance(listed, list) else []


def _set(keys: Keys, key: str, text: str) -> None:
    head, _, rest = key.partition(".")
    which, _, field = rest.rpartition(".")
    section, field = (head.lower(), field.lower()) if rest else ("", head.lower())
    known = [f"{name}.{field}" for name, model in SECTIONS.items() for field in model.model_fields]
    known += Study.model_fields
    if f"{section}.{field}".removeprefix(".") not in known or (which and section == "market"):
        moved = [name for name in known if name.endswith(f".{field}")]
        raise FeedermarketError(
            f"--set {key}: no such key.{did_you_mean(key, moved) or did_you_mean(key, known)}"
        )
    if not section:
        targets = [keys]
    elif section == "market":
        targets = [_table(keys, section)]
    else:
        targets = _choose(tables(keys, section), which, key)
    for table in targets:
        if text:
            table[field] = _value(field, text)
        else:
            table.pop(field, None)


def _choose(among: list[Keys], which: str, key: str) -> list[Keys]:
    """Every table, or the one with this name, or else the one at this position from 0."""
    chosen = [table for table in among if not which or str(table.get("name")) == which]
    if not chosen and which.isdecimal():
        chosen = among[int(which) : int(which) + 1]
    if not chosen:
        names = ", ".join(str(table.get("name", position)) for position, table in enumerate(among))
        raise FeedermarketError(f"--set {key}: the study has no such table. It has {names or 'none'}.")
    return chosen


def _value(field: str, text: str) -> Any:
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        value = text
    if field in _TEXT_KEYS and not isinstance(value, str):
        value = text
    if field not in ("path", "data"):
        return value
    # A path on the command line starts from the current folder, not from the study's.
    if isinstance(value, list):
        return [Path(str(item)).expanduser().absolute() for item in value]
    return Path(str(value)).expanduser().absolute()
