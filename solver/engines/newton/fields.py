"""Where the kernel keeps each number. Every table is [field, row, lane]."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.newton.columns import allocate
from feedermarket.solver.engines.newton.interior import PAIR_FIELDS
from feedermarket.solver.market.model import Model
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats, Ints

# A bus and the line that feeds it. Each variable has a step at `STEP` + its field.
P, Q, V, MU_P, MU_Q, ETA, VARIABLES = range(7)
STEP = VARIABLES
# The equations' residuals. A solve reads its right-hand side from the step's fields, in this order.
BALANCE_P, BALANCE_Q, DROP, SLOPE_P, SLOPE_Q, SLOPE_V = range(12, 18)
# The factorisation, in the letters of `tree`.
A_PP, A_PQ, A_QQ, G_P, G_Q, H, K_PP, K_PQ, K_QQ, K_PU, K_QU, BEND = range(18, 30)
B_PP, B_PQ, B_QP, B_QQ, FLOW_P, FLOW_Q, M_P, M_Q, KAPPA = range(30, 39)
# The power that cannot move, and the line's 1/u and squared current.
FIXED_P, FIXED_Q, PER_U, L, BUS_FIELDS = range(39, 44)

# A movable injection: its shift from the baseline, that shift's step, and its response to a price.
Y, DY, GIVE, RESOURCE_FIELDS = range(4)

# The interval. The root's price lies between `LOWEST` and `HIGHEST`, and is at an end unless P is `KINK`.
LOWEST, HIGHEST, KINK, REACTIVE_PRICE, LOSS_WEIGHT, LEVEL, GOING = range(7)
PRIMAL_ERROR, DUAL_ERROR, LARGEST_PRICE, GAP, WEIGHTS, ERROR, LENGTH, MOST_BEND = range(7, 15)
# The last direction's `interior.Survey`.
CHANGE, CROSSED, FEEDER_FIELDS = range(15, 18)

IMPORTED, EXPORTED = 0, 1
"""The root's pairs. Those of bus j's lower and upper voltage limit are 2j and 2j + 1."""


class Wiring(NamedTuple):
    """What the kernel reads of a feeder besides its network. Resources are the movable injections."""

    injection: Ints
    bus: Ints
    reactive: Ints
    cost: Floats
    beta: Floats
    reach: Floats
    """How far it starts from its baseline at most: a range may be vast, or far above its lines' ratings."""
    loss: Floats
    """The cost of each line's squared current at a loss weight of 1."""
    size: Floats
    s_pair: Ints
    l_pair: Ints
    """The row of each line's rating among the pairs, or 0 if it has none."""
    bounds: int
    """The row of the first resource's lower bound, after all limits. Upper and lower bounds alternate."""
    soft: int


class Tables(NamedTuple):
    buses: Floats
    resources: Floats
    pairs: Floats
    feeder: Floats


def wire(model: Model, elastic: bool) -> Wiring:
    """With `elastic`, limits are soft and resources cost nothing."""
    network, layout = model.network, model.layout
    moves = np.flatnonzero(layout.movable)
    moves = moves[np.argsort(layout.bus[moves], kind="stable")]
    rated = np.isfinite([network.s_max, network.l_max])
    limits = 2 * len(network.parent)
    s_pair, l_pair = rated * (limits - 1 + np.cumsum(rated.T).reshape(-1, 2).T)
    limits += int(rated.sum())
    soft = limits - 2 if elastic else 0
    return Wiring(
        injection=moves,
        bus=layout.bus[moves],
        reactive=layout.reactive[moves].astype(np.int64),
        cost=layout.cost[moves] * (not elastic),
        beta=layout.beta[moves] * (not elastic),
        reach=_reach(network)[layout.bus[moves]],
        loss=np.hypot(network.r, network.x) if elastic else network.r,
        size=layout.line_size,
        s_pair=s_pair.copy(),
        l_pair=l_pair.copy(),
        bounds=limits + soft,
        soft=soft,
    )


def _reach(network: Network) -> Floats:
    reach = np.minimum(0.5 * np.minimum(network.s_max, np.sqrt(network.l_max)), 1.5)
    for j in range(1, len(reach)):
        reach[j] = min(reach[j], reach[network.parent[j]])
    return np.asarray(reach)


def tables(wiring: Wiring) -> Tables:
    moving = len(wiring.bus)
    buses, pairs = (len(wiring.size), BUS_FIELDS), (wiring.bounds + 2 * moving, PAIR_FIELDS)
    return Tables(*allocate(buses, (moving, RESOURCE_FIELDS), pairs, (1, FEEDER_FIELDS)))
