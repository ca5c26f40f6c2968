"""Finished work that waits to be stored. A day is stored whole, however many feeders it has."""

import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeVar

from feedermarket.tasks.errors import FeedermarketError

Item = TypeVar("Item")

_IN_MEMORY_BYTES = 2**20


class Spool(Mapping[str, Item]):
    """A mapping that moves to a nameless file when it grows, so that not even SIGKILL leaves one behind.

    The latest item stays as it is, so a study of one feeder never pays for pickling.
    """

    def __init__(self, folder: Path) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES, dir=str(folder))  # noqa: SIM115
        self._folder = folder
        self._offsets: dict[str, int] = {}
        self._latest: dict[str, Item] = {}

    def __setitem__(self, key: str, item: Item) -> None:
        if self._latest:
            self._put_away(*self._latest.popitem())
        self._latest[key] = item

    def _put_away(self, key: str, item: Item) -> None:
        self._offsets[key] = self._file.seek(0, 2)
        try:
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            raise FeedermarketError(
                f"Could not keep a day's results in {self._folder}: {error.strerror}. "
                "The days stored are kept. Run the command again to go on."
            ) from error

    def __getitem__(self, key: str) -> Item:
        if key in self._latest:
            return self._latest[key]
        self._file.seek(self._offsets[key])
        item: Item = pickle.load(self._file)
        return item

    def __iter__(self) -> Iterator[str]:
        return iter({**self._offsets, **self._latest})

    def __len__(self) -> int:
        return len(self._offsets.keys() | self._latest.keys())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._latest.clear()
        # On a full disk, closing tries the failed write again.
        with suppress(OSError):
            self._file.close()
