"""How far each price can rise among duals that are equally valid. It knows nothing of networks."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.numerics.arrays import Bools, Floats
from feedermarket.solver.numerics.polytope import farthest

_NO_EFFECT = 1e-6
_ROUNDING = 3e-9
_UNNOTICED_PER_MWH = 1e-4
_OUT_OF_REACH = 1e3
"""A top this many times every price and offer is the cost of a few watts, bought through losses alone."""


class Range(NamedTuple):
    """The duals may shift by `basis`·x, for any x with `rows`·x ≤ `room`."""

    basis: Floats
    rows: Floats
    room: Floats


def open_range(
    at_resource: Floats, size: Floats, gain: Floats, movable: tuple[Bools, Bools], low: Floats, high: Floats
) -> Range | None:
    """The shifts in the duals at which every resource still likes its schedule. None if there is only 0.

    A unit of each dual adds `at_resource` [injection, dual] to a resource's price, and at most `size` to any
    price. It may shift from `low` to `high`. `gain` and `movable` are `marginal_gain` and `can_move`.
    """
    rises, falls = movable
    is_open = (low < high) & (size > 0)
    at_resource = at_resource[:, is_open] / size[is_open]
    pinned = at_resource[rises & falls]
    strengths, directions = np.linalg.eigh(pinned.T @ pinned)
    free = directions[:, strengths < _NO_EFFECT**2 * max(len(pinned), 1)]
    if not free.size:
        return None
    # A resource on a bound may lose its reason to be there, and a marginal one must hardly notice.
    reason = np.where(rises & falls, _UNNOTICED_PER_MWH, [-gain, gain])
    rows = np.vstack([at_resource[rises] @ free, -at_resource[falls] @ free, free, -free])
    room = np.r_[reason[0, rises], reason[1, falls], (high * size)[is_open], -(low * size)[is_open]]
    rows[np.abs(rows) < _ROUNDING] = 0.0
    kept = np.isfinite(room) & rows.any(axis=1)
    basis = np.zeros((len(size), free.shape[1]))
    basis[is_open] = free / size[is_open, None]
    return Range(basis, rows[kept], np.maximum(room[kept], 0.0))


def tops(shifts: Range, effect: Floats, largest_price: float) -> Floats:
    """For each price, the shift in the duals that raises it most. `effect` and the result are [price, dual].

    With no top, one more MWh cannot be served at all, and the price goes to what one less would save.
    """
    basis, rows, room = shifts
    wanted = effect @ basis
    wanted[np.abs(wanted) < _ROUNDING] = 0.0
    points, moves = np.zeros_like(wanted), wanted.any(axis=1)
    points[moves] = farthest(rows, room, wanted[moves])
    topless = ~((points * wanted).sum(axis=1) < _OUT_OF_REACH * room.max(initial=largest_price))
    points[topless] = np.nan_to_num(farthest(rows, room, -wanted[topless]))
    return np.asarray(points @ basis.T)
