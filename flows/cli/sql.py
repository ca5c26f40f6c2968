"""`feedermarket sql`."""

import shutil
import sys
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import Annotated, Literal

import typer

from feedermarket.flows.cli.common import WorkspaceOption
from feedermarket.tasks.workspace import Workspace


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help='One query. "SHOW TABLES" lists the tables.')],
    output_format: Annotated[
        Literal["table", "csv", "json"], typer.Option("--format", help="How to print the rows.")
    ] = "table",
    workspace: WorkspaceOption = Path(),
) -> None:
    """Run a read-only query on the workspace's database."""
    from feedermarket.tasks.store.query import run_query

    # The rows wait here, so that a pager never holds the database and a failed query prints no half result.
    with SpooledTemporaryFile(16 << 20, "w+", encoding="utf-8", newline="") as spool:
        run_query(Workspace(workspace), query, output_format, spool)
        spool.seek(0)
        shutil.copyfileobj(spool, sys.stdout)
