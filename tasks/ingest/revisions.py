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
    return notes


def _sentence(revision: Revision, change: str) -> str:
    return (
        f"Revised: {revision.count:,} of its {revision.kind}s {change}. The largest change is from "
        f"{revision.replaced_value:.10g} to {revision.standing_value:.10g}, for {revision.region} at "
        f"{revision.interval_start:%Y-%m-%d %H:%M} UTC."
    )
