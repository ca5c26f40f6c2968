"""Frames on their way into one scenario's tables. Small ones gather, because each insert has a fixed cost."""

from collections.abc import Mapping

import polars as pl

from feedermarket.tasks.store.connection import Connection

Frames = Mapping[str, pl.DataFrame]

_MOST_ROWS_WAITING = 500_000


class Inserts:
    """Adds each constant to the tables that have such a column, and stores NaN as NULL."""

    def __init__(self, connection: Connection, **constants: object) -> None:
        self._connection = connection
        self._constants = constants
        self._waiting: dict[str, list[pl.DataFrame]] = {}
        self._rows = 0
        self.first_place = 0
        """What turns a place's number within the scenario into its number in the database."""
        query = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
        self._columns: dict[str, list[str]] = dict(connection.execute(query).fetchall())

    def add(self, frames: Frames, **keys: object) -> None:
        for table, frame in frames.items():
            if not frame.is_empty():
                self._waiting.setdefault(table, []).append(
                    frame.with_columns(**{name: pl.lit(value) for name, value in keys.items()})
                )
                self._rows += len(frame)
        if self._rows > _MOST_ROWS_WAITING:
            self.flush()

    def flush(self) -> None:
        for table, frames in self._waiting.items():
            self._insert(table, pl.concat(frames, how="diagonal_relaxed"))
        self._waiting, self._rows = {}, 0

    def _insert(self, table: str, frame: pl.DataFrame) -> None:
        values = {name: value for name, value in self._constants.items() if name in self._columns[table]}
        rows = frame.drop(pl.selectors.by_dtype(pl.Null), *values, strict=False).fill_nan(None)
        given = f"* REPLACE (place + {self.first_place} AS place)" if "place" in rows.columns else "*"
        selected = ", ".join([given, *(f"${name} AS {name}" for name in values)])
        # DuckDB would keep a registered table until the commit, but it lets a stream go once it is read.
        self._connection.register("incoming", rows.__arrow_c_stream__())
        self._connection.execute(f"INSERT INTO {table} BY NAME SELECT {selected} FROM incoming", values)
        self._connection.unregister("incoming")
