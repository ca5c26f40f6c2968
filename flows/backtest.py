"""The backtest flow: for each scenario, gather its data, clear the days that are due, and report."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from prefect import flow
from prefect.runtime import flow_run

from feedermarket.flows.request import Request
from feedermarket.flows.runtime.journal import journal
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.runtime.workers import open_workers
from feedermarket.flows.stages import steps
from feedermarket.flows.stages.gather import fetch, gather
from feedermarket.flows.stages.pipeline import clear_days
from feedermarket.tasks.cases.market_data import MarketData, dates_phrase
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.summary import Result, read_totals
from feedermarket.tasks.report.summary_text import counted
from feedermarket.tasks.store.writer import Outcome, Run, finish_run, start_run
from feedermarket.tasks.workspace import Workspace

_RECORD_FAILURE_SECONDS = 5.0


def _run_name() -> str:
    request = Request.model_validate(flow_run.parameters["request"])
    return f"{request.title} {dates_phrase(request.start, request.end)}".strip()


@flow(name="backtest", flow_run_name=_run_name, persist_result=False)
def backtest_flow(request: Request) -> list[Result]:
    """Clear, settle, store and report a study's retail market over a span of days."""
    with journal() as results:
        scenarios = request.scenarios()
        for prepared in scenarios:
            fetch(request, prepared.study)
        # Every scenario's data are checked before the first is cleared.
        gathered = [(prepared, gather(request, prepared)) for prepared in scenarios]
        results.extend(run_scenario(request, prepared, data) for prepared, data in gathered)
    return results


def run_scenario(request: Request, prepared: Prepared, data: MarketData) -> Result:
    workspace, study, name = Workspace(request.workspace), prepared.study, prepared.name
    run = start_run(
        workspace, prepared.stored(), data.first_day, data.last_day, prepared.input_files(data.files)
    )
    with _recording_failure(run):
        if run.replaces:
            watcher().note(f"The study or a feeder of {name} has changed, so its stored days are replaced.")
        plan = steps.plan(prepared, data, {} if request.force else run.stored_days)
        if plan.due:
            intervals = sum(day.intervals for day in plan.due) * len(study.feeders)
            watcher().stage(f"Clearing {counted(len(plan.due), 'day')} of {name}", intervals)
            with open_workers(request.workers, request.dask) as workers:
                clear_days(prepared, data, plan, run, workers, request.intervals_per_task)
        totals = read_totals(workspace, name, study.timezone, data.first_day, data.last_day)
    result = Result(
        scenario=name,
        currency=study.currency,
        first_day=data.first_day,
        last_day=data.last_day,
        days_stored=len(plan.due),
        days_unchanged=plan.unchanged,
        totals=totals,
        database=workspace.database,
        report=None,
    )
    finish_run(run, "cleared" if result.all_cleared else "incomplete")
    if not request.report:
        return result
    watcher().stage(f"Writing the report on {name}")
    return replace(result, report=steps.report(workspace, name))


@contextmanager
def _recording_failure(run: Run) -> Iterator[None]:
    def record(outcome: Outcome, message: str | None) -> None:
        with suppress(FeedermarketError, OSError):
            finish_run(run, outcome, message)

    try:
        yield
    except BaseException as error:
        ending = ("failed", str(error)) if isinstance(error, Exception) else ("interrupted", None)
        # The disk may be full or the database held. The run then stays `unfinished`, as after a power cut.
        recorder = threading.Thread(target=record, args=ending, daemon=True)
        recorder.start()
        recorder.join(_RECORD_FAILURE_SECONDS)
        raise
