"""What a run prints. Progress goes to standard error: a live bar on a terminal, and lines in a log file."""

import textwrap
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from feedermarket.flows.cli.common import console, error_console
from feedermarket.flows.runtime.progress import Watcher, watched_by
from feedermarket.tasks.report.summary import Result
from feedermarket.tasks.report.summary_text import headline, rows

_LINE_EVERY_SECONDS = 10.0


class _Terminal(Watcher):
    def __init__(self, bar: Progress) -> None:
        self._bar = bar
        self._done = self._total = 0
        self._printed_at = 0.0

    def stage(self, text: str, intervals: int | None = None) -> None:
        self._done, self._total, self._printed_at = 0, intervals or 0, time.monotonic()
        for task in self._bar.task_ids:
            self._bar.remove_task(task)
        self._bar.add_task(text, total=intervals, count="")
        if self._bar.disable:
            error_console.print(text)

    def advance(self, intervals: int) -> None:
        self._done += intervals
        count = f"{self._done:,} of {self._total:,} intervals"
        self._bar.update(self._bar.task_ids[0], completed=self._done, count=count)
        if self._bar.disable and time.monotonic() - self._printed_at > _LINE_EVERY_SECONDS:
            self._printed_at = time.monotonic()
            error_console.print(f"  {count}")

    def note(self, text: str) -> None:
        error_console.print(text, style="yellow")


@contextmanager
def terminal() -> Iterator[None]:
    bar = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[count]}"),
        TimeElapsedColumn(),
        console=error_console,
        transient=True,
        refresh_per_second=4,
        disable=not error_console.is_interactive,
    )
    with bar, watched_by(_Terminal(bar)):
        yield


def print_results(results: Sequence[Result]) -> None:
    for result in results:
        console.print(f"\n{headline(result)}", style="bold")
        for answer in result.totals.answers:
            console.print(f"\n  {answer.question}", style="bold")
            console.print(textwrap.indent(textwrap.fill(answer.text, min(console.width, 110) - 4), "    "))
        console.print()
        for label, text in rows(result):
            console.print(f"  {label:<20}{text}")
