"""The ledger of price and load files, and the writing of their values."""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Literal

import polars as pl

from tasks.store.connection import Connection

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


def add_files(connection: Connection, records: Collection[FileRecord], values: pl.DataFrame | None) -> None:
    """Add readings, or update their scope and stat where they are stored already, as by another process."""
    if values is not None:
        connection.register("new_values", values.to_arrow())
        connection.execute(
            "INSERT INTO series_values BY NAME FROM new_values ANTI JOIN series_files USING (file_id)"
        )
        connection.unregister("new_values")
    if records:
        connection.register("new_files", pl.DataFrame([asdict(record) for record in records]).to_arrow())
        connection.execute("""
            UPDATE series_files SET stat = new.stat, scope = new.scope
            FROM new_files new WHERE series_files.file_id = new.file_id;
            INSERT INTO series_files BY NAME
            SELECT *, now() AS read_at FROM new_files ANTI JOIN series_files USING (file_id)
        """)
        connection.unregister("new_files")


def remove_files(connection: Connection, file_ids: Collection[int]) -> None:
    for table in ("series_values", "series_files") if file_ids else ():
        connection.execute(f"DELETE FROM {table} WHERE file_id IN (SELECT unnest(?))", [list(file_ids)])
