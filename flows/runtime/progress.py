"""How a running flow tells whoever started it where it is. A flow's parameters cannot carry a terminal."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class Watcher:
    """Shows no progress, and gives notes as Python warnings. The command line has its own."""

    def stage(self, text: str, intervals: int | None = None) -> None:
        """A step begins. `intervals` is how many it will clear."""

    def advance(self, intervals: int) -> None:
        """That many more are cleared."""

    def note(self, text: str) -> None:
        """Something that the user must know, even if the run then fails."""
        warnings.warn(text, stacklevel=2)


class Once(Watcher):
    """Passes each note on only once. Scenarios and feeders that share a file would each repeat its notes."""

    def __init__(self, shown_to: Watcher) -> None:
        self._shown_to = shown_to
        self.notes: list[str] = []

    def stage(self, text: str, intervals: int | None = None) -> None:
        self._shown_to.stage(text, intervals)

    def advance(self, intervals: int) -> None:
        self._shown_to.advance(intervals)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)
            self._shown_to.note(text)


_WATCHER: ContextVar[Watcher] = ContextVar("watcher", default=Watcher())  # noqa: B039


def watcher() -> Watcher:
    return _WATCHER.get()


@contextmanager
def watched_by(new: Watcher) -> Iterator[None]:
    token = _WATCHER.set(new)
    try:
        yield
    finally:
        _WATCHER.reset(token)
