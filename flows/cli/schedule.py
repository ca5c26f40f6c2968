"""`feedermarket schedule`."""

from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli import options
from feedermarket.flows.cli.common import WorkspaceOption, console


def schedule(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study file, or the name of a built-in study.")
    ],
    cron: Annotated[str, typer.Option(help="When to run, in the market's time zone.")] = "0 6 * * *",
    start: options.Start = None,
    end: options.End = None,
    regions: options.Regions = None,
    data: options.Data = None,
    solver: options.Solver = None,
    name: options.Name = None,
    settings: options.Settings = None,
    intervals_per_task: options.IntervalsPerTask = None,
    workers: options.Workers = None,
    dask: options.Dask = None,
    download: Annotated[
        bool, typer.Option(help="Fetch the publishers' new files at the start of each run.")
    ] = True,
    no_report: options.NoReport = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Serve a Prefect deployment that keeps a study up to date every day.

    It needs a Prefect server: `prefect server start`, or your own in PREFECT_API_URL.
    """
    from feedermarket.flows.request import Request

    request = Request(
        study=study,
        workspace=workspace,
        start=start,
        end=end,
        regions=regions or [],
        data=data or [],
        solver=solver,
        name=name,
        settings=settings or [],
        intervals_per_task=intervals_per_task,
        workers=workers,
        dask=dask,
        download=download,
        report=not no_report,
    ).located()
    from feedermarket.flows.runtime.serve import serve

    serve(request, cron, console.print)
