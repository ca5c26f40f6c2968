"""CSV that a spreadsheet opens without running any of it."""

import csv
import re
from collections.abc import Iterable, Sequence
from typing import IO

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@＝＋－＠]")
_NUMBER = re.compile(r"-(\d+\.?\d*(e[+-]?\d+)?|inf)", re.ASCII)


def write_csv(stream: IO[str], header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write None as an empty cell, and an apostrophe before text that would be read as a formula."""
    writer = csv.writer(_LineFeeds(stream))
    writer.writerow(map(_as_text, header))
    writer.writerows(map(_as_text, row) for row in rows)


class _LineFeeds:
    """Told to end rows with LF, `csv` would leave a cell that holds a CR unquoted (before Python 3.13)."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream

    def write(self, row: str) -> None:
        self._stream.write(row.removesuffix("\r\n") + "\n")


def _as_text(cell: object) -> object:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
