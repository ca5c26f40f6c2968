"""The schedule on which a battery, alone behind a meter, makes a day's energy charges least.

An interval's cost is piecewise linear in the energy that it adds to the store. Its corners are at full
discharge, at rest, where the meter turns from export to import, and at full charge.
"""

import numpy as np
from numpy.typing import ArrayLike

from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.numerics.compiled import compiled
from feedermarket.solver.today.any_costs import best_moves_of_any_costs

# As a share of the dearest price: a charge on each move, so that a battery rests unless it gains.
_RELUCTANCE = 1e-8


def best_discharge_mw(
    import_price_per_mwh: Floats,
    hours: float,
    *,
    power_mw: ArrayLike,
    energy_mwh: ArrayLike,
    efficiency: ArrayLike,
    initial_share: ArrayLike = 0.5,
    wear_per_mwh: ArrayLike = 0.0,
    export_price_per_mwh: Floats | None = None,
    net_import_mw: Floats | None = None,
) -> Floats:
    """Each battery's power over one day, positive when discharging, [interval, battery].

    Prices and `net_import_mw`, which is what the meter draws without the battery, have that shape too.
    The other arguments have one value, or one for each battery. Each ends the day as it began, never
    charges and discharges at once, and moves early among equal prices. The optimum is exact at any prices.
    """
    buy = np.asarray(import_price_per_mwh, dtype=np.float64)
    sell = buy if export_price_per_mwh is None else export_price_per_mwh
    net_mw = 0.0 if net_import_mw is None else net_import_mw
    series = [
        np.array(np.broadcast_to(each, buy.shape).T, np.float64, order="C") for each in (buy, sell, net_mw)
    ]
    ratings = np.empty((buy.shape[1], 5))
    for at, values in enumerate((power_mw, energy_mwh, efficiency, initial_share, wear_per_mwh)):
        ratings[:, at] = values
    if not all(np.isfinite(each).all() for each in (*series, ratings)):
        raise ValueError("A battery's prices and ratings must be finite numbers")
    if not buy.size:
        return np.zeros(buy.shape)
    corners, slopes, convex = _costs(series[0], series[1], series[2], ratings, float(hours))
    start_mwh = ratings[:, 1] * ratings[:, 3]
    moves_mwh = _best_moves(corners, slopes, ratings[:, 1].copy(), start_mwh)
    for at in np.flatnonzero(~convex).tolist():
        moves_mwh[at] = best_moves_of_any_costs(corners[at], slopes[at], ratings[at, 1], start_mwh[at])
    moves_mwh[np.abs(moves_mwh) <= 1e-11 * ratings[:, 1:2]] = 0.0
    one_way = np.sqrt(ratings[:, 2:3])
    return np.asarray(0.0 - moves_mwh * np.where(moves_mwh > 0, 1 / one_way, one_way) / hours).T


@compiled
def _costs(
    buy: Floats, sell: Floats, net_mw: Floats, ratings: Floats, hours: float
) -> tuple[Floats, Floats, Bools]:
    """[battery, interval, 4 corners] in stored MWh, the 3 slopes between, and whether all slopes rise."""
    batteries, intervals = buy.shape
    corners, slopes = np.empty((batteries, intervals, 4)), np.empty((batteries, intervals, 3))
    convex = np.ones(batteries, dtype=np.bool_)
    for b in range(batteries):
        power, one_way, wear = ratings[b, 0], np.sqrt(ratings[b, 2]), ratings[b, 4]
        dearest = 1e-3
        for t in range(intervals):
            dearest = max(dearest, abs(buy[b, t]), abs(sell[b, t]))
        for t in range(intervals):
            turn = min(max(-net_mw[b, t], -power), power)
            draws = (-power, min(turn, 0.0), max(turn, 0.0), power)
            for k in range(4):
                corners[b, t, k] = draws[k] * hours * (one_way if draws[k] > 0 else 1 / one_way)
            reluctance, below = _RELUCTANCE * dearest * (1 + t / intervals), -np.inf
            for k in range(3):
                middle = (draws[k] + draws[k + 1]) / 2
                price = sell[b, t] if middle < turn else buy[b, t]
                slope = price / one_way + reluctance if middle > 0 else (price - wear) * one_way - reluctance
                slopes[b, t, k] = slope
                if draws[k + 1] > draws[k]:
                    convex[b] &= slope >= below
                    below = slope
    return corners, slopes, convex


@compiled
def _best_moves(corners: Floats, slopes: Floats, capacity: Floats, start: Floats) -> Floats:
    """Exact where slopes rise. Every interval starts at full discharge, and offers its pieces of energy.

    The offers wait in order of price. The cheapest are taken when the store would run empty, and the
    dearest are dropped when they could no longer fit.
    """
    batteries, intervals, _ = slopes.shape
    moves = np.empty((batteries, intervals))
    price, size = np.empty(3 * intervals), np.empty(3 * intervals)
    origin = np.empty(3 * intervals, dtype=np.int64)
    for b in range(batteries):
        first, last = 0, 0
        lowest = highest = start[b]
        for t in range(intervals):
            moves[b, t] = corners[b, t, 0]
            lowest += corners[b, t, 0]
            highest += corners[b, t, 3]
            for k in range(3):
                if corners[b, t, k + 1] > corners[b, t, k]:
                    at = last
                    while at > first and price[at - 1] > slopes[b, t, k]:
                        price[at], size[at], origin[at] = price[at - 1], size[at - 1], origin[at - 1]
                        at -= 1
                    price[at], size[at], origin[at] = (
                        slopes[b, t, k],
                        corners[b, t, k + 1] - corners[b, t, k],
                        t,
                    )
                    last += 1
            floor = start[b] if t == intervals - 1 else 0.0
            while lowest < floor and first < last:
                taken = min(size[first], floor - lowest)
                moves[b, origin[first]] += taken
                size[first] -= taken
                if size[first] > 0:
                    lowest = floor
                else:
                    lowest, first = lowest + taken, first + 1
            while highest > capacity[b] and first < last:
                dropped = min(size[last - 1], highest - capacity[b])
                size[last - 1] -= dropped
                if size[last - 1] > 0:
                    highest = capacity[b]
                else:
                    highest, last = highest - dropped, last - 1
    return moves
