"""The options that `backtest` and `schedule` share."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from feedermarket.solver.engines.registry import ENGINES


def _solver(text: str) -> str:
    if text not in ENGINES:
        raise typer.BadParameter(f"{text!r} is not one of {', '.join(map(repr, ENGINES))}.")
    return text


def _date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2019-05-14") from None


Start = Annotated[date | None, typer.Option(parser=_date, metavar="DATE", help="The first local date.")]
End = Annotated[
    date | None, typer.Option(parser=_date, metavar="DATE", help="The last local date, included.")
]
Regions = Annotated[
    list[str] | None,
    typer.Option(
        "--region",
        metavar="R",
        help="Take prices, load and the reference peak from this region. Repeat it for a scenario each.",
    ),
]
Data = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="PATH", help="A price or load file, folder or zip, as well as data/raw/. Repeatable."
    ),
]
Solver = Annotated[
    str | None,
    typer.Option(
        parser=_solver,
        metavar=f"[{'|'.join(ENGINES)}]",
        help="The solver. The default is pac, or newton on three phases.",
    ),
]
Name = Annotated[
    str | None,
    typer.Option(
        metavar="SCENARIO", help="The scenario's name. The default shows the study and its overrides."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the study, such as market.export=none. Repeatable.",
    ),
]
IntervalsPerTask = Annotated[
    int | None,
    typer.Option(
        min=1, metavar="N", help="Intervals of one feeder in each task. The default suits the feeder."
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Tasks that solve at once. The default is one per core."),
]
Dask = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the HTML report.")]
