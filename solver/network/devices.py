"""Batteries and chargers: the resources whose energy ties a day's intervals together."""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Batteries:
    """Each starts and ends the day at `initial_share` of `energy_mwh`. `efficiency` is for the round trip."""

    name: tuple[str, ...]
    bus: Ints
    power_mw: Floats
    energy_mwh: Floats
    efficiency: Floats
    initial_share: Floats
    wear_per_mwh: Floats
    """The cost of each MWh discharged."""

    def __post_init__(self) -> None:
        _check(self, power_mw=np.inf, energy_mwh=np.inf, efficiency=1.0)
        if not np.all((self.initial_share >= 0) & (self.initial_share <= 1) & (self.wear_per_mwh >= 0)):
            raise ValueError(
                "Batteries.initial_share must lie in 0 to 1, and wear_per_mwh must not be negative"
            )


@dataclass(frozen=True, eq=False)
class Chargers:
    """Each draws `energy_mwh` a day between two local times, given in hours after midnight.

    A window that ends no later than it begins wraps round midnight, within the same day.
    """

    name: tuple[str, ...]
    bus: Ints
    power_mw: Floats
    energy_mwh: Floats
    arrive_hour: Floats
    leave_hour: Floats

    def __post_init__(self) -> None:
        _check(self, power_mw=np.inf, energy_mwh=np.inf)
        if not np.all(np.abs(np.r_[self.arrive_hour, self.leave_hour] - 12) <= 12):
            raise ValueError("Chargers.arrive_hour and leave_hour must lie in 0 to 24")

    @property
    def window_hours(self) -> Floats:
        length = (self.leave_hour - self.arrive_hour) % 24
        return np.where(length > 0, length, 24.0)

    def limit_mw(self, clock_hour: Floats, hours: float) -> Floats:
        """The most mean power that each can draw in the intervals that start then, [interval, charger]."""
        since_arrival = (clock_hour[:, None] - self.arrive_hour) % 24
        inside = np.clip(self.window_hours - since_arrival, 0.0, hours)
        inside += np.clip(since_arrival + hours - 24, 0.0, self.window_hours)
        return np.asarray(self.power_mw * np.round(np.minimum(inside / hours, 1.0), 9))

    def arrival_order(self, clock_hour: Floats, hours: float) -> Ints:
        """The intervals in turn from each one's arrival. The morning of a window that wraps comes last."""
        before = clock_hour[:, None] + hours <= self.arrive_hour % 24 + 1e-9
        return np.argsort(np.logical_and.accumulate(before), axis=0, kind="stable")

    def on_arrival_mw(self, clock_hour: Floats, hours: float) -> Floats:
        """What each draws with no market: full power from its arrival until it has its energy."""
        limit_mw, order = self.limit_mw(clock_hour, hours), self.arrival_order(clock_hour, hours)
        offered_mw = np.take_along_axis(limit_mw, order, axis=0)
        wanted_mw = self.energy_mwh / hours - (np.cumsum(offered_mw, axis=0) - offered_mw)
        drawn_mw = np.empty_like(limit_mw)
        np.put_along_axis(drawn_mw, order, np.clip(wanted_mw, 0.0, offered_mw), axis=0)
        return drawn_mw


def _check(table: Batteries | Chargers, **most: float) -> None:
    """Make arrays of the columns. Those named must lie above 0 and at most at their value."""
    kind = type(table).__name__
    for column, given in list(vars(table).items())[1:]:
        values = np.asarray(given, dtype=np.int64 if column == "bus" else np.float64)
        object.__setattr__(table, column, values)
        if values.shape != (len(table.name),) or not np.isfinite(values).all():
            raise ValueError(f"{kind}.{column} needs a finite number for each of {len(table.name)} names")
        if column in most and np.any((values <= 0) | (values > most[column])):
            limit = f" and at most {most[column]:g}" if np.isfinite(most[column]) else ""
            raise ValueError(f"{kind}.{column} must be above 0{limit}")


NO_BATTERIES = Batteries((), np.empty(0, np.int64), *np.empty((5, 0)))
NO_CHARGERS = Chargers((), np.empty(0, np.int64), *np.empty((4, 0)))
