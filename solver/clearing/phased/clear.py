"""Clear a block of a three-phase feeder's intervals, and explain those that cannot be."""

from functools import partial

import numpy as np

from feedermarket.solver.clearing.infeasible import (
    TOLERANCE,
    collapse_sentence,
    import_faults,
    nearest_sentence,
)
from feedermarket.solver.clearing.phased.confirm import confirm
from feedermarket.solver.clearing.phased.rounds import breaks, to_rest
from feedermarket.solver.clearing.phased.start import opening, start_at, state_after
from feedermarket.solver.clearing.rules import clear_by_rules
from feedermarket.solver.engines.phased.engine import (
    SURE,
    USUAL,
    Effort,
    PhasedModel,
    Schedule,
    phased_model_of,
)
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.problem import Problem, pose_market, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import broken_limits
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.powerflow import acted_flow, held_flow
from feedermarket.solver.numerics.arrays import Ints

_MOST_CELLS = 100_000
"""Intervals × nodes at a time, which bounds the memory that the working arrays take."""
_HUNTING = "The controls hunt. The cheapest of their states that holds the limits is kept"
_UNCONFIRMED = "newton reached no schedule that a power flow confirms"


def clear_phased(feeder: PhasedFeeder, cases: Cases) -> Clearings:
    model = phased_model_of(feeder)
    base, size = model.grid.base_mva, max(_MOST_CELLS // len(feeder.nodes.bus), 1)
    pose, solve = partial(pose_market, feeder, base, model.layout), partial(_solve, model)
    parts = [
        clear_by_rules(cases.take(slice(at, at + size)), pose, solve, base)
        for at in range(0, len(cases), size)
    ]
    return Clearings.join(parts) if len(parts) > 1 else parts[0]


def _solve(model: PhasedModel, problem: Problem) -> Clearings:
    start = opening(model, problem)
    has_flow = np.isfinite(start.imported)
    if has_flow.all():
        result = _attempt(model, problem, start, USUAL)
    else:
        result, rows = Clearings.blank(model.feeder, len(has_flow)), np.flatnonzero(has_flow)
        if len(rows):
            result.put(rows, _attempt(model, take(problem, rows), take(start, rows), USUAL))
    if len(rows := np.flatnonzero(has_flow & ~result.cleared)):
        # The nearest schedule can keep a control at rest that the resources' own wishes would have moved.
        again = take(start, rows)
        again = start_at(model, take(problem, rows), again, state_after(model, again))
        differs = (again.control_state != start.control_state[rows]).any(axis=1)
        if len(worth := np.flatnonzero(differs | (result.status[rows] == "failed"))):
            rows = rows[worth]
            other = _attempt(model, take(problem, rows), take(again, worth), SURE)
            better = other.cleared | (result.status[rows] == "failed")
            result.put(rows[better], other.take(better))
    for row in np.flatnonzero(~has_flow):
        result.status[row], result.message[row] = (
            "infeasible",
            _collapse(model, take(problem, np.array([row]))),
        )
    result.solver[:] = "newton"
    return result


def _attempt(model: PhasedModel, problem: Problem, start: Schedule, effort: Effort) -> Clearings:
    schedule, hunts = to_rest(model, problem, start, effort)
    confirmed, result = confirm(model, problem, schedule)
    result.message[hunts] = _HUNTING
    if len(rows := np.flatnonzero(~confirmed)):
        result.put(rows, _uncleared(model, problem, schedule, rows))
    return result


def _uncleared(model: PhasedModel, problem: Problem, schedule: Schedule, rows: Ints) -> Clearings:
    feeder, problem, schedule = model.feeder, take(problem, rows), take(schedule, rows)
    result = Clearings.blank(feeder, len(rows))
    result.iterations, result.message[:] = schedule.iterations, _UNCONFIRMED
    flow = held_flow(model.grid, model.drawn(schedule.injection), schedule.control_state, schedule.v)
    for row in np.flatnonzero(schedule.solved & breaks(schedule) & flow.converged).tolist():
        faults = broken_limits(feeder, flow, row, TOLERANCE)
        if faults := faults + import_faults(feeder, model.grid.base_mva, problem, flow, row, TOLERANCE):
            result.status[row], result.message[row] = "infeasible", nearest_sentence(faults)
    return result


def _collapse(model: PhasedModel, problem: Problem) -> str:
    least = model.drawn(np.clip(0.0, problem.low, problem.high))

    def has_flow(share: float) -> bool:
        return bool(acted_flow(model.grid, share * least).converged[0])

    return collapse_sentence(has_flow, least.real.sum() * model.grid.base_mva)
