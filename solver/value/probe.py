"""A feeder with a held schedule, tried with more power at one bus in each lane.

Every limit bounds the magnitude of a phasor: a voltage in pu, or a flow as a share of its rating. Phasors are
nearly linear in the power added, even where a flow turns round and its magnitude is not.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.day.twin import twin_of
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import per_unit, sum_by_bus
from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.network.phased.flow_kernel import measure
from feedermarket.solver.network.phased.grid import grid_of
from feedermarket.solver.network.phased.limits import limits_of
from feedermarket.solver.network.phased.powerflow import PhasedFlow, held_flow
from feedermarket.solver.network.powerflow import State, sweep
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints
from feedermarket.solver.value.resource import Resource, with_resource

ANY_SITE = -1
# The import has a sign, so its phasor is this plus the import in per unit, which stays above 0 at any size.
_IMPORT_OFFSET = 1e4
_FLOW_TOLERANCE_PU = 1e-9


@dataclass(frozen=True)
class Limit:
    kind: str
    """`v_min`, `v_max`, `rating_mva`, `rating_ka` or `export`."""
    element: str
    bound: float
    site: int = ANY_SITE
    """A voltage limit across terminals that only the new resource has holds only for that site."""


class Probe(ABC):
    """A site is a position in `buses`. A row is an interval of the schedule that is held."""

    def __init__(
        self, buses: Ints, base_mva: float, limits: list[Limit], root: str, may_export: bool
    ) -> None:
        self.buses, self.base_mva, self._may_export = buses, base_mva, may_export
        self.limits = limits if may_export else [*limits, Limit("export", root, _IMPORT_OFFSET)]
        self.bound = np.array([limit.bound for limit in self.limits], dtype=np.float64)
        self.sign = np.array([-1.0 if limit.kind in ("v_min", "export") else 1.0 for limit in self.limits])
        self.site = np.array([limit.site for limit in self.limits], dtype=np.int64)

    @abstractmethod
    def hold(self, injection_mva: Complexes, control_state: Floats) -> Complexes:
        """Take the injections of the loads, generators, batteries and chargers. Gives [row, limit]."""

    @abstractmethod
    def phasors(self, rows: Ints, sites: Ints, added_mw: Floats) -> Complexes:
        """[lane, limit] by exact power flows, and NaN where there is no solution."""

    @abstractmethod
    def currents(self, site: int) -> Complexes:
        """[way, row]: each way in which the effect of one MW at the site varies from row to row."""

    def _with_import(self, phasors: Complexes, import_pu: Floats) -> Complexes:
        return phasors if self._may_export else np.c_[phasors, _IMPORT_OFFSET + import_pu]


def probe_of(feeder: AnyFeeder, buses: Ints, phase: str | None, *, may_export: bool) -> Probe:
    twin = twin_of(feeder)
    if isinstance(twin, Feeder):
        return _Balanced(twin, buses, may_export)
    return _Phased(twin, buses, phase, may_export)


class _Balanced(Probe):
    def __init__(self, feeder: Feeder, buses: Ints, may_export: bool) -> None:
        self._network, names = per_unit(feeder), feeder.buses.name
        self._bus = np.r_[feeder.loads.bus, feeder.generators.bus].astype(np.int64)
        self._by_mva = 1 + np.flatnonzero(np.isfinite(feeder.lines.rating_mva[1:]))
        self._by_ka = 1 + np.flatnonzero(np.isfinite(feeder.lines.rating_ka[1:]))
        limits = [
            *(Limit("v_min", names[j], feeder.buses.v_min_pu[j]) for j in range(1, len(names))),
            *(Limit("v_max", names[j], feeder.buses.v_max_pu[j]) for j in range(1, len(names))),
            *(Limit("rating_mva", feeder.line_name(j), 1.0) for j in self._by_mva.tolist()),
            *(Limit("rating_ka", feeder.line_name(j), 1.0) for j in self._by_ka.tolist()),
        ]
        super().__init__(buses, self._network.base_mva, limits, names[0], may_export)

    def hold(self, injection_mva: Complexes, control_state: Floats) -> Complexes:
        self._p, self._q = (
            sum_by_bus(np.ascontiguousarray(part / self.base_mva), self._bus, len(self._network.parent))
            for part in (injection_mva.real, injection_mva.imag)
        )
        state = sweep(self._network, self._p, self._q)
        self._voltage_pu = np.sqrt(state.v)
        return self._read(state)

    def phasors(self, rows: Ints, sites: Ints, added_mw: Floats) -> Complexes:
        p = self._p[rows]
        p[np.arange(len(rows)), self.buses[sites]] += added_mw / self.base_mva
        return self._read(sweep(self._network, p, self._q[rows]))

    def currents(self, site: int) -> Complexes:
        # A rating in MVA sees the power itself.
        voltage_pu = self._voltage_pu[:, self.buses[site]]
        return np.array([np.ones(len(voltage_pu)), 1 / voltage_pu], dtype=np.complex128)

    def _read(self, state: State) -> Complexes:
        network, mva, ka = self._network, self._by_mva, self._by_ka
        voltage, power = np.sqrt(state.v[:, 1:]), state.p + 1j * state.q
        sent = network.tap_squared[ka] * state.v[:, network.parent[ka]]
        flows = (
            power[:, mva] * (1 / network.s_max[mva]),
            power[:, ka] * (1 / np.sqrt(sent * network.l_max[ka])),
        )
        return self._with_import(np.hstack([voltage, voltage, *flows], dtype=np.complex128), state.p[:, 0])


class _Phased(Probe):
    """One grid with an idle generator at every site serves all lanes."""

    def __init__(self, feeder: PhasedFeeder, buses: Ints, phase: str | None, may_export: bool) -> None:
        sited = with_resource(feeder, Resource("generator", 0.0, phase=phase), buses)
        self._grid = grid_of(sited)
        table, own_pairs = self._grid.limits, len(limits_of(feeder).across)
        is_voltage = table.kind != "rating_ka"
        is_new = is_voltage & (np.arange(len(table.kind)) % len(table.across) >= own_pairs)
        site = np.where(is_new, np.searchsorted(buses, table.bus), ANY_SITE)
        self._unit = np.where(is_voltage, np.maximum(table.bound, 1e-9), 1.0)
        limits = [
            Limit(kind.removesuffix("_pu"), *rest)
            for kind, *rest in zip(table.kind, table.place, self._unit.tolist(), site.tolist(), strict=True)
        ]
        self._first = len(feeder.loads.name) + len(feeder.generators.name)
        super().__init__(buses, self._grid.base_mva, limits, feeder.buses.name[0], may_export)

    def hold(self, injection_mva: Complexes, control_state: Floats) -> Complexes:
        idle = np.zeros((len(injection_mva), len(self.buses)))
        power = np.ascontiguousarray(np.hstack([-injection_mva / self.base_mva, idle]))
        self._held = held_flow(self._grid, power, control_state, tolerance=_FLOW_TOLERANCE_PU)
        return self._read(self._held)

    def phasors(self, rows: Ints, sites: Ints, added_mw: Floats) -> Complexes:
        held = self._held.take(rows)
        held.power[np.arange(len(rows)), self._first + sites] -= added_mw / self.base_mva
        return self._read(held_flow(self._grid, held.power, held.control_state, held.v, _FLOW_TOLERANCE_PU))

    def currents(self, site: int) -> Complexes:
        pairs, v = self._grid.network.terminals, self._held.v
        own = slice(pairs.start[self._first + site], pairs.start[self._first + site + 1])
        return np.ascontiguousarray(1 / np.conjugate(v[:, pairs.high[own]] - v[:, pairs.low[own]]).T)

    def _read(self, flow: PhasedFlow) -> Complexes:
        phasors = measure(self._grid.limit_rows, self._grid.gains(flow.control_state), flow.v)
        phasors *= self._unit
        return self._with_import(phasors, flow.imported.real)
