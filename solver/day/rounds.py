"""Plan the devices for the whole day, clear each interval around that plan, and repeat until they agree.

A plan gives each device its powers, and the prices at which those are its best answer. In the clearing the
device bids its planned power at its planned price, and gives way along a slope. If it is left where it
planned, then the clearing's prices are the plan's: nobody gains by moving, so they are the day's duals.
That holds too where a device is the marginal resource behind a limit, which a held power could not show.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.twin import Bids, generator_prices, twin_of
from feedermarket.solver.engines.registry import SolverName
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.today.battery import best_discharge_mw

MAX_ROUNDS = 30
PRICE_TOLERANCE_SHARE = 1e-4
PRICE_FLOOR_PER_MWH = 10.0
POWER_TOLERANCE_SHARE = 1e-4
"""Of a device's own power."""
_LEEWAY = 0.002
"""A bid reaches this far past a device's limit, so that a plan at the limit leaves no tie to the engine."""


class Plan(NamedTuple):
    """[interval, device]"""

    charge_mw: Floats
    discharge_mw: Floats
    price_per_mwh: Floats
    iterations: int = 0
    breach: Floats | None = None
    """[interval]: how far the network's limits had to give way, or None if they all held."""
    short_mwh: Floats | None = None
    """[device]: the energy that the network could not deliver, or None if all had theirs."""

    @property
    def attainable(self) -> bool:
        return self.breach is None and self.short_mwh is None


@dataclass(frozen=True, eq=False)
class Round:
    """Each interval, cleared around a plan."""

    twin: Feeder
    bids: Bids
    cleared: Clearings
    level_per_mwh: float
    planned_mw: Floats
    plan: Plan

    @property
    def devices(self) -> slice:
        """Among the twin's generators."""
        return slice(-self.planned_mw.shape[1], None)

    @property
    def device_mw(self) -> Floats:
        return self.cleared.generator_p_mw[:, self.devices]

    @property
    def price_per_mwh(self) -> Floats:
        return generator_prices(self.twin, self.cleared)[0][:, self.devices]

    @property
    def largest_per_mwh(self) -> Floats:
        """What each interval's accuracy is a share of."""
        return np.asarray(np.maximum(np.abs(self.cleared.dlmp_p).max(axis=1), PRICE_FLOOR_PER_MWH))

    @property
    def reluctance_per_mwh(self) -> float:
        """A charge on all that a device moves, well below the accuracy of prices. It lets rest win a tie."""
        return 5e-5 * max(float(np.abs(self.bids.price_per_mwh).min()), PRICE_FLOOR_PER_MWH)

    @property
    def error(self) -> float:
        """How far the clearing is from the plan, as a multiple of what is allowed."""
        moved = np.abs(self.device_mw - self.planned_mw) / self.twin.generators.p_max_mw[self.devices]
        repriced = 2 * self.level_per_mwh * moved / self.largest_per_mwh[:, None]
        return max(float(moved.max()) / POWER_TOLERANCE_SHARE, float(repriced.max()) / PRICE_TOLERANCE_SHARE)


Planner = Callable[[Fleet, Round], Plan | None]
"""Made for one day. It gives None if it finds no plan."""


def clear_around(feeder: Feeder, cases: Cases, fleet: Fleet, plan: Plan, solver: SolverName) -> Round:
    # Few levels occur, so that a twin and its engines serve many days.
    level = float(4 ** np.round(np.log2(max(np.median(np.abs(cases.price_per_mwh)), 16.0)) / 2))
    twin, planned_mw = twin_of(feeder, level), plan.discharge_mw - plan.charge_mw
    leeway_mw = _LEEWAY * fleet.power_mw * (fleet.charge_mw + fleet.discharge_mw > 0)
    costless_mw = planned_mw - plan.price_per_mwh * fleet.power_mw / (2 * level)
    bids = Bids.of(cases, -fleet.charge_mw - leeway_mw, costless_mw, fleet.discharge_mw + leeway_mw)
    return Round(twin, bids, clear(twin, bids, solver), level, planned_mw, plan)


def at_rest(cases: Cases, fleet: Fleet) -> Plan:
    """Where the rounds begin."""
    nothing = np.zeros_like(fleet.charge_mw)
    return Plan(nothing, nothing, nothing + cases.price_per_mwh[:, None])


def plan_one_way(planner: Planner, fleet: Fleet, last: Round) -> tuple[Fleet, Plan | None]:
    """A plan in which no battery charges and discharges at once, and the fleet that is kept from doing so."""
    iterations = 0
    while (plan := planner(fleet, last)) is not None:
        iterations += plan.iterations
        burning = np.minimum(plan.charge_mw, plan.discharge_mw) * (1 - fleet.one_way) > 1e-6 * fleet.power_mw
        if not burning.any():
            return fleet, plan._replace(iterations=iterations)
        fleet = fleet.one_direction(_directions(fleet, plan, burning, last))
    return fleet, None


def _directions(fleet: Fleet, plan: Plan, burning: Bools, last: Round) -> Floats:
    """Where burning energy pays, a battery takes the direction of its exact best answer to the prices.

    Where a limit sets the price, other batteries' answers would not fit beside it, and it keeps its net one.
    """
    at = np.flatnonzero(burning.any(axis=0))
    price, wholesale = plan.price_per_mwh[:, at], last.bids.price_per_mwh[:, None]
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
    wanted_mw = np.where(must_absorb, (plan.discharge_mw - plan.charge_mw)[:, at], best_mw)
    is_open = (fleet.charge_mw[:, at] > 0) & (fleet.discharge_mw[:, at] > 0)
    direction = np.zeros_like(plan.price_per_mwh)
    direction[:, at] = np.where(wanted_mw > 0, 1.0, -1.0) * (is_open & (burning[:, at] | (price < 0)))
    return direction
