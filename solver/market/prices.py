"""Each d-LMP as the sum of four causes, from the limits' duals and the power flow's sensitivities.

With η the dual of a line's voltage drop and w the marginal cost of its squared current, optimality is

    w_j  = (μᴾ_j + ξ)·R + μᵠ_j·X − η_j·|Z|² + l_dual_j
    μᴾ_j = μᴾ_i + 2R·η_j + 2P/u·w_j + s_dual_j·P/|S|            (the same for μᵠ, with X and Q)
    η_j  = shunt_j·μᵠ_j − v_dual_j + Σ_children t²·(η_c + l_c/u_c·w_c)

This is linear in the root's prices and the duals, so each cause is solved for alone: one pass up the
tree eliminates η, and one pass down gives μ.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.market.problem import ON_A_BOUND_PU, Problem, Solution
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.network.powerflow import State
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled


class Prices(NamedTuple):
    """[interval, bus]. The four parts are those of `mu_p`."""

    energy: Floats
    loss: Floats
    voltage: Floats
    congestion: Floats
    mu_p: Floats
    mu_q: Floats
    w: Floats
    w_loss: Floats
    """What `w` would be if no limit bound."""
    eta: Floats


def explain(network: Network, problem: Problem, solution: Solution, state: State) -> Prices:
    root_p, root_q = (
        np.clip(solution.mu_p[:, 0], *root_price_range(problem, solution)),
        problem.reactive_price,
    )
    nothing, no_price = np.zeros_like(state.v), np.zeros_like(root_p)
    loss_cost = problem.loss_weight[:, None] * network.r
    total = markup(network, state, root_p, root_q, loss_cost, nothing, nothing)
    loss, w_loss = total[0].copy(), total[2].copy()

    def part(l_dual: Floats, v_dual: Floats, s_dual: Floats) -> Floats:
        if not (l_dual.any() or v_dual.any() or s_dual.any()):
            return np.zeros_like(nothing)
        added = markup(network, state, no_price, no_price, l_dual, v_dual, s_dual)
        np.add(total, added, out=total)
        return np.asarray(added[0])

    voltage, congestion = (
        part(nothing, solution.v_dual, nothing),
        part(solution.l_dual, nothing, solution.s_dual),
    )
    mu_p, mu_q, w, eta = total
    mu_p += root_p[:, None]
    mu_q += root_q[:, None]
    return Prices(root_p[:, None] + nothing, loss, voltage, congestion, mu_p, mu_q, w, w_loss, eta)


def root_price_range(problem: Problem, solution: Solution) -> tuple[Floats, Floats]:
    return price_range_at(problem, solution.p[:, 0])


def price_range_at(problem: Problem, imported: Floats) -> tuple[Floats, Floats]:
    """Of the import's price. Both ends are the wholesale price where the import is free to move."""
    lowest = np.where(imported > ON_A_BOUND_PU, problem.import_price, problem.export_price)
    highest = np.where(imported < -ON_A_BOUND_PU, problem.export_price, problem.import_price)
    lowest[imported < problem.import_low + ON_A_BOUND_PU] = -np.inf
    highest[imported > problem.import_high - ON_A_BOUND_PU] = np.inf
    return lowest, highest


@compiled
def markup(
    network: Network,
    state: State,
    root_p: Floats,
    root_q: Floats,
    l_cost: Floats,
    v_dual: Floats,
    s_dual: Floats,
) -> Floats:
    """What the given causes add to the root's μᴾ and μᵠ at each bus, and to w and η: [4, interval, bus]."""
    parent, count = network.parent, len(network.parent)
    result = np.zeros((4, len(root_p), count))
    # Coefficients on (μᴾ, μᵠ, 1): `own` gives η from the bus's prices, `eta` and `w` from its parent's.
    own, eta, w = np.empty((count, 3)), np.empty((count, 3)), np.empty((count, 3))
    slope, rent = np.empty((count, 2)), np.empty((count, 2))
    for row in range(len(root_p)):
        if not (root_p[row] or root_q[row] or l_cost[row].any() or v_dual[row].any() or s_dual[row].any()):
            continue
        for j in range(count):
            own[j, 0], own[j, 1], own[j, 2] = 0.0, network.shunt[j], -v_dual[row, j]
        for j in range(count - 1, 0, -1):
            r, x, p, q = network.r[j], network.x[j], state.p[row, j], state.q[row, j]
            u = network.tap_squared[j] * state.v[row, parent[j]]
            per_flow = s_dual[row, j] / np.sqrt(p * p + q * q) if s_dual[row, j] else 0.0
            rent[j, 0], rent[j, 1] = per_flow * p, per_flow * q
            slope[j, 0], slope[j, 1] = 2 * p / u, 2 * q / u
            a, b = own[j, 0], own[j, 1]
            m11, m12 = 1 - 2 * (a * r + b * x), -(a * slope[j, 0] + b * slope[j, 1])
            m21, m22 = -(r * r + x * x), 1 - (r * slope[j, 0] + x * slope[j, 1])
            inverse = 1 / (m11 * m22 - m12 * m21)
            first = (a, b, a * rent[j, 0] + b * rent[j, 1] + own[j, 2])
            second = (r, x, r * rent[j, 0] + x * rent[j, 1] + l_cost[row, j])
            for k in range(3):
                eta[j, k] = (m22 * first[k] - m12 * second[k]) * inverse
                w[j, k] = (m11 * second[k] - m21 * first[k]) * inverse
                own[parent[j], k] += network.tap_squared[j] * (eta[j, k] + state.l[row, j] / u * w[j, k])
        for j in range(1, count):
            above_p, above_q = result[0, row, parent[j]], result[1, row, parent[j]]
            mu_p, mu_q = root_p[row] + above_p, root_q[row] + above_q
            eta_j = eta[j, 0] * mu_p + eta[j, 1] * mu_q + eta[j, 2]
            w_j = w[j, 0] * mu_p + w[j, 1] * mu_q + w[j, 2]
            result[0, row, j] = above_p + 2 * network.r[j] * eta_j + slope[j, 0] * w_j + rent[j, 0]
            result[1, row, j] = above_q + 2 * network.x[j] * eta_j + slope[j, 1] * w_j + rent[j, 1]
            result[2, row, j], result[3, row, j] = w_j, eta_j
    return result
