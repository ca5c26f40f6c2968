"""Choose among equally valid duals, so that a d-LMP is the cost of one more MWh whatever the solver.

The duals are open when more limits bind than the marginal resources can pin down: two spans in series with
one rating, or a blocked export with every resource on a bound. One more MWh then costs the top of the range.
"""

import numpy as np

from feedermarket.solver.market.model import Model
from feedermarket.solver.market.prices import Prices, markup, root_price_range
from feedermarket.solver.market.problem import Problem, Solution, can_move, marginal_gain, take
from feedermarket.solver.network.powerflow import State
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

_AS_TIGHT_PU = 1e-6
_NO_EFFECT = 1e-6
_V_DUAL_SIGN = np.array([-1.0, 1.0, 0.0, 0.0])
"""Limits come in four kinds: lower voltage, upper voltage, apparent power and current."""


def break_ties(
    model: Model, problem: Problem, solution: Solution, state: State, prices: Prices, chosen: Bools
) -> Solution | None:
    """The solution with the chosen intervals' open duals at the top of their range. None if none is open."""
    layout, duals = model.layout, _duals(solution)
    binding = _binding(model, state, duals)
    lowest, highest = root_price_range(problem, solution)
    root_is_open = lowest < highest
    count = binding.sum(axis=(1, 2)) + root_is_open
    # Most often one limit binds, and a marginal resource behind it settles its dual.
    reached = root_is_open[:, None] | (np.abs(prices.voltage + prices.congestion)[:, layout.bus] > 1e-3)
    marginal = np.logical_and(*can_move(problem, solution.injection)) & ~layout.reactive
    settled = (count == 0) | ((count == 1) & (marginal & reached).any(axis=1))

    result = None
    for row in np.flatnonzero(chosen & ~settled):
        kind, bus = np.nonzero(binding[row])
        effect = _effects(model, take(state, np.full(len(bus) + 1, row)), kind, bus)
        root_price, one = prices.energy[row, 0], np.array([row])
        low = np.r_[-duals[row, kind, bus], lowest[row] - root_price]
        high = np.r_[np.full(len(bus), np.inf), highest[row] - root_price]
        shift = _shift(model, take(problem, one), take(solution, one), take(prices, one), effect, low, high)
        if shift is None:
            continue
        result = result or take(solution, np.arange(len(chosen)))
        duals[row, kind, bus] = np.where(shift[:-1] > low[:-1] * (1 - 1e-9), shift[:-1] - low[:-1], 0.0)
        result.v_dual[row], result.s_dual[row], result.l_dual[row] = (
            _V_DUAL_SIGN @ duals[row],
            *duals[row, 2:],
        )
        result.mu_p[row] += shift @ effect[0]
        result.mu_q[row] += shift @ effect[1]
        result.mu_p[row, 0] = root_price + shift[-1]
    return result


def _duals(solution: Solution) -> Floats:
    """[interval, kind of limit, bus], none below 0."""
    kinds = -solution.v_dual, solution.v_dual, solution.s_dual, solution.l_dual
    return np.asarray(np.maximum(np.stack(kinds, axis=1), 0.0))


def _binding(model: Model, state: State, duals: Floats) -> Bools:
    """The limits that have a dual, and any other that is as tight as they are."""
    network = model.network
    kinds = (
        state.v - network.v_min,
        network.v_max - state.v,
        network.s_max - np.hypot(state.p, state.q),
        np.sqrt(network.l_max) - np.sqrt(state.l),
    )
    slack = np.stack(kinds, axis=1)
    slack[:, :, 0] = np.inf
    loosest = np.where(duals > 0, slack, 0.0).max(axis=2, keepdims=True)
    return np.asarray(slack <= loosest + _AS_TIGHT_PU)


def _effects(model: Model, state: State, kind: Ints, bus: Ints) -> Floats:
    """What one unit more of each limit's dual, and last of the root's price, adds: [μᴾ or μᵠ, dual, bus]."""
    unit = np.zeros((4, *state.v.shape))
    unit[kind, np.arange(len(bus)), bus] = 1.0
    root = np.r_[np.zeros(len(bus)), 1.0]
    effect = markup(model.network, state, root, 0 * root, unit[3], unit[1] - unit[0], unit[2])[:2]
    effect[0] += root[:, None]
    return effect


def _shift(
    model: Model,
    problem: Problem,
    solution: Solution,
    prices: Prices,
    effect: Floats,
    low: Floats,
    high: Floats,
) -> Floats | None:
    """The change in the duals that raises prices most, while every resource still likes its schedule."""
    layout = model.layout
    size = np.abs(effect).max(axis=(0, 2))
    is_open = (low < high) & (size > 0)
    effect = effect[:, is_open] / size[is_open, None]
    at_resource = effect[layout.reactive.astype(np.int64), :, layout.bus]
    rises, falls = (flags[0] for flags in can_move(problem, solution.injection))
    pinned = at_resource[rises & falls]
    strengths, directions = np.linalg.eigh(pinned.T @ pinned)
    free = directions[:, strengths < _NO_EFFECT**2 * max(len(pinned), 1)]
    if not free.size:
        return None
    from scipy.optimize import linprog

    gain = marginal_gain(layout, problem, solution.injection, prices.mu_p, prices.mu_q)[0]
    # Each row times the shift stays at or below its room: resources on a bound, then the duals' own ranges.
    up, down = rises & ~falls, falls & ~rises
    rows = np.vstack([at_resource[up] @ free, -at_resource[down] @ free, free, -free])
    room = np.maximum(np.r_[-gain[up], gain[down], (high * size)[is_open], -(low * size)[is_open]], 0.0)
    rows[np.abs(rows) < _NO_EFFECT] = 0.0
    worth = (effect[0].sum(axis=1) + 1e-3 * effect[1].sum(axis=1)) @ free
    limited = np.isfinite(room)
    best = linprog(-worth, rows[limited], room[limited], bounds=(None, None))
    # With no top to the range, one more MWh cannot be served at all, and the solver's duals stand.
    if not best.success:
        return None
    shift = np.zeros(len(size))
    shift[is_open] = free @ best.x / size[is_open]
    return shift
