"""The exact AC power flow of a radial feeder, by backward and forward sweeps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import Network, per_unit, sum_by_bus
from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.numerics.compiled import compiled

MAX_SWEEPS = 500
TOLERANCE_PU = 1e-11


class State(NamedTuple):
    """Per-unit branch flows, [interval, bus]. The root's `p` and `q` are the import."""

    p: Floats
    q: Floats
    l: Floats
    v: Floats


@dataclass(frozen=True, eq=False)
class PowerFlow:
    """Arrays are [interval] or [interval, bus], and NaN where the power flow has no solution."""

    converged: Bools
    import_mw: Floats
    import_mvar: Floats
    losses_mw: Floats
    voltage_pu: Floats
    line_mva: Floats
    line_ka: Floats

    @classmethod
    def of(cls, network: Network, state: State) -> "PowerFlow":
        return cls(
            converged=np.isfinite(state.p[:, 0]),
            import_mw=state.p[:, 0] * network.base_mva,
            import_mvar=state.q[:, 0] * network.base_mva,
            losses_mw=(state.l * network.r).sum(axis=1) * network.base_mva,
            voltage_pu=np.sqrt(state.v),
            line_mva=np.sqrt(state.p**2 + state.q**2) * network.base_mva,
            line_ka=np.sqrt(state.l) * network.base_ka,
        )


def power_flow(
    feeder: Feeder, load_p_mw: Floats, load_q_mvar: Floats, generator_p_mw: Floats, generator_q_mvar: Floats
) -> PowerFlow:
    """Flows and voltages for schedules given as [interval, load] and [interval, generator]."""
    network = per_unit(feeder)
    bus = np.concatenate([feeder.loads.bus, feeder.generators.bus]).astype(np.int64)

    def injection(load: Floats, generator: Floats) -> Floats:
        expected = (len(load_p_mw), len(feeder.loads.name)), (len(load_p_mw), len(feeder.generators.name))
        if (load.shape, generator.shape) != expected:
            raise ValueError(f"Schedules have shapes {load.shape} and {generator.shape}, not {expected}")
        values = np.ascontiguousarray(np.hstack([-load, generator]) / network.base_mva)
        return sum_by_bus(values, bus, len(network.parent))

    state = sweep(network, injection(load_p_mw, generator_p_mw), injection(load_q_mvar, generator_q_mvar))
    return PowerFlow.of(network, state)


def sweep(network: Network, injected_p: Floats, injected_q: Floats) -> State:
    return State(*_sweep(network, injected_p, injected_q))


@compiled
def _sweep(network: Network, injected_p: Floats, injected_q: Floats) -> Floats:
    state = np.zeros((4, len(injected_p), len(network.parent)))
    for row in range(len(injected_p)):
        p, q, l, v = state[0, row], state[1, row], state[2, row], state[3, row]
        if not _settle(network, injected_p[row], injected_q[row], p, q, l, v):
            state[:, row] = np.nan
    return state


@compiled
def _settle(
    network: Network, injected_p: Floats, injected_q: Floats, p: Floats, q: Floats, l: Floats, v: Floats
) -> bool:
    parent, r, x = network.parent, network.r, network.x
    count = len(parent)
    v[:] = network.v_root
    for _ in range(MAX_SWEEPS):
        for j in range(count):
            p[j] = r[j] * l[j] - injected_p[j]
            q[j] = x[j] * l[j] - injected_q[j] - network.shunt[j] * v[j]
        for j in range(count - 1, 0, -1):
            p[parent[j]] += p[j]
            q[parent[j]] += q[j]
        change = 0.0
        for j in range(1, count):
            u = network.tap_squared[j] * v[parent[j]]
            l_new = (p[j] ** 2 + q[j] ** 2) / u
            v_new = u - 2 * (r[j] * p[j] + x[j] * q[j]) + (r[j] ** 2 + x[j] ** 2) * l_new
            if not 0 < v_new < 1e6:
                return False
            change = max(change, abs(v_new - v[j]), abs(l_new - l[j]) / (1 + l_new))
            l[j], v[j] = l_new, v_new
        if change < TOLERANCE_PU:
            return bool(np.isfinite(p[0] + q[0]))
    return False
