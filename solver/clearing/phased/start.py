"""Where each clearing of a three-phase interval starts, and what the controls make of a schedule."""

import numpy as np

from feedermarket.solver.engines.phased.engine import PhasedModel, Schedule
from feedermarket.solver.market.problem import Problem, take
from feedermarket.solver.network.phased.acting import starting_state
from feedermarket.solver.network.phased.powerflow import acted_flow, held_flow
from feedermarket.solver.numerics.arrays import Bools, Floats

_FARTHEST_MOVE = 3.0
"""In feeder loads. A larger offer usually stands for "unlimited"."""
_NEAR_COLLAPSE_PU = 0.05
_START_TOLERANCE_PU = 1e-4


def opening(model: PhasedModel, problem: Problem) -> Schedule:
    """Each resource answers the wholesale price, or does less where that has no power flow."""
    grid, layout = model.grid, model.layout
    price = np.where(layout.reactive, problem.reactive_price[:, None], problem.import_price[:, None])
    move = np.clip((price - layout.cost) / (2 * layout.beta + 1e-30), -_FARTHEST_MOVE, _FARTHEST_MOVE)
    injection = np.clip(problem.baseline + move, problem.low, problem.high)
    state = starting_state(model.feeder, len(injection))
    flow = held_flow(grid, model.drawn(injection), state, tolerance=_START_TOLERANCE_PU)
    for share_of_move, share_of_baseline in ((1.0, 1.0), (0.1, 1.0), (0.0, 1.0), (0.0, 0.0)):
        if len(rows := np.flatnonzero(~flow.converged)):
            wanted = share_of_baseline * problem.baseline[rows] + share_of_move * move[rows]
            injection[rows] = np.clip(wanted, problem.low[rows], problem.high[rows])
            flow.put(rows, acted_flow(grid, model.drawn(injection[rows]), state[rows]))
    return Schedule.starting(model, problem, injection, flow)


def start_at(model: PhasedModel, problem: Problem, like: Schedule, state: Floats) -> Schedule:
    """The injections of `like`, with the controls at `state`. Its voltages stand in if that has no flow."""
    flow = held_flow(model.grid, model.drawn(like.injection), state, like.v, _START_TOLERANCE_PU)
    lost = ~flow.converged
    flow.v[lost], flow.imported[lost] = like.v[lost], like.imported[lost]
    return Schedule.starting(model, problem, like.injection, flow)


def sags(model: PhasedModel, problem: Problem, start: Schedule) -> Bools:
    """Where a voltage is too low to be worth clearing for: near collapse, or with every resource helping."""
    lower = slice(len(model.grid.limits.across))
    below_pu = start.excess[:, lower].max(axis=1, initial=0.0)
    hopeless = below_pu > _NEAR_COLLAPSE_PU
    if len(rows := np.flatnonzero((below_pu > 0) & ~hopeless)):
        part, like = take(problem, rows), take(start, rows)
        most = np.minimum(part.high, like.injection + _FARTHEST_MOVE)
        flow = held_flow(model.grid, model.drawn(most), like.control_state, like.v, _START_TOLERANCE_PU)
        hopeless[rows] = flow.excess[:, lower].max(axis=1) > 0
    return np.asarray(hopeless)


def state_after(model: PhasedModel, schedule: Schedule) -> Floats:
    """Of the controls, once they have acted on the schedule. They stay if they would collapse the feeder."""
    if not model.feeder.controls:
        return schedule.control_state
    flow = acted_flow(model.grid, model.drawn(schedule.injection), schedule.control_state, schedule.v)
    return np.where(flow.converged[:, None], flow.control_state, schedule.control_state)
