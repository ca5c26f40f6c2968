"""`feedermarket sweep`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.workspace import Workspace

if TYPE_CHECKING:
    from feedermarket.tasks.contingency.ranking import WorstTrip

_MESSAGES_SHOWN = 3


def sweep(
    scenario: Annotated[str | None, typer.Argument(show_default="every scenario with a sweep")] = None,
    top: Annotated[int, typer.Option(min=1, metavar="N", help="How many generators to list.")] = 10,
    workspace: WorkspaceOption = Path(),
) -> None:
    """Rank generators by their worst outage, from a backtest run with --set sweep=true."""
    from feedermarket.tasks.contingency.ranking import worst_trips

    for name, trips in worst_trips(Workspace(workspace), scenario).items():
        shown = trips[:top]
        console.print(f"{name}: the worst trip of {len(shown)} of {len(trips)} generators, in local time")
        for rank, trip in enumerate(shown, start=1):
            console.print(f"{rank:>3}. " + "\n     ".join(_lines(trip)))
    console.print("Every trip is in the view worst_outages.")


def _lines(trip: "WorstTrip") -> list[str]:
    lines = [
        f"{trip.generator} on {trip.feeder}, {trip.local_time}: {trip.shortfall_mw:,.3f} MW short, "
        f"{trip.unserved_mw:,.3f} MW unserved, cost {trip.cost:,.2f} {trip.currency}"
    ]
    if trip.trips_unserved or trip.trips_breaking_limits:
        lines.append(
            f"Power is unserved in {trip.trips_unserved:,} and a limit is broken in "
            f"{trip.trips_breaking_limits:,} of {trip.trips:,} trips."
        )
    messages = trip.message.split("; ") if trip.message else []
    more = len(messages) - _MESSAGES_SHOWN
    return lines + messages[:_MESSAGES_SHOWN] + ([f"and {more:,} more"] if more > 0 else [])
