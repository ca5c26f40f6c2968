"""Move an interval into a lane, and its answer out."""

from typing import NamedTuple

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.columns import rows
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
    for j in range(rows(buses)):
        buses[f.FIXED_P, j, lane] = buses[f.FIXED_Q, j, lane] = 0.0
    for k in range(len(block.balance)):
        resting = block.baseline[row, k] if block.movable[k] else block.low[row, k]
        buses[f.FIXED_P + (block.balance[k] & 1), block.balance[k] >> 1, lane] -= resting
    for k in range(rows(resources)):
        source = wiring.injection[k]
        resources[f.Y, k, lane] = block.low[row, source] - block.baseline[row, source]
        resources[f.DY, k, lane] = block.high[row, source] - block.baseline[row, source]
    for field in range(f.GOING):
        tables.feeder[field, 0, lane] = block.terms[row, field]
    buses[f.MU_P, 0, lane] = block.terms[row, f.GOING]


@compiled
def empty(
    network: Network, wiring: f.Wiring, tables: f.Tables, block: Block, answer: Solution, row: int, lane: int
) -> None:
    buses, pairs, price = tables.buses, tables.pairs, tables.feeder[f.LARGEST_PRICE, 0, lane]
    for j in range(rows(buses)):
        answer.p[row, j], answer.q[row, j] = buses[f.P, j, lane], buses[f.Q, j, lane]
        answer.l[row, j], answer.v[row, j] = buses[f.L, j, lane], buses[f.V, j, lane]
        answer.mu_p[row, j], answer.mu_q[row, j] = buses[f.MU_P, j, lane], buses[f.MU_Q, j, lane]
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
    for k in range(rows(tables.resources)):
        target, pair = wiring.injection[k], wiring.bounds + 2 * k
        low, high = block.low[row, target], block.high[row, target]
        value = min(max(block.baseline[row, target] + tables.resources[f.Y, k, lane], low), high)
        # A resource that is pressed against a bound goes exactly onto it.
        firm = 2 * wiring.beta[k] + 1e3 * price / pairs[WEIGHT, pair, lane]
        if pairs[Z, pair, lane] > firm * pairs[S, pair, lane]:
            value = low
        elif pairs[Z, pair + 1, lane] > firm * pairs[S, pair + 1, lane]:
            value = high
        answer.injection[row, target] = value


@inlined
def _dual(pairs: Floats, k: int, lane: int, price: float) -> float:
    """An interior point leaves both the slack and the dual a little above 0. The larger is the real one."""
    dual = pairs[Z, k, lane]
    return float(dual) if dual > pairs[S, k, lane] * pairs[WEIGHT, k, lane] * price else 0.0
