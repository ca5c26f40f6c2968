"""What a new resource would earn at prices that it does not move."""

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.today.battery import best_discharge_mw
from feedermarket.solver.value.resource import INITIAL_SHARE, Resource

_NOISE_PER_MWH = 1e-4
"""Behind a full line the price is often 0 but for rounding. Such hours always count, to show their parts."""


def injected_mwh(
    resource: Resource, price_per_mwh: Floats, hours: Floats, shape: Floats, day: Ints
) -> Floats:
    """What it gives the feeder at each bus, [interval, bus]. Times a price, or a part of one, that is money.

    `day` numbers each interval's local day, in order.
    """
    full_mwh = (resource.mw * shape * hours)[:, None]
    if resource.kind == "generator":
        return np.where(price_per_mwh > -_NOISE_PER_MWH, full_mwh, 0.0)
    if resource.kind == "load":
        return np.broadcast_to(-full_mwh, price_per_mwh.shape)
    discharge = np.empty_like(price_per_mwh)
    for rows in np.split(np.arange(len(day)), np.flatnonzero(np.diff(day)) + 1):
        discharge[rows] = best_discharge_mw(
            price_per_mwh[rows],
            hours[rows[0]],
            power_mw=1.0,
            energy_mwh=resource.hours,
            efficiency=resource.efficiency,
            initial_share=INITIAL_SHARE,
        )
    return np.asarray(discharge * full_mwh)
