"""The units of a plain series: those that the user gives, or else those that the file shows."""

from typing import TypeVar

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.job import Job
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.ingest.plain.sheet import Clue, Finder, Sheet, agreed, places
from feedermarket.tasks.reading.headings.units import LoadUnit, load_units, price_factors
from feedermarket.tasks.reading.headings.words import QUANTITIES, words

T = TypeVar("T")

_PER_MWH = {"per-MWh": 1.0, "per-kWh": 1000.0, "cents-per-kWh": 10.0, "cents-per-MWh": 0.01}
_MW = LoadUnit(1e6, False, "MW")


def price_factor(sheet: Sheet, job: Job) -> float:
    """What makes the prices per MWh. Any other unit must be confirmed, as a slip here costs most."""
    clues, given = _clues(sheet, "price", price_factors, job), job.options.price_unit
    if given:
        job.overrule(f"--price-unit {given}", places([c for c in clues if c.value != _PER_MWH[given]]))
        return _PER_MWH[given]
    if all(clue.value == 1 for clue in clues):
        return 1.0
    names = [name for name, factor in _PER_MWH.items() if any(clue.value == factor for clue in clues)]
    fixes = " or ".join(job.command(price_unit=name) for name in names)
    if not agreed(clues) or not names:
        fix = f"If all have one unit, use {fixes}" if names else "Save them per MWh"
        raise FeedermarketError(
            f"{job.source}: the unit of its prices is unclear from {places(clues)}. {fix}."
        )
    job.confirm(f"its prices are {names[0].replace('-', ' ')}, by {places(clues)}", f"Use {fixes}")
    return clues[0].value


def load_factors(sheet: Sheet, job: Job) -> tuple[float, bool]:
    """What makes the loads MW or MWh, and whether they are energy."""
    clues, given = _clues(sheet, "load", load_units, job), job.options.load_unit
    if given:
        (unit,) = load_units(f"({given})")
        job.overrule(f"--load-unit {given}", places([clue for clue in clues if clue.value != unit]))
    else:
        unit = clues[0].value if clues else _MW
    if unit.watts is None or not (given or agreed(clues)):
        raise FeedermarketError(
            f"{job.source}: the unit of its loads is unclear from {places(clues)}. If all have one unit, "
            f"give it, as in {job.command(load_unit='kW' if 'k' in clues[-1].value.name else 'MW')}."
        )
    if not given and unit != _MW:
        job.notes.append(f"Loads are read as {unit.name}, by {places(clues)}.")
    return unit.watts / 1e6, unit.is_energy


def megawatts(values: pl.Series, minutes: pl.Series, factor: float, is_energy: bool) -> pl.Series:
    return values * factor * (60 / minutes if is_energy else 1)


def _clues(sheet: Sheet, kind: Kind, find: Finder[T], job: Job) -> list[Clue[T]]:
    """The heading and the columns of units. A title counts where they are silent."""
    column = sheet.figures[kind]
    clues = sheet.in_heading(find, column)
    for name in sheet.with_role("unit", "currency"):
        named = {*words(sheet.headings[name])}
        if not (named & QUANTITIES - {"value"} if kind == "price" else "price" in named):
            for text, found in sheet.in_cells(find, name).items():
                # Beside loads, a bare kWh is theirs.
                is_load_unit = kind == "price" and "load" in sheet.figures and load_units(text)
                clues += [] if is_load_unit else found
    titles = sheet.in_titles(find, column)
    if clues and titles and not {clue.value for clue in clues} & {clue.value for clue in titles}:
        job.warn(f"The unit of its {kind}s is taken from {places(clues)}, against {places(titles)}.")
    return clues or titles
