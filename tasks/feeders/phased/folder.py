"""Tells three-phase tables from balanced ones, and says when two sets of them are the same."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.columns import MAX_ROWS, Value
from feedermarket.tasks.feeders.phased.cells import RowFault, matrix_rows, nodes
from feedermarket.tasks.feeders.phased.columns import RESOURCES
from feedermarket.tasks.feeders.rows import Row, find_file, read_grid

_LISTS_OF_NUMBERS = {"r_ohm", "x_ohm", "b_us", "g_s", "b_s", "x_percent"}


def is_phased(folder: Path) -> bool:
    """A balanced feeder marks its root in buses.csv, and may have a file of the user's own named as ours."""
    if not any(find_file(folder, f"{table}.csv") for table in ("source", "transformers", "regulators")):
        return False
    with suppress(FeedermarketError):
        if buses := find_file(folder, "buses.csv"):
            return "v_set_pu" not in read_grid(buses, MAX_ROWS).table_with(["bus"]).columns
    return True


def network_identity(tables: Mapping[str, list[Row]]) -> list[object]:
    """The figures of the network and where resources connect, however they were spelt or ordered."""
    identity: list[object] = []
    for table, rows in tables.items():
        columns = (RESOURCES[table], "nodes", "connection", "neutral") if table in RESOURCES else None
        # Empty cells add nothing, so that a column added later changes no hash.
        spelt = (
            [(name, _figures(row, name)) for name in columns or row.values if _counts(row, name)]
            for row in rows
        )
        identity += [(table, sorted(map(repr, spelt)))] * bool(rows)
    return identity


def _counts(row: Row, column: str) -> bool:
    return column in row.filled and column not in ("x", "y")


def _figures(row: Row, column: str) -> Value | list[list[float]] | list[int]:
    with suppress(RowFault):
        if column.endswith("nodes"):
            return nodes(row.values, column)
        if column in _LISTS_OF_NUMBERS:
            return matrix_rows(row.values, column)
    return row.values[column]
