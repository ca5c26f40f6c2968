"""One round of a day's clearing: a plan for the devices, and each interval cleared around it.

A plan gives each device its powers, and the prices at which those are its best answer. In the clearing the
device bids its planned power at its planned price, and gives way along a slope. If it is left where it
planned, then the clearing's prices are the plan's: nobody gains by moving, so they are the day's duals.
That holds too where a device is the marginal resource behind a limit, which a held power could not show.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.twin import Bids, bid_size_mw, twin_of
from feedermarket.solver.engines.registry import SolverName
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats

PRICE_TOLERANCE_SHARE = 1.4e-4
PRICE_FLOOR_PER_MWH = 10.0
POWER_TOLERANCE_SHARE = 1e-4
"""Of a device's `bid_size_mw`."""
_RELUCTANCE_SHARE = 2e-5
_LEEWAY = 0.002
"""A bid reaches this far past a device's limit, so that a plan at the limit leaves no tie to the engine."""


class Plan(NamedTuple):
    """[interval, device]"""

    charge_mw: Floats
    discharge_mw: Floats
    price_per_mwh: Floats
    reluctance_per_mwh: float = 0.0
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

    feeder: AnyFeeder
    twin: AnyFeeder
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
        return self.cleared.resource_prices(self.twin).generator_p[:, self.devices]

    @property
    def largest_per_mwh(self) -> Floats:
        """What each interval's accuracy is a share of."""
        return np.asarray(np.maximum(np.abs(self.cleared.dlmp_p).max(axis=1), PRICE_FLOOR_PER_MWH))

    @property
    def reluctance_per_mwh(self) -> float:
        """A charge on all that a device moves, well below the accuracy of prices. It lets rest win a tie."""
        return _RELUCTANCE_SHARE * float(self.largest_per_mwh.min())

    @property
    def level_found(self) -> float:
        return _level(self.largest_per_mwh)

    @cached_property
    def error(self) -> float:
        """How far the clearing is from the plan, as a multiple of what is allowed."""
        moved = np.abs(self.device_mw - self.planned_mw) / bid_size_mw(self.feeder)
        repriced = (
            2 * (self.level_per_mwh * moved + self.plan.reluctance_per_mwh) / self.largest_per_mwh[:, None]
        )
        return max(float(moved.max()) / POWER_TOLERANCE_SHARE, float(repriced.max()) / PRICE_TOLERANCE_SHARE)


Planner = Callable[[Fleet, Round], Plan | None]
"""Made for one day. It gives None if it finds no plan."""


def clear_around(
    feeder: AnyFeeder, cases: Cases, fleet: Fleet, plan: Plan, level_per_mwh: float, solver: SolverName
) -> Round:
    twin, planned_mw = twin_of(feeder, level_per_mwh), plan.discharge_mw - plan.charge_mw
    size_mw = bid_size_mw(feeder)
    leeway_mw = _LEEWAY * size_mw * (fleet.charge_mw + fleet.discharge_mw > 0)
    costless_mw = planned_mw - plan.price_per_mwh * size_mw / (2 * level_per_mwh)
    bids = Bids.of(cases, -fleet.charge_mw - leeway_mw, costless_mw, fleet.discharge_mw + leeway_mw)
    return Round(feeder, twin, bids, clear(twin, bids, solver), level_per_mwh, planned_mw, plan)


def clear_at_rest(feeder: AnyFeeder, cases: Cases, fleet: Fleet, solver: SolverName) -> Round:
    """Where the rounds begin."""
    nothing, price = np.zeros_like(fleet.charge_mw), cases.price_per_mwh
    plan = Plan(nothing, nothing, nothing + price[:, None])
    return clear_around(feeder, cases, fleet, plan, _level(np.abs(price)), solver)


def _level(prices_per_mwh: Floats) -> float:
    """Between the least and the median, as a power of 4, so that a twin and its engines serve many days."""
    least, median = np.log2(np.maximum(np.quantile(prices_per_mwh, [0, 0.5]), PRICE_FLOOR_PER_MWH))
    return float(4 ** np.round((least + median) / 4))
