"""`feedermarket value`."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from feedermarket.flows.cli import options
from feedermarket.flows.cli.backtest import INTERRUPTED
from feedermarket.flows.cli.common import WorkspaceOption, console, error_console


def value(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="A stored scenario.")],
    kind: Annotated[Literal["generator", "load", "battery"], typer.Option(help="The new resource.")],
    mw: Annotated[float, typer.Option(metavar="X", help="Its size.")],
    shape: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Its share of that size at each time. The default is constant."),
    ] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="A battery's hours at full power. The default is 4.")
    ] = None,
    efficiency: Annotated[
        float | None, typer.Option(metavar="SHARE", help="A battery's round trip. The default is 0.9.")
    ] = None,
    phase: Annotated[
        str | None, typer.Option(metavar="P", help="Connect to this phase alone, such as 1 or 1.2.")
    ] = None,
    buses: Annotated[
        list[str] | None,
        typer.Option(
            "--bus", metavar="B", help="Clear again with it at this bus, or FEEDER/BUS. Repeatable."
        ),
    ] = None,
    top: Annotated[
        int | None,
        typer.Option(
            min=0, metavar="N", help="Clear again at the N best buses. Without --bus the default is 3."
        ),
    ] = None,
    start: options.Start = None,
    end: options.End = None,
    upgrade_cost: Annotated[
        float | None, typer.Option(min=0, metavar="MONEY", help="An upgrade's yearly cost, to show apart.")
    ] = None,
    no_curve: Annotated[
        bool, typer.Option("--no-curve", help="Do not clear the best site at other sizes.")
    ] = False,
    output_format: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print the rows.")
    ] = "table",
    workers: options.Workers = None,
    dask: options.Dask = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """What a new generator, load or battery is worth at each bus, and how much fits there."""
    from feedermarket.flows.cli.terminal import terminal
    from feedermarket.flows.request import refusing_bad_fields
    from feedermarket.flows.value.run import run
    from feedermarket.tasks.value.question import Question
    from feedermarket.tasks.value.text import heading, write_table

    with refusing_bad_fields():
        question = Question(
            scenario=scenario,
            workspace=workspace.expanduser().absolute(),
            kind=kind,
            mw=mw,
            shape=shape and shape.expanduser(),
            hours=hours,
            efficiency=efficiency,
            phase=phase,
            buses=buses or [],
            top=top,
            start=start,
            end=end,
            upgrade_cost=upgrade_cost,
            curve=not no_curve,
            workers=workers,
            dask=dask,
        )
    try:
        with terminal():
            valuation = run(question)
    except KeyboardInterrupt:
        error_console.print("Interrupted. Nothing stored has changed.")
        raise typer.Exit(INTERRUPTED) from None
    for line in heading(valuation):
        (console if output_format == "table" else error_console).print(line)
    write_table(valuation, output_format, sys.stdout)
    error_console.print("The results are stored. `feedermarket report` draws them.")
