"""Clearing stored days again with a new resource in place. Nothing here writes to the scenario."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.value.resource import Resource, with_resource, with_shape
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.clearing.jobs import Job, clear_job, task_size
from feedermarket.tasks.clearing.market import FeederMarket, feeder_markets
from feedermarket.tasks.value.days import StoredDays
from feedermarket.tasks.value.stored import Stored

# A value is a small difference of two large sums, so both are cleared by the most exact engine.
_SOLVER = "newton"


@dataclass(frozen=True)
class Trial:
    feeder: str
    bus: str | None = None
    """None is the feeder as it was stored."""
    mw: float = 0.0


@dataclass(frozen=True)
class Outcome:
    value: float | None
    """None if an interval that clears without the resource does not with it."""
    hours: float
    hours_not_cleared: float


def objectives(job: Job) -> Floats:
    """For each of the job's cases in turn, and NaN for one that was not cleared. This runs on a worker."""
    cleared = zip(job.days, clear_job(job), strict=True)
    return np.concatenate([clearings.cost_per_h * day.timeline.hours for day, clearings in cleared])


class Trials:
    """Gives out jobs, and gathers their objectives."""

    def __init__(
        self, stored: Stored, days: StoredDays, resource: Resource, shares: Mapping[str, Floats]
    ) -> None:
        self._stored, self._days, self._resource, self._shares = stored, days, resource, shares
        self._markets = feeder_markets(stored.prepared)
        self._minutes = {name: stored.cleared(name)["minute"].to_numpy() for name in shares}
        self._objectives: dict[Trial, Floats] = {}

    def due(self, trials: Sequence[Trial]) -> list[Trial]:
        """Those not yet cleared, with each one's feeder as it was."""
        wanted = dict.fromkeys(each for trial in trials for each in (Trial(trial.feeder), trial))
        return [trial for trial in wanted if trial not in self._objectives]

    def intervals(self, trials: Sequence[Trial]) -> int:
        return sum(len(self._minutes[trial.feeder]) for trial in trials)

    def jobs(self, trials: Sequence[Trial], workers: int) -> Iterator[tuple[Trial, Job]]:
        for trial in trials:
            self._objectives[trial] = np.full(len(self._minutes[trial.feeder]), np.nan)
        for feeder in dict.fromkeys(trial.feeder for trial in trials):
            markets = {trial: self._market(trial) for trial in trials if trial.feeder == feeder}
            size = task_size(next(iter(markets.values())), self.intervals(trials) / workers)
            for days in self._batches(feeder, size):
                for trial, market in markets.items():
                    yield (
                        trial,
                        Job(market.packed, [self._with_shape(day) for day in days] if trial.bus else days),
                    )

    def record(self, trial: Trial, job: Job, found: Floats) -> None:
        self._objectives[trial][np.concatenate([self._rows(day) for day in job.days])] = found

    def outcome(self, trial: Trial) -> Outcome:
        without, hours = self._objectives[Trial(trial.feeder)], self._stored.cleared(trial.feeder)["hours"]
        compared = np.isfinite(without)
        fall, lengths = (without - self._objectives[trial])[compared], hours.to_numpy()[compared]
        value = float(fall.sum()) if len(fall) and np.isfinite(fall).all() else None
        return Outcome(value, float(lengths.sum()), float(lengths[np.isnan(fall)].sum()))

    def _market(self, trial: Trial) -> FeederMarket:
        market = replace(self._markets[trial.feeder], solver=_SOLVER)
        if trial.bus is None:
            return market
        bus = np.array([market.feeder.buses.name.index(trial.bus)])
        return replace(market, feeder=with_resource(market.feeder, replace(self._resource, mw=trial.mw), bus))

    def _batches(self, feeder: str, size: int) -> Iterator[list[FeederDay]]:
        has_devices = self._resource.kind == "battery" or self._stored.feeder(feeder).has_devices
        batch: list[FeederDay] = []
        for date in self._days.dates:
            if len((day := self._days.cleared(feeder, date, as_one_problem=has_devices)).cases):
                batch.append(day)
            if sum(len(day.cases) for day in batch) >= size:
                yield batch
                batch = []
        if batch:
            yield batch

    def _rows(self, day: FeederDay) -> Ints:
        return np.searchsorted(self._minutes[day.feeder], day.timeline.starts[day.has_data])

    def _with_shape(self, day: FeederDay) -> FeederDay:
        feeder, kind = self._stored.feeder(day.feeder), self._resource.kind
        shares, periods = self._shares[day.feeder][self._rows(day)], day.period_cases
        if periods is not None:
            period = np.flatnonzero(day.has_data) // day.timeline.clearings_per_period
            means = np.bincount(period, shares)[period] / np.bincount(period)[period]
            periods = with_shape(feeder, periods, kind, means)
        return replace(day, cases=with_shape(feeder, day.cases, kind, shares), period_cases=periods)
