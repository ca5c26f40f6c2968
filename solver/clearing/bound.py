"""A cost that no physical schedule can beat, from the prices of one that meets the optimality conditions.

Any other schedule costs at least as much plus Σ w·(l − the tangent of l at this one), where w is what a unit
of squared current costs on the line. The bracket is never negative. So if no w is negative the schedule is
the global optimum, and otherwise the bracket's largest value bounds what another could save.
"""

import numpy as np

from feedermarket.solver.clearing.confirm import Verdict
from feedermarket.solver.market.problem import Problem
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled


def bound_per_h(network: Network, problem: Problem, verdict: Verdict) -> Floats:
    saving = _most_saved(network, problem.l_ceiling, verdict.state.l, verdict.state.v, verdict.prices.w)
    return np.asarray(verdict.figures.cost_per_h - saving * network.base_mva)


@compiled
def _most_saved(network: Network, l_ceiling: Floats, l: Floats, v: Floats, w: Floats) -> Floats:
    saving = np.zeros(len(w))
    for row in range(len(w)):
        for j in range(1, len(network.parent)):
            if w[row, j] < 0:
                # The bracket is |S/√u − √u·S*/u*|², and at most the square of the two lengths' sum.
                i = network.parent[j]
                most = min(l_ceiling[row, j], network.l_max[j])
                most = min(most, network.s_max[j] ** 2 / (network.tap_squared[j] * network.v_min[i]))
                far = np.sqrt(most) + np.sqrt(l[row, j] * network.v_max[i] / v[row, i])
                saving[row] -= w[row, j] * far * far
    return saving
