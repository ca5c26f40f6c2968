"""A plain series' table, and what the file says about its columns: in headings, cells and titles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Protocol, TypeVar

from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.reading.headings import meanings
from feedermarket.tasks.reading.table import Table, quoted

T = TypeVar("T")
_MOST_TEXTS = 200


class Finder(Protocol[T]):
    def __call__(self, text: str, *, in_title: bool = False) -> set[T]: ...


@dataclass(frozen=True)
class Clue(Generic[T]):
    value: T
    place: str
    """As a message names it: `the heading 'Load (kW)'`."""


@dataclass
class Sheet:
    table: Table
    time: str
    date: str | None
    figures: dict[Kind, str]
    headings: dict[str, str]
    """Each column's heading as written, with the cell under it if that is a unit."""
    over: dict[str, str]
    """The cell just above a column's heading."""
    titles: list[str]
    """The lines above the header."""
    used: set[str] = field(default_factory=set)

    @cached_property
    def market(self) -> meanings.Market | None:
        return meanings.market([*self.headings.values(), *self.titles])

    def others(self, fits: Callable[[str], bool]) -> Iterator[str]:
        """The columns, other than the times and figures, whose headings fit."""
        own = {self.time, self.date, *self.figures.values()}
        return (name for name, heading in self.headings.items() if name not in own and fits(heading))

    def with_role(self, *roles: meanings.Role) -> Iterator[str]:
        return self.others(lambda heading: meanings.role(heading) in roles)

    def in_heading(self, find: Finder[T], column: str) -> list[Clue[T]]:
        heading = self.headings.get(column, "")
        return _clues(find(heading), f"the heading {quoted(heading)}")

    def in_cells(self, find: Finder[T], column: str) -> dict[str, list[Clue[T]]]:
        """By the text of the cell. A column that says something counts as read."""
        texts = self.table.frame[column].drop_nulls().unique(maintain_order=True).head(_MOST_TEXTS)
        found = {text: _clues(find(text), f"{quoted(text)} in the column {column}") for text in texts}
        if any(found.values()):
            self.used.add(column)
        return {text: clues for text, clues in found.items() if clues}

    def in_titles(self, find: Finder[T], column: str) -> list[Clue[T]]:
        """A cell just above the column speaks for it alone. Otherwise every line speaks for all columns."""
        for lines in ([self.over.get(column, "")], self.titles):
            clues = [
                clue
                for line in lines
                for clue in _clues(find(line, in_title=True), f"{quoted(line)} above the header")
            ]
            if clues:
                return clues
        return []

    def nearest(self, find: Finder[T], column: str) -> list[Clue[T]]:
        return self.in_heading(find, column) or self.in_titles(find, column)


def _clues(values: set[T], place: str) -> list[Clue[T]]:
    return [Clue(value, place) for value in sorted(values, key=repr)]


def agreed(clues: list[Clue[T]]) -> bool:
    return len({clue.value for clue in clues}) <= 1


def places(clues: list[Clue[T]]) -> str:
    return " and ".join(list(dict.fromkeys(clue.place for clue in clues))[:3])
