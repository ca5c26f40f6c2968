"""Keep a battery from charging and discharging at once, which pays wherever burning energy does."""

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import Plan, Planner, Round
from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.today.battery import best_discharge_mw


def plan_one_way(planner: Planner, fleet: Fleet, last: Round) -> tuple[Fleet, Plan | None]:
    """A plan in which no battery charges and discharges at once, and the fleet that is kept from doing so."""
    iterations, wholesale = 0, last.bids.price_per_mwh[:, None]
    # At a negative wholesale price it is plain beforehand, which saves a plan.
    pays = (
        np.maximum(last.price_per_mwh, wholesale) * (1 - fleet.one_way**2)
        < -fleet.wear_per_mwh * fleet.one_way**2
    )
    pays &= last.bids.held_import_mw is None
    if (burning := pays & (fleet.charge_mw > 0) & (fleet.discharge_mw > 0)).any():
        fleet = fleet.one_direction(_directions(fleet, last.price_per_mwh, last.device_mw, burning, last))
    while (plan := planner(fleet, last)) is not None:
        iterations += plan.iterations
        burning = np.minimum(plan.charge_mw, plan.discharge_mw) * (1 - fleet.one_way) > 1e-6 * fleet.size_mw
        if not burning.any():
            return fleet, plan._replace(iterations=iterations)
        fleet = fleet.one_direction(
            _directions(fleet, plan.price_per_mwh, plan.discharge_mw - plan.charge_mw, burning, last)
        )
    return fleet, None


def _directions(fleet: Fleet, prices: Floats, net_mw: Floats, burning: Bools, last: Round) -> Floats:
    """Where burning energy pays, a battery takes the direction of its exact best answer to the prices.

    Where a limit sets the price, other batteries' answers would not fit beside it, and it keeps its net one.
    """
    at = np.flatnonzero(burning.any(axis=0))
    price, wholesale = prices[:, at], last.bids.price_per_mwh[:, None]
    best_mw = best_discharge_mw(
        price,
        fleet.hours,
        power_mw=fleet.power_mw[at],
        energy_mwh=fleet.capacity_mwh[at],
        efficiency=fleet.one_way[at] ** 2,
        initial_share=fleet.start_mwh[at] / fleet.capacity_mwh[at],
        wear_per_mwh=fleet.wear_per_mwh[at],
    )
    must_absorb = price < wholesale - 0.5 * last.largest_per_mwh[:, None]
    must_absorb |= last.bids.held_import_mw is not None
    wanted_mw = np.where(must_absorb, net_mw[:, at], best_mw)
    is_open = (fleet.charge_mw[:, at] > 0) & (fleet.discharge_mw[:, at] > 0)
    direction = np.zeros_like(prices)
    direction[:, at] = np.where(wanted_mw > 0, 1.0, -1.0) * (is_open & (burning[:, at] | (price < 0)))
    return direction
