"""File outcomes as text: in full for `ingest`, and only what needs attention for a backtest."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime

from feedermarket.tasks.ingest.outcome import WARNING, FileOutcome, Holding
from feedermarket.tasks.reading.zones import local_label

_OPENINGS = {"refused": "Refused ", "skipped": "Skipped "}
_NEW_FILES_NOTED = 10


def described(outcome: FileOutcome) -> str:
    notes = [*outcome.notes, *outcome.changes]
    if not outcome.holdings:
        return _lines(_OPENINGS.get(outcome.state, "") + outcome.message, notes)
    again = " (unchanged)" if outcome.state == "unchanged" else ""
    return _lines(f"{outcome.source}: {outcome.message}{again}", [*_series(outcome), *notes])


def notices(outcomes: Iterable[FileOutcome]) -> Iterator[str]:
    """Every file that was not used, every revision and warning, and the notes on the first few new files."""
    noted = 0
    for outcome in outcomes:
        notes = [note for note in outcome.notes if outcome.state == "read" or note.startswith(WARNING)]
        noted += bool(notes)
        if not outcome.holdings:
            yield described(outcome)
        elif lines := [*(notes if noted <= _NEW_FILES_NOTED else ()), *outcome.changes]:
            yield _lines(f"Read {outcome.source}", lines)
    if noted > _NEW_FILES_NOTED:
        yield "More files have notes. `feedermarket ingest PATH` shows them."


def _lines(heading: str, lines: Sequence[str]) -> str:
    # Names come from users' files, and a control character in one must not reach the terminal.
    return "\n  ".join(
        "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in line)
        for line in (heading, *lines)
    )


def _series(outcome: FileOutcome) -> Iterator[str]:
    """A line per series, with regions that hold the same on one line."""
    regions = defaultdict(list)
    for holding in outcome.holdings:
        what = " ".join(filter(None, (holding.product, f"{holding.kind}s")))
        regions[what, _extent(holding)].append(holding.region)
    for (what, extent), names in regions.items():
        yield f"{what} for {', '.join(names)}: {extent}"


def _extent(holding: Holding) -> str:
    def span(*ends: datetime) -> str:
        return " to ".join(local_label(at, holding.timezone) for at in ends)

    text = f"{holding.intervals:,} x {holding.minutes} min, {span(holding.start, holding.end)}"
    text += f" {holding.timezone}"
    if not holding.missing_intervals:
        return text
    listed_seconds = sum((end - start).total_seconds() for start, end in holding.first_gaps)
    more = ", and later" if listed_seconds < holding.missing_intervals * holding.minutes * 60 else ""
    gaps = ", ".join(span(*gap) for gap in holding.first_gaps)
    return f"{text}; {holding.missing_intervals:,} missing: {gaps}{more}"
