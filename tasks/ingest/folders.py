"""The files that a folder stands for."""

import os
from collections.abc import Iterator
from pathlib import Path, PurePath

from feedermarket.tasks.workspace import Workspace

_CLUTTER = {"__macosx", "thumbs.db", "desktop.ini"}
_DOCUMENTS = {".md", ".rst", ".pdf", ".doc", ".docx", ".png", ".jpg", ".jpeg", ".toml", ".py", ".ipynb"}


def is_clutter(name: str) -> bool:
    """Hidden files, and those that file managers and open spreadsheets leave about."""
    return (name.startswith((".", "~$")) and name not in {".", ".."}) or name.lower() in _CLUTTER


def is_document(path: str) -> bool:
    name = PurePath(path.lower())
    return name.suffix in _DOCUMENTS or name.stem in {"readme", "license", "licence"}


def files_under(folder: Path, workspace: Workspace) -> Iterator[Path]:
    """Every file at any depth, in name order. A folder that cannot be listed is given too, to be refused."""
    seen = {workspace.database.parent.resolve(), workspace.reports.resolve()} - {folder.resolve()}
    unlisted: list[OSError] = []
    for parent, folders, names in os.walk(folder, onerror=unlisted.append, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not is_clutter(name))
        yield from (Path(parent, name) for name in sorted(names) if not is_clutter(name))
    yield from (Path(error.filename) for error in unlisted)
