"""Clear one day of a feeder that has batteries or chargers."""

import math
import pkgutil
from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE
from feedermarket.solver.day.figures import day_figures, note, note_short_chargers
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import MAX_ROUNDS, Round, at_rest, clear_around, plan_one_way
from feedermarket.solver.day.twin import Bids, device_injections, twin_of
from feedermarket.solver.engines.registry import SolverName
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.numerics.arrays import Floats, Ints

PLANNERS = {"newton": "newton.planner:NewtonPlanner"}
LAST_RESORT = "newton"
"""Its planner lets limits give way, so it can tell which intervals have no feasible schedule."""


def clear_day(feeder: Feeder, cases: Cases, solver: SolverName) -> Clearings:
    clock_hour, hours = cases.clock()
    cases = replace(cases, clock_hour=clock_hour, interval_hours=hours)
    if cases.held_device_mw is not None:
        return _held(feeder, cases, cases.held_device_mw, solver)
    if cases.day_ahead_price_per_mwh is not None:
        ahead = replace(cases, price_per_mwh=cases.day_ahead_price_per_mwh, day_ahead_price_per_mwh=None)
        result = _held(
            feeder, cases, np.nan_to_num(device_injections(clear_day(feeder, ahead, solver))), solver
        )
    else:
        result = _scheduled(feeder, replace(cases, held_import_mw=None), solver)
        # As for one interval, a hold that the free schedule meets anyway leaves the free prices.
        if cases.held_import_mw is not None:
            gap_mw = np.abs(result.import_mw - cases.held_import_mw)
            if not gap_mw.max() <= IMPORT_TOLERANCE_SHARE * feeder.peak_load_mw:
                result = _scheduled(feeder, cases, solver)
    note_short_chargers(feeder, cases, result)
    return result


def _fleet(feeder: Feeder, cases: Cases) -> Fleet:
    return Fleet.of(feeder.batteries, feeder.chargers, *cases.clock())


def _held(feeder: Feeder, cases: Cases, device_mw: Floats, solver: SolverName) -> Clearings:
    fleet = _fleet(feeder, cases)
    if device_mw.shape != fleet.charge_mw.shape:
        raise ValueError(f"held_device_mw has shape {device_mw.shape} for {len(fleet.power_mw)} devices")
    twin, bids = twin_of(feeder), Bids.held(cases, device_mw)
    return day_figures(twin, bids, clear(twin, bids, solver), fleet, device_mw)


def _scheduled(feeder: Feeder, cases: Cases, solver: SolverName) -> Clearings:
    """The devices rest in the intervals that have no feasible schedule, and the others are one problem."""
    every = live = np.arange(len(cases))
    found = _agree(feeder, cases, solver)
    while not isinstance(found, Clearings) and len(live := np.delete(live, found)):
        found = _agree(feeder, cases.take(live), solver)
    if isinstance(found, Clearings) and len(live) == len(every):
        return found
    resting = np.setdiff1d(every, live)
    nothing = np.zeros_like(_fleet(feeder, cases).charge_mw[resting])
    result = _held(feeder, cases.take(resting), nothing, solver)
    note(result, slice(None), "Batteries and chargers rest in this interval")
    if isinstance(found, Clearings):
        result = type(result).join([found, result]).take(np.argsort(np.r_[live, resting]))
    batteries = len(feeder.batteries.name)
    stored_mwh = _fleet(feeder, cases).stored_mwh(np.nan_to_num(device_injections(result)))[:, :batteries]
    rows = resting[result.cleared[resting]]
    result.battery_stored_mwh[rows] = np.clip(stored_mwh[rows], 0.0, feeder.batteries.energy_mwh)
    return result


def _agree(feeder: Feeder, cases: Cases, solver: SolverName) -> Clearings | Ints:
    """The day's clearings, or the intervals that stand in the way of any."""
    fleet, planner = (
        _fleet(feeder, cases),
        pkgutil.resolve_name(f"{__package__}.{PLANNERS.get(solver, PLANNERS[LAST_RESORT])}")(),
    )
    last = clear_around(feeder, cases, fleet, at_rest(cases, fleet), solver)
    best: Round | None = None
    iterations = 0
    for _ in range(MAX_ROUNDS):
        if not last.cleared.cleared.all():
            return np.flatnonzero(~last.cleared.cleared)
        fleet, plan = plan_one_way(planner, fleet, last)
        if plan is None:
            break
        iterations += plan.iterations
        # The first such plan may only have been made too far from where it led.
        if plan.breach is not None and not last.plan.attainable:
            return np.argsort(-plan.breach)[: math.ceil(np.count_nonzero(plan.breach) / 4)]
        if plan.short_mwh is not None and not last.plan.attainable:
            fleet = replace(fleet, end_mwh=np.maximum(fleet.end_mwh - plan.short_mwh, 0.0))
            continue
        if plan.attainable:
            kept_mw = fleet.kept(plan.discharge_mw - plan.charge_mw)
            plan = plan._replace(charge_mw=np.maximum(-kept_mw, 0.0), discharge_mw=np.maximum(kept_mw, 0.0))
        else:
            plan = plan._replace(price_per_mwh=last.price_per_mwh)
        last = clear_around(feeder, cases, fleet, plan, solver)
        if plan.attainable and last.error < (best.error if best else np.inf):
            best = last
            if best.error <= 1:
                break
    if best and best.error <= ACCEPTED_ERROR:
        result = day_figures(best.twin, best.bids, best.cleared, fleet, best.planned_mw)
        result.iterations += iterations
        return result
    if solver != LAST_RESORT:
        if isinstance(found := _agree(feeder, cases, LAST_RESORT), Clearings):
            note(found, slice(None), f"{solver} found no confirmed plan for the day's devices")
        return found
    result = _held(feeder, cases, np.zeros_like(fleet.charge_mw), solver).take(slice(None))
    failed = result.blank(feeder, len(cases))
    note(failed, slice(None), "No plan for the day's batteries and chargers was confirmed")
    return failed


ACCEPTED_ERROR = 3.0
