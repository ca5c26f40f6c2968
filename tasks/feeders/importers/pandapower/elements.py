"""The rows of a pandapower network's tables, with their names."""

import math
from collections.abc import Iterator
from typing import Any

from feedermarket.tasks.feeders.importers.network import Network

Row = dict[str, Any]


class Elements:
    def __init__(self, net: Any, network: Network) -> None:
        self.net, self.network = net, network
        self.bus = self._names("bus", "")

    def _names(self, table: str, prefix: str) -> dict[int, str]:
        """The table's own names if each row has a different one, and otherwise its indices."""
        given = self.net[table]["name"].dropna()
        names = {index: " ".join(str(name).split()) for index, name in given.items()}
        if len(set(names.values()) - {""}) == len(self.net[table]):
            return names
        return {index: f"{prefix}{index}" for index in self.net[table].index}

    def rows(self, table: str, in_service: bool = True) -> Iterator[tuple[int, str, Row]]:
        """With `in_service`, only the rows that are."""
        names = self.bus if table == "bus" else self._names(table, f"{table}-")
        for index, row in self.net[table].to_dict("index").items():
            if row.get("in_service", True) or not in_service:
                yield index, names[index], row
            else:
                self.network.note("Left out elements that are out of service", f"{table} {names[index]}")

    def solved(self, table: str, index: int, column: str) -> float | None:
        return optional(self.net[f"res_{table}"][column], index) if self.net.converged else None


def optional(row: Any, column: str | int) -> float | None:
    value = row.get(column)
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def first(*values: float | None) -> float:
    return next(value for value in values if value is not None)
