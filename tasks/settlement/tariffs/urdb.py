"""A tariff from its URDB record. A field that changes the bill is honoured, or else refused by name."""

import re
from pathlib import Path

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.settlement.tariffs.charges import ENERGY, MONTHLY_DEMAND, TIMED_DEMAND, read_charge
from feedermarket.tasks.settlement.tariffs.record import Record, has_figure, read_record
from feedermarket.tasks.settlement.tariffs.tariff import Amount, Exports, Tariff, Terms

_NOT_HONOURED = {
    "lookbackpercent": "a ratchet on earlier peaks",
    "demandratchetpercentage": "a ratchet on earlier peaks",
    "coincidentratestructure": "a charge on demand at the system's peak",
    "demandreactivepowercharge": "a charge on reactive power",
}
_SOUNDS_LIKE_MONEY = re.compile("charge|rate|price|structure|adj|ratchet|fuel|sell|buy|credit|tax|fee|rider")
_KNOWN = re.compile(
    f"{ENERGY}|{MONTHLY_DEMAND}|{TIMED_DEMAND}|fueladjustmentsmonthly|coincidentrateschedule"
    "|fixedcharge(firstmeter|eaaddl)|fixedmonthlycharge|mincharge|minmonthlycharge|annualmincharge"
    "|.*(attrs|comments|labels?|id|date)"
)
_PERIODS = {"month": "per_month", "day": "per_day", "year": "per_year"}
_CURRENCIES = {"USA": "USD", "US": "USD", "UNITED STATES": "USD", "JPN": "JPY", "JP": "JPY", "JAPAN": "JPY"}
_CURRENCIES |= {"CAN": "CAD", "MEX": "MXN", "GBR": "GBP", "AUS": "AUD", "IND": "INR", "CHE": "CHF"}
_PART_SERVICES = {
    "delivery": "it is for delivery alone. Its bills lack the supply of energy, which market bills include",
    "energy": "it is for energy alone. Its bills lack delivery, so the DSO's margin is understated",
}


def read_tariff(path: Path) -> Tariff:
    """Read a tariff from a JSON file of the Utility Rate Database, as it was downloaded."""
    return tariff_of(read_record(path))


def tariff_of(record: Record) -> Tariff:
    _refuse_what_is_not_honoured(record)
    cautions: list[str] = []
    fixed = _amount(record, "fixedchargefirstmeter", "fixedchargeunits", cautions)
    minimum = _amount(record, "mincharge", "minchargeunits", cautions)
    terms = Terms(
        energy=read_charge(record, ENERGY, cautions),
        adjustment_per_kwh=_adjustments(record),
        monthly_demand=read_charge(record, MONTHLY_DEMAND, cautions),
        timed_demand=read_charge(record, TIMED_DEMAND, cautions),
        demand_minutes=_demand_minutes(record),
        fixed=Amount(**_with_old_names(record, fixed, per_month="fixedmonthlycharge")),
        minimum=Amount(
            **_with_old_names(record, minimum, per_month="minmonthlycharge", per_year="annualmincharge")
        ),
        exports=_exports(record),
    )
    if ENERGY not in record.fields:
        if not (terms.has_demand_charge or terms.fixed != Amount() or terms.minimum != Amount()):
            raise FeedermarketError(
                f"{record.source}: has no {ENERGY} and no other charge. "
                "From the database's API, ask for detail=full"
            )
        cautions.append(f"it has no {ENERGY}, so energy is free")
    elif terms.exports is not Exports.NET_METERING and not terms.energy.sell.any():
        cautions.append(
            f"its dgrules is {terms.exports} but no tier has a sell price, so exports earn nothing"
        )
    if record.fields.get("usenetmetering") is False and "dgrules" not in record.fields:
        cautions.append("usenetmetering is false, but with no dgrules exports are net metered anyway")
    service = _PART_SERVICES.get(record.text("servicetype").lower())
    if worded := [name for name, value in record.fields.items() if name.endswith("attrs") and value]:
        cautions.append(f"the remarks in {' and '.join(worded)} are free text, and are not billed")
    country = record.text("country").upper()
    currency = record.text("currency").upper() or _CURRENCIES.get(country, country) or None
    name = ", ".join(filter(None, map(record.text, ("utility", "name")))) or record.source
    return Tariff(name, terms, currency, tuple(dict.fromkeys(cautions)), (service,) if service else ())


def _refuse_what_is_not_honoured(record: Record) -> None:
    refused = [
        f"{name} ({_NOT_HONOURED.get(name, 'not a field that is known')})"
        for name, value in record.fields.items()
        if has_figure(value)
        and (name in _NOT_HONOURED or (_SOUNDS_LIKE_MONEY.search(name) and not _KNOWN.fullmatch(name)))
    ]
    for structure, own in ((MONTHLY_DEMAND, "flatdemandunit"), (TIMED_DEMAND, "demandrateunit")):
        unit = record.text(own)
        if has_figure(record.fields.get(structure)) and unit.lower() not in ("", "kw"):
            refused.append(f"{own} (demand in {unit}, not kW)")
    if refused:
        raise FeedermarketError(
            f"{record.source}: these change the bill and cannot be honoured: {'; '.join(refused)}. "
            "To bill without one, delete it from a copy of the file"
        )


def _amount(record: Record, name: str, units_name: str, cautions: list[str]) -> dict[str, float]:
    if not (amount := record.amount(name)):
        return {}
    units = record.text(units_name)
    if not units:
        cautions.append(f"it has no {units_name}, so {name} is taken as monthly")
    period = units.lower().rpartition("/")[2].strip() or "month"
    if period not in _PERIODS:
        raise record.fault(units_name, f"is {units!r}, not $/month, $/day or $/year")
    return {_PERIODS[period]: amount}


def _with_old_names(record: Record, given: dict[str, float], **old_names: str) -> dict[str, float]:
    """Early versions of the API had a field for each period. Some records keep them beside the new."""
    amounts = dict(given)
    for period, name in old_names.items():
        if not (old := record.amount(name)):
            continue
        rivals = [
            key for key in given if len(old_names) == 1 or (key == "per_year") == (period == "per_year")
        ]
        if any((key, given[key]) != (period, old) for key in rivals):
            raise record.fault(name, f"is {old:g}, which disagrees with the field that replaced it. Keep one")
        amounts[period] = old
    return amounts


def _adjustments(record: Record) -> Floats:
    name = "fueladjustmentsmonthly"
    months = record.sequence(name, record.fields.get(name, [0] * 12), 12, "prices per kWh")
    return np.array([record.number(f"{name}[{at}]", value or 0) for at, value in enumerate(months)])


def _demand_minutes(record: Record) -> int:
    minutes = record.amount("demandwindow")
    charged = any(has_figure(record.fields.get(name)) for name in (MONTHLY_DEMAND, TIMED_DEMAND))
    if minutes and (minutes < 0 or minutes % 1 or 60 % minutes):
        if charged:
            raise record.fault(
                "demandwindow", f"is {minutes:g} minutes. Only a division of an hour is honoured"
            )
        return 0
    return int(minutes)


def _exports(record: Record) -> Exports:
    rules = {rule.lower(): rule for rule in Exports}
    written = record.text("dgrules") or Exports.NET_METERING
    if written.lower() not in rules:
        raise record.fault("dgrules", f"is {written!r}, not one of {', '.join(Exports)}")
    return rules[written.lower()]
