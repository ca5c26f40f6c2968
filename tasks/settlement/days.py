"""A day between its clearing and its commit: settled feeder by feeder, then covered against contingencies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import settle
from feedermarket.solver.numerics.arrays import Bools
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.cases.timeline import Timeline, timestamps
from feedermarket.tasks.clearing.market import FeederMarket
from feedermarket.tasks.contingency.substation import ClearedFeeder
from feedermarket.tasks.settlement.rows import result_rows, with_ancillary_cost
from feedermarket.tasks.settlement.today import today_rows
from feedermarket.tasks.store.inserts import Frames
from feedermarket.tasks.store.spool import Spool
from feedermarket.tasks.store.writer import Day, Run, write_days


@dataclass(frozen=True, eq=False)
class SettledFeeder:
    rows: Frames
    cleared: tuple[Bools, Cases, Clearings] | None
    """Which intervals have data, and their cases and clearings. Only contingencies need them."""


def settle_day(market: FeederMarket, day: FeederDay, clearings: Clearings) -> SettledFeeder:
    """This runs on the workers, so that the one thread that stores has little else to do."""
    prices = market.rules.retail_price, market.rules.retail_reactive_price
    money = settle(market.feeder, day.cases, clearings, day.timeline.hours, *prices)
    rows = {**result_rows(market, day, clearings, money), **today_rows(market, day, clearings, money)}
    return SettledFeeder(rows, (day.has_data, day.cases, clearings) if market.has_contingencies else None)


@dataclass(eq=False)
class SettledDay:
    prepared: Prepared
    timeline: Timeline
    fingerprint: str
    feeders: Spool[SettledFeeder]
    ancillary: list[Frames] = field(default_factory=list)

    def substations(self) -> list["Substation"]:
        names: dict[str, list[str]] = {}
        for entry in self.prepared.study.feeders:
            names.setdefault(entry.substation, []).append(entry.name)
        day = self.timeline.local_date
        return [Substation(f"{substation}, {day}", feeders, self) for substation, feeders in names.items()]

    def parts(self) -> Iterator[Frames]:
        alerts = [frames["alerts"] for frames in self.ancillary if "alerts" in frames]
        for name, settled in self.feeders.items():
            rows = settled.rows
            yield with_ancillary_cost(rows, pl.concat(alerts).filter(feeder=name)) if alerts else rows
        yield from self.ancillary


@dataclass(frozen=True, eq=False)
class Substation(Mapping[str, ClearedFeeder]):
    """One substation's feeders on a day. Each is fetched when it is asked for, and none is kept."""

    label: str
    names: list[str]
    day: SettledDay

    def __getitem__(self, name: str) -> ClearedFeeder:
        timeline, cleared = self.day.timeline, self.day.feeders[name].cleared
        assert cleared is not None, "a study with contingencies keeps its clearings"
        feeder = self.day.prepared.tables[name].feeder
        return ClearedFeeder(feeder, timestamps(timeline.starts), timeline.clearing_minutes, *cleared)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def store_days(run: Run, days: Sequence[SettledDay]) -> None:
    write_days(run, [Day(day.timeline.local_date, day.fingerprint, day.parts()) for day in days])
