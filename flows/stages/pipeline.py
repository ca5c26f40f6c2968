"""Cases, clearing, settlement, contingencies and storage as one stream.

The workers solve a few blocks ahead while this thread settles and stores, so memory stays the same however
many days and feeders there are.
"""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from feedermarket.flows.runtime.memory import release_spent_memory
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.runtime.workers import Pending, Workers
from feedermarket.flows.stages import steps
from feedermarket.solver.market.results import Clearings
from feedermarket.tasks.cases.feeder_day import FeederDay
from feedermarket.tasks.cases.market_data import MarketData
from feedermarket.tasks.cases.plan import Plan, PlannedDay
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.clearing.blocks import block_size, cut_blocks
from feedermarket.tasks.settlement.days import SettledDay
from feedermarket.tasks.store.spool import Spool
from feedermarket.tasks.store.writer import Run

_BLOCKS_AHEAD_PER_WORKER = 6
# Each turn at the database has a fixed cost, so finished days gather for a while, but never for long.
_STORE_EVERY_SECONDS = 3.0
_MOST_DAYS_WAITING = 64
_PARTS_BETWEEN_RELEASES = 16


@dataclass(frozen=True, eq=False)
class _Submitted:
    """One feeder's part of a batch of days."""

    batch: Sequence[PlannedDay]
    days: Sequence[FeederDay]
    blocks: list[Pending]


def clear_days(
    prepared: Prepared, data: MarketData, plan: Plan, run: Run, workers: Workers, per_task: int | None
) -> None:
    study = prepared.study
    submitted = _ahead(_submit(prepared, data, plan, workers, per_task), workers.count)
    finished: list[SettledDay] = []
    stored_at, blocks = time.monotonic(), 0
    with ExitStack() as spools:
        for number, part in enumerate(submitted, start=1):
            if number % _PARTS_BETWEEN_RELEASES == 0:
                release_spent_memory()
            feeder, blocks = part.days[0].feeder, blocks + len(part.blocks)
            if feeder == study.feeders[0].name:
                folder = run.workspace.database.parent
                days = [
                    SettledDay(prepared, day.timeline, day.fingerprint, spools.enter_context(Spool(folder)))
                    for day in part.batch
                ]
            for day, settled in zip(days, steps.settle(prepared, part.days, _results(part)), strict=True):
                day.feeders[feeder] = settled
            if feeder != study.feeders[-1].name:
                continue
            for day in days:
                _cover(day)
            finished += days
            last = part.batch[-1] is plan.due[-1]
            if (
                last
                # A longer turn would outlast the blocks submitted ahead, and leave the workers idle.
                or blocks >= _BLOCKS_AHEAD_PER_WORKER * workers.count
                or len(finished) >= _MOST_DAYS_WAITING
                or time.monotonic() - stored_at > _STORE_EVERY_SECONDS
            ):
                steps.store(run, finished)
                spools.close()
                finished, stored_at, blocks = [], time.monotonic(), 0


def _submit(
    prepared: Prepared, data: MarketData, plan: Plan, workers: Workers, per_task: int | None
) -> Iterator[_Submitted]:
    share = sum(day.intervals for day in plan.due) * len(prepared.tables) / workers.count
    usual = {
        name: block_size(tables.feeder, prepared.solver, share) for name, tables in prepared.tables.items()
    }
    for batch in plan.batches(per_task or min(usual.values())):
        for days in steps.build_cases(prepared, data, [day.timeline for day in batch]):
            name = days[0].feeder
            blocks = cut_blocks(prepared.tables[name].feeder, prepared.solver, days, per_task or usual[name])
            yield _Submitted(batch, days, [workers.submit(block) for block in blocks])


def _ahead(parts: Iterator[_Submitted], workers: int) -> Iterator[_Submitted]:
    """The same parts, each given only once enough later ones are submitted to keep the workers busy."""
    waiting: deque[_Submitted] = deque()
    for part in parts:
        waiting.append(part)
        while (
            sum(len(later.blocks) or 1 for later in list(waiting)[1:]) >= _BLOCKS_AHEAD_PER_WORKER * workers
        ):
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _results(part: _Submitted) -> list[Clearings]:
    watcher().advance(sum(day.gap.size - len(day.cases) for day in part.days))
    results = []
    for block in part.blocks:
        results.append(block.result())
        watcher().advance(len(results[-1]))
    return results


def _cover(day: SettledDay) -> None:
    study = day.prepared.study
    alerting = {contingency.feeder for contingency in study.contingencies}
    for feeders in day.substations():
        if alerting.intersection(feeders):
            day.ancillary.append(steps.cover_alerts(feeders, study.contingencies, study.timezone))
        if study.sweep:
            day.ancillary.append({"outage_sweep": steps.sweep_outages(feeders)})
