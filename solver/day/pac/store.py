"""A device's primal step (10): the day of powers nearest to those it wants, within all of its own limits.

With θ_t the worth of stored energy, an interval's power is a clipped linear function of θ_t. So the level
after it is a rising, piecewise linear function of θ_t: the level before, plus this interval's gain, clipped
to the store. One pass forwards builds that function, and one backwards reads θ off it. θ changes only
where the store is full or empty.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled


class Stores(NamedTuple):
    """Per-unit, with levels in per-unit times intervals. Arrays are [device] or [device, interval]."""

    charge: Floats
    discharge: Floats
    one_way: Floats
    capacity: Floats
    start: Floats
    end: Floats
    wear: Floats
    reluctance: float


@compiled
def nearest(stores: Stores, k: int, wanted: Floats, step: Floats, power: Floats, work: Floats) -> None:
    """Fill `power` for device k. `step` weighs each interval, and `work` is [6, 12 × intervals + 2]."""
    count, share = len(wanted), stores.one_way[k]
    corner, bend, least, most, stops, starts = work[0], work[1], work[2], work[3], work[4], work[5]
    first = last = 6 * count
    lowest = highest = stores.start[k]
    for t in range(count):
        price, give = wanted[t] / step[t], step[t]
        starts[t] = (price + stores.reluctance) / share
        stops[t] = (price - stores.wear[k] - stores.reluctance) * share
        most_in, most_out = stores.charge[k, t], stores.discharge[k, t]
        if most_in > 0:
            # Discharging stops no later than charging starts, so that the device never does both.
            stops[t] = min(stops[t], starts[t])
            last = _add_ramp(corner, bend, first, last, starts[t], most_in * share, give * share**2)
            highest += most_in * share
        if most_out > 0:
            foot = stops[t] - most_out * share / give
            last = _add_ramp(corner, bend, first, last, foot, most_out / share, give / share**2)
            lowest -= most_out / share
        empty, full = (stores.end[k], np.inf) if t == count - 1 else (0.0, stores.capacity[k])
        least[t], most[t] = -np.inf, np.inf
        if lowest < empty:
            first, least[t] = _clip(corner, bend, first, last, 1, empty - lowest)
            lowest = empty
        if highest > full:
            end, most[t] = _clip(corner, bend, last - 1, first - 1, -1, highest - full)
            last, highest = end + 1, full
    worth = -np.inf
    for t in range(count - 1, -1, -1):
        worth = min(max(worth, least[t]), most[t])
        out = min(max((stops[t] - worth) * step[t] / share, 0.0), stores.discharge[k, t])
        power[t] = out - min(max((worth - starts[t]) * step[t] * share, 0.0), stores.charge[k, t])


@compiled
def _add_ramp(
    corner: Floats, bend: Floats, first: int, last: int, foot: float, rise: float, slope: float
) -> int:
    """Put a ramp's two corners among those from `first` to before `last`, in order. Gives the new `last`."""
    at = last
    for gap, place, change in ((1, foot + rise / slope, -slope), (0, foot, slope)):
        while at > first and corner[at - 1] > place:
            corner[at + gap], bend[at + gap] = corner[at - 1], bend[at - 1]
            at -= 1
        corner[at + gap], bend[at + gap] = place, change
    return last + 2


@compiled
def _clip(corner: Floats, bend: Floats, at: int, stop: int, way: int, rise: float) -> tuple[int, float]:
    """Flatten one end of the function by `rise`. Gives the new end's index, and its θ."""
    slope = 0.0
    while at != stop and at + way != stop:
        slope += way * bend[at]
        gain = slope * way * (corner[at + way] - corner[at])
        if gain >= rise:
            corner[at], bend[at] = corner[at] + way * rise / slope, way * slope
            return at, corner[at]
        rise, at = rise - gain, at + way
    return stop, way * np.inf
