"""The check that stands between a solver's answer and a settled price.

An AC power flow on the schedule must give the solver's voltages and import, within every limit, and
the power flow's own sensitivities must give the solver's prices. At those prices, no resource may gain by
moving.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.market.model import Model
from feedermarket.solver.market.prices import Prices, explain
from feedermarket.solver.market.problem import Problem, Solution, by_bus, can_move, cost, marginal_gain
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.ties import break_ties
from feedermarket.solver.network.limits import within_limits
from feedermarket.solver.network.powerflow import PowerFlow, State, sweep
from feedermarket.solver.numerics.arrays import Bools, Floats

# A fifth or less of the accuracy promised to users.
VOLTAGE_TOLERANCE_PU = 2e-5
IMPORT_TOLERANCE_SHARE = 2e-5
PRICE_TOLERANCE_SHARE = 1e-4
PRICE_TOLERANCE_FLOOR_PER_MWH = 1e-3


class Verdict(NamedTuple):
    physical: Bools
    """The schedule is what a power flow gives, within all limits."""
    confirmed: Bools
    """It is physical, and its prices hold."""
    price_gap: Floats
    """The price residual, as a share of what is allowed."""
    state: State
    prices: Prices
    figures: Clearings
    """Filled for every interval, confirmed or not, without status or solver."""


def confirm(model: Model, problem: Problem, solution: Solution) -> Verdict:
    network, base = model.network, model.network.base_mva
    state = sweep(network, *by_bus(network, model.layout, solution.injection))
    flow = PowerFlow.of(network, state)
    prices = explain(network, problem, solution, state)
    figures = _figures(model, problem, solution, state, flow, prices)
    physical = (
        solution.solved
        & within_limits(model.feeder, flow)
        & (figures.voltage_residual_pu <= VOLTAGE_TOLERANCE_PU)
        & (figures.import_residual_mw <= IMPORT_TOLERANCE_SHARE * base)
    )
    allowed = np.maximum(PRICE_TOLERANCE_SHARE * _largest(prices.mu_p), PRICE_TOLERANCE_FLOOR_PER_MWH)
    regret = _regret(model, problem, solution.injection, prices)
    # A resource answers the solver's own price, so its regret includes the price residual.
    price_gap = np.maximum(figures.price_residual_per_mwh, regret / 2) / allowed
    confirmed = physical & (price_gap <= 1)
    if untied := break_ties(model, problem, solution, state, prices, confirmed):
        figures = _figures(model, problem, untied, state, flow, explain(network, problem, untied, state))
    return Verdict(physical, confirmed, price_gap, state, prices, figures)


def _regret(model: Model, problem: Problem, injection: Floats, prices: Prices) -> Floats:
    """The most that any resource would gain per MWh by moving off its schedule."""
    gain = marginal_gain(model.layout, problem, injection, prices.mu_p, prices.mu_q)
    is_open = np.where(gain > 0, *can_move(problem, injection))
    return np.asarray((np.abs(gain) * is_open).max(axis=1, initial=0.0))


def _largest(*tables: Floats) -> Floats:
    return np.asarray(np.max([np.abs(table).max(axis=1) for table in tables], axis=0))


def _figures(
    model: Model, problem: Problem, solution: Solution, state: State, flow: PowerFlow, prices: Prices
) -> Clearings:
    network, base, count = model.network, model.network.base_mva, len(solution.solved)
    loads, generators = len(model.feeder.loads.name), len(model.feeder.generators.name)
    load_p, load_q, generator_p, generator_q = np.split(
        solution.injection * base, [loads, 2 * loads, 2 * loads + generators], axis=1
    )
    cost_per_h = cost(network, model.layout, problem, solution.injection, state) * base
    own_state = State(solution.p, solution.q, solution.l, solution.v)
    return Clearings(
        status=np.full(count, "failed", dtype=object),
        solver=np.full(count, "", dtype=object),
        message=np.full(count, "", dtype=object),
        iterations=solution.iterations.copy(),
        import_mw=flow.import_mw,
        import_mvar=flow.import_mvar,
        losses_mw=flow.losses_mw,
        cost_per_h=cost_per_h,
        relaxed_cost_per_h=cost(network, model.layout, problem, solution.injection, own_state) * base,
        voltage_residual_pu=_largest(flow.voltage_pu - np.sqrt(np.abs(solution.v))),
        import_residual_mw=np.hypot(state.p[:, 0] - solution.p[:, 0], state.q[:, 0] - solution.q[:, 0])
        * base,
        price_residual_per_mwh=_largest(prices.mu_p - solution.mu_p, prices.mu_q - solution.mu_q),
        dlmp_p=prices.mu_p,
        dlmp_q=prices.mu_q,
        energy=prices.energy,
        loss=prices.loss,
        voltage=prices.voltage,
        congestion=prices.congestion,
        voltage_pu=flow.voltage_pu,
        line_mva=flow.line_mva,
        line_ka=flow.line_ka,
        # The duals are per squared voltage and squared current.
        voltage_limit_price=solution.v_dual * 2 * flow.voltage_pu * base,
        rating_mva_price=solution.s_dual.copy(),
        rating_ka_price=solution.l_dual * 2 * np.sqrt(state.l) * base / network.base_ka,
        load_p_mw=0.0 - load_p,
        load_q_mvar=0.0 - load_q,
        generator_p_mw=generator_p,
        generator_q_mvar=generator_q,
        voltage_drop_price=prices.eta * base,
    )
