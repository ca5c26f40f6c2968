"""Power flows under any dispatch of a feeder's units, and the dispatch that best keeps its limits."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import per_unit
from feedermarket.solver.network.powerflow import PowerFlow, State, sweep
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

_ROUNDS = 4
_RATING_WEIGHT = 1e4
# The search aims this far inside each limit, so that what it finds is inside despite the linear model.
_MARGIN = 1e-3


@dataclass(frozen=True, eq=False)
class Units:
    """Generators and batteries alike, with the corners of their ranges as MW + j·Mvar."""

    name: tuple[str, ...]
    bus: Ints
    low_mva: NDArray[np.complex128]
    high_mva: NDArray[np.complex128]

    @property
    def at_rest_mva(self) -> NDArray[np.complex128]:
        low, high = self.low_mva, self.high_mva
        return np.asarray(np.clip(0, low.real, high.real) + 1j * np.clip(0, low.imag, high.imag))


def units_of(feeder: Feeder, firm: Bools | None = None) -> Units:
    """With `firm`, the other generators and all batteries give no real power, as at night."""
    generators, batteries = feeder.generators, feeder.batteries
    on = np.ones(len(generators.name)) if firm is None else firm
    power_mw = batteries.power_mw * (firm is None)
    return Units(
        generators.name + batteries.name,
        np.r_[generators.bus, batteries.bus].astype(np.int64),
        np.r_[generators.p_min_mw * on + 1j * generators.q_min_mvar, -power_mw],
        np.r_[generators.p_max_mw * on + 1j * generators.q_max_mvar, power_mw],
    )


def flow_with(feeder: Feeder, scale: Floats, units: Units, output_mva: NDArray[np.complex128]) -> PowerFlow:
    """One interval, with each load at `scale` times its peak."""
    return PowerFlow.of(per_unit(feeder), _state(feeder, scale, units, output_mva))


def _state(feeder: Feeder, scale: Floats, units: Units, output_mva: NDArray[np.complex128]) -> State:
    network, loads = per_unit(feeder), feeder.loads
    injected = np.zeros((1, len(network.parent)), np.complex128)
    np.add.at(injected[0], loads.bus, -scale * (loads.p_mw + 1j * loads.q_mvar))
    np.add.at(injected[0], units.bus, output_mva)
    injected /= network.base_mva
    return sweep(network, injected.real.copy(), injected.imag.copy())


def best_flow(feeder: Feeder, scale: Floats, units: Units) -> PowerFlow:
    """The exact flow at the dispatch that breaks the limits least, with ratings before voltages."""
    output = units.at_rest_mva
    if not np.isfinite(_state(feeder, scale, units, output).v).all():
        output = units.high_mva.real + 1j * output.imag
    best = flow_with(feeder, scale, units, output)
    for _ in range(_ROUNDS if (units.low_mva != units.high_mva).any() else 0):
        if (
            not 0 < _breach(feeder, best) < np.inf
            or (step := _improved(feeder, scale, units, output)) is None
        ):
            break
        flow = flow_with(feeder, scale, units, step)
        output = step if flow.converged[0] else (output + step) / 2
        best = min(best, flow, key=lambda each: _breach(feeder, each))
    return best


def _breach(feeder: Feeder, flow: PowerFlow) -> float:
    if not flow.converged[0]:
        return np.inf
    voltage, buses, lines = flow.voltage_pu[0], feeder.buses, feeder.lines
    loading = np.maximum(flow.line_mva[0] / lines.rating_mva, flow.line_ka[0] / lines.rating_ka)
    outside = np.maximum(buses.v_min_pu - voltage, voltage - buses.v_max_pu)
    return float(_RATING_WEIGHT * (loading[1:] - 1).clip(0).sum() + outside[1:].clip(0).sum())


def _improved(
    feeder: Feeder, scale: Floats, units: Units, output_mva: NDArray[np.complex128]
) -> NDArray[np.complex128] | None:
    """One step on the branch flow equations, made linear at this dispatch."""
    import cvxpy as cp

    network, buses = per_unit(feeder), feeder.buses
    p, q, _, v = (each[0] for each in _state(feeder, scale, units, output_mva))
    if not np.isfinite(v).all():
        return None
    count, size = len(p), len(units.name)
    fed_by = sparse.csr_array((np.ones(count - 1), (range(1, count), network.parent[1:])), (count, count))
    at_bus = sparse.csr_array((np.full(size, 1 / network.base_mva), (units.bus, range(size))), (count, size))
    mw, mvar = cp.Variable(size), cp.Variable(size)
    dp, dq, dv = (cp.Variable(count) for _ in range(3))
    drop = 2 * (cp.multiply(network.r, dp) + cp.multiply(network.x, dq))
    constraints = [
        dp == fed_by.T @ dp - at_bus @ (mw - output_mva.real),
        dq == fed_by.T @ dq - at_bus @ (mvar - output_mva.imag),
        dv == cp.multiply(network.tap_squared, fed_by @ dv) - drop,
        *(mw >= units.low_mva.real, mw <= units.high_mva.real),
        *(mvar >= units.low_mva.imag, mvar <= units.high_mva.imag),
    ]
    outside = cp.maximum(buses.v_min_pu**2 + _MARGIN - v - dv, v + dv - buses.v_max_pu**2 + _MARGIN, 0)
    cost = cp.sum(outside[1:]) / 2
    most = np.minimum(network.s_max, np.sqrt(network.l_max * network.tap_squared * v[network.parent]))
    if (rated := np.flatnonzero(np.isfinite(most))).size:
        flows = cp.vstack(
            [cp.multiply((each + step)[rated], 1 / most[rated]) for each, step in ((p, dp), (q, dq))]
        )
        cost += _RATING_WEIGHT * cp.sum(cp.pos(cp.norm(flows, axis=0) - 1 + _MARGIN))
    try:
        with warnings.catch_warnings(action="ignore"):
            cp.Problem(cp.Minimize(cost), constraints).solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return None
    return None if mw.value is None or mvar.value is None else np.asarray(mw.value + 1j * mvar.value)
