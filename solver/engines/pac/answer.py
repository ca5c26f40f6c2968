"""Read a solution off the atoms' final state."""

import numpy as np

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.market.problem import Problem, Solution
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints
from feedermarket.solver.numerics.compiled import compiled

ON_THE_LIMIT = 1 - 1e-9


def answer(
    network: Network, problem: Problem, state: Floats, injection: Floats, iterations: Ints, converged: Bools
) -> Solution:
    primal_and_dual = (state[:, field] for field in (f.P, f.Q, f.L, f.V, f.MU_P, f.MU_Q))
    limit_duals = _limit_duals(network, problem, state)
    return Solution._make((converged, iterations, injection, *primal_and_dual, *limit_duals, state))


@compiled
def _limit_duals(network: Network, problem: Problem, state: Floats) -> Floats:
    """A projection leaves a variable exactly on its limit, and the slope left there is the limit's dual."""
    duals = np.zeros((3, len(state), len(network.parent)))
    children_nu_v = np.empty(len(network.parent))
    for row in range(len(state)):
        z, cost = state[row], problem.line_cost[row]
        children_nu_v[:] = 0
        for j in range(len(network.parent) - 1, 0, -1):
            i, r, x, eta = network.parent[j], network.r[j], network.x[j], z[f.ETA, j]
            children_nu_v[i] += network.tap_squared[j] * z[f.NU_V, j]
            push = children_nu_v[j] + network.shunt[j] * z[f.MU_Q, j] - eta
            if z[f.V, j] >= network.v_max[j] if push > 0 else z[f.V, j] <= network.v_min[j]:
                duals[0, row, j] = push
            p, q = z[f.COPY_P, j], z[f.COPY_Q, j]
            if p * p + q * q >= ON_THE_LIMIT * network.s_max[j] ** 2:
                outward = -(z[f.MU_P, i] + z[f.NU_P, j]) * p - (z[f.MU_Q, i] + z[f.NU_Q, j]) * q
                duals[1, row, j] = max(outward / network.s_max[j], 0.0)
            if z[f.L, j] >= network.l_max[j]:
                slope_p = cost[0, j] + 2 * r * eta - z[f.MU_P, j] - z[f.NU_P, j]
                slope_q = cost[1, j] + 2 * x * eta - z[f.MU_Q, j] - z[f.NU_Q, j]
                cone_dual = -(slope_p * z[f.P, j] + slope_q * z[f.Q, j]) / (2 * z[f.L, j])
                slope_l = (
                    r * (z[f.MU_P, j] + problem.loss_weight[row]) + x * z[f.MU_Q, j] - (r * r + x * x) * eta
                )
                duals[2, row, j] = max(cone_dual - slope_l - cost[3, j], 0.0)
    return duals
