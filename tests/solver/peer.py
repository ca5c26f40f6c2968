"""The same feeder and market in pandapower, for answers that owe nothing to our solver."""

import numpy as np
import pandapower as pp

from feedermarket.solver.market.cases import offers

_NO_LIMIT = 1e3


def peer_network(feeder):
    buses, lines = feeder.buses, feeder.lines
    net = pp.create_empty_network(sn_mva=max(feeder.peak_load_mw, 0.1))
    pp.create_buses(net, len(buses.name), buses.kv, min_vm_pu=buses.v_min_pu, max_vm_pu=buses.v_max_pu)
    pp.create_ext_grid(net, 0, vm_pu=feeder.v_set_pu)
    for j in range(1, len(buses.name)):
        i, r, x = lines.parent[j], lines.r_ohm[j], lines.x_ohm[j]
        if lines.tap[j] != 1 or buses.kv[i] != buses.kv[j]:
            percent = 100 * net.sn_mva / buses.kv[j] ** 2
            windings = buses.kv[i] / lines.tap[j], buses.kv[j]
            pp.create_transformer_from_parameters(
                net, i, j, net.sn_mva, *windings, r * percent, np.hypot(r, x) * percent, 0, 0
            )
        else:
            ka = min(lines.rating_ka[j], _NO_LIMIT)
            pp.create_line_from_parameters(net, i, j, 1.0, r, x, 0.0, ka, max_loading_percent=100.0)
    for j in np.flatnonzero(buses.shunt_mvar):
        pp.create_shunt(net, j, q_mvar=-buses.shunt_mvar[j])
    pp.create_loads(net, feeder.loads.bus, 0.0, controllable=False)
    return net


def peer_power_flow(feeder, result, row):
    """Newton's method on interval `row`'s schedule."""
    net = peer_network(feeder)
    net.load["p_mw"], net.load["q_mvar"] = result.load_p_mw[row], result.load_q_mvar[row]
    schedule = feeder.generators.bus, result.generator_p_mw[row], result.generator_q_mvar[row]
    for bus, p_mw, q_mvar in zip(*schedule, strict=True):
        pp.create_sgen(net, bus, p_mw, q_mvar)
    pp.runpp(net, numba=False, init="flat", tolerance_mva=1e-7)
    return net


def peer_market(feeder, cases, row):
    """Interval `row` as an AC OPF. A flexible load is its baseline, less a generator that curtails it."""
    net, offered = peer_network(feeder), offers(feeder, cases)
    loads, generators = feeder.loads, feeder.generators
    p, q = offered.load_p_mw, offered.load_q_mvar
    net.load["p_mw"], net.load["q_mvar"] = p.baseline[row], q.baseline[row]
    net.ext_grid["min_p_mw"] = 0.0 if cases.export == "none" else -_NO_LIMIT
    net.ext_grid[["max_p_mw", "min_q_mvar", "max_q_mvar"]] = _NO_LIMIT, -_NO_LIMIT, _NO_LIMIT
    prices = {"cp1_eur_per_mw": cases.price_per_mwh[row], "cq1_eur_per_mvar": cases.reactive_price_per_mvarh}
    pp.create_poly_cost(net, 0, "ext_grid", **prices)

    def offer(table, k, cost_per_mwh, *bounds):
        limits = dict(zip(("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar"), bounds, strict=True))
        unit = pp.create_sgen(net, table.bus[k], 0.0, controllable=True, **limits)
        pp.create_poly_cost(
            net,
            unit,
            "sgen",
            cost_per_mwh,
            cp2_eur_per_mw2=table.beta_p[k],
            cq2_eur_per_mvar2=table.beta_q[k],
        )

    for k in np.flatnonzero(loads.flexible_share):
        offer(loads, k, 0.0, *(r.baseline[row, k] - end[row, k] for r in (p, q) for end in (r.high, r.low)))
    ranges = offered.generator_p_mw, offered.generator_q_mvar
    for k, cost_per_mwh in enumerate(generators.cost_per_mwh):
        offer(generators, k, cost_per_mwh, *(end[row, k] for r in ranges for end in (r.low, r.high)))
    return net


def peer_optimum(feeder, cases, row):
    net = peer_market(feeder, cases, row)
    tight = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL", "OPF_VIOLATION"), 1e-8)
    pp.runopp(net, numba=False, **tight)
    return net
