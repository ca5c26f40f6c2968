"""Hosting capacity for every site at once.

Each site's size is first found in one interval, by power flows. Their sensitivities then rank all other
intervals, and the most critical are tried at that size. If one breaks a limit, the size falls to suit it and
the intervals are ranked again from there. So every figure lies between two exact flows.
"""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints
from feedermarket.solver.value.probe import ANY_SITE, Probe
from feedermarket.solver.value.room import first_met, foreseen

OUT_OF_REACH, COLLAPSE = -2, -1
REACH = 100.0
"""The largest size tried, in multiples of the feeder's own size."""

_PRECISION = 1e-4
_SMALLEST_SHARE = 1e-9
_FIRST_SHARE = 0.01
_SECANT_STEPS = 8
_SUSPECTS = 24
_FORESIGHT = 1.1
"""An interval is a suspect if the sensitivities have it break a limit at this multiple of the size."""
_FEW_CELLS = 8_000_000
"""Up to this many limits in all lanes together, every interval is tried."""
_BATCH_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Hosting:
    """For each site, over the intervals seen so far."""

    mw: Floats
    """0 where a limit is reached already."""
    limit: Ints
    """A position in the probe's `limits`, or OUT_OF_REACH, or COLLAPSE where the power flow ends first."""
    interval: Ints

    @classmethod
    def unlimited(cls, probe: Probe) -> "Hosting":
        count = len(probe.buses)
        return cls(
            np.full(count, REACH * probe.base_mva), np.full(count, OUT_OF_REACH), np.zeros(count, np.int64)
        )


class Held:
    """Some intervals of the stored schedule, which `lower` takes into account. `labels` name them."""

    def __init__(self, probe: Probe, injection_mva: Complexes, control_state: Floats, labels: Ints) -> None:
        self._probe, self._labels = probe, labels
        self._held = probe.hold(injection_mva, control_state)
        if np.isnan(self._held).any():
            raise ValueError("The schedule that is held has no power flow")
        self._excess = probe.sign * (np.abs(self._held) - probe.bound)
        # A cleared schedule meets a binding limit only to the solver's tolerance, from either side.
        grace = np.where(self._excess > -TOLERANCE, np.maximum(self._excess, 0.0) + TOLERANCE, 0.0)
        self._edge = probe.bound + probe.sign * grace
        self._by_limit = np.ascontiguousarray(self._held.T), np.ascontiguousarray(self._edge.T)
        self._least_margin = -self._excess.max(axis=0)

    def lower(self, hosting: Hosting, shape: Floats) -> None:
        """`shape` is the MW injected in each interval for each MW of size. It is negative for a load."""
        probe = self._probe
        for limit in np.flatnonzero((probe.site != ANY_SITE) & (self._least_margin < -TOLERANCE)):
            if hosting.mw[site := probe.site[limit]] > 0:
                hosting.mw[site], hosting.limit[site] = 0.0, limit
                hosting.interval[site] = self._labels[self._excess[:, limit].argmax()]
        sites = np.flatnonzero(hosting.mw > 0)
        if not (shape.any() and len(sites) and probe.limits):
            return
        tries_all = int(np.count_nonzero(shape)) * len(sites) * len(probe.limits) <= _FEW_CELLS
        cells = len(sites) * len(probe.limits) * (np.count_nonzero(shape) if tries_all else _SUSPECTS)
        for batch in np.array_split(sites, min(len(sites), 1 + cells // _BATCH_CELLS)):
            self._lower_sites(hosting, shape, batch, tries_all)

    def _lower_sites(self, hosting: Hosting, shape: Floats, sites: Ints, tries_all: bool) -> None:
        rows = np.full(len(sites), np.abs(shape).argmax())
        change = self._fit(hosting, shape, rows, sites)
        unsure = np.arange(len(sites))
        while len(unsure := unsure[hosting.mw[sites[unsure]] > 0]):
            suspects = [
                np.flatnonzero(shape) if tries_all else self._suspects(shape, sites[k], rows[k], change[k])
                for k in unsure
            ]
            tried, of = np.concatenate(suspects), np.repeat(unsure, [len(each) for each in suspects])
            # Lanes of one interval lie together, since they share its taps and so its factors.
            order, before = np.argsort(tried, kind="stable"), hosting.mw[sites]
            tried, of = tried[order], of[order]
            while len(tried):
                end = self._probe.phasors(tried, sites[of], hosting.mw[sites[of]] * shape[tried])
                share = np.nan_to_num(self._first_met(self._held[tried], end, tried, sites[of])[0], nan=0.5)
                broken = np.flatnonzero(share < 1)
                broken = broken[np.argsort(share[broken], kind="stable")]
                lowered, first = np.unique(of[broken], return_index=True)
                rows[lowered] = tried[broken[first]]
                change[lowered] = self._fit(hosting, shape, rows[lowered], sites[lowered])
                rest = np.sort(np.delete(broken, first))
                rest = rest[hosting.mw[sites[of[rest]]] > 0]
                tried, of = tried[rest], of[rest]
            unsure = np.flatnonzero((hosting.mw[sites] < before) & (not tries_all))

    def _suspects(self, shape: Floats, site: int, row: int, change: Complexes) -> Ints:
        """The intervals likeliest to set the site's size, given what that size changes in interval `row`."""
        probe, currents = self._probe, self._probe.currents(site)
        drive = currents / currents[:, row, None] * (_FORESIGHT * shape / shape[row])
        near = np.abs(change) * np.abs(drive).max() > self._least_margin
        limits = np.flatnonzero(near & ((probe.site == ANY_SITE) | (probe.site == site)))
        share = foreseen(*self._by_limit, probe.sign, limits, change, drive)
        count = min(_SUSPECTS // len(share), len(shape))
        first = np.argpartition(share, count - 1, axis=1)[:, :count]
        return np.unique(first[np.isfinite(np.take_along_axis(share, first, axis=1))])

    def _fit(self, hosting: Hosting, shape: Floats, rows: Ints, sites: Ints) -> Complexes:
        """Lower each site's size to suit its row. Gives what that size changes there, [site, limit]."""
        probe, most_mw = self._probe, hosting.mw[sites]
        low, high, limit = np.zeros(len(sites)), np.full(len(sites), np.inf), np.full(len(sites), COLLAPSE)
        at_low, live, steps = self._held[rows], np.arange(len(sites)), 0
        trial = np.where(hosting.limit[sites] == OUT_OF_REACH, _FIRST_SHARE * probe.base_mva, most_mw)
        while len(live):
            end = probe.phasors(rows[live], sites[live], trial * shape[rows[live]])
            share, met = self._first_met(at_low[live], end, rows[live], sites[live])
            fits = share >= 1
            # Aiming a little past the limit, from whichever side, closes the bracket.
            aim = (low[live] + share * (trial - low[live])) * (1 + np.where(fits, 0.4, -0.4) * _PRECISION)
            low[live[fits]], at_low[live[fits]] = trial[fits], end[fits]
            high[live[~fits]], limit[live[~fits]] = trial[~fits], met[~fits]
            below, above, steps = low[live], high[live], steps + 1
            aim = np.minimum(aim, np.minimum(most_mw[live], np.where(fits, 30 * below, np.inf)))
            is_sound = (below < aim) & (aim < above) & (steps < _SECANT_STEPS or steps % 2 == 0)
            halfway = np.where(np.isfinite(above), (below + above) / 2, np.minimum(2 * below, most_mw[live]))
            is_open = above - below > _PRECISION * below + _SMALLEST_SHARE * probe.base_mva
            is_open &= below < most_mw[live]
            live, trial = live[is_open], np.where(is_sound, aim, halfway)[is_open]
        found = np.flatnonzero(np.isfinite(high))
        hosting.mw[sites[found]] = self._unless_reached(
            shape, rows[found], sites[found], low[found], limit[found]
        )
        hosting.limit[sites[found]], hosting.interval[sites[found]] = limit[found], self._labels[rows[found]]
        return np.asarray(at_low - self._held[rows])

    def _unless_reached(self, shape: Floats, rows: Ints, sites: Ints, mw: Floats, limit: Ints) -> Floats:
        """0 where only its grace kept a binding limit. One that is eased, and then met again, counts."""
        probe = self._probe
        binds = np.flatnonzero((limit >= 0) & (self._excess[rows, limit] > -TOLERANCE))
        rows, limit = rows[binds], limit[binds]
        halfway = probe.phasors(rows, sites[binds], mw[binds] / 2 * shape[rows])[np.arange(len(binds)), limit]
        mw[binds[probe.sign[limit] * (np.abs(halfway) - np.abs(self._held[rows, limit])) >= 0]] = 0.0
        return mw

    def _first_met(self, start: Complexes, end: Complexes, rows: Ints, sites: Ints) -> tuple[Floats, Ints]:
        start, end = np.ascontiguousarray(start), np.ascontiguousarray(end)
        return first_met(start, end, self._edge, self._probe.sign, self._probe.site, rows, sites)
