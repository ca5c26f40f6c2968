"""Move an interval into a lane, and its answer out."""

from typing import NamedTuple

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.interior import WEIGHT, S, Z
from feedermarket.solver.market.problem import Solution
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.numerics.compiled import compiled, inlined


class Block(NamedTuple):
    """The intervals as the kernel reads them, a row for each."""

    low: Floats
    baseline: Floats
    high: Floats
    terms: Floats
    """The feeder table's fields up to `GOING`, in whose place is the price to start from."""
    balance: Ints
    """Twice each injection's bus, and 1 more if it is reactive."""
    movable: Ints


@compiled
def fill(wiring: f.Wiring, tables: f.Tables, block: Block, row: int, lane: int) -> None:
    buses, resources = tables.buses, tables.resources
    for j in range(len(buses)):
        buses[j, f.FIXED_P, lane] = buses[j, f.FIXED_Q, lane] = 0.0
    for k in range(len(block.balance)):
        resting = block.baseline[row, k] if block.movable[k] else block.low[row, k]
        buses[block.balance[k] >> 1, f.FIXED_P + (block.balance[k] & 1), lane] -= resting
    for k in range(len(resources)):
        source = wiring.injection[k]
        resources[k, f.Y, lane] = block.low[row, source] - block.baseline[row, source]
        resources[k, f.DY, lane] = block.high[row, source] - block.baseline[row, source]
    for field in range(f.GOING):
        tables.feeder[0, field, lane] = block.terms[row, field]
    buses[0, f.MU_P, lane] = block.terms[row, f.GOING]


@compiled
def empty(
    network: Network, wiring: f.Wiring, tables: f.Tables, block: Block, answer: Solution, row: int, lane: int
) -> None:
    buses, pairs, price = tables.buses, tables.pairs, tables.feeder[0, f.LARGEST_PRICE, lane]
    for j in range(len(buses)):
        answer.p[row, j], answer.q[row, j] = buses[j, f.P, lane], buses[j, f.Q, lane]
        answer.l[row, j], answer.v[row, j] = buses[j, f.L, lane], buses[j, f.V, lane]
        answer.mu_p[row, j], answer.mu_q[row, j] = buses[j, f.MU_P, lane], buses[j, f.MU_Q, lane]
        v_dual = s_dual = l_dual = 0.0
        if j:
            v_dual = _dual(pairs, 2 * j + 1, lane, price) - _dual(pairs, 2 * j, lane, price)
        k = wiring.s_pair[j]
        if k:
            s_dual = _dual(pairs, k, lane, price) / network.s_max[j]
        k = wiring.l_pair[j]
        if k:
            l_dual = _dual(pairs, k, lane, price) / network.l_max[j]
        answer.v_dual[row, j], answer.s_dual[row, j], answer.l_dual[row, j] = v_dual, s_dual, l_dual
    for k in range(len(block.balance)):
        answer.injection[row, k] = block.low[row, k]
    for k in range(len(tables.resources)):
        target, pair = wiring.injection[k], wiring.bounds + 2 * k
        low, high = block.low[row, target], block.high[row, target]
        value = min(max(block.baseline[row, target] + tables.resources[k, f.Y, lane], low), high)
        # A resource that is pressed against a bound goes exactly onto it.
        firm = 2 * wiring.beta[k] + 1e3 * price / pairs[pair, WEIGHT, lane]
        if pairs[pair, Z, lane] > firm * pairs[pair, S, lane]:
            value = low
        elif pairs[pair + 1, Z, lane] > firm * pairs[pair + 1, S, lane]:
            value = high
        answer.injection[row, target] = value


@inlined
def _dual(pairs: Floats, k: int, lane: int, price: float) -> float:
    """An interior point leaves both the slack and the dual a little above 0. The larger is the real one."""
    dual = pairs[k, Z, lane]
    return float(dual) if dual > pairs[k, S, lane] * pairs[k, WEIGHT, lane] * price else 0.0
