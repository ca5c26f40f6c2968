"""Where the iteration begins: each resource near its answer to the wholesale price, and flows to match."""

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.columns import add, load, rows, store
from feedermarket.solver.engines.newton.interior import Z, begin, gap
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import Lanes, if_above, larger, smaller, spread, sqrt

# As shares of the price level.
FIRST_TAU = 0.1
PRICE_ROOM = 0.3
# The least slack that a limit starts with.
VOLTAGE_ROOM = 0.03
RATING_ROOM = 0.1
VOLTAGE_WEIGHT = 0.3
LEAST_RANGE = 1e-11
"""A resource with nothing on offer in one lane still needs an inside."""


@compiled
def start(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    """Each resource comes with its bounds in `Y` and `DY`, as shifts from its baseline."""
    buses, feeder = tables.buses, tables.feeder
    tau = FIRST_TAU * load(feeder, 0, f.LEVEL)
    price = _root(tables, tau)
    for j in range(rows(buses)):
        store(buses, j, f.P, load(buses, j, f.FIXED_P))
        store(buses, j, f.Q, load(buses, j, f.FIXED_Q) - network.shunt[j])
        store(buses, j, f.MU_P, price)
        store(buses, j, f.MU_Q, load(feeder, 0, f.REACTIVE_PRICE))
        store(buses, j, f.ETA, 0.0)
    for k in range(rows(tables.resources)):
        _resource(wiring, tables, k, tau)
    for j in range(rows(buses) - 1, 0, -1):
        add(buses, network.parent[j], f.P, load(buses, j, f.P))
        add(buses, network.parent[j], f.Q, load(buses, j, f.Q))
    store(buses, 0, f.V, network.v_root)
    for j in range(1, rows(buses)):
        _limits(network, wiring, tables, j, tau)
    total, weights = gap(tables.pairs)
    store(feeder, 0, f.GAP, total)
    store(feeder, 0, f.WEIGHTS, weights)


@inlined
def _root(tables: f.Tables, tau: Lanes) -> Lanes:
    """The price starts inside its range, near the wholesale price, which comes in the root's `MU_P`."""
    lowest, highest = load(tables.feeder, 0, f.LOWEST), load(tables.feeder, 0, f.HIGHEST)
    margin = smaller(PRICE_ROOM * load(tables.feeder, 0, f.LEVEL), 0.5 * (highest - lowest))
    price = larger(smaller(load(tables.buses, 0, f.MU_P), highest - margin), lowest + margin)
    _end(tables.pairs, f.IMPORTED, highest - price, tau)
    _end(tables.pairs, f.EXPORTED, price - lowest, tau)
    return price


@inlined
def _end(pairs: Floats, k: int, distance: Lanes, tau: Lanes) -> None:
    used = if_above(distance, 0.0, if_above(distance, 1e300, 0.0, 1.0), 0.0)
    begin(pairs, k, if_above(used, 0.0, distance, 1.0), tau, used * smaller(distance / tau, 1.0))


@inlined
def _resource(wiring: f.Wiring, tables: f.Tables, k: int, tau: Lanes) -> None:
    """Where its cost's slope balances the barrier of the nearer bound."""
    resources, j, reactive, beta = tables.resources, wiring.bus[k], wiring.reactive[k], wiring.beta[k]
    low = load(resources, k, f.Y)
    span = larger(load(resources, k, f.DY) - low, LEAST_RANGE)
    rest = smaller(larger(low, 0.0), low + span)
    first, last = larger(low, rest - wiring.reach[k]), smaller(low + span, rest + wiring.reach[k])
    weight, slope = (
        smaller(span, min(2 * wiring.reach[k], 1.0)),
        wiring.cost[k] - load(tables.buses, j, f.MU_P + reactive),
    )
    leaning = slope + beta * (first + last)
    inward = if_above(leaning, 0.0, slope + 2 * beta * first, -slope - 2 * beta * last)
    barrier = tau * weight
    root = sqrt(inward * inward + 8 * beta * barrier)
    inside = if_above(inward, 0.0, 2 * barrier / (inward + root), (root - inward + 1e-30) / spread(4 * beta))
    inside = smaller(inside, 0.5 * smaller(span, last - first))
    above = if_above(leaning, 0.0, first - low + inside, last - low - inside)
    below = if_above(leaning, 0.0, span - above, larger(low + span - last, 0.0) + inside)
    begin(tables.pairs, wiring.bounds + 2 * k, above, tau, weight)
    begin(tables.pairs, wiring.bounds + 2 * k + 1, below, tau, weight)
    shift = if_above(leaning, 0.0, first + inside, last - inside)
    store(resources, k, f.Y, shift)
    add(tables.buses, j, f.P + reactive, -shift)


@inlined
def _limits(network: Network, wiring: f.Wiring, tables: f.Tables, j: int, tau: Lanes) -> None:
    """Voltages follow the lossless flows. A limit that they come near, or break, starts with room anyway."""
    buses = tables.buses
    p, q = load(buses, j, f.P), load(buses, j, f.Q)
    u = network.tap_squared[j] * load(buses, network.parent[j], f.V)
    v = smaller(larger(u - 2 * network.r[j] * p - 2 * network.x[j] * q, 0.6), 1.6)
    store(buses, j, f.V, v)
    weight = spread(VOLTAGE_WEIGHT / rows(buses) ** 0.5)
    _limit(wiring, tables, 2 * j, larger(abs(v - network.v_min[j]), VOLTAGE_ROOM), tau, weight)
    _limit(wiring, tables, 2 * j + 1, larger(abs(network.v_max[j] - v), VOLTAGE_ROOM), tau, weight)
    k = wiring.s_pair[j]
    if k:
        room = abs(0.5 - 0.5 / network.s_max[j] ** 2 * (p * p + q * q))
        weight = spread(min(network.s_max[j], wiring.size[j]))
        _limit(wiring, tables, k, larger(room, RATING_ROOM), tau, weight)
    k = wiring.l_pair[j]
    if k:
        room = abs(1 - 1 / network.l_max[j] * (p * p + q * q))
        weight = spread(min(network.l_max[j] ** 0.5, wiring.size[j]))
        _limit(wiring, tables, k, larger(room, 2 * RATING_ROOM), tau, weight)


@inlined
def _limit(wiring: f.Wiring, tables: f.Tables, k: int, room: Lanes, tau: Lanes, weight: Lanes) -> None:
    pairs = tables.pairs
    begin(pairs, k, room, tau, weight)
    if wiring.soft:
        # A breach costs 1, which the two duals share.
        store(pairs, k, Z, smaller(load(pairs, k, Z), 0.5))
        begin(pairs, k + wiring.soft, tau * weight / (1 - load(pairs, k, Z)), tau, weight)
