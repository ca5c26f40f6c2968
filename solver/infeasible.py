"""Say why an interval could not be cleared."""

import numpy as np

from solver.engines import engine
from solver.limits import broken_limits
from solver.model import Model
from solver.powerflow import PowerFlow, sweep
from solver.problem import Problem, by_bus
from solver.repair import tangent_charge

ROUNDS = 6
TOLERANCE = 1e-7


def diagnose(model: Model, problem: Problem) -> tuple[str, str]:
    """The status and message of one interval, from the physical schedule that breaks the limits least."""
    network = model.network
    impedance = np.hypot(network.r, network.x)[None]
    # The ceiling assumes that the voltage limits hold, and here they need not.
    problem = problem._replace(l_ceiling=10 * problem.l_ceiling, loss_weight=np.zeros(1))
    line_cost = np.zeros_like(problem.line_cost)
    line_cost[:, 3] = 1e-3 * impedance
    faults = ["the feeder cannot carry even its least load (voltage collapse)"]
    for attempt in range(ROUNDS):
        solution = engine(model, "elastic")(problem._replace(line_cost=line_cost), None)
        if not solution.solved[0]:
            break
        state = sweep(network, *by_bus(network, model.layout, solution.injection))
        flow = PowerFlow.of(network, state)
        faults = broken_limits(model.feeder, flow, 0, TOLERANCE) + _import_faults(model, problem, flow)
        invented = float((impedance * np.abs(solution.l - state.l)).sum())
        if not faults or not invented > TOLERANCE:
            break
        line_cost = tangent_charge(network, state, 4.0**attempt * impedance)
    if not faults:
        return (
            "failed",
            "A schedule within the limits exists, but no solver reached one that a power flow confirms",
        )
    others = f"; {len(faults) - 1} more limit(s) are broken too" if len(faults) > 1 else ""
    return "infeasible", f"No schedule meets every limit. In the nearest one, {faults[0]}{others}"


def _import_faults(model: Model, problem: Problem, flow: PowerFlow) -> list[str]:
    base, root = model.network.base_mva, model.feeder.buses.name[0]
    imported, low, high = flow.import_mw[0], problem.import_low[0] * base, problem.import_high[0] * base
    miss = max(low - imported, imported - high)
    if not miss > TOLERANCE * base:
        return []
    if low == high:
        return [f"the import at bus {root} is {imported:.5g} MW, {miss:.3g} MW from the held {low:.5g} MW"]
    return [f"bus {root} exports {miss:.3g} MW although exports are not allowed"]
