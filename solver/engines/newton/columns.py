"""Tables of lanes stored as [field, row, lane]. A pass reads few fields, and so streams no others."""

import numpy as np

from feedermarket.solver.numerics import lanes
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes


def allocate(*shapes: tuple[int, int]) -> list[Floats]:
    """Tables of so many rows and fields. They share one buffer, since a large one is given huge pages."""
    ends = np.cumsum([rows * fields for rows, fields in shapes])
    parts = np.split(lanes.table(int(ends[-1]), 1), ends[:-1])
    return [
        part.reshape(fields, rows, lanes.LANES) for part, (rows, fields) in zip(parts, shapes, strict=True)
    ]


@inlined
def rows(source: Floats) -> int:
    return int(source.shape[1])


@inlined
def load(source: Floats, row: int, field: int) -> Lanes:
    return lanes.load(source, field, row)


@inlined
def store(target: Floats, row: int, field: int, value: Lanes) -> None:
    lanes.store(target, field, row, value)


@inlined
def add(target: Floats, row: int, field: int, value: Lanes) -> None:
    lanes.store(target, field, row, lanes.load(target, field, row) + value)
