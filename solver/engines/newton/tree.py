"""Newton's linear system on a tree: factor once, then solve any right-hand side by a sweep up and one down.

With S = (P, Q) and μ = (μᴾ, μᵠ), all that lies at or below a bus answers a step in its prices and voltage by

    Δdemand = d − A·Δμ + g·Δv            Δη = −(e + gᵀΔμ + h·Δv)

The line that feeds it has Δv = κ·Δu + mᵀΔS − drop, and with its own curvature folded into K and k,

    F·ΔS + A·Δμ = f·Δu + d               Fᵀ·Δμ − K·ΔS = Δμ_parent + k·Δu + ρ

Solving those four rows gives the same form again for the parent, so nothing fills in. A and K can be huge and
nearly singular, so they are never inverted: the solution is written in adjugates, over one determinant.
"""

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.columns import add, load, rows, store
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import Lanes, if_above


@inlined
def _sandwich(a: Lanes, b: Lanes, c: Lanes, d: Lanes, pp: Lanes, pq: Lanes, qq: Lanes) -> tuple[Lanes, ...]:
    """M·X·Mᵀ for M = [a b; c d] and a symmetric X."""
    first_p, first_q = a * pp + b * pq, a * pq + b * qq
    second_p, second_q = c * pp + d * pq, c * pq + d * qq
    return first_p * a + first_q * b, first_p * c + first_q * d, second_p * c + second_q * d


@compiled
def factor(network: Network, buses: Floats, feeder: Floats) -> None:
    """Each bus comes with its own A, g and h, and each line with its limits' K and k and `BEND`, 2w/u."""
    for j in range(rows(buses) - 1, 0, -1):
        i, r, x, gain = network.parent[j], network.r[j], network.x[j], network.tap_squared[j]
        per_u = load(buses, j, f.PER_U)
        p, q, c = load(buses, j, f.P) * per_u, load(buses, j, f.Q) * per_u, load(buses, j, f.L) * per_u
        a_pp, a_pq, a_qq = load(buses, j, f.A_PP), load(buses, j, f.A_PQ), load(buses, j, f.A_QQ)
        g_p, g_q, h = load(buses, j, f.G_P), load(buses, j, f.G_Q), load(buses, j, f.H)

        z2 = r * r + x * x
        kappa, m_p, m_q = 1 - z2 * c, 2 * z2 * p - 2 * r, 2 * z2 * q - 2 * x
        f_pp, f_pq = 1 - 2 * r * p - g_p * m_p, -2 * r * q - g_p * m_q
        f_qp, f_qq = -2 * x * p - g_q * m_p, 1 - 2 * x * q - g_q * m_q
        f_p, f_q = g_p * kappa - r * c, g_q * kappa - x * c
        k_pp, k_pq = load(buses, j, f.K_PP) + h * m_p * m_p, load(buses, j, f.K_PQ) + h * m_p * m_q
        k_qq = load(buses, j, f.K_QQ) + h * m_q * m_q

        det_f, det_a = f_pp * f_qq - f_pq * f_qp, a_pp * a_qq - a_pq * a_pq
        t_pp, t_pq, t_qq = _sandwich(f_qq, -f_pq, -f_qp, f_pp, a_pp, a_pq, a_qq)
        flat = det_f * det_f + t_pp * k_pp + 2 * t_pq * k_pq + t_qq * k_qq
        flat = flat + det_a * (k_pp * k_qq - k_pq * k_pq)
        bend, yields = load(buses, j, f.BEND), t_pp + t_qq + det_a * (k_pp + k_qq)
        bend = if_above(-bend * yields, load(feeder, 0, f.MOST_BEND) * flat, 0.0, bend)
        share = 1 / (flat + bend * (yields + det_a * bend))
        k_pp, k_qq = k_pp + bend, k_qq + bend
        k_p = load(buses, j, f.K_PU) + h * kappa * m_p - bend * p
        k_q = load(buses, j, f.K_QU) + h * kappa * m_q - bend * q
        det_k = k_pp * k_qq - k_pq * k_pq

        # B = (det F·adj F + adj K·Fᵀ·adj A)/det, and the new A and K are the inverse's other two blocks.
        c_pp, c_pq = f_pp * a_qq - f_qp * a_pq, f_qp * a_pp - f_pp * a_pq
        c_qp, c_qq = f_pq * a_qq - f_qq * a_pq, f_qq * a_pp - f_pq * a_pq
        b_pp = (det_f * f_qq + k_qq * c_pp - k_pq * c_qp) * share
        b_pq = (k_qq * c_pq - k_pq * c_qq - det_f * f_pq) * share
        b_qp = (k_pp * c_qp - k_pq * c_pp - det_f * f_qp) * share
        b_qq = (det_f * f_pp + k_pp * c_qq - k_pq * c_pq) * share
        s_pp, s_pq, s_qq = _sandwich(f_qq, -f_qp, -f_pq, f_pp, k_pp, k_pq, k_qq)
        s_pp, s_pq = (s_pp + det_k * a_qq) * share, (s_pq - det_k * a_pq) * share
        s_qq = (s_qq + det_k * a_pp) * share
        a_pp, a_pq = (t_pp + det_a * k_qq) * share, (t_pq - det_a * k_pq) * share
        a_qq = (t_qq + det_a * k_pp) * share

        # How the flow and the prices answer the sending voltage.
        flow_p = b_pp * f_p + b_pq * f_q - a_pp * k_p - a_pq * k_q
        flow_q = b_qp * f_p + b_qq * f_q - a_pq * k_p - a_qq * k_q
        price_p = b_pp * k_p + b_qp * k_q + s_pp * f_p + s_pq * f_q
        price_q = b_pq * k_p + b_qq * k_q + s_pq * f_p + s_qq * f_q
        h = h * kappa * kappa + bend * c + f_p * price_p + f_q * price_q + k_p * flow_p + k_q * flow_q

        _keep(buses, j, f.A_PP, a_pp, a_pq, a_qq)
        _keep(buses, j, f.K_PP, s_pp, s_pq, s_qq)
        _keep(buses, j, f.K_PU, price_p, price_q, bend)
        _keep(buses, j, f.B_PP, b_pp, b_pq, b_qp)
        _keep(buses, j, f.B_QQ, b_qq, flow_p, flow_q)
        _keep(buses, j, f.M_P, m_p, m_q, kappa)
        _pass_up(buses, i, f.A_PP, a_pp, a_pq, a_qq)
        _pass_up(buses, i, f.G_P, gain * flow_p, gain * flow_q, gain * gain * h)


@inlined
def _keep(buses: Floats, j: int, field: int, first: Lanes, second: Lanes, third: Lanes) -> None:
    store(buses, j, field, first)
    store(buses, j, field + 1, second)
    store(buses, j, field + 2, third)


@inlined
def _pass_up(buses: Floats, i: int, field: int, first: Lanes, second: Lanes, third: Lanes) -> None:
    add(buses, i, field, first)
    add(buses, i, field + 1, second)
    add(buses, i, field + 2, third)


@compiled
def sweep_up(network: Network, buses: Floats) -> None:
    """Take a right-hand side (d, drop, ρ, e) from the step's fields. The root's d becomes the feeder's."""
    for j in range(rows(buses) - 1, 0, -1):
        drop = load(buses, j, f.STEP + f.V)
        d_p = load(buses, j, f.STEP + f.P) - load(buses, j, f.G_P) * drop
        d_q = load(buses, j, f.STEP + f.Q) - load(buses, j, f.G_Q) * drop
        e = load(buses, j, f.STEP + f.ETA) - load(buses, j, f.H) * drop
        rho_p = load(buses, j, f.STEP + f.MU_P) + load(buses, j, f.M_P) * e
        rho_q = load(buses, j, f.STEP + f.MU_Q) + load(buses, j, f.M_Q) * e
        b_pp, b_pq = load(buses, j, f.B_PP), load(buses, j, f.B_PQ)
        b_qp, b_qq = load(buses, j, f.B_QP), load(buses, j, f.B_QQ)
        a_pq, k_pq = load(buses, j, f.A_PQ), load(buses, j, f.K_PQ)
        p = b_pp * d_p + b_pq * d_q - load(buses, j, f.A_PP) * rho_p - a_pq * rho_q
        q = b_qp * d_p + b_qq * d_q - a_pq * rho_p - load(buses, j, f.A_QQ) * rho_q
        mu_p = b_pp * rho_p + b_qp * rho_q + load(buses, j, f.K_PP) * d_p + k_pq * d_q
        mu_q = b_pq * rho_p + b_qq * rho_q + k_pq * d_p + load(buses, j, f.K_QQ) * d_q
        e = load(buses, j, f.KAPPA) * e + load(buses, j, f.K_PU) * d_p + load(buses, j, f.K_QU) * d_q
        e = e + load(buses, j, f.FLOW_P) * rho_p + load(buses, j, f.FLOW_Q) * rho_q
        store(buses, j, f.STEP + f.P, p)
        store(buses, j, f.STEP + f.Q, q)
        store(buses, j, f.STEP + f.MU_P, mu_p)
        store(buses, j, f.STEP + f.MU_Q, mu_q)
        i = network.parent[j]
        add(buses, i, f.STEP + f.P, p)
        add(buses, i, f.STEP + f.Q, q)
        add(buses, i, f.STEP + f.ETA, network.tap_squared[j] * e)


@compiled
def sweep_down(network: Network, buses: Floats) -> None:
    """Give every step, once the root's Δμ is in its fields."""
    mu_p, mu_q = load(buses, 0, f.STEP + f.MU_P), load(buses, 0, f.STEP + f.MU_Q)
    add(buses, 0, f.STEP + f.P, -load(buses, 0, f.A_PP) * mu_p - load(buses, 0, f.A_PQ) * mu_q)
    add(buses, 0, f.STEP + f.Q, -load(buses, 0, f.A_PQ) * mu_p - load(buses, 0, f.A_QQ) * mu_q)
    store(buses, 0, f.STEP + f.V, 0.0)
    store(buses, 0, f.STEP + f.ETA, 0.0)
    for j in range(1, rows(buses)):
        i = network.parent[j]
        above_p, above_q = load(buses, i, f.STEP + f.MU_P), load(buses, i, f.STEP + f.MU_Q)
        u, a_pq = network.tap_squared[j] * load(buses, i, f.STEP + f.V), load(buses, j, f.A_PQ)
        p = load(buses, j, f.STEP + f.P) + load(buses, j, f.FLOW_P) * u
        q = load(buses, j, f.STEP + f.Q) + load(buses, j, f.FLOW_Q) * u
        p = p - load(buses, j, f.A_PP) * above_p - a_pq * above_q
        q = q - a_pq * above_p - load(buses, j, f.A_QQ) * above_q
        mu_p = load(buses, j, f.STEP + f.MU_P) + load(buses, j, f.K_PU) * u
        mu_q = load(buses, j, f.STEP + f.MU_Q) + load(buses, j, f.K_QU) * u
        mu_p = mu_p + load(buses, j, f.B_PP) * above_p + load(buses, j, f.B_QP) * above_q
        mu_q = mu_q + load(buses, j, f.B_PQ) * above_p + load(buses, j, f.B_QQ) * above_q
        v = load(buses, j, f.KAPPA) * u - load(buses, j, f.STEP + f.V)
        v = v + load(buses, j, f.M_P) * p + load(buses, j, f.M_Q) * q
        eta = load(buses, j, f.STEP + f.ETA) + load(buses, j, f.H) * v
        eta = eta + load(buses, j, f.G_P) * mu_p + load(buses, j, f.G_Q) * mu_q
        _keep(buses, j, f.STEP + f.P, p, q, v)
        _keep(buses, j, f.STEP + f.MU_P, mu_p, mu_q, -eta)
