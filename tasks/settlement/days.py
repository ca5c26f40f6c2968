"""A day between its clearing and its commit: settled feeder by feeder, then covered against contingencies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import settle
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.cases.timeline import Timeline, timestamps
from feedermarket.tasks.clearing.blocks import by_day
from feedermarket.tasks.contingency.substation import ClearedFeeder
from feedermarket.tasks.settlement.rows import SettledFeeder, result_rows
from feedermarket.tasks.store.spool import Spool
from feedermarket.tasks.store.writer import Day, Frames, Run, write_days


def settle_days(
    prepared: Prepared, days: Sequence[FeederDay], blocks: Sequence[Clearings]
) -> list[SettledFeeder]:
    """Settle one feeder's days from the blocks that cleared them."""
    feeder, market = prepared.tables[days[0].feeder].feeder, prepared.study.market
    prices = market.retail_price, market.retail_reactive_price
    return [
        SettledFeeder(day, clearings, settle(feeder, day.cases, clearings, day.timeline.hours, *prices))
        for day, clearings in zip(days, by_day(feeder, days, blocks), strict=True)
    ]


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
        for entry in self.prepared.study.feeders:
            raised = pl.concat(alerts).filter(pl.col("feeder") == entry.name) if alerts else None
            yield result_rows(
                entry, self.prepared.tables[entry.name].feeder, self.feeders[entry.name], raised
            )
        yield from self.ancillary


@dataclass(frozen=True, eq=False)
class Substation(Mapping[str, ClearedFeeder]):
    """One substation's feeders on a day. Each is fetched when it is asked for, and none is kept."""

    label: str
    names: list[str]
    day: SettledDay

    def __getitem__(self, name: str) -> ClearedFeeder:
        timeline, settled = self.day.timeline, self.day.feeders[name]
        return ClearedFeeder(
            self.day.prepared.tables[name].feeder,
            timestamps(timeline.starts),
            timeline.clearing_minutes,
            settled.day.has_data,
            settled.day.cases,
            settled.clearings,
        )

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


def store_days(run: Run, days: Sequence[SettledDay]) -> None:
    write_days(run, [Day(day.timeline.local_date, day.fingerprint, day.parts()) for day in days])
