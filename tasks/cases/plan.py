"""Which days a run must clear, and in what batches."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from feedermarket.tasks.cases.feeder_day import build_day, fingerprint, timeline_of
from feedermarket.tasks.cases.market_data import MarketData
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.cases.timeline import Timeline, dates
from feedermarket.tasks.errors import FeedermarketError


@dataclass(frozen=True)
class PlannedDay:
    timeline: Timeline
    fingerprint: str

    @property
    def intervals(self) -> int:
        return len(self.timeline.starts)


@dataclass(frozen=True, eq=False)
class Plan:
    due: list[PlannedDay]
    unchanged: int
    """How many days are stored already, from the same inputs, study and model revision."""

    def batches(self, intervals: int) -> Iterator[Sequence[PlannedDay]]:
        """The days due, in order, with as many short days together as fit in `intervals`."""
        batch: list[PlannedDay] = []
        room = intervals
        for day in self.due:
            if batch and day.intervals > room:
                yield batch
                batch, room = [], intervals
            batch.append(day)
            room -= day.intervals
        if batch:
            yield batch


def plan_days(prepared: Prepared, data: MarketData, stored: Mapping[date, str]) -> Plan:
    """The cases are built for their fingerprint and dropped, so that memory does not grow with the days."""
    timelines = (timeline_of(prepared.study, data, day) for day in dates(data.first_day, data.last_day))
    days = [
        PlannedDay(timeline, fingerprint(prepared, build_day(prepared, data, timeline)))
        for timeline in timelines
        if timeline.opens < timeline.closes
    ]
    if not days:
        raise FeedermarketError(
            f"The prices and loads on {data.first_day} do not cover one whole wholesale period together."
        )
    due = [day for day in days if stored.get(day.timeline.local_date) != day.fingerprint]
    return Plan(due, len(days) - len(due))
