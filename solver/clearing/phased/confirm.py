"""The check that stands between a three-phase schedule and a settled price. It is the balanced one's.

A power flow on the schedule must give the solver's voltages and import, within every limit, and its own
sensitivities must give the solver's prices. At those prices, no resource may gain by moving.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.confirm import (
    IMPORT_TOLERANCE_SHARE,
    PRICE_TOLERANCE_FLOOR_PER_MWH,
    PRICE_TOLERANCE_SHARE,
    VOLTAGE_TOLERANCE_PU,
)
from feedermarket.solver.engines.phased.engine import PhasedModel, Schedule, import_rule
from feedermarket.solver.market.problem import Problem, can_move, marginal_gain, objective
from feedermarket.solver.market.results import PhasedClearings
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.phased.flow_kernel import magnitudes
from feedermarket.solver.network.phased.powerflow import PhasedFlow, held_flow, mean_by_bus
from feedermarket.solver.network.phased.sensitivities import Duals, adjoint, split_places
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats


class Parts(NamedTuple):
    """[interval, place]: μᴾ + j·μᵠ by cause, at the phases, the loads and the generators."""

    energy: Complexes
    loss: Complexes
    voltage: Complexes
    congestion: Complexes


def confirm(model: PhasedModel, problem: Problem, schedule: Schedule) -> tuple[Bools, PhasedClearings]:
    """Which intervals hold, and the figures of all of them."""
    grid, base = model.grid, model.grid.base_mva
    flow = held_flow(grid, model.drawn(schedule.injection), schedule.control_state, schedule.v)
    parts = explain(model, problem, flow, schedule.dual)
    figures = _figures(model, problem, schedule, flow, parts)
    price = sum(parts[1:], parts[0])[:, len(model.feeder.phase_names) :]
    gap = (price - schedule.price).view(np.float64)
    figures.price_residual_per_mwh = np.abs(gap).max(axis=1, initial=0.0)
    gain = marginal_gain(model.layout, problem, schedule.injection, price.real, price.imag)
    regret = (np.abs(gain) * np.where(gain > 0, *can_move(problem, schedule.injection))).max(
        axis=1, initial=0.0
    )
    largest = np.abs(figures.phase_dlmp_p).max(axis=1)
    allowed = np.maximum(PRICE_TOLERANCE_SHARE * largest, PRICE_TOLERANCE_FLOOR_PER_MWH)
    confirmed = (
        schedule.solved
        & (flow.excess.max(axis=1, initial=0.0) <= TOLERANCE)
        & (schedule.excess[:, -1] <= IMPORT_TOLERANCE_SHARE)
        & (figures.voltage_residual_pu <= VOLTAGE_TOLERANCE_PU)
        & (figures.import_residual_mw <= IMPORT_TOLERANCE_SHARE * base)
        # A resource answers the solver's own price, so its regret includes the price residual.
        & (np.maximum(figures.price_residual_per_mwh, regret / 2) <= allowed)
    )
    return confirmed, figures


def explain(model: PhasedModel, problem: Problem, flow: PhasedFlow, dual: Floats) -> Parts:
    """Each cause is solved for alone, so none is a remainder."""
    root = problem.import_price + import_rule(problem)[:, 0] * dual[:, -1] + 1j * problem.reactive_price
    row, limit = np.nonzero(dual[:, :-1])
    # An interval has up to three queries: its losses, its voltage limits and its ratings.
    cause = 3 * row + np.where(limit < 2 * len(model.grid.limits.across), 1, 2)
    queries = np.union1d(3 * np.arange(len(root)), cause)
    interval, kind = np.divmod(queries, 3)
    duals = Duals(np.searchsorted(queries, cause), limit, dual[row, limit] * model.market.sign[limit])
    weight = np.where(kind == 0, (root + problem.loss_weight)[interval], 0.0)
    slopes = adjoint(flow, interval, weight, duals)
    parts = np.zeros((3, len(root), slopes.shape[1]), dtype=np.complex128)
    parts[kind, interval] = slopes
    parts[0] -= (root + problem.loss_weight)[:, None]
    return Parts(np.broadcast_to(root[:, None], parts[0].shape), *parts)


def _figures(
    model: PhasedModel, problem: Problem, schedule: Schedule, flow: PhasedFlow, parts: Parts
) -> PhasedClearings:
    feeder, grid, base, count = model.feeder, model.grid, model.grid.base_mva, len(schedule.solved)
    loads, generators, phases = len(feeder.loads.name), len(feeder.generators.name), len(feeder.phase_names)
    load_p, load_q, generator_p, generator_q = np.split(
        schedule.injection * base, [loads, 2 * loads, 2 * loads + generators], axis=1
    )
    at_phases, at_loads, at_generators = split_places(grid, sum(parts[1:], parts[0]))
    by_phase = {name: part.real[:, :phases].copy() for name, part in parts._asdict().items()}
    by_phase |= {
        "dlmp_p": at_phases.real.copy(),
        "dlmp_q": at_phases.imag.copy(),
        "voltage_pu": flow.phase_voltage_pu,
    }
    own = magnitudes(grid.phase_rows, grid.gains(schedule.control_state), schedule.v)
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
        voltage_residual_pu=np.abs(flow.phase_voltage_pu - own).max(axis=1),
        import_residual_mw=np.abs(flow.imported - schedule.imported) * base,
        price_residual_per_mwh=np.full(count, np.nan),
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
        load_dlmp_p=at_loads.real.copy(),
        load_dlmp_q=at_loads.imag.copy(),
        generator_dlmp_p=at_generators.real.copy(),
        generator_dlmp_q=at_generators.imag.copy(),
        control_state=flow.control_state,
        limit_value=flow.limit_value,
        # The duals are for each share of a bound.
        limit_price=schedule.dual[:, :-1] * (base / np.maximum(grid.limits.bound, 1e-9)),
        unbalance=flow.unbalance,
    )
