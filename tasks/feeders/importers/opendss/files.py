"""Finds and reads the files that a model names, within the limits of a feeder."""

import re
from collections import Counter
from pathlib import Path, PureWindowsPath

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_ROWS
from feedermarket.tasks.feeders.importers.opendss.script import COMMENTS
from feedermarket.tasks.feeders.importers.outcome import Notes
from feedermarket.tasks.feeders.importers.text import ModelText
from feedermarket.tasks.reading.files import check_size

_NEW = re.compile(r"(?im)^[ \t]*new[ \t]+(?:object=)?\"?(line|transformer|load|generator|pvsystem|storage)\.")


class Files:
    def __init__(self, folder: Path, notes: Notes, encoding: str | None) -> None:
        self.folder, self._notes = folder, notes
        self.text = ModelText(notes, encoding, COMMENTS)
        self.elements: Counter[str] = Counter()

    def script(self, path: Path) -> str:
        text = self.text.read(path)
        self.elements.update(found[1].lower() for found in _NEW.finditer(text))
        for kind, count in self.elements.most_common(1):
            if count > MAX_ROWS:
                raise FeedermarketError(
                    f"{path.name} brings the model to {count:,} elements of class {kind}, "
                    f"and the limit is {MAX_ROWS:,}. Import one feeder at a time"
                )
        return text

    def find(self, *names: str) -> Path | None:
        return next((path for name in names if (path := self._locate(name)) and path.is_file()), None)

    def need(self, *names: str) -> Path:
        if (path := self.find(*names)) is None:
            raise FeedermarketError(f"{names[0]} is not in {self.folder}. Put it there, or correct the path")
        check_size(path.stat().st_size, str(path))
        return path

    def change_folder(self, name: str, must_exist: bool) -> None:
        if (path := self._locate(name)) and path.is_dir():
            self.folder = path
        elif must_exist and not _is_absolute(name):
            raise FeedermarketError(
                f"the folder {name} is not in {self.folder}. Put it there, or correct the path"
            )
        else:
            self._notes.note(
                "Found no such folder, so later files were looked for where they were before", name
            )

    def _locate(self, name: str) -> Path | None:
        """In any letter case. A path on the author's machine is tried from each of its folders in turn."""
        parts = Path(name.replace("\\", "/")).parts
        if (found := _walk(self.folder, parts)) or not _is_absolute(name):
            return found
        for at in range(1, len(parts)):
            beside = (
                (self.folder.parent, parts[at:]) if parts[at].lower() == self.folder.name.lower() else None
            )
            if found := _walk(*(beside or (self.folder, parts[at:]))):
                self._notes.note("Took paths of another machine to mean the model's own folder", name)
                return found
        return None


def _is_absolute(name: str) -> bool:
    return bool(PureWindowsPath(name).anchor)


def _walk(path: Path, parts: tuple[str, ...]) -> Path | None:
    try:
        for part in parts:
            if not (path / part).exists():
                part = min(other.name for other in path.iterdir() if other.name.lower() == part.lower())
            path /= part
    except (OSError, ValueError):
        return None
    return path
