"""Writes feeder tables."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path

from feedermarket.tasks.feeders.columns import TABLES, Column, Value


def write_feeder(
    folder: Path,
    tables: Mapping[str, Sequence[Mapping[str, Value]]],
    declared: Mapping[str, Sequence[Column]] = TABLES,
) -> None:
    """Write each table from rows keyed by column name. An optional column that no row fills is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    for table, rows in tables.items():
        if unknown := {name for row in rows for name in row} - {column.name for column in declared[table]}:
            raise ValueError(f"{table}.csv has no column {', '.join(sorted(unknown))}")
        names = [
            column.name
            for column in declared[table]
            if column.required or any(row.get(column.name) is not None for row in rows)
        ]
        with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(names)
            writer.writerows([_cell(row.get(name)) for name in names] for row in rows)


def _cell(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value + 0.0:.10g}"
    return "" if value is None else str(value)
