"""`feedermarket ingest`: files become part of the workspace, for every later backtest."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.folders import files_under, is_document
from feedermarket.tasks.ingest.ledger import Ledger
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.outcome import FileOutcome
from feedermarket.tasks.ingest.reading import Reading
from feedermarket.tasks.store.series import Tier
from feedermarket.tasks.workspace import Workspace


def ingest(
    workspace: Workspace, paths: Sequence[Path], options: ReadOptions | None = None
) -> list[FileOutcome]:
    """Read, validate and store files, folders and zips. A bad file is an outcome, and stops no other.

    The options are kept with each file. Without any, a file is read with those that it had before.
    """
    ledger = Ledger(workspace)
    raw = raw_files(ledger, workspace)
    removed = drop_vanished(ledger, raw)
    files = {ledger.key(file): (file, listed) for file, listed in expand(paths, workspace)}
    given = None if options == ReadOptions() else options
    readings = [
        (ledger.read(file, "raw" if key in raw else "kept", given), listed)
        for key, (file, listed) in files.items()
    ]
    ledger.commit()
    shared = [each for each in ledger.all_readings() if each.is_shared]
    ledger.note_revisions(
        [each.source(holding, Tier.WORKSPACE) for each in shared for holding in each.holdings]
    )
    return [
        *removed,
        *(outcome for found, listed in readings for outcome in told(ledger, found, listed=listed)),
    ]


def forget(workspace: Workspace, paths: Sequence[Path]) -> list[FileOutcome]:
    """Take the prices and loads of files, or of all files under folders, out of the database."""
    ledger = Ledger(workspace)
    chosen: dict[int, Reading] = {}
    for path in paths:
        place = ledger.location(ledger.key(path))
        under = [each for each in ledger.all_readings() if ledger.location(each.path).is_relative_to(place)]
        if not under:
            raise FeedermarketError(
                f"{path}: was never ingested here. Table series_files lists those that were."
            )
        chosen |= {each.file_id: each for each in under}
    ledger.drop(chosen.values())
    ledger.commit()
    raw = raw_files(ledger, workspace)
    again = ", but the next backtest reads it again, because it is in data/raw/"
    return [
        _removed(path, f"is forgotten{again if path in raw else ''}")
        for path in dict.fromkeys(each.path for each in chosen.values())
    ]


def expand(paths: Iterable[Path], workspace: Workspace) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it was listed by its own name rather than found in a folder."""
    for path in paths:
        if path.is_dir():
            yield from ((file, False) for file in files_under(path, workspace))
        else:
            yield path, True


def raw_files(ledger: Ledger, workspace: Workspace) -> dict[str, Path]:
    files = files_under(workspace.raw, workspace) if workspace.raw.is_dir() else ()
    return {ledger.key(file): file for file in files}


def drop_vanished(ledger: Ledger, raw: dict[str, Path]) -> list[FileOutcome]:
    """data/raw/ is followed as it is, so taking a wrong file out of it takes its figures out too."""
    gone = [each for each in ledger.all_readings() if each.scope == "raw" and each.path not in raw]
    ledger.drop(gone)
    return [
        _removed(each.path, "has left data/raw/, so it is no longer used") for each in gone if each.holdings
    ]


def told(ledger: Ledger, found: Reading, *, listed: bool) -> list[FileOutcome]:
    """The outcomes of a reading. A document that lies in a folder of data is no fault."""
    outcomes = ledger.outcomes(found)
    if not listed and not found.holdings and is_document(found.path):
        return [outcome.as_skipped() for outcome in outcomes]
    return outcomes


def _removed(path: str, reason: str) -> FileOutcome:
    return FileOutcome(source=path, state="removed", message=f"{path}: {reason}.")
