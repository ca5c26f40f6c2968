"""`feedermarket feeder`: import and check feeders."""

from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.errors import FeedermarketError

app = typer.Typer(
    help="Import a network model, or check feeder tables.", no_args_is_help=True, rich_markup_mode=None
)


@app.command("import")
def import_model(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A MATPOWER .m, OpenDSS .dss or pandapower .json file.")
    ],
    out: Annotated[Path, typer.Option("--out", metavar="DIR", file_okay=False, help="Where the tables go.")],
    phases: Annotated[
        bool, typer.Option("--phases", help="Keep an OpenDSS model's phases, loops and controls.")
    ] = False,
    shapes: Annotated[
        bool, typer.Option("--shapes", help="Also bring the model's load shapes and profiles.")
    ] = False,
    year: Annotated[
        int | None, typer.Option(metavar="YYYY", help="The year of shapes that have no dates.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The code page of its names, such as gbk or cp1251.")
    ] = None,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Convert a network model to feeder tables, and list what was approximated or left out."""
    from feedermarket.tasks.feeders.importers.outcome import NOTES_FILE
    from feedermarket.tasks.feeders.importers.run import import_feeder

    imported = import_feeder(file, out, phases=phases, shapes=shapes, year=year, encoding=encoding)
    console.print(f"Wrote the feeder tables to {out}")
    console.print(f"\nApproximated or left out (in full in {out / NOTES_FILE}):")
    console.print("\n".join(f"  - {note}" for note in imported.notes) + "\n")
    try:
        if imported.error:
            raise imported.error
        if imported.comparison:
            console.print("\n".join(imported.comparison) + "\n")
        check(out)
    finally:
        if imported.unbalanced:
            console.print(
                "\nThis model is unbalanced, and its phases were averaged. --phases keeps each one."
            )
        for warning in imported.warnings:
            console.print(f"\nWARNING: {warning}", style="bold red")


@app.command()
def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of feeder tables.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """List every fault in a feeder's tables. If there is none, run its power flow at full load."""
    from feedermarket.tasks.feeders.base_flow import base_flow, describe
    from feedermarket.tasks.feeders.faults import FeederError
    from feedermarket.tasks.feeders.tables import read_feeder

    try:
        tables = read_feeder(folder)
    except FeederError as error:
        raise FeedermarketError(error.describe(len(error.faults))) from None
    flow = base_flow(tables.feeder)
    console.print(
        "\n".join(
            [
                *describe(tables.feeder, flow),
                *tables.customers.describe(),
                *(f"Note: {note}" for note in tables.notes),
            ]
        )
    )
    if not flow.converged[0]:
        raise FeedermarketError(f"{folder}: the power flow at full load has no solution")
    console.print("The tables have no faults.")
