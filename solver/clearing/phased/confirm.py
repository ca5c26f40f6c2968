"""The check that stands between a three-phase schedule and a settled price. It is the balanced one's.

A power flow on the schedule must give the solver's voltages and import, within every limit, and its own
sensitivities must give the solver's prices. At those prices, no resource may gain by moving.
"""

import numpy as np

from feedermarket.solver.clearing.confirm import (
    IMPORT_TOLERANCE_SHARE,
    PRICE_TOLERANCE_FLOOR_PER_MWH,
    PRICE_TOLERANCE_SHARE,
    VOLTAGE_TOLERANCE_PU,
)
from feedermarket.solver.clearing.phased.prices import Prices, break_ties, explain, gains
from feedermarket.solver.engines.phased.engine import PhasedModel, Schedule
from feedermarket.solver.market.problem import Problem, can_move, objective
from feedermarket.solver.market.results import PhasedClearings
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.phased.flow_kernel import magnitudes
from feedermarket.solver.network.phased.powerflow import PhasedFlow, held_flow, mean_by_bus
from feedermarket.solver.numerics.arrays import Bools, Floats


def confirm(model: PhasedModel, problem: Problem, schedule: Schedule) -> tuple[Bools, PhasedClearings]:
    """Which intervals hold, and the figures of all of them."""
    grid, phases = model.grid, len(model.feeder.phase_names)
    flow = held_flow(grid, model.drawn(schedule.injection), schedule.control_state, schedule.v)
    own_pu = magnitudes(grid.phase_rows, grid.gains(schedule.control_state), schedule.v)
    voltage_gap_pu, import_gap = (
        _largest(flow.phase_voltage_pu - own_pu),
        np.abs(flow.imported - schedule.imported),
    )

    prices = explain(model, problem, flow, schedule.dual)
    price_gap = np.maximum(
        _largest(prices.dlmp_p[:, phases:] - schedule.price.real),
        _largest(prices.dlmp_q[:, phases:] - schedule.price.imag),
    )
    gain = gains(model, problem, schedule.injection, prices)
    regret = _largest(gain * np.where(gain > 0, *can_move(problem, schedule.injection)))
    allowed = np.maximum(PRICE_TOLERANCE_SHARE * _largest(prices.dlmp_p), PRICE_TOLERANCE_FLOOR_PER_MWH)
    confirmed = (
        schedule.solved
        & (flow.excess.max(axis=1, initial=0.0) <= TOLERANCE)
        & (schedule.excess[:, -1] <= IMPORT_TOLERANCE_SHARE)
        & (voltage_gap_pu <= VOLTAGE_TOLERANCE_PU)
        & (import_gap <= IMPORT_TOLERANCE_SHARE)
        # A resource answers the solver's own price, so its regret includes the price residual.
        & (np.maximum(price_gap, regret / 2) <= allowed)
    )
    break_ties(model, problem, schedule, flow, prices, confirmed)
    residuals = voltage_gap_pu, import_gap * grid.base_mva, price_gap
    return confirmed, _figures(model, problem, schedule, flow, prices, residuals)


def _largest(table: Floats) -> Floats:
    return np.asarray(np.abs(table).max(axis=1, initial=0.0))


def _figures(
    model: PhasedModel,
    problem: Problem,
    schedule: Schedule,
    flow: PhasedFlow,
    prices: Prices,
    residuals: tuple[Floats, Floats, Floats],
) -> PhasedClearings:
    feeder, grid, base, count = model.feeder, model.grid, model.grid.base_mva, len(schedule.solved)
    loads, generators, phases = len(feeder.loads.name), len(feeder.generators.name), len(feeder.phase_names)
    load_p, load_q, generator_p, generator_q = np.split(
        schedule.injection * base, [loads, 2 * loads, 2 * loads + generators], axis=1
    )
    by_phase = {name: values[:, :phases] for name, values in prices._asdict().items()}
    by_phase["voltage_pu"] = flow.phase_voltage_pu
    none = np.zeros((count, 0))
    return PhasedClearings(
        status=np.full(count, "optimal", dtype=object),
        solver=np.full(count, "newton", dtype=object),
        message=np.full(count, "", dtype=object),
        iterations=schedule.iterations.copy(),
        import_mw=flow.import_mw,
        import_mvar=flow.import_mvar,
        losses_mw=flow.losses_mw,
        cost_per_h=base
        * objective(model.layout, problem, schedule.injection, flow.imported, flow.losses_mw / base),
        relaxed_cost_per_h=np.full(count, np.nan),
        voltage_residual_pu=residuals[0],
        import_residual_mw=residuals[1],
        price_residual_per_mwh=residuals[2],
        **{name: mean_by_bus(grid, values) for name, values in by_phase.items()},
        **{f"phase_{name}": values for name, values in by_phase.items()},
        line_mva=none,
        line_ka=none,
        voltage_limit_price=none,
        rating_mva_price=none,
        rating_ka_price=none,
        load_p_mw=0.0 - load_p,
        load_q_mvar=0.0 - load_q,
        generator_p_mw=generator_p,
        generator_q_mvar=generator_q,
        load_dlmp_p=prices.dlmp_p[:, phases : phases + loads],
        load_dlmp_q=prices.dlmp_q[:, phases : phases + loads],
        generator_dlmp_p=prices.dlmp_p[:, phases + loads :],
        generator_dlmp_q=prices.dlmp_q[:, phases + loads :],
        control_state=flow.control_state,
        limit_value=flow.limit_value,
        # The duals are for each share of a bound.
        limit_price=schedule.dual[:, :-1] * (base / np.maximum(grid.limits.bound, 1e-9)),
        unbalance=flow.unbalance,
    )
