"""Clear with the controls held, let them act on that schedule, and clear again until none moves."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.phased.engine import (
    FINE,
    SURE,
    USUAL,
    Effort,
    PhasedModel,
    Schedule,
    cheapest,
    price_scale,
)
from feedermarket.solver.market.problem import Problem, objective, take
from feedermarket.solver.network.phased.acting import starting_state
from feedermarket.solver.network.phased.powerflow import (
    CONTROL_TOLERANCE_PU,
    PhasedFlow,
    acted_flow,
    held_flow,
)
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

MOST_ROUNDS = 25
BREACH = 1e-6
_FAR_OUT_PU = 0.05
_FARTHEST_START = 3.0
"""In feeder loads. A larger offer usually stands for "unlimited"."""
_COSTS_IGNORED = 1e18
_DEARER = (1e2, 1e4, 1e6, 1e8, 1e10, 1e12)


class _Round(NamedTuple):
    """Over all intervals, and NaN for those that had come to rest."""

    control_state: Floats
    cost: Floats
    """Infinite where a limit is broken."""


def opening(model: PhasedModel, problem: Problem) -> Schedule:
    """Each resource answers the wholesale price, or does less where that has no power flow."""
    grid, layout = model.grid, model.layout
    price = np.where(layout.reactive, problem.reactive_price[:, None], problem.import_price[:, None])
    move = np.clip((price - layout.cost) / (2 * layout.beta + 1e-30), -_FARTHEST_START, _FARTHEST_START)
    injection = np.clip(problem.baseline + move, problem.low, problem.high)
    state = starting_state(model.feeder, len(injection))
    flow = held_flow(grid, model.drawn(injection), state, tolerance=CONTROL_TOLERANCE_PU)
    for share_of_move, share_of_baseline in ((1.0, 1.0), (0.1, 1.0), (0.0, 1.0), (0.0, 0.0)):
        if len(rows := np.flatnonzero(~flow.converged)):
            wanted = share_of_baseline * problem.baseline[rows] + share_of_move * move[rows]
            injection[rows] = np.clip(wanted, problem.low[rows], problem.high[rows])
            flow.put(rows, acted_flow(grid, model.drawn(injection[rows]), state[rows]))
    start = Schedule.starting(model, problem, injection, flow)
    # So far below a limit the feeder may be near collapse, and the controls move before anything is cleared.
    lower = start.excess[:, : len(grid.limits.across)]
    if model.feeder.controls and len(rows := np.flatnonzero((lower > _FAR_OUT_PU).any(axis=1))):
        start.put(rows, after_controls(model, take(problem, rows), take(start, rows)))
    return start


def after_controls(model: PhasedModel, problem: Problem, schedule: Schedule) -> Schedule:
    """The start of the next round."""
    flow = acted_flow(model.grid, model.drawn(schedule.injection), schedule.control_state, schedule.v)
    return _restart(model, problem, schedule, flow)


def _restart(model: PhasedModel, problem: Problem, schedule: Schedule, flow: PhasedFlow) -> Schedule:
    moved = Schedule.starting(model, problem, schedule.injection.copy(), flow)
    moved = moved._replace(iterations=schedule.iterations.copy(), dual=schedule.dual.copy())
    # Controls that would collapse the feeder stay where they are.
    lost = np.flatnonzero(~flow.converged)
    moved.put(lost, take(schedule, lost))
    return moved


def to_rest(
    model: PhasedModel, problem: Problem, start: Schedule, effort: Effort = USUAL
) -> tuple[Schedule, Bools]:
    """The last schedule, and where the controls hunt. `start` must have a power flow."""
    count = len(start.solved)
    rows, hunts, history = np.arange(count), np.zeros(count, dtype=np.bool_), list[_Round]()
    result, chosen = take(start, rows), start.control_state.copy()
    while len(rows):
        part = take(problem, rows)
        schedule, following = _round(model, part, start, effort)
        result.put(rows, schedule)
        moving = (following.control_state != schedule.control_state).any(axis=1)
        if not moving.any():
            break
        history.append(_Round(np.full(chosen.shape, np.nan), np.full(count, np.nan)))
        history[-1].control_state[rows] = schedule.control_state
        history[-1].cost[rows] = np.where(
            schedule.solved & ~breaks(schedule), _cost(model, part, schedule), np.inf
        )
        states, costs = (np.stack(each)[:, rows] for each in zip(*history, strict=True))
        repeats = (states == following.control_state).all(axis=2)
        for at in np.flatnonzero(moving & (repeats.any(axis=0) | (len(history) == MOST_ROUNDS))):
            hunts[rows[at]], chosen[rows[at]] = True, states[_best(costs[:, at], repeats[:, at].argmax()), at]
        going = np.flatnonzero(moving & ~hunts[rows])
        rows, start = rows[going], take(following, going)
    if len(rows := np.flatnonzero(hunts)):
        part, last = take(problem, rows), take(result, rows)
        start = _restart(
            model, part, last, held_flow(model.grid, model.drawn(last.injection), chosen[rows], last.v)
        )
        schedule = _solved(model, part, start, effort, price_scale(model, part))
        _insist(model, part, schedule, np.flatnonzero(breaks(schedule)))
        result.put(rows, schedule)
    return result, hunts


def _best(costs: Floats, cycle_from: np.intp) -> int:
    """The cheapest round that holds the limits: in the cycle if there is one, or else before it."""
    first = int(cycle_from) if np.isfinite(costs[cycle_from:]).any() else 0
    return first + int(costs[first:].argmin()) if np.isfinite(costs).any() else len(costs) - 1


def _round(
    model: PhasedModel, problem: Problem, start: Schedule, effort: Effort
) -> tuple[Schedule, Schedule]:
    schedule = _solved(model, problem, start, effort, price_scale(model, problem))
    following = after_controls(model, problem, schedule) if model.feeder.controls else schedule
    resting = (following.control_state == schedule.control_state).all(axis=1)
    if len(rows := np.flatnonzero(resting & breaks(schedule))):
        _insist(model, problem, schedule, rows)
        following.put(
            rows,
            after_controls(model, take(problem, rows), take(schedule, rows))
            if model.feeder.controls
            else take(schedule, rows),
        )
    return schedule, following


def _solved(model: PhasedModel, problem: Problem, start: Schedule, effort: Effort, scale: Floats) -> Schedule:
    """Where even the sure way finds no answer, the start stands, marked as unsolved."""
    schedule = cheapest(model, problem, start, effort, scale)
    if effort != SURE and len(rows := np.flatnonzero(~schedule.solved & ~schedule.gave_way)):
        schedule.put(rows, cheapest(model, take(problem, rows), take(start, rows), SURE, scale[rows]))
    if len(rows := np.flatnonzero(~schedule.solved & ~schedule.gave_way)):
        schedule.put(rows, take(start, rows)._replace(iterations=schedule.iterations[rows]))
        schedule.solved[rows] = schedule.gave_way[rows] = False
    return schedule


def _insist(model: PhasedModel, problem: Problem, schedule: Schedule, rows: Ints) -> None:
    """Keep the limits whatever they cost. Where that cannot be done, give the schedule that comes nearest."""
    scale = price_scale(model, problem)
    for factor, effort in ((_COSTS_IGNORED, SURE), *((factor, FINE) for factor in _DEARER)):
        if not len(rows):
            return
        part, last = take(problem, rows), take(schedule, rows)
        flow = held_flow(model.grid, model.drawn(last.injection), last.control_state, last.v)
        found = _solved(model, part, _restart(model, part, last, flow), effort, factor * scale[rows])
        schedule.put(rows, found)
        holds = found.solved & ~breaks(found)
        rows = rows[holds if factor == _COSTS_IGNORED else ~holds]
    schedule.solved[rows] = False


def breaks(schedule: Schedule) -> Bools:
    return np.asarray(schedule.gave_way | (schedule.excess > BREACH).any(axis=1))


def _cost(model: PhasedModel, problem: Problem, schedule: Schedule) -> Floats:
    losses = schedule.imported.real + schedule.injection[:, ~model.layout.reactive].sum(axis=1)
    return objective(model.layout, problem, schedule.injection, schedule.imported, losses)
