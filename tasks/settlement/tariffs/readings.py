"""What a tariff needs to know of a meter: its energy and peak in each span of unchanging periods.

A day has a few such spans, however short its intervals, so a month is billed from few stored figures.
"""

import math
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.settlement.tariffs.tariff import Clock, Exports, Terms

READ = ("import_kwh", "export_kwh", "peak_kw")


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays are [span, meter], with spans in order of time."""

    clock: Clock
    import_kwh: Floats
    export_kwh: Floats
    peak_kw: Floats


def metered(terms: Terms, use: Floats, generation: Floats) -> tuple[Floats, Floats]:
    """Imports and exports. Under Buy All Sell All, generators have a meter of their own."""
    if terms.exports is Exports.SELL_ALL:
        return np.maximum(use, 0.0), generation + np.maximum(-use, 0.0)
    net = use - generation
    imports = np.maximum(net, 0.0)
    return imports, np.subtract(imports, net, out=net)


def span_starts(terms: Terms, clock: Clock) -> Ints:
    periods = np.array([clock.month, terms.energy.periods(clock), terms.timed_demand.periods(clock)])
    return np.flatnonzero(np.r_[True, np.diff(periods).any(axis=0)])


def read_meters(
    terms: Terms, clock: Clock, minutes: int, first: Ints, import_kw: Floats, export_kw: Floats
) -> Readings:
    """`first` has the interval that starts each span. Power is [interval, meter]."""
    demand_kw = _averaged(import_kw, clock, minutes, terms.demand_minutes)
    return Readings(
        clock.take(first),
        import_kwh=np.add.reduceat(import_kw, first) * (minutes / 60),
        export_kwh=np.add.reduceat(export_kw, first) * (minutes / 60),
        peak_kw=np.maximum.reduceat(demand_kw, first),
    )


def _averaged(import_kw: Floats, clock: Clock, minutes: int, window: int) -> Floats:
    """For each interval, the greatest mean among the clock's windows that it lies in."""
    if window == 0 or minutes % window == 0:
        return import_kw
    step = math.gcd(minutes, window)
    pieces = minutes // step
    minute = (60 * clock.hour + clock.minute)[:, None] + step * np.arange(pieces)
    opens = np.r_[True, np.diff(minute.ravel() // window) != 0] | (minute.ravel() % window == 0)
    starts = np.flatnonzero(opens)
    sizes = np.diff(starts, append=len(opens))
    means = np.add.reduceat(import_kw.repeat(pieces, axis=0), starts) / sizes[:, None]
    return np.asarray(means.repeat(sizes, axis=0).reshape(len(import_kw), pieces, -1).max(axis=1))
