"""A battery's best day when its costs are not convex: at a negative price, or exports dearer than imports.

Dynamic programming on the stored energy. The least cost of reaching each level is piecewise linear, and
is kept exactly, as its corners.
"""

import numpy as np

from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled, inlined

# A level is reached by a move to one of an interval's 4 corners, or along one of its 3 slopes.
_WAYS = 7
_CLOSE = 1e-12


def best_moves_of_any_costs(corners: Floats, slopes: Floats, capacity: float, start: float) -> Floats:
    """The energy that each interval adds. `corners` are [interval, 4] and `slopes` [interval, 3]."""
    # In units of the store and of the dearest slope, so that one tolerance serves.
    corners, slopes, level = corners / capacity, slopes / np.abs(slopes).max(), start / capacity
    costs = np.c_[np.zeros(len(slopes)), np.cumsum(np.diff(corners) * slopes, axis=1)]
    reach = [(np.array([level]), np.zeros(1))]
    for interval in zip(corners[:-1], costs[:-1], slopes[:-1], strict=True):
        points = np.unique(np.clip(reach[-1][0][:, None] + interval[0], 0.0, 1.0))
        reach.append(_one_interval_on(*reach[-1], *interval, points))
    moves = np.empty(len(corners))
    for t, (levels, values) in reversed(list(enumerate(reach))):
        least, most = max(corners[t, 0], level - levels[-1]), min(corners[t, 3], level - levels[0])
        tried = np.clip(np.concatenate([corners[t], level - levels]), least, most)
        total = np.interp(tried, corners[t], costs[t]) + np.interp(level - tried, levels, values)
        moves[t] = tried[total.argmin()]
        level -= moves[t]
    return moves * capacity


@compiled
def _one_interval_on(
    levels: Floats, values: Floats, corners: Floats, costs: Floats, slopes: Floats, points: Floats
) -> tuple[Floats, Floats]:
    """Between neighbouring `points` each way's cost is a line, and the new cost is their lower envelope."""
    new_levels, new_values = np.empty(_WAYS * len(points) + 1), np.empty(_WAYS * len(points) + 1)
    at_left, rise = np.empty(_WAYS), np.empty(_WAYS)
    count, last_rise = 0, np.inf
    for span in range(len(points) - 1):
        left, right = points[span], points[span + 1]
        if right - left < _CLOSE:
            continue
        _lines(levels, values, corners, costs, slopes, left, right, at_left, rise)
        way, here = 0, 0.0
        for other in range(_WAYS):
            if at_left[other] < at_left[way]:
                way = other
        while here < right - left:
            following, crossing = way, right - left
            for other in range(_WAYS):
                if rise[other] < rise[way]:
                    meets = max((at_left[other] - at_left[way]) / (rise[way] - rise[other]), here)
                    if meets < crossing:
                        following, crossing = other, meets
            if crossing - here >= _CLOSE / 2:
                if abs(rise[way] - last_rise) > 1e-9:
                    new_levels[count], new_values[count] = left + here, at_left[way] + rise[way] * here
                    count, last_rise = count + 1, rise[way]
                new_levels[count], new_values[count] = left + crossing, at_left[way] + rise[way] * crossing
            way, here = following, crossing
    return new_levels[: count + 1], new_values[: count + 1]


@inlined
def _lines(
    levels: Floats,
    values: Floats,
    corners: Floats,
    costs: Floats,
    slopes: Floats,
    left: float,
    right: float,
    at_left: Floats,
    rise: Floats,
) -> None:
    """Each way's cost at `left`, and its slope. It is infinite for a way that cannot reach the span."""
    middle = (left + right) / 2
    for way in range(_WAYS):
        at_left[way], rise[way] = np.inf, np.inf
    for j in range(len(levels)):
        for k in range(4):
            if j + 1 < len(levels) and levels[j] <= middle - corners[k] < levels[j + 1]:
                rise[k] = (values[j + 1] - values[j]) / (levels[j + 1] - levels[j])
                at_left[k] = values[j] + rise[k] * (left - corners[k] - levels[j]) + costs[k]
            if k < 3 and corners[k] <= middle - levels[j] < corners[k + 1]:
                cost = values[j] + costs[k] + slopes[k] * (left - levels[j] - corners[k])
                at_left[4 + k], rise[4 + k] = min(at_left[4 + k], cost), slopes[k]
