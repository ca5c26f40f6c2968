"""How far a phasor can go along a straight line before its magnitude meets a limit.

`sign` is 1 for an upper limit and -1 for a lower one. A limit holds for a site if it is that site's or any's.
"""

import numpy as np

from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints
from feedermarket.solver.numerics.compiled import compiled, inlined


@inlined
def _squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _room(z: complex, slope: complex, edge: float, sign: float) -> float:
    """The least x ≥ 0 at which |z + x·slope| leaves the allowed side of `edge`."""
    a, b = _squared(slope), z.real * slope.real + z.imag * slope.imag
    discriminant = b * b - a * (_squared(z) - edge * edge)
    if not (a > 0 and discriminant >= 0) or (sign < 0 and b >= 0):
        return np.inf
    return max((sign * float(np.sqrt(discriminant)) - b) / a, 0.0)


@compiled
def first_met(
    start: Complexes, end: Complexes, edge: Floats, sign: Floats, owner: Ints, rows: Ints, sites: Ints
) -> tuple[Floats, Ints]:
    """For each lane, the share of the way from `start` to `end` at which it meets a limit, and which.

    The share is below 1 only if `end` breaks a limit. It is NaN where `end` is.
    """
    share, limit = np.full(len(rows), np.inf), np.full(len(rows), -1)
    for lane in range(len(rows)):
        for k in range(len(sign)):
            if np.isnan(end[lane, k].real):
                share[lane], limit[lane] = np.nan, -1
                break
            if owner[k] < 0 or owner[k] == sites[lane]:
                bound = edge[rows[lane], k]
                room = _room(start[lane, k], end[lane, k] - start[lane, k], bound, sign[k])
                if sign[k] * (_squared(end[lane, k]) - bound * bound) > 0:
                    room = min(room, 1 - 1e-12)
                else:
                    room = max(room, 1.0)
                if room < share[lane]:
                    share[lane], limit[lane] = room, k
    return share, limit


@compiled
def foreseen(
    held: Complexes, edge: Floats, sign: Floats, limits: Ints, change: Complexes, drive: Complexes
) -> Floats:
    """[way, row]: the share of `drive`·`change` at which one of `limits` is met, or inf if it is past 1.

    `held` and `edge` are [limit, row].
    """
    share = np.full(drive.shape, np.inf)
    for way in range(len(drive)):
        for k in limits:
            for row in range(drive.shape[1]):
                z, slope, bound = held[k, row], drive[way, row] * change[k], edge[k, row]
                if sign[k] * (_squared(z + slope) - bound * bound) > 0:
                    share[way, row] = min(share[way, row], _room(z, slope, bound, sign[k]))
    return share
