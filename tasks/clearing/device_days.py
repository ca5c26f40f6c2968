"""A day of a feeder with batteries or chargers, which is one problem and so one piece of work."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.clear import clear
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
    rows = np.flatnonzero(result.cleared)
    result.put(
        rows, clear(feeder, replace(day.cases.take(rows), held_import_mw=result.import_mw[rows]), solver)
    )
    return result
