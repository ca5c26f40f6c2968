"""Each atom's step sizes, and how they adapt at a restart.

Give every variable a scale d and every constraint a scale e. The steps τ = d / Σ|K|·e and σ = e / Σ|K|·d,
summed over a column and a row of the constraint matrix K, converge for any positive scales (Pock and
Chambolle's diagonal preconditioning). They converge fast when the scales are like the errors still left.
"""

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.projections import TINY, clip
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes, if_above, larger, load, smaller, spread, sqrt, store

# Found by a search over IEEE, MATPOWER and random feeders, with and without binding limits.
U_STEP_CAP = 0.4
INJECTION_SCALE = 0.7
SMOOTHING_PASSES = 4
MOVEMENT_FLOOR = 0.15
LARGEST_IMBALANCE = 4096.0
LARGEST_DRIFT = 1024.0


@inlined
def set_steps(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    atoms = tables.atoms
    for j in range(len(network.parent)):
        flow, price = load(atoms, j, f.SCALE_FLOW), load(atoms, j, f.SCALE_PRICE)
        row_p, row_q = _injection_steps(wiring, tables, j)
        v_column, shunt = load(atoms, j, f.SCALE_ETA), abs(network.shunt[j])
        for k in range(wiring.first_child[j], wiring.first_child[j + 1]):
            c = wiring.child[k]
            copy = load(atoms, c, f.SCALE_FLOW)
            store(atoms, c, f.STEP_COPY, copy / (price + load(atoms, c, f.SCALE_PRICE)))
            row_p, row_q = row_p + copy, row_q + copy
            v_column = v_column + network.tap_squared[c] * load(atoms, c, f.SCALE_ETA)
        if j:
            v, l = load(atoms, j, f.SCALE_V), _line_steps(network, wiring, atoms, j)
            store(atoms, j, f.STEP_V, v / (v_column + shunt * price))
            row_p, row_q = row_p + abs(network.r[j]) * l, row_q + abs(network.x[j]) * l + shunt * v
        else:
            store(atoms, j, f.STEP_FLOW, flow / price)
        store(atoms, j, f.STEP_MU, price / (flow + larger(row_p, row_q)))


@inlined
def _injection_steps(wiring: f.Wiring, tables: f.Tables, j: int) -> tuple[Lanes, Lanes]:
    """Gives the injections' part of the two balances' row sums."""
    rows = tables.injections
    flow, price = load(tables.atoms, j, f.SCALE_FLOW), load(tables.atoms, j, f.SCALE_PRICE)
    real, reactive = spread(0.0), spread(0.0)
    for k in range(wiring.first_injection[j], wiring.first_injection[j + 1]):
        share = (load(rows, k, f.Y_HIGH) - load(rows, k, f.Y_LOW)) * (1 / wiring.line_size[j])
        scale = INJECTION_SCALE * flow * sqrt(smaller(share, 1.0))
        if wiring.beta[k] > 0:
            scale = smaller(scale, price * (2 / wiring.beta[k]))
        store(rows, k, f.Y_STEP, scale / price)
        store(rows, k, f.Y_KEEP, price / (price + 2 * wiring.beta[k] * scale))
        if wiring.reactive[k]:
            reactive = reactive + scale
        else:
            real = real + scale
    return real, reactive


@inlined
def _line_steps(network: Network, wiring: f.Wiring, atoms: Floats, j: int) -> Lanes:
    """Gives the scale of l, which follows from the step that the cone's closed form dictates."""
    r, x, i = abs(network.r[j]), abs(network.x[j]), network.parent[j]
    flow, price = load(atoms, j, f.SCALE_FLOW), load(atoms, j, f.SCALE_PRICE)
    v, eta = load(atoms, j, f.SCALE_V), load(atoms, j, f.SCALE_ETA)
    flow_step = flow / (2 * price + 2 * max(r, x) * eta)
    # A larger step for u would leave l too small a step to follow the flow.
    u_step = smaller(v / (2 * eta), flow_step * (U_STEP_CAP / wiring.line_size[j] ** 2))
    l_step = set_cone_steps(atoms, j, flow_step, u_step)
    u, l = 2 * eta * u_step, l_step * ((r + x) * price + (r * r + x * x) * eta)
    parent_v = (network.tap_squared[j] if i else 0.0) * load(atoms, i, f.SCALE_V)
    store(atoms, j, f.STEP_ETA, eta / (v + u + 2 * (r + x) * flow + (r * r + x * x) * l))
    store(atoms, j, f.STEP_NU_V, eta / (u + parent_v))
    store(atoms, j, f.STEP_NU_FLOW, price / (2 * flow))
    return l


@inlined
def set_cone_steps(atoms: Floats, j: int, flow_step: Lanes, u_step: Lanes) -> Lanes:
    ratio = 2 * flow_step / u_step
    store(atoms, j, f.STEP_FLOW, flow_step)
    store(atoms, j, f.STEP_U, u_step)
    store(atoms, j, f.STEP_L, 2 * flow_step * ratio)
    store(atoms, j, f.STRETCH, sqrt(ratio))
    store(atoms, j, f.SHRINK, 1 / sqrt(ratio))
    return 2 * flow_step * ratio


@inlined
def set_basic_steps(wiring: f.Wiring, tables: f.Tables) -> None:
    """The paper's steps: ρ for every variable and ργ for every constraint. The scales hold the two."""
    atoms = tables.atoms
    rho, rho_gamma = load(atoms, 0, f.SCALE_FLOW), load(atoms, 0, f.SCALE_PRICE)
    for j in range(len(atoms)):
        set_cone_steps(atoms, j, rho, rho)
        store(atoms, j, f.STEP_V, rho)
        store(atoms, j, f.STEP_COPY, rho)
        for field in range(f.STEP_MU, f.STEP_NU_FLOW + 1):
            store(atoms, j, field, rho_gamma)
    for k in range(len(wiring.beta)):
        store(tables.injections, k, f.Y_STEP, rho)
        store(tables.injections, k, f.Y_KEEP, 1 / (1 + 2 * wiring.beta[k] * rho))


@inlined
def adapt(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    """In the restarting lanes, lean each atom's scales towards how far its variables have moved."""
    atoms, moved = tables.atoms, tables.scratch
    for j in range(len(atoms)):
        for kind, (a, b) in enumerate(((f.P, f.Q), (f.MU_P, f.MU_Q), (f.U, f.V), (f.ETA, f.NU_V))):
            first = load(atoms, j, a) - load(atoms, j, f.ANCHOR + a)
            second = load(atoms, j, b) - load(atoms, j, f.ANCHOR + b)
            scale = load(atoms, j, f.SCALE_FLOW + kind)
            store(moved, j, kind, (first * first + second * second) / (scale * scale))
        # A voltage on its limit never moves, so the change in its line's drop counts for it too.
        drop = (
            (abs(network.r[j]) + abs(network.x[j])) * load(atoms, j, f.SCALE_FLOW) / load(atoms, j, f.SCALE_V)
        )
        store(moved, j, 2, load(moved, j, 2) + drop * drop * load(moved, j, 0))
    for kind in range(4):
        _smooth(network, wiring, moved, kind)
    restarting = load(tables.feeder, 0, f.RESTARTING)
    for j in range(len(atoms)):
        for kind in (0, 2):
            imbalance = load(moved, j, kind) / load(moved, j, kind + 1)
            # The power 3/32 of squared movements: a cautious share of the full correction, 1/4.
            root = sqrt(sqrt(sqrt(sqrt(sqrt(clip(imbalance, 1 / LARGEST_IMBALANCE, LARGEST_IMBALANCE))))))
            factor = if_above(restarting, 0.0, root * root * root, 1.0)
            # Movements that are only rounding errors could otherwise push a scale without end.
            drift = load(atoms, j, f.DRIFT + kind // 2)
            factor = clip(factor, 1 / (LARGEST_DRIFT * drift), LARGEST_DRIFT / drift)
            store(atoms, j, f.DRIFT + kind // 2, drift * factor)
            primal, dual = f.SCALE_FLOW + kind, f.SCALE_FLOW + kind + 1
            store(atoms, j, primal, load(atoms, j, primal) * factor)
            store(atoms, j, dual, load(atoms, j, dual) / factor)


@inlined
def _smooth(network: Network, wiring: f.Wiring, moved: Floats, kind: int) -> None:
    """Average with neighbours and add a share of the feeder's mean: one atom's movement alone is noisy."""
    count, spare = len(moved), 4
    for turn in range(SMOOTHING_PASSES):
        source, target = (spare, kind) if turn % 2 else (kind, spare)
        for j in range(count):
            total = load(moved, j, source) + load(moved, max(network.parent[j], 0), source)
            for k in range(wiring.first_child[j], wiring.first_child[j + 1]):
                total = total + load(moved, wiring.child[k], source)
            store(moved, j, target, total * (1 / (2 + wiring.first_child[j + 1] - wiring.first_child[j])))
    total = spread(0.0)
    for j in range(count):
        total = total + load(moved, j, kind)
    for j in range(count):
        store(moved, j, kind, load(moved, j, kind) + (total * (MOVEMENT_FLOOR / count) + TINY))
