"""Say why an interval could not be cleared."""

from collections.abc import Callable

import numpy as np

from feedermarket.solver.clearing.repair import tangent_charge
from feedermarket.solver.engines.registry import built, engine
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, by_bus, take
from feedermarket.solver.network.interface import AnyFeeder, AnyFlow, broken_limits
from feedermarket.solver.network.powerflow import PowerFlow, sweep
from feedermarket.solver.numerics.arrays import Texts

ROUNDS = 6
TOLERANCE = 1e-7
PLAIN_BREACH = 5e-5
"""Beyond what confirmation would let pass."""


def diagnose(model: Model, problem: Problem) -> tuple[Texts, Texts]:
    """Each interval's status and message, from the physical schedule that breaks the limits least."""
    message = plain_faults(model, problem)
    status = np.full(len(message), "infeasible", dtype=object)
    for row in np.flatnonzero(message == ""):
        status[row], message[row] = _by_relaxation(model, take(problem, np.array([row])))
    return status, message


def plain_faults(model: Model, problem: Problem) -> Texts:
    """The message of each interval whose nearest schedule `newton` finds well past a limit, or else ""."""
    network = model.network
    nearest = built(model, "newton.engine:elastic")(problem, None)
    flow = PowerFlow.of(network, sweep(network, *by_bus(network, model.layout, nearest.injection)))
    message = np.full(len(nearest.solved), "", dtype=object)
    for row in np.flatnonzero(nearest.solved & flow.converged).tolist():
        if _faults(model, problem, flow, row, PLAIN_BREACH):
            message[row] = nearest_sentence(_faults(model, problem, flow, row, TOLERANCE))
    return message


def _by_relaxation(model: Model, posed: Problem) -> tuple[str, str]:
    """The slow and sure way, for one interval that is nearly feasible or has no power flow."""
    network = model.network
    impedance = np.hypot(network.r, network.x)[None]
    # The ceiling assumes that the voltage limits hold, and here they need not.
    problem = posed._replace(l_ceiling=10 * posed.l_ceiling, loss_weight=np.zeros(1))
    line_cost = np.zeros_like(problem.line_cost)
    line_cost[:, 3] = 1e-3 * impedance
    faults: list[str] | None = None
    for attempt in range(ROUNDS):
        solution = built(model, "central:elastic")(problem._replace(line_cost=line_cost), None)
        if not solution.solved[0]:
            break
        state = sweep(network, *by_bus(network, model.layout, solution.injection))
        flow = PowerFlow.of(network, state)
        if not flow.converged[0]:
            break
        faults = _faults(model, problem, flow, 0, TOLERANCE)
        invented = float((impedance * np.abs(solution.l - state.l)).sum())
        if not faults or not invented > TOLERANCE:
            break
        line_cost = tangent_charge(network, state, 4.0**attempt * impedance)
    if faults is None:
        return "infeasible", _collapse(model, problem)
    if not faults:
        return "failed", _unconfirmed(model, posed)
    return "infeasible", nearest_sentence(faults)


def nearest_sentence(faults: list[str]) -> str:
    others = f"; {len(faults) - 1} more limit(s) are broken too" if len(faults) > 1 else ""
    return f"No schedule meets every limit. In the nearest one, {faults[0]}{others}"


def _faults(model: Model, problem: Problem, flow: PowerFlow, row: int, tolerance: float) -> list[str]:
    of_import = import_faults(model.feeder, model.network.base_mva, problem, flow, row, tolerance)
    return broken_limits(model.feeder, flow, row, tolerance) + of_import


def import_faults(
    feeder: AnyFeeder, base: float, problem: Problem, flow: AnyFlow, row: int, tolerance: float
) -> list[str]:
    root = feeder.buses.name[0]
    imported, low, high = flow.import_mw[row], problem.import_low[row] * base, problem.import_high[row] * base
    miss = max(low - imported, imported - high)
    if not miss > tolerance * base:
        return []
    if low == high:
        return [f"the import at bus {root} is {imported:.5g} MW, {miss:.3g} MW from the held {low:.5g} MW"]
    return [f"bus {root} exports {miss:.3g} MW although exports are not allowed"]


def _collapse(model: Model, problem: Problem) -> str:
    network = model.network
    real, reactive = by_bus(network, model.layout, np.clip(0.0, problem.low, problem.high))

    def has_flow(share: float) -> bool:
        return bool(np.isfinite(sweep(network, share * real, share * reactive).v[0, 0]))

    return collapse_sentence(has_flow, -real.sum() * network.base_mva)


def collapse_sentence(has_flow: Callable[[float], bool], least_mw: float) -> str:
    """`has_flow` tells whether the lines carry that share of the least net load."""
    carried, beyond = 1e-9, 1.0
    for _ in range(16):
        share = np.sqrt(carried * beyond)
        if has_flow(share):
            carried = share
        else:
            beyond = share
    return (
        f"No power flow exists (voltage collapse). The lines carry at most {100 * carried:.3g}% of the least "
        f"net load, {least_mw:.4g} MW. Check the loads, ohms and kV"
    )


def _unconfirmed(model: Model, problem: Problem) -> str:
    network, cheapest = model.network, engine(model, "central")(problem, None)
    state = sweep(network, *by_bus(network, model.layout, cheapest.injection))
    if cheapest.solved[0] and np.isnan(state.v[0, 0]):
        mva = np.hypot(cheapest.p[0], cheapest.q[0]) * network.base_mva
        j = 1 + int(mva[1:].argmax())
        return (
            f"The cheapest schedule sends {mva[j]:.4g} MVA over line {model.feeder.line_name(j)}, too near "
            "voltage collapse for a power flow to confirm. Give the generators or lines their real limits"
        )
    return "A schedule within the limits exists, but no solver reached one that a power flow confirms"
