"""One feeder's day in today's case, and all that its customers' bills need from it, as rows."""

from datetime import timedelta

import numpy as np
import polars as pl

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import Settlement
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.today.case import Today, today
from feedermarket.solver.today.dispatch import Retail
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.timeline import midnight, timestamps
from feedermarket.tasks.clearing.market import FeederMarket
from feedermarket.tasks.settlement.customer_rows import Day, customer_rows, market_payments
from feedermarket.tasks.settlement.tariffs.tariff import Clock, Exports
from feedermarket.tasks.store.inserts import Frames


def today_rows(market: FeederMarket, day: FeederDay, clearings: Clearings, money: Settlement) -> Frames:
    """Like the market's figures, these cover only the intervals that were cleared."""
    rows = np.flatnonzero(clearings.cleared)
    if not len(rows):
        return {}
    cases, timeline = day.cases, day.timeline
    if len(rows) < len(cases):
        cases, clearings = cases.take(rows), clearings.take(rows)
    starts = timestamps(timeline.starts[day.has_data][rows])
    clock = Clock.of(starts.dt.convert_time_zone(market.timezone))
    case = today(market.feeder, cases, _retail(market, clock))
    payments = market_payments(market, clearings)
    opens, closes = (midnight(timeline.local_date + timedelta(days), market.timezone) for days in (0, 1))
    billed = Day(starts, clock, timeline.clearing_minutes, closes - opens, money.flex_payment[rows])
    frames = {
        "today": _intervals(market, cases, case, starts, timeline.hours, payments[:, -1]),
        "breaches": _breaches(case, starts, timeline.hours),
        **customer_rows(market, billed, case, clearings, payments),
    }
    return {table: frame.with_columns(feeder=pl.lit(market.name)) for table, frame in frames.items()}


def _retail(market: FeederMarket, clock: Clock) -> Retail:
    customers = market.customers
    terms = customers.terms(market.rules.retail_price)
    buy, sell = np.array([each.prices_per_mwh(clock) for each in terms]).transpose(1, 2, 0)
    sells_all = np.array([each.exports is Exports.SELL_ALL for each in terms])
    tariff = customers.tariff
    return Retail(buy[:, tariff], sell[:, tariff], sells_all[tariff], customers.owner)


def _intervals(
    market: FeederMarket, cases: Cases, case: Today, starts: pl.Series, hours: float, market_per_h: Floats
) -> pl.DataFrame:
    done, owner = case.dispatch, market.customers.owner
    given_mw = {"generator": done.generator_p_mw, "battery": done.battery_p_mw, "charger": -done.charger_p_mw}
    unowned_mw = sum(mw @ (owner[kind] < 0) for kind, mw in given_mw.items())
    broken: Ints = np.zeros(len(cases), dtype=np.int64)
    for breach in case.breaches:
        broken[breach.rows] += 1
    return pl.DataFrame(
        {
            "interval_start": starts,
            "hours": np.full(len(cases), hours),
            "import_mw": case.import_mw,
            "generation_mw": done.generator_p_mw.sum(axis=1),
            "battery_mw": done.battery_p_mw.sum(axis=1),
            "charger_mw": done.charger_p_mw.sum(axis=1),
            "wem_cost": case.wem_cost_per_h * hours,
            "running_cost": case.running_cost_per_h * hours,
            "unowned_cost": cases.price_per_mwh * unowned_mw * hours,
            "market_unowned_cost": -market_per_h * hours,
            "limits_broken": np.where(np.isnan(case.import_mw), np.nan, broken),
        }
    )


def _breaches(case: Today, starts: pl.Series, hours: float) -> pl.DataFrame:
    found = case.breaches
    return pl.DataFrame(
        {
            "interval_start": starts.gather([breach.rows[0] for breach in found]),
            **{
                name: [getattr(breach, name) for breach in found]
                for name in ("kind", "element", "limit_value", "worst_value")
            },
            "hours": [len(breach.rows) * hours for breach in found],
        }
    )
