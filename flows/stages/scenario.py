"""One scenario's run, from the days that are due to its report."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from feedermarket.flows.request import Request
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.stages.steps import step
from feedermarket.tasks.cases.market_data import MarketData
from feedermarket.tasks.cases.peaks import adopt_measured_peaks
from feedermarket.tasks.cases.plan import Plan, plan_days
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.refresh import refresh_report
from feedermarket.tasks.report.summary import Result, read_totals
from feedermarket.tasks.report.summary_text import counted
from feedermarket.tasks.settlement.bills import update_bills
from feedermarket.tasks.store.writer import Outcome, Run, finish_run, start_run
from feedermarket.tasks.workspace import Workspace

_RECORD_FAILURE_SECONDS = 5.0

_plan = step(plan_days, "plan", "Find the days due in {prepared.name}")
_bill = step(update_bills, "bill", "Bill the months of {prepared.name}")
_report = step(refresh_report, "report", "Report on {scenario}")


def run_scenario(request: Request, prepared: Prepared, data: MarketData, plan: Plan | None = None) -> Result:
    """`plan` saves finding the days due a second time."""
    workspace, study, name = Workspace(request.workspace), prepared.study, prepared.name
    for note in adopt_measured_peaks(workspace, prepared, data.first_day, data.last_day):
        watcher().note(note)
    run = start_run(
        workspace, prepared.stored(), data.first_day, data.last_day, prepared.input_files(data.files)
    )
    with _recording_failure(run):
        if run.replaces:
            watcher().note(f"The study or a feeder of {name} has changed, so its stored days are replaced.")
        plan = plan or _plan(prepared, data, {} if request.force else run.stored_days)
        if plan.due:
            _clear(request, prepared, data, plan, run)
        _bill(workspace, prepared)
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
    return replace(result, report=_report(workspace, name))


def _clear(request: Request, prepared: Prepared, data: MarketData, plan: Plan, run: Run) -> None:
    # Imported here, since Prefect and the solver take longer to load than a run with nothing due takes.
    from feedermarket.flows.runtime.workers import open_workers
    from feedermarket.flows.stages.pipeline import clear_days

    if again := [day for day in plan.due if day.timeline.local_date in run.stored_days and not request.force]:
        watcher().note(
            f"{prepared.name} has {counted(len(again), 'stored day')} to clear again, the first on "
            f"{again[0].timeline.local_date}, because prices, loads, profiles or the model have changed."
        )
    intervals = sum(day.intervals for day in plan.due) * len(prepared.tables)
    watcher().stage(f"Clearing {counted(len(plan.due), 'day')} of {prepared.name}", intervals)
    with open_workers(request.workers, request.dask) as workers:
        clear_days(prepared, data, plan, run, workers, request.intervals_per_task)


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
