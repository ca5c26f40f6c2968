"""`feedermarket status`."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from feedermarket.flows.cli.common import WorkspaceOption, console
from feedermarket.tasks.store.text_table import printable
from feedermarket.tasks.workspace import Workspace

if TYPE_CHECKING:
    from feedermarket.tasks.store.coverage import Coverage

_STRETCHES_SHOWN = 10


def status(workspace: WorkspaceOption = Path()) -> None:
    """List the scenarios, the dates they cover, their gaps, and the intervals not cleared."""
    from feedermarket.tasks.store.coverage import read_coverage

    place = Workspace(workspace)
    scenarios = read_coverage(place) if place.database.exists() else []
    if not scenarios:
        console.print(f"No scenarios in {place.root.absolute()} yet. `feedermarket backtest` makes one.")
        return
    console.print("\n\n".join("\n".join(map(printable, _lines(scenario))) for scenario in scenarios))


def _lines(coverage: "Coverage") -> Iterator[str]:
    yield coverage.scenario
    if coverage.days:
        yield from _stored_lines(coverage)
    else:
        yield "  Days         none stored"
    outcome = coverage.last_run_outcome
    note = "still running, or killed" if outcome == "unfinished" else coverage.last_run_message
    yield f"  Last run     {coverage.last_run_started}, {outcome}{f': {note}' if note else ''}"


def _stored_lines(coverage: "Coverage") -> Iterator[str]:
    days = coverage.days
    yield f"  Days         {len(days):,}: {_span(days[0], days[-1])} ({coverage.timezone})"
    yield f"  Gaps         {', '.join(_span(*gap) for gap in coverage.gaps) or 'no day missing'}"
    if coverage.short_days:
        yield f"  Short days   {', '.join(f'{day} has {hours:g} h' for day, hours in coverage.short_days)}"
    counts = (f"{count:,} {status} ({hours:,.8g} h)" for status, (count, hours) in coverage.statuses.items())
    yield f"  Intervals    {', '.join(counts)}"
    yield f"  Not cleared  {sum(stretch.intervals for stretch in coverage.not_cleared):,}"
    for stretch in coverage.not_cleared[:_STRETCHES_SHOWN]:
        cause = f": {stretch.first_message}" if stretch.first_message else ""
        yield f"    {stretch.start} to {stretch.end}, {stretch.feeder}, {stretch.status}{cause}"
    if (more := len(coverage.not_cleared) - _STRETCHES_SHOWN) > 0:
        yield f"    and {more:,} more; `status` and `message` in the table `intervals` have them all"


def _span(first: date, last: date) -> str:
    return str(first) if first == last else f"{first} to {last}"
