"""`feedermarket report`."""

from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli import options
from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.workspace import Workspace


def report(
    scenarios: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[SCENARIO]...",
            help="One name gives its report, and several give a comparison. With none, each gets its report.",
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Write an HTML report from the database, with its tables as CSV and Parquet."""
    from feedermarket.tasks.report.run import reportable_scenarios, write_report

    place = Workspace(workspace)
    for names in [scenarios] if scenarios else [[name] for name in reportable_scenarios(place, start, end)]:
        console.print(str(write_report(place, names, start, end).absolute()))
