"""Choose among equally valid duals, so that a d-LMP is the cost of one more MWh whatever the solver.

The duals are open when more limits bind than the marginal resources can pin down: two spans in series with
one rating, or a blocked export with every resource on a bound. One more MWh at a bus then costs the top of
that bus's own range, and two buses may reach their tops at different duals.
"""

import numpy as np

from feedermarket.solver.market.model import Model
from feedermarket.solver.market.open_duals import Range, open_range, tops
from feedermarket.solver.market.prices import Prices, markup, root_price_range
from feedermarket.solver.market.problem import Problem, Solution, can_move, marginal_gain, take
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.network.powerflow import State
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints
from feedermarket.solver.numerics.compiled import compiled

_AS_TIGHT_PU = 1e-6
_V_DUAL_SIGN = np.array([-1.0, 1.0, 0.0, 0.0])
"""Limits come in four kinds: lower voltage, upper voltage, apparent power and current."""


def break_ties(
    model: Model, problem: Problem, solution: Solution, state: State, prices: Prices, chosen: Bools
) -> None:
    """Where a chosen interval's duals are open, raise each of its `prices` to its own top, in place.

    The limits' duals in `solution` become those that make the sum of the prices greatest.
    """
    # The solvers skip an empty branch's voltage limits, but one more MWh there would have to keep them.
    layout, stated = model.layout, model.network._replace(v_min=model.feeder.buses.v_min_pu**2.0)
    binding = _binding(stated, state, solution.v_dual, solution.s_dual, solution.l_dual)
    lowest, highest = root_price_range(problem, solution)
    root_is_open = lowest < highest
    count = np.count_nonzero(binding.reshape(len(chosen), -1), axis=1) + root_is_open
    rows = np.flatnonzero(chosen & (count > 0))
    # Most often one limit binds, and a marginal resource behind it settles its dual.
    reached = np.abs(prices.voltage[rows] + prices.congestion[rows])[:, layout.bus] > 1e-3
    marginal = np.logical_and(*can_move(problem, solution.injection))[rows] & ~layout.reactive
    settled = (count[rows] == 1) & (marginal & (reached | root_is_open[rows, None])).any(axis=1)

    for row in rows[~settled]:
        kind, bus = np.nonzero(binding[row])
        duals = -solution.v_dual[row], solution.v_dual[row], solution.s_dual[row], solution.l_dual[row]
        dual, root_price = np.maximum(duals, 0.0), prices.energy[row, 0]
        effect = _effects(model, take(state, np.full(len(bus) + 1, row)), kind, bus)
        low = np.append(-dual[kind, bus], lowest[row] - root_price)
        high = np.append(np.full(len(bus), np.inf), highest[row] - root_price)
        one, injection = take(problem, slice(row, row + 1)), solution.injection[row, None]
        gain = marginal_gain(layout, one, injection, prices.mu_p[row, None], prices.mu_q[row, None])[0]
        (rises,), (falls,) = can_move(one, injection)
        at_resource = effect[layout.reactive.astype(np.int64), :, layout.bus]
        shifts = open_range(at_resource, np.abs(effect[:2]).max(axis=(0, 2)), gain, (rises, falls), low, high)
        if shifts is None:
            continue
        skipped = (kind == 0) & (model.network.v_min[bus] < stated.v_min[bus])
        shift = _raise(prices, row, shifts, effect, kind, skipped)[:-1]
        dual[kind, bus] = np.where(shift > low[:-1] * (1 - 1e-9), shift - low[:-1], 0.0)
        solution.v_dual[row] = _V_DUAL_SIGN @ dual
        solution.s_dual[row], solution.l_dual[row] = dual[2], dual[3]


@compiled
def _binding(network: Network, state: State, v_dual: Floats, s_dual: Floats, l_dual: Floats) -> Bools:
    """[interval, kind of limit, bus]: the limits that have a dual, and any other that is as tight."""
    count = len(network.parent)
    binding, slack = np.zeros((len(v_dual), 4, count), np.bool_), np.empty((4, count))
    most_current = np.sqrt(network.l_max)
    for row in range(len(v_dual)):
        p, q, l, v = state.p[row], state.q[row], state.l[row], state.v[row]
        for j in range(count):
            slack[0, j], slack[1, j] = v[j] - network.v_min[j], network.v_max[j] - v[j]
            slack[2, j] = network.s_max[j] - np.sqrt(p[j] * p[j] + q[j] * q[j])
            slack[3, j] = most_current[j] - np.sqrt(l[j])
        for kind in range(4):
            dual = v_dual[row] if kind < 2 else s_dual[row] if kind == 2 else l_dual[row]
            sign, loosest = 1.0 if kind else -1.0, 0.0
            for j in range(1, count):
                if sign * dual[j] > 0:
                    loosest = max(loosest, slack[kind, j])
            for j in range(1, count):
                binding[row, kind, j] = slack[kind, j] <= loosest + _AS_TIGHT_PU
    return binding


def _effects(model: Model, state: State, kind: Ints, bus: Ints) -> Floats:
    """What a unit more of each limit's dual, and last of the root's price, adds: [μᴾ μᵠ w η, dual, bus]."""
    unit = np.zeros((4, *state.v.shape))
    unit[kind, np.arange(len(bus)), bus] = 1.0
    root = np.append(np.zeros(len(bus)), 1.0)
    effect = markup(model.network, state, root, 0 * root, unit[3], unit[1] - unit[0], unit[2])
    effect[0] += root[:, None]
    return effect


def _raise(prices: Prices, row: int, shifts: Range, effect: Floats, kind: Ints, skipped: Bools) -> Floats:
    """Move each price, with its parts, to its top. Gives the duals' shift that is best for their sum.

    `skipped` limits add nothing to that sum, so the duals stay on limits that the solvers kept.
    """
    real, reactive = effect[0].T, effect[1].T
    for_all = (real.mean(axis=0) + 1e-3 * reactive.mean(axis=0)) * np.append(~skipped, True)
    wanted = np.vstack([real, reactive, for_all])
    best = tops(shifts, wanted, np.abs(prices.mu_p[row]).max())
    for_real, for_reactive, (for_sum,) = np.split(best, [len(real), 2 * len(real)])

    rise = for_real * real
    prices.energy[row] += for_real[:, -1]
    prices.loss[row] += rise[:, -1] - for_real[:, -1]
    prices.voltage[row] += rise[:, :-1][:, kind < 2].sum(axis=1)
    prices.congestion[row] += rise[:, :-1][:, kind >= 2].sum(axis=1)
    prices.mu_p[row] += rise.sum(axis=1)
    prices.mu_q[row] += (for_reactive * reactive).sum(axis=1)
    prices.eta[row] += for_sum @ effect[3]
    return np.asarray(for_sum)
