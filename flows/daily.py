"""The daily flow: download what is new, clear whatever is missing or revised, and refresh the report."""

import multiprocessing
import os
import signal
import threading
from multiprocessing.process import BaseProcess

from prefect import flow
from prefect.runtime import flow_run

from feedermarket.flows.cli.common import error_console
from feedermarket.flows.cli.terminal import print_results, terminal
from feedermarket.flows.request import Request
from feedermarket.flows.runtime.journal import journal
from feedermarket.flows.runtime.progress import watcher
from feedermarket.flows.stages.gather import fetch, gather
from feedermarket.flows.stages.scenario import run_scenario
from feedermarket.tasks.cases.market_data import NotPublishedError
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.summary import Result


def _run_name() -> str:
    request = Request.model_validate(flow_run.parameters["request"])
    return f"{request.title}, due {flow_run.scheduled_start_time:%Y-%m-%d %H:%M %Z}"


@flow(name="daily", flow_run_name=_run_name, persist_result=False)
def daily_flow(request: Request) -> list[Result]:
    """Download what is new, clear each day that is missing or revised, and refresh the report."""
    # Prefect pickles this function with every global that it names, and a console cannot be pickled.
    return _run(request)


def _run(request: Request) -> list[Result]:
    if scheduler := multiprocessing.parent_process():
        threading.Thread(target=_end_with, args=(scheduler,), daemon=True).start()
    error_console.print(f"\n{_run_name()}", style="bold")
    try:
        with terminal(), journal() as results:
            faults = _run_each(request, results)
        print_results(results)
        if faults:
            raise FeedermarketError("\n".join(faults))
    except Exception as error:
        error_console.print(f"Error: {error}")
        raise
    return results


def _run_each(request: Request, results: list[Result]) -> list[str]:
    """Nobody is watching, so one region's fault does not hold back the others."""
    faults = []
    for prepared in request.scenarios():
        try:
            # A site that fails must not pass for a day that is not published yet.
            faults += fetch(request, prepared.study)
            results.append(run_scenario(request, prepared, gather(request, prepared, wait=True)))
        except NotPublishedError as error:
            watcher().note(f"{prepared.name} waits for the next run. {str(error).splitlines()[0]}")
        except FeedermarketError as error:
            faults.append(f"{prepared.name}: {error}")
    return faults


def _end_with(scheduler: BaseProcess) -> None:
    """A run must not outlive a `schedule` command that was killed."""
    scheduler.join()
    os.kill(os.getpid(), signal.SIGTERM)
