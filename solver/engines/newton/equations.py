"""The optimality conditions of the exact AC problem, and their slopes at the present point.

A line's squared current is no variable here: l = (P² + Q²)/u. With w its marginal cost, as in
`market.prices`, the conditions at bus j are

    BALANCE   Σ children's S − S + (R, X)·l − injections − (0, shunt·v) = 0
    DROP      v − u + 2(R·P + X·Q) − |Z|²·l = 0
    SLOPE     of the Lagrangian in P, Q and v = 0

and the limits are v_min − v, v − v_max, (|S|²/s_max² − 1)/2 and l/l_max − 1, each at most 0.
"""

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.columns import add, load, rows, store
from feedermarket.solver.engines.newton.interior import S, Z, observe, stiffness
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import Lanes, if_above, larger, spread

LEAST_CURVATURE = 1e-7
"""Of a resource's cost, as a share of the price level. It shortens a step, and moves no optimum."""


@compiled
def linearise(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    """Set the residuals, and all that `tree.factor` reads."""
    buses, feeder = tables.buses, tables.feeder
    _clear(network, buses, 0)
    store(buses, 0, f.BALANCE_P, load(buses, 0, f.FIXED_P) - load(buses, 0, f.P))
    add(buses, 0, f.BALANCE_Q, -load(buses, 0, f.Q))
    broken = spread(0.0)
    for j in range(1, rows(buses)):
        _clear(network, buses, j)
        broken = larger(broken, _line(network, wiring, tables, j))
        broken = larger(broken, _voltage_limits(network, wiring, tables, j))
    slope = _resources(wiring, tables)

    error, largest = abs(load(buses, 0, f.BALANCE_P)) + abs(load(buses, 0, f.BALANCE_Q)), spread(0.0)
    for j in range(1, rows(buses)):
        error = error + abs(load(buses, j, f.BALANCE_P)) + abs(load(buses, j, f.BALANCE_Q))
        error = error + abs(load(buses, j, f.DROP))
        slope = slope + abs(load(buses, j, f.SLOPE_P)) + abs(load(buses, j, f.SLOPE_Q))
        slope = slope + 0.1 * abs(load(buses, j, f.SLOPE_V))
        largest = larger(largest, larger(abs(load(buses, j, f.MU_P)), abs(load(buses, j, f.MU_Q))))
    traded = load(feeder, 0, f.KINK) + load(tables.pairs, f.IMPORTED, Z) - load(tables.pairs, f.EXPORTED, Z)
    is_open = load(feeder, 0, f.HIGHEST) - load(feeder, 0, f.LOWEST)
    error = error + if_above(is_open, 0.0, abs(load(buses, 0, f.P) - traded), 0.0)
    store(feeder, 0, f.PRIMAL_ERROR, error + broken)
    store(feeder, 0, f.DUAL_ERROR, slope)
    store(feeder, 0, f.LARGEST_PRICE, larger(largest, abs(load(buses, 0, f.MU_P))))


@inlined
def _clear(network: Network, buses: Floats, j: int) -> None:
    """Begin the sums that a bus's line, children and resources add to."""
    shunt = network.shunt[j]
    store(buses, j, f.BALANCE_P, load(buses, j, f.FIXED_P))
    store(buses, j, f.BALANCE_Q, load(buses, j, f.FIXED_Q) - shunt * load(buses, j, f.V))
    store(buses, j, f.SLOPE_V, load(buses, j, f.ETA) - shunt * load(buses, j, f.MU_Q))
    for field in range(f.A_PP, f.G_Q):
        store(buses, j, field, 0.0)
    store(buses, j, f.G_Q, -shunt)
    store(buses, j, f.H, 0.0)


@inlined
def _line(network: Network, wiring: f.Wiring, tables: f.Tables, j: int) -> Lanes:
    buses, pairs, soft = tables.buses, tables.pairs, wiring.soft
    i, r, x, gain = network.parent[j], network.r[j], network.x[j], network.tap_squared[j]
    p, q, u = load(buses, j, f.P), load(buses, j, f.Q), gain * load(buses, i, f.V)
    mu_p, mu_q, eta = load(buses, j, f.MU_P), load(buses, j, f.MU_Q), load(buses, j, f.ETA)
    per_u, squared, z2 = 1 / u, p * p + q * q, r * r + x * x
    l = squared * per_u
    w = r * mu_p + x * mu_q - z2 * eta + wiring.loss[j] * load(tables.feeder, 0, f.LOSS_WEIGHT)

    # A rating stiffens the line along its flow, and its dual adds to what the flow costs.
    rent, along, across, broken = spread(0.0), spread(0.0), spread(0.0), spread(0.0)
    k = wiring.s_pair[j]
    if k:
        scale = 1 / network.s_max[j] ** 2
        rent, along = scale * load(pairs, k, Z), scale * scale * stiffness(pairs, k, soft)
        broken = observe(pairs, k, soft, 0.5 * scale * squared - 0.5)
    k = wiring.l_pair[j]
    if k:
        scale = 1 / network.l_max[j]
        w, stiff = w + scale * load(pairs, k, Z), scale * scale * per_u * per_u * stiffness(pairs, k, soft)
        along, across = along + 4 * stiff, -2 * stiff * l
        add(buses, i, f.H, gain * gain * stiff * l * l)
        broken = larger(broken, observe(pairs, k, soft, scale * l - 1))
    bend = 2 * w * per_u
    store(buses, j, f.K_PP, along * p * p + rent)
    store(buses, j, f.K_PQ, along * p * q)
    store(buses, j, f.K_QQ, along * q * q + rent)
    store(buses, j, f.K_PU, across * p)
    store(buses, j, f.K_QU, across * q)
    store(buses, j, f.BEND, bend)
    store(buses, j, f.PER_U, per_u)
    store(buses, j, f.L, l)

    add(buses, j, f.BALANCE_P, r * l - p)
    add(buses, j, f.BALANCE_Q, x * l - q)
    add(buses, i, f.BALANCE_P, p)
    add(buses, i, f.BALANCE_Q, q)
    store(buses, j, f.DROP, load(buses, j, f.V) - u + 2 * r * p + 2 * x * q - z2 * l)
    store(buses, j, f.SLOPE_P, load(buses, i, f.MU_P) - mu_p + 2 * r * eta + (bend + rent) * p)
    store(buses, j, f.SLOPE_Q, load(buses, i, f.MU_Q) - mu_q + 2 * x * eta + (bend + rent) * q)
    add(buses, i, f.SLOPE_V, -gain * (eta + w * l * per_u))
    return broken


@inlined
def _voltage_limits(network: Network, wiring: f.Wiring, tables: f.Tables, j: int) -> Lanes:
    buses, pairs, soft, v = tables.buses, tables.pairs, wiring.soft, load(tables.buses, j, f.V)
    add(buses, j, f.SLOPE_V, load(pairs, 2 * j + 1, Z) - load(pairs, 2 * j, Z))
    add(buses, j, f.H, stiffness(pairs, 2 * j, soft) + stiffness(pairs, 2 * j + 1, soft))
    below = observe(pairs, 2 * j, soft, network.v_min[j] - v)
    return larger(below, observe(pairs, 2 * j + 1, soft, v - network.v_max[j]))


@inlined
def _resources(wiring: f.Wiring, tables: f.Tables) -> Lanes:
    """Fold each resource and its bounds into its bus. Gives the largest residual of their costs."""
    buses, resources, pairs = tables.buses, tables.resources, tables.pairs
    worst, least = spread(0.0), LEAST_CURVATURE * load(tables.feeder, 0, f.LEVEL)
    for k in range(rows(resources)):
        j, reactive, low = wiring.bus[k], wiring.reactive[k], wiring.bounds + 2 * k
        s_low, s_high = load(pairs, low, S), load(pairs, low + 1, S)
        z_low, z_high = load(pairs, low, Z), load(pairs, low + 1, Z)
        both = s_low * s_high
        give = both / ((2 * wiring.beta[k] + least) * both + z_low * s_high + z_high * s_low)
        store(resources, k, f.GIVE, give)
        add(buses, j, f.A_PP + 2 * reactive, give)
        add(buses, j, f.BALANCE_P + reactive, -load(resources, k, f.Y))
        rounding = 1e-15 * wiring.beta[k] * abs(load(resources, k, f.Y))
        worst = larger(worst, abs(gain(wiring, tables, k) + z_low - z_high) - rounding)
    return worst


@inlined
def gain(wiring: f.Wiring, tables: f.Tables, k: int) -> Lanes:
    """What resource k would gain, at its bus's price, by injecting one more unit."""
    price = load(tables.buses, wiring.bus[k], f.MU_P + wiring.reactive[k])
    return price - wiring.cost[k] - 2 * wiring.beta[k] * load(tables.resources, k, f.Y)
