"""Loads, generators and devices as the solver takes them, on a feeder of either kind."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from feedermarket.solver.network.feeder import Generators, Loads
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.tasks.feeders.devices import assemble_devices
from feedermarket.tasks.feeders.rows import Row


def assemble_resources(tables: Mapping[str, list[Row]], index: Mapping[str, int]) -> dict[str, Any]:
    """By the name of the feeder's field. `index` gives each bus's position."""

    def placed(kind: type[Loads | Generators], rows: list[Row], name: str) -> Loads | Generators:
        bus = np.array([index[row["bus"]] for row in rows], dtype=np.int64)
        return kind(bus=bus, **by_field(kind, rows, name))

    batteries, chargers = assemble_devices(tables, index)
    return {
        "loads": placed(Loads, tables["loads"], "load"),
        "generators": placed(Generators, tables["generators"], "generator"),
        "batteries": batteries,
        "chargers": chargers,
    }


def by_field(kind: type[Any], rows: Sequence[Row], name: str) -> dict[str, Any]:
    """The rows' names, from the column `name`, and a column of numbers for each numeric field of `kind`."""
    numeric = [field.name for field in fields(kind) if field.name not in ("name", "bus")]
    return {"name": tuple(row[name] for row in rows)} | {column: numbers(rows, column) for column in numeric}


def numbers(rows: Sequence[Row], column: str) -> Floats:
    return np.array([row[column] for row in rows], dtype=np.float64)
