"""Keeps a workspace's stored readings in step with the files on disk."""

import hashlib
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.options import Defaults, ReadOptions
from feedermarket.tasks.ingest.outcome import WARNING, FileOutcome
from feedermarket.tasks.ingest.reading import Reading, reading_id
from feedermarket.tasks.ingest.revisions import replacement_notes, revision_note
from feedermarket.tasks.reading.files import read_bytes
from feedermarket.tasks.store import series, series_files
from feedermarket.tasks.store.connection import reading, transaction, writing
from feedermarket.tasks.store.series_files import Scope
from feedermarket.tasks.workspace import Workspace

_VALUES_PER_COMMIT = 1_000_000


class Ledger:
    """Changes gather in memory, and `commit` stores them. The database is free while files are parsed."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._root = workspace.root.resolve()
        self._readings: defaultdict[str, dict[int, Reading]] = defaultdict(dict)
        self._changed: dict[int, Reading] = {}
        self._values: list[pl.DataFrame] = []
        self._pending_values = 0
        self._dropped: set[int] = set()
        self._replaced: list[tuple[Reading, Reading]] = []
        self._parsed: set[int] = set()
        self._notes: defaultdict[int, list[str]] = defaultdict(list)
        with (reading if workspace.database.exists() else writing)(workspace) as connection:
            records = series_files.read_records(connection)
        for record in records:
            self._readings[record.path][record.file_id] = Reading.from_record(record)

    def key(self, path: Path) -> str:
        """The ledger's name for a file, which survives moving the workspace."""
        real = Path(os.path.realpath(path))
        return _printable(
            (real.relative_to(self._root) if real.is_relative_to(self._root) else real).as_posix()
        )

    def location(self, key: str) -> Path:
        return self._root / key

    def all_readings(self) -> list[Reading]:
        return [each for readings in self._readings.values() for each in readings.values()]

    def readings_of(self, key: str) -> list[Reading]:
        return list(self._readings[key].values())

    def shared(self, key: str) -> Reading | None:
        return next((each for each in self._readings[key].values() if each.is_shared), None)

    def read(
        self, path: Path, scope: Scope, options: ReadOptions | None = None, defaults: Defaults | None = None
    ) -> Reading:
        """The file as it is now, parsed only if need be. Without options, those of its last ingest apply."""
        key, defaults = self.key(path), defaults or {}
        shared = self.shared(key)
        options = options or (shared.options if shared else ReadOptions())
        suitable = [each for each in self._readings[key].values() if each.serves(options, defaults)]
        stat = _stat(path)
        found = next((each for each in suitable if each.stat == stat), None)
        if found is None:
            try:
                data = read_bytes(path)
                sha256 = hashlib.sha256(data).hexdigest()
                found = next((each for each in suitable if each.sha256 == sha256), None)
                found = found or self._parse(
                    data, path, Reading(key, sha256, stat, scope, options, {}, (), 0), defaults
                )
            except (FeedermarketError, MemoryError) as error:
                # These are no faults of the content, so the refusal is not kept.
                message = _printable(str(error) or f"{path}: needs more memory than there is. Split it.")
                refusal = FileOutcome(source=_printable(path), state="refused", message=message)
                return Reading(key, "", stat, scope, options, {}, (refusal,), file_id=0)
        current = replace(found, stat=stat, scope=found.scope if scope == "named" else scope)
        self._keep(current)
        if self._pending_values > _VALUES_PER_COMMIT:
            self.commit()
        return current if current.holdings else self._still_standing(current, defaults)

    def _same_bytes(self, found: Reading) -> list[Reading]:
        """The readings that hold figures from the same content and options."""
        readings = self._readings[found.path].values()
        return [
            each
            for each in readings
            if each.holdings and (each.sha256, each.options) == (found.sha256, found.options)
        ]

    def _still_standing(self, refused: Reading, defaults: Defaults) -> Reading:
        """What an earlier release took from a file stays in use, with a warning, if this one refuses it."""
        for each in self._same_bytes(refused):
            if each.reader_version < refused.reader_version and each.was_told(refused.options, defaults):
                self._notes[each.file_id] = [
                    f"{WARNING}These are the figures that an earlier release stored, and they may be wrong. "
                    f"This release would refuse the file: {refused.outcomes[0].message}"
                ]
                return each
        return refused

    def drop(self, readings: Iterable[Reading]) -> None:
        for each in readings:
            del self._readings[each.path][each.file_id]
            self._changed.pop(each.file_id, None)
            self._dropped.add(each.file_id)

    def commit(self) -> None:
        if not self._changed and not self._dropped:
            return
        with writing(self._workspace) as connection, transaction(connection):
            records = [each.record() for each in self._changed.values()]
            new_records = [record for record in records if record.file_id in self._parsed]
            series_files.add_files(connection, new_records, self._values)
            series_files.touch_files(connection, records)
            for old, new in self._replaced:
                revisions = series.revisions_within(connection, old.file_id, new.file_id)
                self._notes[new.file_id] += replacement_notes(old, new, revisions)
            series_files.remove_files(connection, self._dropped)
        self._changed, self._values, self._dropped, self._replaced = {}, [], set(), []
        self._pending_values = 0

    def note_revisions(self, sources: Sequence[series.SeriesSource]) -> None:
        """Say, under each newly parsed file, where it and the other sources disagree."""
        if not self._parsed or len({source.file_id for source in sources}) < 2:
            return
        with reading(self._workspace) as connection:
            revisions = series.revisions_between(connection, sources, self._parsed)
        for revision in revisions:
            file_id = revision.standing_id if revision.standing_id in self._parsed else revision.replaced_id
            self._notes[file_id].append(revision_note(revision, file_id))

    def outcomes(self, found: Reading) -> list[FileOutcome]:
        """What to tell the user about a reading, after `commit`."""
        outcomes = list(found.outcomes)
        if found.file_id not in self._parsed:
            outcomes = [
                each.model_copy(update={"state": "unchanged"}) if each.state == "read" else each
                for each in outcomes
            ]
        notes = self._notes[found.file_id]
        if not found.holdings and self.shared(found.path):
            notes = [*notes, "What it held when it was last read is kept, and is still used."]
        outcomes[-1] = outcomes[-1].model_copy(update={"changes": tuple(notes)})
        return outcomes

    def _parse(self, data: bytes, path: Path, blank: Reading, defaults: Defaults) -> Reading:
        # pandera takes a second to import, which a run with no new file need not spend.
        from feedermarket.tasks.ingest.content import read_content

        assumed: Defaults = {}
        earlier = [holding for each in self._same_bytes(blank) for holding in each.holdings]
        parts = read_content(data, _printable(path), blank.options, defaults, assumed, earlier)
        file_id = reading_id(blank.path, blank.sha256, blank.options, assumed)
        for index, part in enumerate(parts):
            if part.values is not None:
                issued = part.issued or max(holding.end for holding in part.outcome.holdings)
                issued_at = pl.lit(issued).dt.convert_time_zone("UTC")
                self._values.append(
                    part.values.with_columns(
                        file_id=pl.lit(file_id, pl.Int64), part=index, issued_at=issued_at
                    )
                )
                self._pending_values += part.values.height
        self._parsed.add(file_id)
        return replace(
            blank, assumed=assumed, outcomes=tuple(part.outcome for part in parts), file_id=file_id
        )

    def _keep(self, current: Reading) -> None:
        """Record the reading in place of those that it outdates. A refusal outdates no values."""
        stored = self._readings[current.path]
        version = (current.sha256, current.options, current.reader_version)
        outdated = [
            each for each in stored.values() if (each.sha256, each.options, each.reader_version) != version
        ]
        outdated = [each for each in outdated if current.holdings or not each.holdings]
        self._replaced += [(each, current) for each in outdated if each.holdings][:1]
        self.drop(outdated)
        if stored.get(current.file_id) != current:
            self._dropped.discard(current.file_id)
            stored[current.file_id] = self._changed[current.file_id] = current


def _stat(path: Path) -> str:
    """The change time shows edits that put the modification time back, as copying tools do."""
    try:
        stat = path.stat()
    except OSError:
        return ""
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}"


def _printable(text: object) -> str:
    """File names need not be valid Unicode, but the database's text must."""
    return os.fsencode(str(text)).decode(errors="backslashreplace")
