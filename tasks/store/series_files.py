"""The ledger of price and load files, and the writing of their values."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Literal

import polars as pl

from feedermarket.tasks.store.connection import Connection

Scope = Literal["raw", "kept", "named", "built-in"]


@dataclass(frozen=True)
class FileRecord:
    """A row of `series_files`, where the columns are described."""

    file_id: int
    path: str
    sha256: str
    stat: str
    scope: Scope
    options: str
    assumed: str
    reader_version: int
    outcomes: str


def read_records(connection: Connection) -> list[FileRecord]:
    rows = connection.execute(
        "SELECT * EXCLUDE (read_at) FROM series_files ORDER BY path, file_id"
    ).fetchall()
    return [FileRecord(*row) for row in rows]


def add_files(
    connection: Connection, records: Collection[FileRecord], values: Sequence[pl.DataFrame]
) -> None:
    """Add new readings, except those that another process has just added."""
    if values:
        connection.register("new_values", pl.concat(values).to_arrow())
        connection.execute(
            "INSERT INTO series_values BY NAME FROM new_values ANTI JOIN series_files USING (file_id)"
        )
        connection.unregister("new_values")
    _with_records(
        connection,
        records,
        "INSERT INTO series_files BY NAME SELECT *, now() AS read_at "
        "FROM given ANTI JOIN series_files USING (file_id)",
    )


def touch_files(connection: Connection, records: Collection[FileRecord]) -> None:
    """Update stat and scope. Naming a file in one run never takes it from the workspace."""
    _with_records(
        connection,
        records,
        "UPDATE series_files f SET stat = given.stat, "
        "scope = if(given.scope = 'named', f.scope, given.scope) "
        "FROM given WHERE f.file_id = given.file_id",
    )


def _with_records(connection: Connection, records: Collection[FileRecord], statement: str) -> None:
    if records:
        connection.register("given", pl.DataFrame([asdict(record) for record in records]).to_arrow())
        connection.execute(statement)
        connection.unregister("given")


def remove_files(connection: Connection, file_ids: Collection[int]) -> None:
    for table in ("series_values", "series_files") if file_ids else ():
        connection.execute(f"DELETE FROM {table} WHERE file_id IN (SELECT unnest(?))", [list(file_ids)])
