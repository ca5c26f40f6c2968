"""The exact power flow of a three-phase feeder, with its controls held or acting."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from feedermarket.solver.network.per_unit import sum_by_bus
from feedermarket.solver.network.phased.acting import next_state, settings_of, starting_state
from feedermarket.solver.network.phased.equations import Work
from feedermarket.solver.network.phased.flow_kernel import magnitudes, measure, solve_flows
from feedermarket.solver.network.phased.grid import Grid
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints

TOLERANCE_PU = 1e-10
_FIRST_TOLERANCE_PU, _MOVED_TOLERANCE_PU = 1e-6, 5e-5
"""For the controls: whether any moves at all is what a stored state rests on."""
_MOST_MOVES = 200
_EASED_SHARES = (0.4, 0.6, 0.75, 0.9)


@dataclass(frozen=True, eq=False)
class PhasedFlow:
    """Arrays have a row per interval, and are NaN where the power flow has no solution."""

    grid: Grid
    power: Complexes
    """What each load and then each generator draws, in per unit."""
    control_state: Floats
    hunting: Bools
    """The controls came to no rest, and `control_state` is one of the states that they go round."""
    v: Complexes
    """kV, in the grid's own numbering."""
    imported: Complexes

    def take(self, rows: Ints | Bools) -> "PhasedFlow":
        return PhasedFlow(self.grid, *(values[rows] for values in self._arrays))

    def put(self, rows: Ints, other: "PhasedFlow") -> None:
        """Only before any figure has been read, since figures are kept."""
        for values, new in zip(self._arrays, other._arrays, strict=True):
            values[rows] = new

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self.power, self.control_state, self.hunting, self.v, self.imported

    @property
    def converged(self) -> Bools:
        return np.isfinite(self.imported)

    @property
    def import_mw(self) -> Floats:
        return self.imported.real * self.grid.base_mva

    @property
    def import_mvar(self) -> Floats:
        return self.imported.imag * self.grid.base_mva

    @property
    def losses_mw(self) -> Floats:
        return np.asarray((self.imported - self.power.sum(axis=1)).real * self.grid.base_mva)

    @property
    def node_kv(self) -> Complexes:
        """[interval, node], to ground."""
        return self.v[:, self.grid.number[:-1]]

    @cached_property
    def phase_voltage_pu(self) -> Floats:
        return magnitudes(self.grid.phase_rows, self.grid.gains(self.control_state), self.v)

    @property
    def voltage_pu(self) -> Floats:
        return mean_by_bus(self.grid, self.phase_voltage_pu)

    @cached_property
    def limit_value(self) -> Floats:
        """[interval, limit], in pu or kA."""
        shares = magnitudes(self.grid.limit_rows, self.grid.gains(self.control_state), self.v)
        return shares * np.maximum(self.grid.limits.bound, 1e-9)

    @property
    def excess(self) -> Floats:
        return self.grid.limits.excess(self.limit_value)

    @property
    def unbalance(self) -> Floats:
        """[interval, bus]: negative- over positive-sequence voltage, and NaN where a bus lacks a phase."""
        buses, nodes = _three_phase_buses(self.grid)
        a, b, c = (self.v[:, phase] for phase in nodes.T)
        common, turned = a - (b + c) / 2, (b - c) * (0.75**0.5 * 1j)
        forward, backward = np.abs(common + turned), np.abs(common - turned)
        result = np.full((len(self.v), len(self.grid.feeder.buses.name)), np.nan)
        result[:, buses] = np.minimum(forward, backward) / np.maximum(forward, backward)
        return result


def mean_by_bus(grid: Grid, by_phase: Floats) -> Floats:
    owner = np.array(grid.feeder.phases.owner, dtype=np.int64)
    return sum_by_bus(np.ascontiguousarray(by_phase), owner, len(grid.feeder.buses.name)) / np.bincount(owner)


@lru_cache(maxsize=16)
def _three_phase_buses(grid: Grid) -> tuple[Ints, Ints]:
    nodes, count = grid.feeder.nodes, len(grid.feeder.buses.name)
    table, phases = np.full((count, 3), -1), np.flatnonzero((nodes.number >= 1) & (nodes.number <= 3))
    table[nodes.bus[phases], nodes.number[phases] - 1] = grid.number[phases]
    buses = np.flatnonzero((table >= 0).all(axis=1) & (np.bincount(grid.feeder.phases.owner) >= 3))
    return buses, table[buses]


def held_flow(
    grid: Grid,
    power: Complexes,
    state: Floats,
    start: Complexes | None = None,
    tolerance: float = TOLERANCE_PU,
) -> PhasedFlow:
    """With the controls at `state`. It starts from the voltages `start`, or from those of no load."""
    network, unloaded = grid.network, _unloaded(grid)
    v = np.full((len(power), len(unloaded)), np.nan, dtype=np.complex128) if start is None else start.copy()
    imported = solve_flows(
        network, grid.empties, Work.of(network), grid.gains(state), power, v, unloaded, tolerance
    )
    return PhasedFlow(grid, power, state.copy(), np.zeros(len(power), dtype=np.bool_), v, imported)


@lru_cache(maxsize=16)
def _unloaded(grid: Grid) -> Complexes:
    network, gains = grid.network, grid.gains(starting_state(grid.feeder, 1))
    v = np.zeros((1, len(grid.number)), dtype=np.complex128)
    power = np.zeros((1, len(network.terminals.start) - 1), dtype=np.complex128)
    solve_flows(network, grid.empties, Work.of(network), gains, power, v, v[0].copy(), np.inf)
    if np.isnan(v).any():
        raise ValueError(
            "Part of the feeder floats: nothing fixes its voltages. Ground it, or join it to the source"
        )
    return np.asarray(v[0])


def acted_flow(
    grid: Grid, power: Complexes, state: Floats | None = None, start: Complexes | None = None
) -> PhasedFlow:
    """Once the controls have acted, from `state` or the model's own. Its voltages are rough."""
    state = starting_state(grid.feeder, len(power)) if state is None else state
    flow = _act(grid, power, state, start)
    if grid.feeder.controls and len(rows := np.flatnonzero(~flow.converged)):
        # A load that collapses the feeder at these taps may be carried once they have risen with it.
        state, start = state[rows], None
        for share in _EASED_SHARES:
            eased = _act(grid, share * power[rows], state, start)
            state, start = eased.control_state, eased.v
        flow.put(rows, _act(grid, power[rows], state, start))
    return flow


def _act(grid: Grid, power: Complexes, state: Floats, start: Complexes | None) -> PhasedFlow:
    flow = part = held_flow(grid, power, state, start, _FIRST_TOLERANCE_PU)
    rows, has_opened, past = np.arange(len(power)), np.zeros(state.shape, dtype=np.bool_), [state]
    for moves in range(_MOST_MOVES):
        wanted = wanted_state(grid, part.control_state, part.v, has_opened[rows])
        moving = part.converged & (wanted != part.control_state).any(axis=1)
        # It stops short of a state that it has been in, so it ends on another member of the cycle.
        returns = (np.stack(past)[:, rows] == wanted).all(axis=2).any(axis=0) | (moves == _MOST_MOVES - 1)
        flow.hunting[rows[moving & returns]] = True
        if not len(going := np.flatnonzero(moving & ~returns)):
            break
        has_opened[rows] |= wanted < part.control_state
        rows = rows[going]
        part = held_flow(grid, power[rows], wanted[going], part.v[going], _MOVED_TOLERANCE_PU)
        flow.put(rows, part)
        past.append(flow.control_state.copy())
    return flow


def wanted_state(grid: Grid, state: Floats, v: Complexes, has_opened: Bools | None = None) -> Floats:
    """After one move of the controls."""
    readings = measure(grid.sensor_rows, grid.gains(state), v)
    shaped = readings.reshape(len(readings), readings.shape[1] // 2, 2)
    opened = np.zeros(state.shape, dtype=np.bool_) if has_opened is None else has_opened
    return next_state(settings_of(grid.feeder), state, shaped, opened)
