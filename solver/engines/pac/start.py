"""Where the iterative solvers begin. No start uses another interval or another solver's answer."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.prices import markup
from feedermarket.solver.market.problem import Problem, by_bus, pull
from feedermarket.solver.network.per_unit import sum_above
from feedermarket.solver.network.powerflow import State, sweep
from feedermarket.solver.numerics.arrays import Floats


class Start(NamedTuple):
    state: Floats
    """[interval, field, bus]"""
    injection: Floats


def cold(model: Model, problem: Problem) -> Start:
    """The paper's start: resources and voltages at their lower bounds, and all else 0."""
    state = np.zeros((len(problem.low), f.KEPT, len(model.network.parent)))
    state[:, f.V] = model.network.v_min
    # A load's least consumption is its largest injection.
    is_load = np.arange(problem.low.shape[1]) < 2 * len(model.feeder.loads.name)
    return Start(state, np.where(is_load, problem.high, problem.low))


def warm(model: Model, problem: Problem) -> Start:
    """Each resource answers the wholesale price, then that price with its loss factor.

    It takes a few sweeps along the feeder, and leaves PAC the last digits and every limit of the grid.
    """
    network, layout = model.network, model.layout
    count, buses = problem.l_ceiling.shape
    state = np.zeros((count, f.KEPT, buses))
    root_p, root_q = problem.import_price, problem.reactive_price
    state[:, f.MU_P], state[:, f.MU_Q] = root_p[:, None], root_q[:, None]
    injection = np.clip(problem.baseline, problem.low, problem.high)
    # Losses grow with what a resource injects, which gives even a linear cost some curvature.
    curvature = 2 * np.abs(root_p)[:, None] * sum_above(network.r, network.parent)[layout.bus]
    nothing, loss_cost = np.zeros((count, buses)), problem.loss_weight[:, None] * network.r
    for damping in (1e-9, curvature + 1e-9):
        price = state[:, f.MU_P + layout.reactive, layout.bus]
        wanted = (price + pull(layout, problem) + damping * injection) / (2 * layout.beta + damping)
        injection = np.clip(wanted, problem.low, problem.high)
        flow = _flow_or_flat(model, injection)
        mu_p, mu_q, w, eta = markup(network, flow, root_p, root_q, loss_cost, nothing, nothing)
        state[:, f.MU_P], state[:, f.MU_Q] = root_p[:, None] + mu_p, root_q[:, None] + mu_q
    parent = network.parent[1:]
    u = network.tap_squared[1:] * flow.v[:, parent]
    state[:, f.P], state[:, f.Q], state[:, f.L], state[:, f.V], state[:, f.ETA] = *flow, eta
    state[:, f.U, 1:], state[:, f.COPY_P, 1:], state[:, f.COPY_Q, 1:] = u, flow.p[:, 1:], flow.q[:, 1:]
    state[:, f.NU_P, 1:], state[:, f.NU_Q, 1:] = -state[:, f.MU_P, parent], -state[:, f.MU_Q, parent]
    state[:, f.NU_V, 1:] = eta[:, 1:] + w[:, 1:] * flow.l[:, 1:] / u
    return Start(state, np.ascontiguousarray(injection))


def _flow_or_flat(model: Model, injection: Floats) -> State:
    flow = sweep(model.network, *by_bus(model.network, model.layout, injection))
    collapsed = np.isnan(flow.v[:, 0])
    for values, flat in zip(flow, (0.0, 0.0, 0.0, model.network.v_root), strict=True):
        values[collapsed] = flat
    return flow


def price_level(problem: Problem) -> Floats:
    """The size of each interval's prices, so that yen converge as dollars do."""
    return np.asarray(
        np.maximum(np.maximum(np.abs(problem.import_price), np.abs(problem.reactive_price)), 1.0)
    )


def scale_shapes(model: Model) -> Floats:
    """First guesses of the four scales at a price level of 1, [scale, bus], by the size of each subtree."""
    network, size = model.network, model.layout.line_size
    drop = max(sum_above(np.hypot(network.r, network.x) * size, network.parent).max(), 1e-4)
    # Flows and the voltage drop's dual add up over a subtree. Prices and voltages do not.
    summed, level = size**0.7, size**-0.25
    return np.stack([summed, 0.25 * level, drop * level, 0.035 / drop * summed])
