"""Clear one day of a feeder that has batteries or chargers."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE
from feedermarket.solver.day.agreement import Obstacles, agree, clear_held
from feedermarket.solver.day.figures import note, note_short_chargers
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import POWER_TOLERANCE_SHARE
from feedermarket.solver.day.twin import bid_size_mw, device_injections
from feedermarket.solver.engines.registry import SolverName, planner_of
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder


def clear_day(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings:
    planner_of(solver)
    clock_hour, hours = cases.clock()
    cases = replace(cases, clock_hour=clock_hour, interval_hours=hours)
    if cases.held_device_mw is not None:
        result = clear_held(feeder, cases, cases.held_device_mw, solver)
    else:
        result = _around_obstacles(feeder, replace(cases, held_import_mw=None), solver)
    if cases.held_import_mw is not None and cases.held_device_mw is None:
        # As for one interval, a hold that the free schedule meets anyway leaves the free prices.
        gap_mw = np.abs(result.import_mw - cases.held_import_mw)
        if not gap_mw.max() <= IMPORT_TOLERANCE_SHARE * feeder.peak_load_mw:
            result = _around_obstacles(feeder, cases, solver)
    note_short_chargers(feeder, cases, result)
    return result


def _around_obstacles(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings:
    """The devices rest where they cannot be scheduled, and the other intervals are one problem."""
    ahead, parts = cases.day_ahead_price_per_mwh, list[Clearings]()
    unpriced = np.zeros(len(cases), np.bool_) if ahead is None else np.isnan(ahead)
    live = np.flatnonzero(~unpriced)
    while len(live) and not parts:
        found = _scheduled(feeder, cases.take(live), solver)
        if isinstance(found, Clearings):
            parts.append(found)
        else:
            live = np.delete(live, found)
    if len(live) == len(cases):
        return parts[0]

    resting, fleet = np.setdiff1d(np.arange(len(cases)), live), Fleet.of(feeder, cases)
    parts.append(clear_held(feeder, cases.take(resting), 0 * fleet.charge_mw[resting], solver))
    note(parts[-1], np.flatnonzero(unpriced[resting]), "There is no day-ahead price")
    note(parts[-1], slice(None), "Batteries and chargers rest in this interval")
    result = Clearings.join(parts).take(np.argsort(np.r_[live, resting]))
    rows, stored_mwh = (
        resting[result.cleared[resting]],
        fleet.stored_mwh(np.nan_to_num(device_injections(result))),
    )
    result.battery_stored_mwh[rows] = stored_mwh[rows, : fleet.batteries]
    return result


def _scheduled(feeder: AnyFeeder, cases: Cases, solver: SolverName) -> Clearings | Obstacles:
    if cases.day_ahead_price_per_mwh is None:
        return agree(feeder, cases, solver)
    ahead = agree(feeder, replace(cases, price_per_mwh=cases.day_ahead_price_per_mwh), solver)
    if not isinstance(ahead, Clearings) or not ahead.cleared.all():
        return ahead
    # A schedule exactly at a limit would be infeasible by a rounding error, so it is cleared just inside.
    rent = ahead.voltage + ahead.congestion + ahead.energy - cases.day_ahead_price_per_mwh[:, None]
    rent = rent[:, np.r_[feeder.batteries.bus, feeder.chargers.bus]]
    inwards_mw = np.sign(rent.round(3)) * 1.5 * POWER_TOLERANCE_SHARE * bid_size_mw(feeder)
    result = clear_held(feeder, cases, device_injections(ahead), solver, inwards_mw)
    return result if result.cleared.all() else np.flatnonzero(~result.cleared)
