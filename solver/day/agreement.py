"""Plan the devices for the whole day, clear each interval around that plan, and repeat until they agree."""

import math
import pkgutil
from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.day.directions import plan_one_way
from feedermarket.solver.day.figures import day_figures, note
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import PRICE_TOLERANCE_SHARE, Planner, Round, clear_around, clear_at_rest
from feedermarket.solver.day.twin import Bids, device_prices, twin_of
from feedermarket.solver.engines.registry import SolverName, planner_of
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints

MAX_ROUNDS = 20
ACCEPTED_ERROR = 3.0
"""Where the rounds stall. It is still well inside the accuracy promised to users."""
LAST_RESORT = "newton"
"""Its planner lets limits give way, so it can tell which intervals have no feasible schedule."""

Obstacles = Ints
"""Intervals that stand in the way of any schedule for the day."""


def agree(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings | Obstacles:
    best = _rounds(feeder, cases, solver)
    if isinstance(best, np.ndarray):
        return best
    if best and best.error <= ACCEPTED_ERROR:
        result = day_figures(best.twin, best.bids, best.cleared, Fleet.of(feeder, cases), best.planned_mw)
        result.iterations += best.plan.iterations
        return result
    if solver != LAST_RESORT:
        if isinstance(found := agree(feeder, cases, LAST_RESORT), Clearings):
            note(found, slice(None), f"{solver} found no confirmed plan for the day's batteries and chargers")
        return found
    if best is None:
        failed = Clearings.blank(feeder, len(cases))
        note(failed, slice(None), "No plan for the day's batteries and chargers was found")
        return failed
    # Taps that move with the plan, or local optima that take turns, can keep the rounds from agreeing.
    result = clear_held(feeder, cases, best.planned_mw, solver)
    if not result.cleared.all():
        return np.flatnonzero(~result.cleared)
    gap_per_mwh = np.abs(device_prices(feeder, result)[0] - best.plan.price_per_mwh).max(axis=1)
    for row in np.flatnonzero(gap_per_mwh > ACCEPTED_ERROR * PRICE_TOLERANCE_SHARE * best.largest_per_mwh):
        planned = f"prices up to {gap_per_mwh[row]:.3g} per MWh from these"
        note(result, np.array([row]), f"Batteries and chargers are held at a plan made on {planned}")
    return result


def clear_held(
    feeder: AnyFeeder, cases: Cases, device_mw: Floats, solver: SolverName, nudge_mw: Floats | float = 0.0
) -> Clearings:
    fleet = Fleet.of(feeder, cases)
    if device_mw.shape != fleet.charge_mw.shape:
        raise ValueError(f"held_device_mw has shape {device_mw.shape} for {len(fleet.power_mw)} devices")
    twin, bids = twin_of(feeder), Bids.held(cases, device_mw + nudge_mw)
    return day_figures(twin, bids, clear(twin, bids, solver), fleet, device_mw)


def _rounds(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Round | Obstacles | None:
    """The round in which plan and clearing came closest."""
    planner: Planner = pkgutil.resolve_name(f"{__package__}.{planner_of(solver)}")()
    fleet, iterations = Fleet.of(feeder, cases), 0
    last = clear_at_rest(feeder, cases, fleet, solver)
    best: Round | None = None
    for _ in range(MAX_ROUNDS):
        if not last.cleared.cleared.all():
            return np.flatnonzero(~last.cleared.cleared)
        fleet, plan = plan_one_way(planner, fleet, last)
        if plan is None:
            break
        iterations += plan.iterations
        if plan.attainable:
            kept_mw = fleet.kept(plan.discharge_mw - plan.charge_mw)
            plan = plan._replace(charge_mw=np.maximum(-kept_mw, 0.0), discharge_mw=np.maximum(kept_mw, 0.0))
        elif last.plan.attainable:
            # It may only have been made too far from where it leads. Its prices are fines, and say nothing.
            plan = plan._replace(price_per_mwh=last.price_per_mwh)
        elif plan.breach is not None:
            # A few at a time, since the energy that they took may be enough for the others.
            return np.argsort(-plan.breach)[: math.ceil(np.count_nonzero(plan.breach) / 4)]
        elif plan.short_mwh is not None:
            fleet = replace(fleet, end_mwh=np.maximum(fleet.end_mwh - plan.short_mwh, 0.0))
            continue
        last = clear_around(
            feeder, cases, fleet, plan._replace(iterations=iterations), last.level_found, solver
        )
        stalled = best is not None and best.error <= ACCEPTED_ERROR and not last.error < 0.7 * best.error
        if plan.attainable and last.error < (best.error if best else np.inf):
            best = last
        if stalled or (best and best.error <= 1):
            break
    return best
