"""A new resource, and a feeder and its cases with it in place."""

from dataclasses import dataclass, replace
from typing import Any, Literal, TypeVar

import numpy as np

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.devices import Batteries
from feedermarket.solver.network.feeder import Generators, Loads
from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints

Kind = Literal["generator", "load", "battery"]
Table = TypeVar("Table", Generators, Loads, Batteries)

INITIAL_SHARE = 0.5
_NAME = "new site"


@dataclass(frozen=True)
class Resource:
    """At unity power factor. A generator costs nothing to run and may be curtailed. A load is firm."""

    kind: Kind
    mw: float
    hours: float = 4.0
    """For how long a full battery can give `mw`, before losses."""
    efficiency: float = 0.9
    phase: str | None = None
    """None takes all of the bus's phases."""


def possible_buses(feeder: AnyFeeder, phase: str | None) -> Ints:
    if phase is None:
        return np.arange(len(feeder.buses.name))
    if not isinstance(feeder, PhasedFeeder):
        return np.zeros(0, dtype=np.int64)
    return np.unique(feeder.phases.owner[np.array(feeder.phase_names) == phase])


def with_resource(feeder: AnyFeeder, resource: Resource, buses: Ints) -> AnyFeeder:
    """With one at each of `buses`, as the last of their kind."""
    mw = resource.mw
    field, figures = {
        "generator": ("generators", {"p_max_mw": mw}),
        "load": ("loads", {"p_mw": mw}),
        "battery": (
            "batteries",
            {
                "power_mw": mw,
                "energy_mwh": mw * resource.hours,
                "efficiency": resource.efficiency,
                "initial_share": INITIAL_SHARE,
            },
        ),
    }[resource.kind]
    table = getattr(feeder, field)
    changes: dict[str, Any] = {field: _extended(table, buses, figures)}
    if isinstance(feeder, PhasedFeeder):
        terminals = f"{resource.kind}_terminals"
        added = feeder.terminals_at(buses, resource.phase)
        changes[terminals] = getattr(feeder, terminals).followed_by(added, len(table.name))
    return replace(feeder, **changes)


def with_shape(feeder: AnyFeeder, cases: Cases, kind: Kind, shape: Floats) -> Cases:
    """The cases of `feeder`, with a column for one new resource that follows `shape`."""
    if kind == "generator":
        own = np.ones((len(cases), len(feeder.generators.name)))
        return replace(
            cases, availability=np.c_[own if cases.availability is None else cases.availability, shape]
        )
    if kind == "load":
        own = np.repeat(cases.alpha[:, None], len(feeder.loads.name), axis=1)
        return replace(cases, load_scale=np.c_[own if cases.load_scale is None else cases.load_scale, shape])
    return cases


def _extended(table: Table, buses: Ints, figures: dict[str, float]) -> Table:
    """Every figure that is not given is 0."""
    columns: dict[str, Any] = {
        column: np.r_[values, np.full(len(buses), figures.get(column, 0.0))]
        for column, values in vars(table).items()
        if column not in ("name", "bus")
    }
    names = (*table.name, *[_NAME] * len(buses))
    return replace(table, name=names, bus=np.r_[table.bus, buses].astype(np.int64), **columns)
