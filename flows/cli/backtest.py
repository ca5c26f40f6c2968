"""`feedermarket backtest`."""

from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli import options
from feedermarket.flows.cli.common import WorkspaceOption, error_console
from feedermarket.tasks.study.catalogue import DEFAULT_STUDY

NOT_ALL_CLEARED = 3
INTERRUPTED = 130


def backtest(
    study: Annotated[
        str, typer.Argument(metavar="[STUDY]", help="A study file, or the name of a built-in study.")
    ] = DEFAULT_STUDY,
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
        bool, typer.Option("--download", help="First fetch the publishers' files into data/raw/.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Clear again the days that are unchanged.")] = False,
    no_report: options.NoReport = False,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Clear, settle, store and report a study's market over a span of days.

    Exit status: 0 all cleared; 3 some intervals not cleared; 1 refused or failed; 2 wrong usage.
    """
    from feedermarket.flows.cli.terminal import print_results, terminal
    from feedermarket.flows.request import Request
    from feedermarket.flows.run import run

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
        force=force,
        report=not no_report,
    )
    try:
        with terminal():
            results = run(request.located())
    except KeyboardInterrupt:
        error_console.print("Interrupted. The days stored are kept; run the command again to go on.")
        raise typer.Exit(INTERRUPTED) from None
    print_results(results)
    if not all(result.all_cleared for result in results):
        raise typer.Exit(NOT_ALL_CLEARED)
