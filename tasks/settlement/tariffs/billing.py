"""A calendar year's monthly bills for all the meters on one tariff.

The rules are those of NREL's System Advisor Model, on the real calendar. docs/tariffs.md states them.
"""

import calendar
from dataclasses import dataclass, fields, replace

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.settlement.tariffs.readings import Readings
from feedermarket.tasks.settlement.tariffs.tariff import Charge, Exports, Terms

_DECEMBER = 11
# Periods are numbered anew each season, so surplus kWh follow these weekday hours into the next month.
_CARRYING_HOURS = [0, 5, 11, 17]


@dataclass(frozen=True, eq=False)
class Bills:
    """Arrays are [month, meter], with all 12 months. One that has no days is 0."""

    energy: Floats
    """Less what exports earn."""
    demand: Floats
    fixed: Floats
    minimum: Floats
    """What is added to reach the minimum charge."""
    carried_kwh: Floats
    carried_credit: Floats
    """Both are earned by exports, and left for a later month."""

    @property
    def total(self) -> Floats:
        return self.energy + self.demand + self.fixed + self.minimum


@dataclass(frozen=True, eq=False)
class _Month:
    """One month's readings [span, meter], and the tariff as it stands for them."""

    periods: Ints
    import_kwh: Floats
    export_kwh: Floats
    price: Floats
    tops: Floats


def month_shares(year: int, days: Floats) -> Floats:
    return days / [calendar.monthrange(year, month)[1] for month in range(1, 13)]


def bill_year(terms: Terms, readings: Readings, year: int, days: Floats) -> Bills:
    """`days` has the days that the readings cover in each month. A part month is prorated."""
    meters = readings.import_kwh.shape[1]
    bills = Bills(*(np.zeros((12, meters)) for _ in fields(Bills)))
    share = month_shares(year, days)
    surplus_kwh = np.zeros((len(terms.energy.price), meters))
    credit, paid_apart = np.zeros(meters), np.zeros((12, meters))
    for at in range(12):
        surplus_kwh = _carry_forward(terms.energy, at, surplus_kwh)
        spans = np.flatnonzero(readings.clock.month == at)
        if not len(spans):
            continue
        clock, peak_kw = readings.clock.take(spans), readings.peak_kw[spans]
        month = _Month(
            terms.energy.periods(clock),
            readings.import_kwh[spans],
            readings.export_kwh[spans],
            terms.energy.price + terms.adjustment_per_kwh[at],
            terms.energy.tops(share[at], days[at], peak_kw.max(axis=0)),
        )
        if terms.exports is Exports.NET_METERING:
            bills.energy[at], surplus_kwh = _net_metering(month, surplus_kwh)
        else:
            bought = _in_order(month, month.import_kwh, month.price)
            sold = _in_order(month, month.export_kwh, terms.energy.sell)
            if terms.exports is Exports.NET_BILLING:
                bills.energy[at] = bought - sold
            elif terms.exports is Exports.SELL_ALL:
                bills.energy[at], paid_apart[at] = bought, sold
            else:
                bills.energy[at] = np.maximum(bought - credit, 0.0)
                credit = np.maximum(credit - bought, 0.0) + sold
        for charge in (terms.monthly_demand, terms.timed_demand):
            bills.demand[at] += share[at] * _demand(charge, charge.periods(clock), peak_kw)
        if at == _DECEMBER:
            paid_apart[at] += credit
        else:
            bills.carried_kwh[at], bills.carried_credit[at] = surplus_kwh.sum(axis=0), credit
    fixed = terms.fixed
    bills.fixed[:] = ((fixed.per_month + fixed.per_year / 12) * share + fixed.per_day * days)[:, None]
    bills.minimum[:] = _short_of_minimum(terms, bills.total, share, days)
    return replace(bills, energy=bills.energy - paid_apart)


def export_credit(terms: Terms, readings: Readings, year: int, days: Floats, bills: Bills) -> Floats:
    """How much higher each bill would be if exports earned nothing, [month, meter]."""
    if not readings.export_kwh.any():
        return np.zeros_like(bills.energy)
    unpaid = replace(readings, export_kwh=np.zeros_like(readings.export_kwh))
    return bill_year(terms, unpaid, year, days).total - bills.total


def _cost(amount: Floats, price: Floats, tops: Floats) -> Floats:
    """The cost of the first `amount` [row, meter], at `price` [row, tier] up to `tops` [row, tier, meter]."""
    filled = np.diff(np.minimum(amount[:, None], tops), axis=1, prepend=0.0)
    return np.asarray(np.einsum("rtm,rt->rm", filled, price))


def _net_metering(month: _Month, surplus_kwh: Floats) -> tuple[Floats, Floats]:
    """Each period is netted on its own. Tiers fill on the month's total, which periods share pro rata."""
    net_kwh = -surplus_kwh
    for period in np.unique(month.periods):
        net_kwh[period] += (month.import_kwh - month.export_kwh)[month.periods == period].sum(axis=0)
    used_kwh = np.maximum(net_kwh, 0.0)
    total_kwh = used_kwh.sum(axis=0, keepdims=True)
    cost = (used_kwh * _cost(total_kwh, month.price, month.tops)).sum(axis=0)
    return np.maximum(cost / np.where(total_kwh > 0, total_kwh, 1.0)[0], 0.0), used_kwh - net_kwh


def _carry_forward(energy: Charge, month: int, surplus_kwh: Floats) -> Floats:
    carried = np.zeros_like(surplus_kwh)
    before, after = energy.schedule[0, [month - 1, month]][:, _CARRYING_HOURS]
    sources, first = np.unique(before, return_index=True)
    np.add.at(carried, after[first], surplus_kwh[sources])
    return carried


def _in_order(month: _Month, kwh: Floats, price: Floats) -> Floats:
    """Tiers fill as the month goes on."""
    price = price[month.periods]
    if price.shape[1] == 1:
        return np.asarray(price[:, 0] @ kwh)
    so_far, tops = kwh.cumsum(axis=0), month.tops[month.periods]
    return np.asarray((_cost(so_far, price, tops) - _cost(so_far - kwh, price, tops)).sum(axis=0))


def _demand(charge: Charge, periods: Ints, peak_kw: Floats) -> Floats:
    present = np.unique(periods)
    peaks = np.array([peak_kw[periods == period].max(axis=0) for period in present])
    return np.asarray(_cost(peaks, charge.price[present], charge.top[present, :, None]).sum(axis=0))


def _short_of_minimum(terms: Terms, total: Floats, share: Floats, days: Floats) -> Floats:
    """A bill in credit counts as 0. December makes up the year's minimum, for the months that are billed."""
    minimum, paid = terms.minimum, np.maximum(total, 0.0)
    short = np.maximum((minimum.per_month * share + minimum.per_day * days)[:, None] - paid, 0.0)
    if share[_DECEMBER]:
        short[_DECEMBER] += np.maximum(minimum.per_year * share.mean() - paid.sum(axis=0), 0.0)
    return short
