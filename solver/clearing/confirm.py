"""The check that stands between a solver's answer and a settled price.

An AC power flow on the schedule must give the solver's voltages and import, within every limit, and
the power flow's own sensitivities must give the solver's prices. At those prices, no resource may gain by
moving.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.market.model import Model
from feedermarket.solver.market.prices import Prices, explain
from feedermarket.solver.market.problem import (
    ON_A_BOUND_PU,
    Injections,
    Problem,
    Solution,
    by_bus,
    cost,
)
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.ties import break_ties
from feedermarket.solver.network.limits import within_limits
from feedermarket.solver.network.powerflow import PowerFlow, State, sweep
from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.numerics.compiled import compiled

# A fifth or less of the accuracy promised to users.
VOLTAGE_TOLERANCE_PU = 2e-5
IMPORT_TOLERANCE_SHARE = 2e-5
PRICE_TOLERANCE_SHARE = 1e-4
PRICE_TOLERANCE_FLOOR_PER_MWH = 1e-3

_LIMIT_DUALS = ("v_dual", "s_dual", "l_dual")


class _Gaps(NamedTuple):
    """How far each interval's answer is from the power flow's, in per unit and per MWh."""

    voltage: Floats
    imported: Floats
    price: Floats
    regret: Floats
    """The most that any resource would gain per MWh by moving off its schedule."""
    largest_price: Floats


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
    network = model.network
    state = sweep(network, *by_bus(network, model.layout, solution.injection))
    flow = PowerFlow.of(network, state)
    prices = explain(network, problem, solution, state)
    gaps = _Gaps(*_gaps(model.layout, problem, solution, state, prices))
    physical = (
        solution.solved
        & within_limits(model.feeder, flow)
        & (gaps.voltage <= VOLTAGE_TOLERANCE_PU)
        & (gaps.imported <= IMPORT_TOLERANCE_SHARE)
    )
    allowed = np.maximum(PRICE_TOLERANCE_SHARE * gaps.largest_price, PRICE_TOLERANCE_FLOOR_PER_MWH)
    # A resource answers the solver's own price, so its regret includes the price residual.
    price_gap = np.maximum(gaps.price, gaps.regret / 2) / allowed
    confirmed = physical & (price_gap <= 1)
    solution = solution._replace(**{name: getattr(solution, name).copy() for name in _LIMIT_DUALS})
    break_ties(model, problem, solution, state, prices, confirmed)
    figures = _figures(model, problem, solution, state, flow, prices, gaps)
    return Verdict(physical, confirmed, price_gap, state, prices, figures)


@compiled
def _gaps(layout: Injections, problem: Problem, solution: Solution, state: State, prices: Prices) -> Floats:
    """The fields of `_Gaps`. Each is a largest value, and NaN if anything under it is."""
    gaps = np.empty((5, len(state.v)))
    for row in range(len(state.v)):
        mu_p, mu_q, v, own_v = prices.mu_p[row], prices.mu_q[row], state.v[row], solution.v[row]
        voltage = price = regret = largest = total = 0.0
        for j in range(len(v)):
            of_voltage = abs(np.sqrt(v[j]) - np.sqrt(abs(own_v[j])))
            of_p, of_q = abs(mu_p[j] - solution.mu_p[row, j]), abs(mu_q[j] - solution.mu_q[row, j])
            voltage, price = max(voltage, of_voltage), max(price, of_p, of_q)
            largest, total = max(largest, abs(mu_p[j])), total + of_voltage + of_p + of_q
        for k in range(len(layout.bus)):
            y, earned = solution.injection[row, k], mu_q if layout.reactive[k] else mu_p
            gain = (
                earned[layout.bus[k]] - layout.cost[k] - 2 * layout.beta[k] * (y - problem.baseline[row, k])
            )
            if (problem.high[row, k] - y if gain > 0 else y - problem.low[row, k]) > ON_A_BOUND_PU:
                regret = max(regret, abs(gain))
        imported = np.hypot(state.p[row, 0] - solution.p[row, 0], state.q[row, 0] - solution.q[row, 0])
        for field, value in enumerate((voltage, imported, price, regret, largest)):
            gaps[field, row] = value + 0 * total
    return gaps


def _figures(
    model: Model,
    problem: Problem,
    solution: Solution,
    state: State,
    flow: PowerFlow,
    prices: Prices,
    gaps: _Gaps,
) -> Clearings:
    network, base, count = model.network, model.network.base_mva, len(solution.solved)
    loads, generators = len(model.feeder.loads.name), len(model.feeder.generators.name)
    load_p, load_q, generator_p, generator_q = np.split(
        solution.injection * base, [loads, 2 * loads, 2 * loads + generators], axis=1
    )
    own_state = State(solution.p, solution.q, solution.l, solution.v)
    return Clearings(
        status=np.full(count, "failed", dtype=object),
        solver=np.full(count, "", dtype=object),
        message=np.full(count, "", dtype=object),
        iterations=solution.iterations.copy(),
        import_mw=flow.import_mw,
        import_mvar=flow.import_mvar,
        losses_mw=flow.losses_mw,
        cost_per_h=cost(network, model.layout, problem, solution.injection, state) * base,
        relaxed_cost_per_h=cost(network, model.layout, problem, solution.injection, own_state) * base,
        voltage_residual_pu=gaps.voltage,
        import_residual_mw=gaps.imported * base,
        price_residual_per_mwh=gaps.price,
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
        voltage_limit_price=solution.v_dual * flow.voltage_pu * (2 * base),
        rating_mva_price=solution.s_dual,
        rating_ka_price=solution.l_dual * flow.line_ka * (2 * base / network.base_ka**2),
        load_p_mw=0.0 - load_p,
        load_q_mvar=0.0 - load_q,
        generator_p_mw=generator_p,
        generator_q_mvar=generator_q,
        voltage_drop_price=prices.eta * base,
    )
