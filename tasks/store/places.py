"""The buses and resources that result rows stand for, numbered so that no row repeats a name.

Their order is part of the format: days stored by different runs share one list of places.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints

Numbers = Mapping[str, Ints]
"""One feeder's places by kind, counted from the first place of the scenario."""


@dataclass(frozen=True, eq=False)
class _Group:
    kind: str
    bus: Ints
    name: Sequence[str]
    unit_p_mw: Floats | float = 0.0
    unit_q_mvar: Floats | float = 0.0


def _groups(feeder: AnyFeeder) -> Iterator[_Group]:
    buses, loads, generators = feeder.buses, feeder.loads, feeder.generators
    yield _Group("bus", np.arange(len(buses.name)), buses.name)
    yield _Group("load", loads.bus, loads.name, loads.p_mw, loads.q_mvar)
    yield _Group("generator", generators.bus, generators.name)
    yield _Group("battery", feeder.batteries.bus, feeder.batteries.name)
    yield _Group("charger", feeder.chargers.bus, feeder.chargers.name, 1.0)
    if isinstance(feeder, PhasedFeeder):
        yield _Group("phase", feeder.phases.owner, feeder.phase_names)


def number_places(feeders: Mapping[str, AnyFeeder]) -> dict[str, Numbers]:
    """By feeder name."""
    numbers: dict[str, Numbers] = {}
    first = 0
    for name, feeder in feeders.items():
        numbers[name] = by_kind = dict[str, Ints]()
        for group in _groups(feeder):
            by_kind[group.kind] = first + np.arange(len(group.name))
            first += len(group.name)
    return numbers


def place_rows(feeder: AnyFeeder, numbers: Numbers) -> pl.DataFrame:
    """A feeder's rows of `places`."""
    buses = pl.Series(feeder.buses.name, dtype=pl.String)
    return pl.concat(
        pl.DataFrame(
            {
                "place": numbers[group.kind],
                "bus": buses.gather(group.bus),
                "name": pl.Series(group.name, dtype=pl.String),
                "unit_p_mw": np.zeros(len(group.name)) + group.unit_p_mw,
                "unit_q_mvar": np.zeros(len(group.name)) + group.unit_q_mvar,
            }
        ).with_columns(kind=pl.lit(group.kind))
        for group in _groups(feeder)
    )
