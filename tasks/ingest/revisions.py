"""Sentences that report revised values."""

from collections.abc import Sequence

from feedermarket.tasks.ingest.reading import Reading
from feedermarket.tasks.store.series import Revision


def revision_note(revision: Revision, file_id: int) -> str:
    """A disagreement between two files, as told under one of them."""
    if revision.standing_id == revision.replaced_id:
        change = "differ between its members, and the latest stand"
    elif revision.standing_id == file_id:
        change = f"replace different ones in {revision.replaced_path}"
    else:
        change = f"give way to different ones in {revision.standing_path}"
    return _sentence(revision, change)


def replacement_notes(old: Reading, new: Reading, revisions: Sequence[Revision]) -> list[str]:
    notes = [_sentence(revision, "differ from what it held before") for revision in revisions]
    if lost := {each.region for each in old.holdings} - {each.region for each in new.holdings}:
        notes.append(f"It no longer counts for {', '.join(sorted(lost))}, as it did before.")
    same_input = (old.sha256, old.options) == (new.sha256, new.options)
    if same_input and (revisions or _extents(old) != _extents(new)):
        cause = "The file has not changed, but this release corrects how it is read"
        notes.insert(0, f"{cause}, so stored days whose figures differ are cleared again.")
    ends = [max(each.end for each in reading.holdings) for reading in (old, new)]
    if old.sha256 != new.sha256 and ends[1] < ends[0]:
        notes.append(
            f"It now stops at {ends[1]:%Y-%m-%d %H:%M} UTC, and reached {ends[0]:%Y-%m-%d %H:%M} before. "
            "Check that it is not cut off."
        )
    return notes


def _extents(reading: Reading) -> set[tuple[object, ...]]:
    return {
        (each.kind, each.region, each.minutes, each.intervals, each.start, each.end, each.first_gaps)
        for each in reading.holdings
    }


def _sentence(revision: Revision, change: str) -> str:
    return (
        f"Revised: {revision.count:,} of its {revision.kind}s {change}. The largest change is from "
        f"{revision.replaced_value:.10g} to {revision.standing_value:.10g}, for {revision.region} at "
        f"{revision.interval_start:%Y-%m-%d %H:%M} UTC."
    )
