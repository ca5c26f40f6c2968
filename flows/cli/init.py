"""`feedermarket init`: start a study from a built-in one."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.study.catalogue import DEFAULT_STUDY, builtin_names


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the study goes.")],
    builtin: Annotated[
        str, typer.Option("--from", metavar="NAME", help=f"The study to copy: {', '.join(builtin_names())}.")
    ] = DEFAULT_STUDY,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Write a commented study and its feeder tables, ready to edit and run."""
    from feedermarket.tasks.study.scaffold import write_study

    files = write_study(folder, builtin)
    console.print("Wrote:" + "".join(f"\n  {path}" for path in files))
    console.print(f"Edit them, then run: feedermarket backtest {shlex.quote(str(files[0]))}")
