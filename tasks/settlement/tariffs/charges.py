"""A URDB rate structure and its schedules, as a `Charge`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from feedermarket.solver.numerics.arrays import Ints
from feedermarket.tasks.settlement.tariffs.record import Record, filled, has_figure
from feedermarket.tasks.settlement.tariffs.tariff import SCHEDULE_SHAPE, Charge

ENERGY, MONTHLY_DEMAND, TIMED_DEMAND = "energyratestructure", "flatdemandstructure", "demandratestructure"
_ENERGY_UNITS = ("kWh", "kWh daily", "kWh/kW", "kWh/kW daily")
_MOST_PERIODS, _MOST_TIERS = 600, 30
_NO_END = 1e30


@dataclass(frozen=True)
class _Tier:
    """Its fields are those of `Charge`, in order."""

    price: float
    sell: float
    top: float = np.inf
    top_per_kw: float = np.inf
    top_is_daily: bool = False
    top_per_kw_is_daily: bool = False


def read_charge(record: Record, structure: str, cautions: list[str]) -> Charge:
    periods = record.fields.get(structure)
    if not has_figure(periods):
        return Charge.flat()
    if not isinstance(periods, list) or len(periods) > _MOST_PERIODS:
        raise record.fault(structure, f"must be a list of at most {_MOST_PERIODS} periods")
    schedule = _schedule(record, structure, len(periods))
    tiers = [[_Tier(0.0, 0.0)] for _ in periods]
    for period in np.unique(schedule):
        tiers[period] = _tiers(record, structure, period, periods[period], cautions)
    width = max(map(len, tiers))
    table = [[list(vars(tier).values()) for tier in each + each[-1:] * (width - len(each))] for each in tiers]
    return Charge(schedule, *np.moveaxis(np.array(table, dtype=np.float64), -1, 0))


def _schedule(record: Record, structure: str, periods: int) -> Ints:
    kind = structure.removesuffix("ratestructure")
    by_month = structure == MONTHLY_DEMAND
    names = ["flatdemandmonths"] * 2 if by_month else [f"{kind}weekdayschedule", f"{kind}weekendschedule"]
    schedule = np.zeros(SCHEDULE_SHAPE, dtype=np.int64)
    for weekend, name in enumerate(names):
        if name not in record.fields:
            if periods > 1:
                raise record.fault(
                    name, f"is missing, so nothing says when each of {structure}'s periods holds"
                )
            continue
        for month, row in enumerate(record.sequence(name, record.fields[name], 12, "months")):
            place = f"{name}[{month}]"
            hours = [row] if by_month else record.sequence(place, row, 24, "hours")
            numbers = [hour if type(hour) is int else record.number(place, hour) for hour in hours]
            if wrong := [number for number in numbers if number % 1 or not 0 <= number < periods]:
                cause = f"names period {wrong[0]}, but those of {structure} run from 0 to {periods - 1}"
                raise record.fault(place, cause)
            schedule[weekend, month] = numbers
    return schedule


def _tiers(record: Record, structure: str, period: int, entries: Any, cautions: list[str]) -> list[_Tier]:
    place = f"{structure}[{period}]"
    if isinstance(entries, dict):
        entries = next((value for name, value in entries.items() if "tiers" in name.lower()), [entries])
    if not isinstance(entries, list) or not 0 < len(entries) <= _MOST_TIERS:
        raise record.fault(place, f"is in the schedule, so it must be a list of 1 to {_MOST_TIERS} tiers")
    tiers, per_kw = zip(
        *(_tier(record, structure, f"{place}[{at}]", entry) for at, entry in enumerate(entries)), strict=True
    )
    ended = [min(tier.top, tier.top_per_kw) < np.inf for tier in tiers]
    if ended[-1]:
        cautions.append(f"the last tier of {structure} has a max. Anything above it pays that tier's price")
    last = _Tier(tiers[-1].price, tiers[-1].sell)
    if len(set(per_kw[:-1])) > 1:
        if not per_kw[0]:
            raise record.fault(place, "has tiers in kWh and then in kWh/kW, whose order cannot be told")
        return [*_steps_within_blocks(tiers, per_kw)[:-1], last]
    if not all(ended[:-1]):
        cautions.append(f"a tier of {structure} has no max, so the tiers after it are never reached")
    if any(_falls(*pair) for pair in pairwise(tiers[:-1])):
        raise record.fault(
            place, "has a max below the one before it. Each is the running total at a tier's top"
        )
    return [*tiers[:-1], last]


def _falls(lower: _Tier, upper: _Tier) -> bool:
    def monthly(tier: _Tier) -> float:
        return min(tier.top, tier.top_per_kw) * (30 if tier.top_is_daily or tier.top_per_kw_is_daily else 1)

    return monthly(upper) < monthly(lower) < np.inf


def _steps_within_blocks(tiers: Sequence[_Tier], per_kw: Sequence[bool]) -> list[_Tier]:
    """A tier in kWh/kW that tiers in kWh follow is their heading: it holds nothing, and ends them all."""
    steps, block = [], tiers[0]
    for tier, is_block, next_is_block in zip(tiers, per_kw, [*per_kw[1:-1], True, True], strict=True):
        if is_block:
            block = tier
            steps.append(tier if next_is_block else replace(tier, top=0.0))
        else:
            steps.append(
                replace(tier, top_per_kw=block.top_per_kw, top_per_kw_is_daily=block.top_per_kw_is_daily)
            )
    return steps


def _tier(record: Record, structure: str, place: str, entry: Any) -> tuple[_Tier, bool]:
    """The tier, and whether its unit is per kW."""
    if not isinstance(entry, dict):
        raise record.fault(place, "must be a tier, with a rate")
    entry = filled(entry)
    for name, value in entry.items():
        if name not in ("rate", "adj", "sell", "max", "unit") and has_figure(value):
            raise record.fault(f"{place}.{name}", "is not a field of a tier that can be billed")
    rate, adj, sell = (
        record.number(f"{place}.{name}", entry.get(name, 0)) for name in ("rate", "adj", "sell")
    )
    top = record.number(f"{place}.max", entry.get("max", np.inf), largest=np.inf)
    if top < 0:
        raise record.fault(f"{place}.max", "is negative")
    top = np.inf if top >= _NO_END else top
    units = _ENERGY_UNITS if structure == ENERGY else ("kW",)
    written = str(entry.get("unit", units[0]))
    unit = " ".join(written.lower().split())
    if unit not in map(str.lower, units) and (top < np.inf or structure != ENERGY or "kwh" not in unit):
        raise record.fault(f"{place}.unit", f"is {written!r}. Only {', '.join(units)} can be billed")
    daily = unit.endswith("daily")
    if "/kw" in unit:
        return _Tier(rate + adj, sell, top_per_kw=top, top_per_kw_is_daily=daily), True
    return _Tier(rate + adj, sell, top=top, top_is_daily=daily), False
