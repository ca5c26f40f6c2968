"""The downloaded files in data/raw/, and notes on each that save reading it again."""

import os
from contextlib import suppress
from datetime import date
from pathlib import Path

from pydantic import BaseModel, ValidationError

from feedermarket.tasks.download.client import BadReplyError
from feedermarket.tasks.download.contents import Minutes, read_minutes
from feedermarket.tasks.reading.files import read_bytes
from feedermarket.tasks.workspace import Workspace


class Held(BaseModel):
    stamp: tuple[int, int]
    """The file's size and time of change, by which an edit shows."""
    fetched_on: date
    minutes: Minutes


class Shelf:
    """For one process at a time: hold the lock at `lock_path`."""

    def __init__(self, workspace: Workspace) -> None:
        self._raw = workspace.raw
        self._notes = workspace.database.parent / "downloads"
        self._known: dict[str, Held | None] = {}
        self.lock_path = self._notes / "lock"
        for folder in (self._raw, self._notes):
            folder.mkdir(parents=True, exist_ok=True)

    def held(self, name: str) -> Held | None:
        """None if there is no such file, or none that can be read."""
        if name not in self._known:
            self._known[name] = self._look_up(name)
        return self._known[name]

    def put(self, name: str, data: bytes, minutes: Minutes, today: date) -> bool:
        """Move a validated reply into place, and say whether that changed anything."""
        path = self._raw / name
        changed = not path.is_file() or path.read_bytes() != data
        if changed:
            _replace(path, data)
        (self._notes / f"{name}.lacked").unlink(missing_ok=True)
        self._known[name] = self._note(name, today, minutes)
        return changed

    def lacked_on(self, name: str) -> date | None:
        """When the publisher last answered that it has no such file."""
        with suppress(OSError, ValueError):
            return date.fromisoformat((self._notes / f"{name}.lacked").read_text(encoding="ascii"))
        return None

    def note_lacked(self, name: str, today: date) -> None:
        _replace(self._notes / f"{name}.lacked", today.isoformat().encode())

    def _look_up(self, name: str) -> Held | None:
        path = self._raw / name
        if not path.is_file():
            return None
        with suppress(OSError, ValidationError):
            held = Held.model_validate_json((self._notes / f"{name}.json").read_bytes())
            if held.stamp == _stamp(path):
                return held
        try:
            minutes = read_minutes(read_bytes(path), name)
        except BadReplyError:
            return None
        # Nothing says when a user's own copy was fetched, so a day that it lacks is always asked for.
        return self._note(name, date.min, minutes)

    def _note(self, name: str, fetched_on: date, minutes: Minutes) -> Held:
        held = Held(stamp=_stamp(self._raw / name), fetched_on=fetched_on, minutes=minutes)
        _replace(self._notes / f"{name}.json", held.model_dump_json().encode())
        return held


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _replace(path: Path, data: bytes) -> None:
    # Ingest passes over hidden files, and the next download overwrites one that a kill left.
    draft = path.with_name(".download.part")
    try:
        with draft.open("wb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
