"""Clear with the controls held, let them act on that schedule, and clear again until none moves."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.phased.start import sags, start_at, state_after
from feedermarket.solver.engines.phased.engine import (
    FINE,
    ROUGH,
    SURE,
    Effort,
    PhasedModel,
    Schedule,
    cheapest,
    price_scale,
    some,
)
from feedermarket.solver.market.problem import Problem, objective, take
from feedermarket.solver.network.phased.powerflow import wanted_state
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

MOST_ROUNDS = 25
_BREACH = 1e-6
_LEAST_SHARP_SCALE = 10.0
_COSTS_IGNORED = 1e30
_DEARER = (1e2, 1e4, 1e6, 1e8, 1e10, 1e12)


class _Round(NamedTuple):
    """Over all intervals, and NaN for those that had come to rest."""

    control_state: Floats
    cost: Floats
    """Infinite where a limit is broken."""


def to_rest(
    model: PhasedModel, problem: Problem, opening: Schedule, effort: Effort
) -> tuple[Schedule, Bools]:
    """The last schedule, and where the controls hunt. `opening` must have a power flow."""
    state, iterations = _first_move(model, problem, opening)
    rows, hunts, history = np.arange(len(state)), np.zeros(len(state), dtype=np.bool_), list[_Round]()
    result = None
    while result is None or len(rows):
        part = some(problem, rows)
        start = start_at(model, part, some(opening, rows), state[rows])
        schedule = _solved(model, part, start, effort, price_scale(model, part))
        following = state_after(model, schedule)
        if len(stuck := np.flatnonzero((following == state[rows]).all(axis=1) & breaks(schedule))):
            _insist(model, part, schedule, stuck)
            following[stuck] = state_after(model, take(schedule, stuck))
        iterations[rows] += schedule.iterations
        if result is None:
            result = schedule
        else:
            result.put(rows, schedule)

        history.append(_Round(np.full(state.shape, np.nan), np.full(len(state), np.nan)))
        history[-1].control_state[rows], history[-1].cost[rows] = state[rows], _cost(model, part, schedule)
        # Hunting controls are held at the best of their states for one last round.
        moving = (following != state[rows]).any(axis=1) & ~hunts[rows]
        rows, following = rows[moving], following[moving]
        states, costs = (np.stack(each)[:, rows] for each in zip(*history, strict=True))
        repeats = (states == following).all(axis=2)
        for at in np.flatnonzero(repeats.any(axis=0) | (len(history) == MOST_ROUNDS)):
            hunts[rows[at]], following[at] = (
                True,
                states[_best(costs[:, at], int(repeats[:, at].argmax())), at],
            )
        state[rows] = following
    # A limit may have given way in a state that the controls would leave, and so have not been insisted on.
    _insist(model, problem, result, np.flatnonzero(hunts & breaks(result)))
    result.iterations[:] = iterations
    _sharpen(model, problem, result)
    return result, hunts


def _sharpen(model: PhasedModel, problem: Problem, schedule: Schedule) -> None:
    """A rule on the import can leave prices far below the wholesale one, which set the tolerance."""
    rows = np.flatnonzero(schedule.solved & (schedule.dual[:, -1] != 0))
    scale = np.abs(schedule.price[rows]).max(axis=1, initial=_LEAST_SHARP_SCALE)
    blunt = price_scale(model, take(problem, rows)) > 5 * scale
    if len(rows := rows[blunt]):
        last = take(schedule, rows)
        last.solved[:] = False
        found = cheapest(model, take(problem, rows), last, FINE, scale[blunt], last.dual[:, -1])
        holds = found.solved & ~breaks(found)
        schedule.put(rows[holds], take(found, holds))


def _first_move(model: PhasedModel, problem: Problem, opening: Schedule) -> tuple[Floats, Ints]:
    """The controls' state after the first round, and its iterations. Only they read it, so it is rough."""
    state, iterations = opening.control_state.copy(), np.zeros(len(opening.v), dtype=np.int64)
    if not model.feeder.controls:
        return state, iterations
    rows = np.flatnonzero((wanted_state(model.grid, state, opening.v) != state).any(axis=1))
    schedule = take(opening, rows)
    part = take(problem, rows)
    if len(at := np.flatnonzero(np.any(part.high > part.low, axis=1) & ~sags(model, part, schedule))):
        part = some(problem, rows[at])
        schedule.put(at, _solved(model, part, some(schedule, at), ROUGH, price_scale(model, part)))
    state[rows], iterations[rows] = state_after(model, schedule), schedule.iterations
    return state, iterations


def _best(costs: Floats, cycle_from: int) -> int:
    """The cheapest round that holds the limits: in the cycle if there is one, or else before it."""
    first = cycle_from if np.isfinite(costs[cycle_from:]).any() else 0
    return first + int(costs[first:].argmin()) if np.isfinite(costs).any() else len(costs) - 1


def _solved(model: PhasedModel, problem: Problem, start: Schedule, effort: Effort, scale: Floats) -> Schedule:
    """Where even the sure way finds no answer, the start stands, marked as unsolved."""
    schedule = cheapest(model, problem, start, effort, scale)
    if len(rows := np.flatnonzero(~schedule.solved & ~schedule.gave_way)):
        begin = take(start, rows)._replace(iterations=schedule.iterations[rows])
        if effort != SURE:
            begin = _solved(model, take(problem, rows), begin, SURE, scale[rows])
        schedule.put(rows, begin)
    return schedule


def _insist(model: PhasedModel, problem: Problem, schedule: Schedule, rows: Ints) -> None:
    """Keep the limits whatever they cost. Where that cannot be done, give the schedule that comes nearest."""
    for factor, effort in ((_COSTS_IGNORED, SURE), *((factor, FINE) for factor in _DEARER)):
        if not len(rows):
            return
        part, last = take(problem, rows), take(schedule, rows)
        start = start_at(model, part, last, last.control_state)._replace(iterations=last.iterations)
        found = _solved(model, part, start, effort, factor * price_scale(model, part))
        schedule.put(rows, found)
        rows = rows[found.solved & ~breaks(found) if factor == _COSTS_IGNORED else breaks(found)]
    schedule.solved[rows] = False


def breaks(schedule: Schedule) -> Bools:
    return np.asarray(schedule.gave_way | (schedule.excess.max(axis=1) > _BREACH))


def _cost(model: PhasedModel, problem: Problem, schedule: Schedule) -> Floats:
    losses = schedule.imported.real + schedule.injection @ ~model.layout.reactive
    cost = objective(model.layout, problem, schedule.injection, schedule.imported, losses)
    return np.where(schedule.solved & ~breaks(schedule), cost, np.inf)
