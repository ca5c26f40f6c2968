"""A retail tariff for one meter, in kW and kWh as tariffs are written, and the clock that it runs on."""

import hashlib
from dataclasses import dataclass, fields
from enum import StrEnum

import numpy as np
import polars as pl

from feedermarket.solver.numerics.arrays import Floats, Ints

KW_PER_MW = 1000.0
SCHEDULE_SHAPE = 2, 12, 24
"""[weekday or weekend, month, hour]"""


class Exports(StrEnum):
    NET_METERING = "Net Metering"
    NET_BILLING = "Net Billing Instantaneous"
    NET_BILLING_CARRIED = "Net Billing Hourly"
    SELL_ALL = "Buy All Sell All"


@dataclass(frozen=True, eq=False)
class Clock:
    """Where each of some intervals starts, on the local clock."""

    weekend: Ints
    month: Ints
    """From 0."""
    hour: Ints
    minute: Ints

    @classmethod
    def of(cls, local_starts: pl.Series) -> "Clock":
        time = local_starts.dt
        parts = time.weekday() > 5, time.month() - 1, time.hour(), time.minute()
        return cls(*(part.to_numpy().astype(np.int64) for part in parts))

    def take(self, rows: Ints) -> "Clock":
        return Clock(self.weekend[rows], self.month[rows], self.hour[rows], self.minute[rows])


@dataclass(frozen=True, eq=False)
class Charge:
    """A price that depends on the period and the tier. Arrays are [period, tier], but for the schedule.

    A tier ends at the lesser of `top` and `top_per_kw` × the month's peak. The last has no end.
    """

    schedule: Ints
    """The period of each hour, in SCHEDULE_SHAPE."""
    price: Floats
    sell: Floats
    top: Floats
    top_per_kw: Floats
    top_is_daily: Floats
    top_per_kw_is_daily: Floats
    """1 where the top is for each day and 0 where it is for the month."""

    @classmethod
    def flat(cls, price: float = 0.0, sell: float = 0.0) -> "Charge":
        tier = (np.full((1, 1), float(value)) for value in (price, sell, np.inf, np.inf, 0, 0))
        return cls(np.zeros(SCHEDULE_SHAPE, dtype=np.int64), *tier)

    def periods(self, clock: Clock) -> Ints:
        return self.schedule[clock.weekend, clock.month, clock.hour]

    def tops(self, share: float, days: float, peak_kw: Floats) -> Floats:
        """[period, tier, meter] for a bill that covers `days`, which are `share` of their month."""
        fixed = self.top * np.where(self.top_is_daily, days, share)
        per_kw = (self.top_per_kw * np.where(self.top_per_kw_is_daily, days, share))[..., None]
        by_peak = np.where(np.isinf(per_kw), np.inf, np.nan_to_num(per_kw, posinf=0.0) * peak_kw)
        return np.maximum.accumulate(np.minimum(fixed[..., None], by_peak), axis=1)


@dataclass(frozen=True)
class Amount:
    """A sum of money that falls due with time."""

    per_month: float = 0.0
    per_day: float = 0.0
    per_year: float = 0.0


@dataclass(frozen=True, eq=False)
class Terms:
    """All that a bill depends on."""

    energy: Charge
    adjustment_per_kwh: Floats
    """Added to the price of energy in each month."""
    monthly_demand: Charge
    timed_demand: Charge
    demand_minutes: int
    """What a peak is averaged over, or 0 for one interval."""
    fixed: Amount
    minimum: Amount
    exports: Exports

    @classmethod
    def flat(cls, price_per_mwh: float) -> "Terms":
        """One price for imports and exports alike, and no other charge."""
        price, free = price_per_mwh / KW_PER_MW, Charge.flat()
        energy = Charge.flat(price, price)
        return cls(energy, np.zeros(12), free, free, 0, Amount(), Amount(), Exports.NET_BILLING)

    @property
    def has_demand_charge(self) -> bool:
        return bool(self.monthly_demand.price.any() or self.timed_demand.price.any())

    @property
    def sha256(self) -> str:
        def plain(value: object) -> object:
            if isinstance(value, Charge):
                return [plain(getattr(value, field.name)) for field in fields(value)]
            return value.tolist() if isinstance(value, np.ndarray) else str(value)

        return hashlib.sha256(repr([plain(value) for value in vars(self).values()]).encode()).hexdigest()

    def prices_per_mwh(self, clock: Clock) -> tuple[Floats, Floats]:
        """What imports cost and exports earn in each interval, in the first tier that holds any energy."""
        periods = self.energy.periods(clock)
        first = (self.energy.top > 0).argmax(axis=1)[periods]
        buy = self.energy.price[periods, first] + self.adjustment_per_kwh[clock.month]
        sell = buy if self.exports is Exports.NET_METERING else self.energy.sell[periods, first]
        return buy * KW_PER_MW, sell * KW_PER_MW


@dataclass(frozen=True, eq=False)
class Tariff:
    name: str
    terms: Terms
    currency: str | None = None
    """Where the record shows it: a currency's code, or else its country's name."""
    cautions: tuple[str, ...] = ()
    """How an unusual record was read."""
    warnings: tuple[str, ...] = ()
    """Why its bills may not compare with the market's."""
