"""`feedermarket delete`."""

from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.workspace import Workspace


def delete(
    scenario: Annotated[str, typer.Argument(metavar="SCENARIO", help="Its name, as `status` shows it.")],
    workspace: WorkspaceOption = Path(),
) -> None:
    """Remove a scenario's results and runs from the database."""
    from feedermarket.tasks.store.removal import delete_scenario

    days = delete_scenario(Workspace(workspace), scenario)
    console.print(
        f"Deleted {scenario!r} and its {days:,} day{'' if days == 1 else 's'}. "
        "Prices, loads and reports already written are kept."
    )
