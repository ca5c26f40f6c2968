"""Run a backtest from Python or from the command line, with a Prefect server around it."""

import importlib
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from feedermarket.flows.request import Request, refusing_bad_fields
from feedermarket.flows.runtime.own_server import server_is_named
from feedermarket.flows.runtime.progress import Once, watched_by, watcher
from feedermarket.flows.stages.nothing_due import run_if_nothing_due, stored_already
from feedermarket.solver.engines.registry import SolverName
from feedermarket.tasks.download.for_study import downloadable
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.summary import Result
from feedermarket.tasks.study.catalogue import DEFAULT_STUDY, find_study


def backtest(
    study: str | Path = DEFAULT_STUDY,
    *,
    workspace: str | Path = ".",
    start: date | str | None = None,
    end: date | str | None = None,
    regions: Sequence[str] = (),
    data: Sequence[str | Path] = (),
    solver: SolverName | None = None,
    name: str | None = None,
    settings: Sequence[str] = (),
    intervals_per_task: int | None = None,
    workers: int | None = None,
    dask: str | None = None,
    download: bool = False,
    force: bool = False,
    report: bool = True,
) -> list[Result]:
    """Do what `feedermarket backtest` does, and give a result for each scenario.

    The arguments are the command's options; `settings` holds each `--set` as "KEY=VALUE". A refusal raises
    FeedermarketError. Intervals that were not cleared do not: see `Result.all_cleared`.
    """
    # A Path is never the name of a built-in study.
    named = study if isinstance(study, str) else str(find_study(study).absolute())
    with refusing_bad_fields():
        # Pydantic turns text into paths and dates, and refuses one string where a list belongs.
        request = Request(
            study=named,
            workspace=workspace,
            start=start,
            end=end,
            regions=regions,
            data=data,
            solver=solver,
            name=name,
            settings=settings,
            intervals_per_task=intervals_per_task,
            workers=workers,
            dask=dask,
            download=download,
            force=force,
            report=report,
        )
    return run(request.located())


def run(request: Request) -> list[Result]:
    # A fault in the study or a feeder is refused before anyone waits for a server.
    scenarios = request.scenarios()
    for study in [prepared.study for prepared in scenarios]:
        if request.download and not downloadable(study):
            raise FeedermarketError(
                "--download fetches ISO-NE's and JEPX's data, and this study uses neither."
            )
        if request.download and study.start is None:
            raise FeedermarketError("--download needs a first date. Give --start, or `start` in the study.")
    with watched_by(Once(watcher())):
        # A server of the user's own keeps a record of every run, so there the flow always runs.
        if not server_is_named() and (stored := stored_already(request, scenarios)):
            if results := run_if_nothing_due(request, scenarios, stored):
                return results
            request = request.model_copy(update={"download": False})
        return _run_flow(request)


def _run_flow(request: Request) -> list[Result]:
    from feedermarket.flows.runtime.server import prefect_server

    watcher().stage("Starting Prefect")
    with prefect_server(meanwhile=lambda: importlib.import_module("feedermarket.flows.backtest")):
        from feedermarket.flows.backtest import backtest_flow

        return backtest_flow(request)
