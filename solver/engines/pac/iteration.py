"""One PAC iteration, equations (10)-(16), for eight intervals at once.

The paper keeps a dual μ and its prediction μ̃ = μ + ργ̂·G·a. Only μ̃ is ever read, and (11)-(12) together give

    μ̃ ← μ̃ + ργ·G·ā,   where ā = a⁺ + θ·(a⁺ − a) and θ = γ̂/γ,

and (14)-(15) the same for ν̃. So the kernel keeps the predictions alone. It visits atoms from the root
down, an order in which every value that an atom reads is from the right iteration.
"""

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.projections import clip, onto_cone, onto_disc, trade
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes, load, spread, store

Blend = tuple[Lanes, Lanes, Lanes, float]
"""The weights of the new, the old and the anchored value in what is kept; and θ."""


@inlined
def iterate(network: Network, wiring: f.Wiring, tables: f.Tables, blend: Blend) -> None:
    atoms = tables.atoms
    for j in range(len(network.parent)):
        mu_p, mu_q, eta = load(atoms, j, f.MU_P), load(atoms, j, f.MU_Q), load(atoms, j, f.ETA)
        injected_p, injected_q = _injections(wiring, tables, j, blend)
        sent_p, sent_q, children_nu_v = _copies(network, wiring, atoms, j, blend)

        slope = eta - network.shunt[j] * mu_q - children_nu_v
        v = clip(load(atoms, j, f.V) - load(atoms, j, f.STEP_V) * slope, network.v_min[j], network.v_max[j])
        v = _advance(atoms, j, f.V, v, blend)
        store(atoms, j, f.SENT_V, v)
        p, q = _line(network, atoms, j, v, blend) if j else _import(tables, blend)

        step = load(atoms, j, f.STEP_MU)
        _keep(atoms, j, f.MU_P, mu_p + step * (sent_p - p - injected_p), blend)
        _keep(atoms, j, f.MU_Q, mu_q + step * (sent_q - q - injected_q - network.shunt[j] * v), blend)


@inlined
def _keep(atoms: Floats, j: int, field: int, new: Lanes, blend: Blend) -> None:
    old, anchor = load(atoms, j, field), load(atoms, j, f.ANCHOR + field)
    store(atoms, j, field, blend[0] * new + blend[1] * old + blend[2] * anchor)


@inlined
def _advance(atoms: Floats, j: int, field: int, new: Lanes, blend: Blend) -> Lanes:
    """Keep a primal variable's new value, and give its extrapolation ā."""
    ahead = new + blend[3] * (new - load(atoms, j, field))
    _keep(atoms, j, field, new, blend)
    return ahead


@inlined
def _injections(wiring: f.Wiring, tables: f.Tables, j: int, blend: Blend) -> tuple[Lanes, Lanes]:
    """Each resource moves towards its best response to the bus's price. Gives the bus's totals."""
    atoms, rows = tables.atoms, tables.injections
    real, reactive = load(atoms, j, f.FIXED_P), load(atoms, j, f.FIXED_Q)
    for k in range(wiring.first_injection[j], wiring.first_injection[j + 1]):
        old, benefit = (
            load(rows, k, f.Y),
            load(atoms, j, f.MU_P + wiring.reactive[k]) + load(rows, k, f.Y_PULL),
        )
        new = (old + load(rows, k, f.Y_STEP) * benefit) * load(rows, k, f.Y_KEEP)
        new = clip(new, load(rows, k, f.Y_LOW), load(rows, k, f.Y_HIGH))
        store(rows, k, f.Y, blend[0] * new + blend[1] * old + blend[2] * load(rows, k, f.Y_ANCHOR))
        ahead = new + blend[3] * (new - old)
        if wiring.reactive[k]:
            reactive = reactive + ahead
        else:
            real = real + ahead
    return real, reactive


@inlined
def _copies(
    network: Network, wiring: f.Wiring, atoms: Floats, j: int, blend: Blend
) -> tuple[Lanes, Lanes, Lanes]:
    """The atom's copies of its children's flows, each within its line's rating."""
    total_p, total_q, total_nu_v = spread(0.0), spread(0.0), spread(0.0)
    for k in range(wiring.first_child[j], wiring.first_child[j + 1]):
        c = wiring.child[k]
        step = load(atoms, c, f.STEP_COPY)
        p = load(atoms, c, f.COPY_P) - step * (load(atoms, j, f.MU_P) + load(atoms, c, f.NU_P))
        q = load(atoms, c, f.COPY_Q) - step * (load(atoms, j, f.MU_Q) + load(atoms, c, f.NU_Q))
        p, q = onto_disc(p, q, network.s_max[c])
        p, q = _advance(atoms, c, f.COPY_P, p, blend), _advance(atoms, c, f.COPY_Q, q, blend)
        store(atoms, c, f.SENT_P, p)
        store(atoms, c, f.SENT_Q, q)
        total_p, total_q = total_p + p, total_q + q
        total_nu_v = total_nu_v + network.tap_squared[c] * load(atoms, c, f.NU_V)
    return total_p, total_q, total_nu_v


@inlined
def _import(tables: f.Tables, blend: Blend) -> tuple[Lanes, Lanes]:
    atoms, feeder = tables.atoms, tables.feeder
    step = load(atoms, 0, f.STEP_FLOW)
    wanted = load(atoms, 0, f.P) + step * load(atoms, 0, f.MU_P)
    p = trade(wanted, step, load(feeder, 0, f.IMPORT_PRICE), load(feeder, 0, f.EXPORT_PRICE))
    p = clip(p, load(feeder, 0, f.IMPORT_LOW), load(feeder, 0, f.IMPORT_HIGH))
    q = load(atoms, 0, f.Q) + step * (load(atoms, 0, f.MU_Q) - load(feeder, 0, f.REACTIVE_PRICE))
    return _advance(atoms, 0, f.P, p, blend), _advance(atoms, 0, f.Q, q, blend)


@inlined
def _line(network: Network, atoms: Floats, j: int, v: Lanes, blend: Blend) -> tuple[Lanes, Lanes]:
    """Step the line's variables and the duals that they settle. Gives the power that reaches bus j."""
    r, x = network.r[j], network.x[j]
    z_squared = r * r + x * x
    mu_p, mu_q, eta = load(atoms, j, f.MU_P), load(atoms, j, f.MU_Q), load(atoms, j, f.ETA)
    nu_p, nu_q, nu_v = load(atoms, j, f.NU_P), load(atoms, j, f.NU_Q), load(atoms, j, f.NU_V)

    step, l_slope = load(atoms, j, f.STEP_FLOW), r * mu_p + x * mu_q - z_squared * eta
    p, q, u, l = onto_cone(
        load(atoms, j, f.P) - step * (load(atoms, j, f.COST_P) + 2 * r * eta - mu_p - nu_p),
        load(atoms, j, f.Q) - step * (load(atoms, j, f.COST_Q) + 2 * x * eta - mu_q - nu_q),
        load(atoms, j, f.U) - load(atoms, j, f.STEP_U) * (load(atoms, j, f.COST_U) + nu_v - eta),
        load(atoms, j, f.L) - load(atoms, j, f.STEP_L) * (load(atoms, j, f.COST_L) + l_slope),
        load(atoms, j, f.L_MAX),
        load(atoms, j, f.STRETCH),
        load(atoms, j, f.SHRINK),
    )
    p, q = _advance(atoms, j, f.P, p, blend), _advance(atoms, j, f.Q, q, blend)
    u, l = _advance(atoms, j, f.U, u, blend), _advance(atoms, j, f.L, l, blend)

    drop = v - u + 2 * r * p + 2 * x * q - z_squared * l
    _keep(atoms, j, f.ETA, eta + load(atoms, j, f.STEP_ETA) * drop, blend)
    parent_v = network.tap_squared[j] * load(atoms, network.parent[j], f.SENT_V)
    _keep(atoms, j, f.NU_V, nu_v + load(atoms, j, f.STEP_NU_V) * (u - parent_v), blend)
    step = load(atoms, j, f.STEP_NU_FLOW)
    _keep(atoms, j, f.NU_P, nu_p + step * (load(atoms, j, f.SENT_P) - p), blend)
    _keep(atoms, j, f.NU_Q, nu_q + step * (load(atoms, j, f.SENT_Q) - q), blend)
    return p - r * l, q - x * l
