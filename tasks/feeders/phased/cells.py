"""Cells that hold more than one value: lists of nodes, and matrices."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from feedermarket.solver.numerics.arrays import Floats

Cells = Mapping[str, Any]
"""A row's values by column."""

MAX_CONDUCTORS = 24
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


class RowFault(Exception):
    """What is wrong with a row. The reader adds the file, the row and the element's name."""


def nodes(cells: Cells, column: str) -> list[int]:
    """Such as `1 2 3`, where 0 is the ground. OpenDSS's `1.2.3` is read too."""
    words = re.split(r"[\s.,]+", cells[column].strip(" ."))
    if not all(re.fullmatch(r"[0-9]{1,4}", word) for word in words) or len(words) > MAX_CONDUCTORS:
        raise RowFault(f"{column} {cells[column][:40]!r} is not a list of node numbers, such as 1 2 3")
    return [int(word) for word in words]


def choice(cells: Cells, column: str, *allowed: str) -> str:
    word: str = cells[column].lower()
    if word not in allowed:
        raise RowFault(f"{column} {cells[column][:40]!r} must be {' or '.join(allowed)}")
    return word


def number_list(text: str, column: str) -> list[float]:
    return [_number(word, column) for word in text.split()]


def matrix_rows(cells: Cells, column: str) -> list[list[float]]:
    """OpenDSS's own brackets and `|` are read too. We write `/`, as `|` can pass for a file's separator."""
    return [number_list(row, column) for row in re.split(r"[/|]", (cells[column] or "0").strip("[]() "))]


def matrix(cells: Cells, column: str, size: int, zero_sequence: str | None = None) -> Floats:
    """Rows parted by `/`, of a symmetric matrix or of its lower triangle.

    One number stands for equal conductors. They are coupled only if the column `zero_sequence` is filled.
    """
    rows = matrix_rows(cells, column)
    lengths = [len(row) for row in rows]
    zero = cells[zero_sequence] if zero_sequence else None
    if lengths == [1]:
        mutual = 0.0 if zero is None else (zero - rows[0][0]) / 3
        return np.where(np.eye(size), rows[0][0] + mutual, mutual)
    if zero is not None:
        raise RowFault(f"{zero_sequence} goes with one number in {column}, not with a matrix")
    if lengths == [size] * size:
        values = np.array(rows)
        if not np.allclose(values, values.T, rtol=1e-7, atol=0):
            raise RowFault(f"{column} must be symmetric: each row must equal its column")
        return np.asarray((values + values.T) / 2)
    if lengths != list(range(1, size + 1)):
        raise RowFault(
            f"{column} is a matrix of the wrong size: its rows have {', '.join(map(str, lengths[:12]))} "
            f"numbers, but there are {size} conductors. Give a {size} × {size} matrix or its lower triangle, "
            "with / between rows"
        )
    return np.array([[rows[max(i, j)][min(i, j)] for j in range(size)] for i in range(size)])


def write_nodes(numbers: Iterable[int]) -> str:
    return " ".join(map(str, numbers))


def write_matrix(values: Floats, digits: int) -> str:
    """The shortest spelling that `matrix` reads back."""
    rows = [[f"{value + 0.0:.{digits}g}" for value in row] for row in values.tolist()]
    places = [(i, j) for i in range(len(rows)) for j in range(len(rows))]
    if all(rows[i][j] == (rows[0][0] if i == j else "0") for i, j in places):
        return rows[0][0]
    if all(rows[i][j] == rows[j][i] for i, j in places):
        rows = [row[: i + 1] for i, row in enumerate(rows)]
    return " / ".join(" ".join(row) for row in rows)


def _number(word: str, column: str) -> float:
    if _GROUPED.fullmatch(word):
        raise RowFault(f"{column} {word!r} could have a decimal mark or a thousands separator. Use a point")
    try:
        value = float(word.replace("\u2212", "-").replace(",", ".") if word[-1] != "," else word)
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise RowFault(f"{column} holds {word[:40]!r}, which is not a number. Part numbers with spaces")
    return value
