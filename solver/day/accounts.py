"""Batteries and chargers in the accounts, and in the reserve that a feeder offers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.twin import Bids, device_injections, device_prices
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats


class DeviceMoney(NamedTuple):
    """Per hour, [interval, battery] and [interval, charger]. Each is settled at its own price."""

    battery_payment: Floats
    battery_wear: Floats
    charger_revenue: Floats


def device_money(feeder: AnyFeeder, clearings: Clearings) -> DeviceMoney:
    at_battery, at_charger = np.split(
        device_prices(feeder, clearings)[0], [len(feeder.batteries.name)], axis=1
    )
    wear = np.maximum(clearings.battery_p_mw, 0.0) * feeder.batteries.wear_per_mwh
    return DeviceMoney(at_battery * clearings.battery_p_mw, wear, at_charger * clearings.charger_p_mw)


def on_arrival_mw(feeder: AnyFeeder, cases: Cases, clearings: Clearings) -> Floats:
    """What each charger draws with no market. It has the intervals that the market had, and no others."""
    drawn_mw = np.zeros_like(clearings.charger_p_mw)
    if drawn_mw.size:
        (clock_hour, hours), rows = cases.clock(), clearings.cleared
        drawn_mw[rows] = feeder.chargers.on_arrival_mw(clock_hour[rows], hours)
    return drawn_mw


def reserve_bids(feeder: AnyFeeder, cases: Cases, clearings: Clearings, called_hours: Floats | None) -> Cases:
    """The twin's cases, in which a battery can rise by what it could keep up for as long as it is called.

    `called_hours` is each interval's time under alerts. With None, each interval is a call of its own.
    """
    if not (feeder.has_devices and len(cases)):
        return cases
    batteries, device_mw = feeder.batteries, np.nan_to_num(device_injections(clearings))
    left_mwh, hours = clearings.battery_stored_mwh, cases.clock()[1]
    if called_hours is not None and called_hours.any():
        # Energy given early is still missing at the day's later alerts.
        left_mwh = np.fmin.accumulate(np.where(called_hours[:, None] > 0, left_mwh, np.inf)[::-1])[::-1]
        hours = float(called_hours.sum())
    lasting_mw = np.nan_to_num(left_mwh * np.sqrt(batteries.efficiency) / hours)
    high_mw = device_mw.copy()
    high_mw[:, : len(batteries.name)] = np.fmin(batteries.power_mw, clearings.battery_p_mw + lasting_mw)
    return replace(Bids.held(cases, device_mw), high_mw=high_mw)
