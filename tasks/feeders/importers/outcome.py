"""What every kind of import is asked, and what it tells the user."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from feedermarket.tasks.feeders.faults import FeederError, some

NOTES_FILE = "import-notes.txt"


@dataclass(frozen=True)
class Options:
    phases: bool = False
    shapes: bool = False
    year: int | None = None
    """The year of shapes that have no dates."""
    encoding: str | None = None
    """Of the model's files, where they are not Unicode."""


@dataclass(frozen=True)
class Imported:
    notes: list[str]
    """What was approximated or left out."""
    comparison: list[str]
    """Our power flow beside the source tool's, where it has one."""
    error: FeederError | None
    """The faults of the written tables, such as a loop, which the user can mend there."""
    warnings: list[str] = field(default_factory=list)
    """Why the tables may not stand for the model."""
    unbalanced: bool = False
    """Whether a balanced import averaged phases that differ, and `--phases` would keep them."""


@dataclass(kw_only=True)
class Notes:
    notes: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Each approximation or omission, with the elements that it touched."""
    warnings: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    """Likewise, for those that put the figures in doubt."""

    def note(self, text: str, *elements: str) -> None:
        self.notes[text].extend(elements)

    def warn(self, text: str, *elements: str) -> None:
        self.warnings[text].extend(elements)


def sentences(notes: Mapping[str, list[str]], most: int | None = 3) -> list[str]:
    """Each note with its first few elements, or with all of them."""
    unique = {text: list(dict.fromkeys(names)) for text, names in notes.items()}
    return [f"{text}: {some(names, most or len(names))}" if names else text for text, names in unique.items()]


def write_notes(folder: Path, path: Path, notes: Mapping[str, list[str]], lines: Iterable[str]) -> None:
    text = "\n".join([f"Imported from {path.name}", "", *sentences(notes, None), "", *lines])
    (folder / NOTES_FILE).write_text(text.strip() + "\n", encoding="utf-8")
