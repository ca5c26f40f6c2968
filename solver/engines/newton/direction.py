"""One Newton direction from the factorisation: fold the limits in, solve, and let the limits follow."""

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.columns import add, load, rows, store
from feedermarket.solver.engines.newton.equations import gain
from feedermarket.solver.engines.newton.interior import (
    AIM,
    WEIGHT,
    S,
    Z,
    bound_follow,
    bound_force,
    bound_stiffness,
    follow,
    force,
    survey,
)
from feedermarket.solver.engines.newton.tree import sweep_down, sweep_up
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import if_above, spread

LEAST_GIVE = 1e-13
"""Keeps the root's price finite for a step where the import is held and nothing can move."""


@compiled
def direction(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    fold(network, wiring, tables)
    sweep_up(network, tables.buses)
    price_the_root(tables)
    sweep_down(network, tables.buses)
    unfold(network, wiring, tables)


@inlined
def fold(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    """Write the right-hand side: the residuals, and each limit's force along its slope."""
    buses, resources, pairs, soft = tables.buses, tables.resources, tables.pairs, wiring.soft
    store(buses, 0, f.STEP + f.P, load(buses, 0, f.BALANCE_P))
    store(buses, 0, f.STEP + f.Q, load(buses, 0, f.BALANCE_Q))
    for j in range(1, rows(buses)):
        p, q, push = load(buses, j, f.P), load(buses, j, f.Q), spread(0.0)
        k = wiring.s_pair[j]
        if k:
            scale = 1 / network.s_max[j] ** 2
            push = scale * force(pairs, k, soft)
        k = wiring.l_pair[j]
        if k:
            scale, l = 1 / network.l_max[j], load(buses, j, f.L)
            on_current = scale * load(buses, j, f.PER_U) * force(pairs, k, soft)
            push = push + 2 * on_current
            add(buses, network.parent[j], f.STEP + f.ETA, -network.tap_squared[j] * on_current * l)
        upper = force(pairs, 2 * j + 1, soft)
        lower = force(pairs, 2 * j, soft)
        store(buses, j, f.STEP + f.P, load(buses, j, f.BALANCE_P))
        store(buses, j, f.STEP + f.Q, load(buses, j, f.BALANCE_Q))
        store(buses, j, f.STEP + f.V, load(buses, j, f.DROP))
        store(buses, j, f.STEP + f.MU_P, load(buses, j, f.SLOPE_P) + push * p)
        store(buses, j, f.STEP + f.MU_Q, load(buses, j, f.SLOPE_Q) + push * q)
        store(buses, j, f.STEP + f.ETA, load(buses, j, f.SLOPE_V) + upper - lower)
    for k in range(rows(resources)):
        low = wiring.bounds + 2 * k
        inward = load(pairs, low, AIM) / load(pairs, low, S)
        inward = inward - load(pairs, low + 1, AIM) / load(pairs, low + 1, S)
        step = load(resources, k, f.GIVE) * (gain(wiring, tables, k) + inward)
        store(resources, k, f.DY, step)
        add(buses, wiring.bus[k], f.STEP + f.P + wiring.reactive[k], -step)


@inlined
def price_the_root(tables: f.Tables) -> None:
    """The root's price moves, within its range, until the feeder's demand is what is traded.

    Its distances from the two ends are slacks, whose duals are the import and the export beyond the kink.
    """
    buses, pairs, feeder = tables.buses, tables.pairs, tables.feeder
    imported = load(pairs, f.IMPORTED, Z) + bound_force(pairs, f.IMPORTED)
    exported = load(pairs, f.EXPORTED, Z) + bound_force(pairs, f.EXPORTED)
    excess = (
        load(buses, 0, f.P) + load(buses, 0, f.STEP + f.P) - load(feeder, 0, f.KINK) - imported + exported
    )
    give = load(buses, 0, f.A_PP) + bound_stiffness(pairs, f.IMPORTED) + bound_stiffness(pairs, f.EXPORTED)
    give = give + LEAST_GIVE / load(feeder, 0, f.LEVEL)
    step = if_above(load(feeder, 0, f.HIGHEST), load(feeder, 0, f.LOWEST), excess / give, 0.0)
    store(buses, 0, f.STEP + f.MU_P, step)
    store(buses, 0, f.STEP + f.MU_Q, 0.0)
    bound_follow(pairs, f.IMPORTED, if_above(load(pairs, f.IMPORTED, WEIGHT), 0.0, -step, 0.0))
    bound_follow(pairs, f.EXPORTED, if_above(load(pairs, f.EXPORTED, WEIGHT), 0.0, step, 0.0))


@inlined
def unfold(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    """From the buses' steps, those of the resources and of every limit."""
    buses, resources, pairs, soft = tables.buses, tables.resources, tables.pairs, wiring.soft
    step = survey(pairs, f.EXPORTED, survey(pairs, f.IMPORTED, (spread(0.0), spread(0.0))))
    for j in range(1, rows(buses)):
        follow(pairs, 2 * j, soft, -load(buses, j, f.STEP + f.V))
        follow(pairs, 2 * j + 1, soft, load(buses, j, f.STEP + f.V))
        step = survey(pairs, 2 * j + 1, survey(pairs, 2 * j, step))
    for j in range(1, rows(buses)):
        if not (wiring.s_pair[j] or wiring.l_pair[j]):
            continue
        outward = load(buses, j, f.P) * load(buses, j, f.STEP + f.P)
        outward = outward + load(buses, j, f.Q) * load(buses, j, f.STEP + f.Q)
        k = wiring.s_pair[j]
        if k:
            follow(pairs, k, soft, 1 / network.s_max[j] ** 2 * outward)
            step = survey(pairs, k, step)
        k = wiring.l_pair[j]
        if k:
            du = network.tap_squared[j] * load(buses, network.parent[j], f.STEP + f.V)
            dl = (2 * outward - load(buses, j, f.L) * du) * load(buses, j, f.PER_U)
            follow(pairs, k, soft, 1 / network.l_max[j] * dl)
            step = survey(pairs, k, step)
    for k in range(wiring.bounds - soft, wiring.bounds):
        step = survey(pairs, k, step)
    for k in range(rows(resources)):
        price = load(buses, wiring.bus[k], f.STEP + f.MU_P + wiring.reactive[k])
        dy, low = load(resources, k, f.DY) + load(resources, k, f.GIVE) * price, wiring.bounds + 2 * k
        store(resources, k, f.DY, dy)
        bound_follow(pairs, low, dy)
        bound_follow(pairs, low + 1, -dy)
        step = survey(pairs, low + 1, survey(pairs, low, step))
    store(tables.feeder, 0, f.CHANGE, step[0])
    store(tables.feeder, 0, f.CROSSED, step[1])
