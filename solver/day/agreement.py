"""Plan the devices for the whole day, clear each interval around that plan, and repeat until they agree."""

import math
import pkgutil
from dataclasses import replace

import numpy as np

from feedermarket.solver.day.directions import plan_one_way
from feedermarket.solver.day.figures import day_figures, note
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import Planner, Round, clear_around, clear_at_rest
from feedermarket.solver.engines.registry import SolverName, planner_of
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Ints

MAX_ROUNDS = 30
ACCEPTED_ERROR = 3.0
"""Where the rounds stall. It is still well inside the accuracy promised to users."""
LAST_RESORT = "newton"
"""Its planner lets limits give way, so it can tell which intervals have no feasible schedule."""

Obstacles = Ints
"""Intervals that stand in the way of any schedule for the day."""


def agree(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings | Obstacles:
    found = _rounds(feeder, cases, solver)
    if found is not None:
        return found
    if solver == LAST_RESORT:
        failed = Clearings.blank(feeder, len(cases))
        note(failed, slice(None), "No plan for the day's batteries and chargers was confirmed")
        return failed
    if isinstance(found := agree(feeder, cases, LAST_RESORT), Clearings):
        note(found, slice(None), f"{solver} found no confirmed plan for the day's batteries and chargers")
    return found


def _rounds(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings | Obstacles | None:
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
        last = clear_around(feeder, cases, fleet, plan, last.level_found, solver)
        stalled = best is not None and best.error <= ACCEPTED_ERROR and not last.error < 0.7 * best.error
        if plan.attainable and last.error < (best.error if best else np.inf):
            best = last
        if stalled or (best and best.error <= 1):
            break
    if best is None or best.error > ACCEPTED_ERROR:
        return None
    result = day_figures(best.twin, best.bids, best.cleared, fleet, best.planned_mw)
    result.iterations += iterations
    return result
