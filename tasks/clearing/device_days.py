"""A day of a feeder with batteries or chargers, which is one problem and so one piece of work."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.twin import device_injections
from feedermarket.solver.market.results import Clearings
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.clearing.market import FeederMarket


def clear_device_day(market: FeederMarket, day: FeederDay) -> Clearings:
    feeder, solver, count = market.feeder, market.solver, day.timeline.clearings_per_period
    if day.period_cases is None or not len(day.cases):
        return clear(feeder, day.cases, solver)
    # The day is cleared in wholesale periods to set the imports, and again to meet them.
    periods = replace(
        day.period_cases.take(slice(None, None, count)), interval_hours=count * day.timeline.hours
    )
    result = clear(feeder, periods, solver).take(np.arange(len(periods)).repeat(count))
    result.message[~result.cleared] = (
        "No import could be set for the wholesale period. " + result.message[~result.cleared]
    )
    if not len(rows := np.flatnonzero(result.cleared)):
        return result
    held = replace(day.cases.take(rows), held_import_mw=result.import_mw[rows])
    device_mw, fleet = device_injections(result)[rows], Fleet.of(feeder, held)
    fits = bool(np.all(-device_mw <= fleet.charge_mw))
    if fits and all(map(np.array_equal, day.cases.arrays.values(), day.period_cases.arrays.values())):
        # Nothing changes inside a period, so its own schedule meets the hold, at the free prices.
        result.battery_stored_mwh[rows] = fleet.stored_mwh(device_mw)[:, : fleet.batteries]
        return result
    met = clear(feeder, held, solver)
    if fits and not met.cleared.all():
        # Resting where the import cannot be met can leave a battery the wrong energy for other intervals.
        kept = clear(feeder, replace(held, held_device_mw=device_mw), solver)
        met = kept if kept.cleared.all() else met
    result.put(rows, met)
    return result
