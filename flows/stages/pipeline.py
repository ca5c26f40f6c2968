"""Cases, clearing, settlement, contingencies and storage as one stream.

The workers clear and settle a few tasks ahead while this thread stores, so memory stays the same however many
days and feeders there are.
"""

import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass

from feedermarket.flows.runtime.memory import release_spent_memory
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.runtime.workers import Pending, Workers
from feedermarket.flows.stages.steps import as_task, step
from feedermarket.solver.market.results import Clearings
from feedermarket.tasks.cases.feeder_day import build_batch
from feedermarket.tasks.cases.market_data import MarketData
from feedermarket.tasks.cases.plan import Plan, PlannedDay
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.clearing.blocks import clear_block, cut_blocks
from feedermarket.tasks.clearing.jobs import Job, is_shared_out, run_job, settle_blocks, task_size
from feedermarket.tasks.clearing.market import feeder_markets
from feedermarket.tasks.contingency.alerts import run_alerts
from feedermarket.tasks.contingency.sweep import run_sweep
from feedermarket.tasks.settlement.days import SettledDay, SettledFeeder, store_days
from feedermarket.tasks.store.spool import Spool
from feedermarket.tasks.store.writer import Run

_TASKS_AHEAD_PER_WORKER = 3
# Each turn at the database has a fixed cost, so finished days gather for a while, but never for long.
_STORE_EVERY_SECONDS = 3.0
_MOST_DAYS_WAITING = 64
_PARTS_BETWEEN_RELEASES = 16

_build_cases = step(build_batch, "build-cases", "Build cases from {timelines[0].local_date}")
_clear_and_settle = as_task(run_job, "clear-and-settle", "Clear and settle {job.label}")
_clear = as_task(clear_block, "clear", "Clear {block.label}")
_settle = step(settle_blocks, "settle", "Settle {job.label}")
_cover_alerts = step(run_alerts, "contingencies", "Cover alerts on {feeders.label}")
_sweep_outages = step(run_sweep, "outage-sweep", "Trip each generator on {feeders.label}")
_store = step(store_days, "store", "Store from {days[0].timeline.local_date}")


@dataclass(frozen=True, eq=False)
class _Submitted:
    """One feeder's part of a batch of days: whole on one worker, or shared out in blocks."""

    batch: Sequence[PlannedDay]
    job: Job
    whole: Pending[list[SettledFeeder]] | None = None
    blocks: Sequence[Pending[Clearings]] = ()

    @property
    def tasks(self) -> int:
        return len(self.blocks) or 1

    def settled(self) -> list[SettledFeeder]:
        left = sum(day.intervals for day in self.batch)
        cleared = []
        for block in self.blocks:
            cleared.append(block.result())
            watcher().advance(len(cleared[-1]))
            left -= len(cleared[-1])
        settled = self.whole.result() if self.whole else _settle(self.job, cleared)
        watcher().advance(left)
        return settled


def clear_days(
    prepared: Prepared, data: MarketData, plan: Plan, run: Run, workers: Workers, per_task: int | None
) -> None:
    feeders, ahead = prepared.study.feeders, _TASKS_AHEAD_PER_WORKER * workers.count
    finished: list[SettledDay] = []
    stored_at, tasks = time.monotonic(), 0
    with ExitStack() as spools:
        for number, part in enumerate(_ahead(_submit(prepared, data, plan, workers, per_task), ahead), 1):
            if number % _PARTS_BETWEEN_RELEASES == 0:
                release_spent_memory()
            feeder, tasks = part.job.days[0].feeder, tasks + part.tasks
            if feeder == feeders[0].name:
                folder = run.workspace.database.parent
                days = [
                    SettledDay(prepared, day.timeline, day.fingerprint, spools.enter_context(Spool(folder)))
                    for day in part.batch
                ]
            settled = part.settled()
            # Prefect holds on to a task's result, so the list is emptied.
            for day in reversed(days):
                day.feeders[feeder] = settled.pop()
            if feeder != feeders[-1].name:
                continue
            for day in days:
                _cover(day)
            finished += days
            if (
                part.batch[-1] is plan.due[-1]
                # A longer turn would outlast the tasks submitted ahead, and leave the workers idle.
                or tasks >= ahead
                or len(finished) >= _MOST_DAYS_WAITING
                or time.monotonic() - stored_at > _STORE_EVERY_SECONDS
            ):
                _store(run, finished)
                spools.close()
                finished, stored_at, tasks = [], time.monotonic(), 0


def _submit(
    prepared: Prepared, data: MarketData, plan: Plan, workers: Workers, per_task: int | None
) -> Iterator[_Submitted]:
    markets = feeder_markets(prepared)
    share = sum(day.intervals for day in plan.due) * len(markets) / workers.count
    sizes = {name: per_task or task_size(market, share) for name, market in markets.items()}
    for batch in plan.batches(min(sizes.values())):
        for days in _build_cases(prepared, data, [day.timeline for day in batch]):
            market = markets[days[0].feeder]
            job, size = Job(market.packed, days), sizes[market.name]
            if is_shared_out(market, days, size):
                blocks = cut_blocks(market.packed, days, size)
                yield _Submitted(batch, job, blocks=[workers.submit(_clear, block=block) for block in blocks])
            else:
                yield _Submitted(batch, job, whole=workers.submit(_clear_and_settle, job=job))


def _ahead(parts: Iterator[_Submitted], tasks: int) -> Iterator[_Submitted]:
    """The same parts, each given only once enough later ones are submitted to keep the workers busy."""
    waiting: deque[_Submitted] = deque()
    for part in parts:
        waiting.append(part)
        while sum(later.tasks for later in list(waiting)[1:]) >= tasks:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def _cover(day: SettledDay) -> None:
    study = day.prepared.study
    alerting = {contingency.feeder for contingency in study.contingencies}
    for feeders in day.substations():
        if alerting.intersection(feeders):
            day.ancillary.append(_cover_alerts(feeders, study.contingencies, study.timezone))
        if study.sweep:
            day.ancillary.append({"outage_sweep": _sweep_outages(feeders)})
