"""A day of each load's meters, today and under the market: a few figures from which months are billed."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from feedermarket.solver.day.twin import device_prices
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.today.case import Today
from feedermarket.tasks.clearing.market import FeederMarket
from feedermarket.tasks.settlement.tariffs.readings import READ, metered, read_meters, span_starts
from feedermarket.tasks.settlement.tariffs.tariff import KW_PER_MW, Clock
from feedermarket.tasks.store.inserts import Frames


@dataclass(frozen=True, eq=False)
class Day:
    """The cleared intervals of a day."""

    starts: pl.Series
    clock: Clock
    interval_minutes: int
    day_minutes: int
    flex_payment: Floats
    """[interval, load]"""


def market_payments(market: FeederMarket, clearings: Clearings) -> Floats:
    """What is paid an hour at the d-LMPs for each load and its devices. A last column has the unowned."""
    c, price = clearings, clearings.resource_prices(market.feeder)
    battery_price, charger_price = np.hsplit(device_prices(market.feeder, c)[0], [c.battery_p_mw.shape[1]])
    return _by_meter(
        market,
        price.load_p * c.load_p_mw + price.load_q * c.load_q_mvar,
        generator=-(price.generator_p * c.generator_p_mw + price.generator_q * c.generator_q_mvar),
        battery=-battery_price * c.battery_p_mw,
        charger=charger_price * c.charger_p_mw,
    )


def customer_rows(
    market: FeederMarket, day: Day, case: Today, clearings: Clearings, payments: Floats
) -> Frames:
    """Bills leave out, on both sides, an interval whose power flow has no solution in today's case."""
    customers, done, c = market.customers, case.dispatch, clearings
    solved, hours = np.flatnonzero(np.isfinite(case.import_mw)), day.interval_minutes / 60
    names = pl.Series("resource", market.feeder.loads.name, dtype=pl.String)
    if not len(solved) or not len(names):
        return {}
    billed = solved if len(solved) < len(c) else slice(None), slice(len(names))
    baseline_mw = case.offered.load_p_mw.baseline
    use_mw = _by_meter(market, baseline_mw, battery=-done.battery_p_mw, charger=done.charger_p_mw)[billed]
    output_mw = _by_meter(market, np.zeros_like(baseline_mw), generator=done.generator_p_mw)[billed]
    net_mw = _by_meter(
        market, c.load_p_mw, generator=-c.generator_p_mw, battery=-c.battery_p_mw, charger=c.charger_p_mw
    )
    market_import_mw = np.maximum(net_mw[billed], 0.0)

    export_mw, readings = np.empty_like(use_mw), []
    clock, starts = day.clock.take(solved), day.starts.gather(solved)
    for terms, loads in customers.by_terms(market.rules.retail_price):
        import_mw, export_mw[:, loads] = metered(terms, use_mw[:, loads], output_mw[:, loads])
        per_meter = KW_PER_MW / customers.count[loads]
        first = span_starts(terms, clock)
        read = read_meters(
            terms, clock, day.interval_minutes, first, import_mw * per_meter, export_mw[:, loads] * per_meter
        )
        figures = {name: getattr(read, name).ravel() for name in READ}
        keys = starts.gather(first.repeat(len(loads))), names.gather(np.tile(loads, len(first)))
        readings.append(pl.DataFrame({"interval_start": keys[0], "resource": keys[1], **figures}))

    reactive_price = np.where(customers.tariff < 0, market.rules.retail_reactive_price, 0.0)
    days = {
        "resource": names,
        "day_share": np.full(len(names), len(solved) * day.interval_minutes / day.day_minutes),
        "reactive_charge": reactive_price * case.offered.load_q_mvar.baseline[billed].sum(axis=0) * hours,
        "export_value": (c.resource_prices(market.feeder).load_p[billed] * export_mw).sum(axis=0) * hours,
        "market_energy_charge": payments[billed].sum(axis=0) * hours,
        "flex_payment": day.flex_payment[billed].sum(axis=0),
        "market_import_mwh": market_import_mw.sum(axis=0) * hours,
        "market_peak_mw": market_import_mw.max(axis=0),
    }
    return {"customer_days": pl.DataFrame(days), "meter_readings": pl.concat(readings)}


def _by_meter(market: FeederMarket, of_loads: Floats, **of_devices: Floats) -> Floats:
    """Each load's figure plus those of its devices, [interval, load]. A last column has the unowned."""
    totals = np.c_[of_loads, np.zeros(len(of_loads))]
    for kind, values in of_devices.items():
        owner: Ints = market.customers.owner[kind]
        totals[:, -1] += values @ (owner < 0)
        np.add.at(totals.T, owner[owner >= 0], values.T[owner >= 0])
    return np.asarray(totals)
