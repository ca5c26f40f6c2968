"""A day's batteries and chargers in one form: a store that must go from one level to another.

A charger is a store that cannot discharge, starts empty and must end with its energy.
"""

from dataclasses import dataclass, replace

import numpy as np

from feedermarket.solver.day.twin import bid_size_mw
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled


@dataclass(frozen=True, eq=False)
class Fleet:
    """Batteries, then chargers. A device's power is what it injects, so charging is negative."""

    hours: float
    batteries: int

    # [interval, device]
    charge_mw: Floats
    discharge_mw: Floats
    """The most that each may do."""

    # [device]
    power_mw: Floats
    size_mw: Floats
    """What rounding errors are measured against."""
    one_way: Floats
    """The efficiency of charging, and of discharging."""
    capacity_mwh: Floats
    start_mwh: Floats
    end_mwh: Floats
    wear_per_mwh: Floats

    @classmethod
    def of(cls, feeder: AnyFeeder, cases: Cases) -> "Fleet":
        """A charger asks for no more than these intervals can give it."""
        batteries, chargers, (clock_hour, hours) = feeder.batteries, feeder.chargers, cases.clock()
        either_mw, drawn_mw = (
            np.tile(batteries.power_mw, (len(clock_hour), 1)),
            chargers.limit_mw(clock_hour, hours),
        )
        initial_mwh, none = batteries.initial_share * batteries.energy_mwh, np.zeros(len(chargers.name))
        return cls(
            hours=hours,
            batteries=len(batteries.name),
            charge_mw=np.hstack([either_mw, drawn_mw]),
            discharge_mw=np.hstack([either_mw, 0 * drawn_mw]),
            power_mw=np.r_[batteries.power_mw, chargers.power_mw],
            size_mw=np.minimum(np.r_[batteries.power_mw, chargers.power_mw], bid_size_mw(feeder)),
            one_way=np.r_[np.sqrt(batteries.efficiency), none + 1],
            capacity_mwh=np.r_[batteries.energy_mwh, chargers.energy_mwh],
            start_mwh=np.r_[initial_mwh, none],
            end_mwh=np.r_[initial_mwh, np.minimum(chargers.energy_mwh, drawn_mw.sum(axis=0) * hours)],
            wear_per_mwh=np.r_[batteries.wear_per_mwh, none],
        )

    def stored_mwh(self, device_mw: Floats) -> Floats:
        """At the end of each interval."""
        gained_mw = np.where(device_mw < 0, -device_mw * self.one_way, -device_mw / self.one_way)
        stored_mwh = self.start_mwh + self.hours * np.cumsum(gained_mw, axis=0)
        # Only a rounding error is clipped, so that a held schedule which overfills a battery shows it.
        inside_mwh = np.clip(stored_mwh, 0.0, self.capacity_mwh)
        is_rounding = np.abs(inside_mwh - stored_mwh) < 1e-9 * self.capacity_mwh
        return np.asarray(np.where(is_rounding, inside_mwh, stored_mwh))

    def wear_per_h(self, device_mw: Floats) -> Floats:
        return np.asarray(np.maximum(device_mw, 0.0) @ self.wear_per_mwh)

    def one_direction(self, direction: Floats) -> "Fleet":
        """With only discharging allowed where `direction` is above 0, and only charging where it is below."""
        return replace(
            self,
            charge_mw=np.where(direction > 0, 0.0, self.charge_mw),
            discharge_mw=np.where(direction < 0, 0.0, self.discharge_mw),
        )

    def kept(self, device_mw: Floats) -> Floats:
        """A solver's schedule without its rounding errors, so that every limit and total is met exactly."""
        for limit_mw in (0.0, -self.charge_mw, self.discharge_mw):
            device_mw = np.where(np.abs(device_mw - limit_mw) < 1e-6 * self.size_mw, limit_mw, device_mw)
        levels = [level / self.hours for level in (self.capacity_mwh, self.start_mwh, self.end_mwh)]
        # The errors go where a device moves anyway, if they fit there.
        moving = self.charge_mw * (device_mw < 0), self.discharge_mw * (device_mw > 0)
        for limits in (moving, (self.charge_mw, self.discharge_mw)):
            device_mw = _within_reach(device_mw, *limits, self.one_way, *levels)
        return device_mw


@compiled
def _within_reach(
    wanted: Floats,
    charge: Floats,
    discharge: Floats,
    one_way: Floats,
    full: Floats,
    start: Floats,
    end: Floats,
) -> Floats:
    """Follow `wanted` while the end level stays within reach. Levels are in MW-intervals."""
    count, power = len(wanted), np.zeros_like(wanted)
    least, most = np.empty(count), np.empty(count)
    for k, share in enumerate(one_way):
        low = high = end[k]
        for t in range(count - 1, -1, -1):
            least[t], most[t] = low, high
            low, high = max(low - charge[t, k] * share, 0.0), min(high + discharge[t, k] / share, full[k])
        level, rounding = start[k], 1e-12 * full[k]
        for t in range(count):
            gain = -wanted[t, k] * (share if wanted[t, k] < 0 else 1 / share)
            if not least[t] - rounding <= level + gain <= most[t] + rounding:
                gain = min(max(gain, least[t] - level), most[t] - level)
            power[t, k] = min(
                max(-gain / share if gain > 0 else -gain * share, -charge[t, k]), discharge[t, k]
            )
            level -= power[t, k] * (share if power[t, k] < 0 else 1 / share)
    return power + 0.0
