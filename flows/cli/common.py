"""What every command shares: the workspace option and the terminal."""

from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

WorkspaceOption = Annotated[
    Path,
    typer.Option(
        "--workspace",
        metavar="DIR",
        file_okay=False,
        show_default="the current folder",
        help="The folder that holds data/raw/, data/processed/market.duckdb and reports/.",
    ),
]

# Markup and emoji codes are off, so that a name such as "[bold]" or ":sun:" prints as it was written.
console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
error_console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True, stderr=True)
