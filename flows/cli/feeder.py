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
    workspace: WorkspaceOption = Path(),
) -> None:
    """Convert a network model to feeder tables, and list what was approximated or left out."""
    from feedermarket.tasks.feeders.importers.run import NOTES_FILE, import_feeder

    imported = import_feeder(file, out)
    console.print(f"Wrote the feeder tables to {out}")
    console.print(f"\nApproximated or left out (in full in {out / NOTES_FILE}):")
    console.print("\n".join(f"  - {note}" for note in imported.notes) + "\n")
    if imported.error:
        raise imported.error
    if imported.comparison:
        console.print("\n".join(imported.comparison) + "\n")
    check(out)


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
    console.print("\n".join([*describe(tables.feeder, flow), *(f"Note: {note}" for note in tables.notes)]))
    if not flow.converged[0]:
        raise FeedermarketError(f"{folder}: the power flow at full load has no solution")
    console.print("The tables have no faults.")
