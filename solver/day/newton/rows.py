"""The network's limits near a round's schedule, as the rows of a day's program."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import Round
from feedermarket.solver.day.slopes import Slopes
from feedermarket.solver.market.problem import take
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints

_BINDING = 1e-4
_WATCHED_BESIDES = 3
_TANGENT, _IMPORT = -1, -3

RowPrices = dict[tuple[int, int], float]
"""The last plan's duals, by interval and limit."""


class Rows(NamedTuple):
    """Limits as excess + slopes·(the change in injections) ≤ 0, in MW at the resource that counts most."""

    interval: Ints
    limit: Ints
    """Below 0 for a row that is not one of the network's limits."""
    excess: Floats
    slopes: Complexes
    fine: Floats
    """The cost of each MWh beyond the limit, or inf where it must hold."""
    bend: Floats
    """Above 0 for a row that is no limit, but costs ½·bend·(its change)²."""


def rows_in_reach(fleet: Fleet, last: Round, slopes: Slopes, watched: Bools, prices: RowPrices) -> Rows:
    """Those that the devices could bring to bind, in the order of their intervals."""
    rows = _joined([*_limit_rows(slopes, watched, prices), *_import_rows(last, slopes)])
    levers = np.abs(rows.slopes.real[:, last.devices])
    reach = (levers * (fleet.charge_mw + fleet.discharge_mw)[rows.interval]).sum(axis=1)
    kept = np.flatnonzero((rows.excess + 1.5 * reach > -1e-3 * fleet.size_mw.mean()) & (rows.fine > 0))
    return take(rows, kept[np.argsort(rows.interval[kept], kind="stable")])


def _joined(kinds: Iterable[Rows]) -> Rows:
    return Rows._make(np.concatenate(column) for column in zip(*kinds, strict=True))


def _limit_rows(slopes: Slopes, watched: Bools, prices: RowPrices) -> list[Rows]:
    """Of the limits that have bound in each interval, and the tightest of those that have bound in another.

    `watched` is [interval, limit], and takes in those that bind now.
    """
    watched |= slopes.excess > -_BINDING
    known = np.flatnonzero(watched.any(axis=0))
    chosen = watched[:, known]
    tightest = np.argsort(-slopes.excess[:, known], axis=1)[:, :_WATCHED_BESIDES]
    np.put_along_axis(chosen, tightest, True, axis=1)
    interval, limit = np.nonzero(chosen)
    limit, none = known[limit], np.zeros(len(limit))
    found = slopes.of_limits(interval, limit)
    unit_mw = 1 / np.maximum(np.abs(found).max(axis=1, initial=0.0), 1e-12)
    rows = Rows(
        interval,
        limit,
        slopes.excess[interval, limit] * unit_mw,
        found * unit_mw[:, None],
        none + np.inf,
        none,
    )
    # A rating is a circle of radius `unit_mw`. Moving along its tangent costs its price over that radius.
    price = np.array([prices.get(key, 0.0) for key in zip(interval.tolist(), limit.tolist(), strict=True)])
    tangents = Rows(interval, 0 * limit + _TANGENT, none, 1j * rows.slopes, rows.fine, price / unit_mw)
    return [rows, take(tangents, slopes.is_rating[limit] & (price > 1e-3))]


def _import_rows(last: Round, slopes: Slopes) -> list[Rows]:
    """A held import is two limits. Blocked exports are one, and unpaid ones are one with a fine."""
    bids, count = last.bids, len(last.bids)
    if bids.held_import_mw is None and bids.export == "paid":
        return []
    of_import, hard = slopes.of_bill(np.ones(count), 0.0, 0.0), np.full(count, np.inf)

    def side(sign: int, limit_mw: Floats | float, fine: Floats) -> Rows:
        excess = sign * (last.cleared.import_mw - limit_mw)
        return Rows(
            np.arange(count), np.full(count, _IMPORT + sign), excess, sign * of_import, fine, np.zeros(count)
        )

    if bids.held_import_mw is not None:
        return [side(sign, bids.held_import_mw, hard) for sign in (-1, 1)]
    return [side(-1, 0.0, hard if bids.export == "none" else np.maximum(bids.price_per_mwh, 0.0))]
