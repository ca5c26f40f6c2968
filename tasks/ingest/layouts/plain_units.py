"""The units of a plain series: those that the user gives, or else those that its header shows."""

import re

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.reading.table import Grid, column_key, quoted

_PER_MWH = {"per-MWh": 1.0, "per-kWh": 1000.0, "cents-per-kWh": 10.0}
_MW = {"kW": 1e-3, "MW": 1.0, "10MW": 10.0, "GW": 1e3, "kWh": 1e-3, "MWh": 1.0}
_LOAD_UNITS = {unit.lower(): unit for unit in _MW} | {"万kw": "10MW", "千kw": "MW"}


def column_label(grid: Grid, header: int, column: str) -> str:
    """A column's name with the cell under it, if that is a word such as a unit. Empty for no such column."""
    names, under = list(grid.head(header + 2))[header:]
    for name, cell in zip(names, under, strict=True):
        if column_key(name) == column:
            return name if re.search(r"\d", cell) else f"{name} {cell}".strip()
    return ""


def price_factor(label: str, job: Job) -> float:
    if not job.options.price_unit and "kwh" in column_key(label):
        raise FeedermarketError(
            f"{job.source}: its prices are headed {quoted(label)}, so they are not per MWh. Use "
            "`feedermarket ingest FILE --price-unit per-kWh` or `--price-unit cents-per-kWh`."
        )
    return _PER_MWH[job.options.price_unit or "per-MWh"]


def megawatts(values: pl.Series, minutes: pl.Series, label: str, job: Job) -> pl.Series:
    unit = job.options.load_unit or _load_unit(label, job)
    return values * _MW[unit] * (60 / minutes if unit.endswith("h") else 1)


def _load_unit(label: str, job: Job) -> str:
    written = re.findall(r"(?<![a-z])[万千]?[kmg]wh?(?![a-z])", column_key(label))
    units = {_LOAD_UNITS.get(text) for text in written} or {"MW"}
    unit = units.pop() if len(units) == 1 else None
    if unit is None:
        raise FeedermarketError(
            f"{job.source}: its loads are headed {quoted(label)}, which leaves their unit unclear. "
            "Give it with `feedermarket ingest FILE --load-unit UNIT`."
        )
    if unit != "MW":
        job.notes.append(f"Loads are read as {unit}, as their heading says.")
    return unit
