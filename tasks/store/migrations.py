"""The schema's versions. Folder `schema/NNN` holds the SQL files that turn version NNN - 1 into NNN.

A released folder never changes. To change the schema, add the next one.
"""

from pathlib import Path

import duckdb

from feedermarket.tasks.errors import FeedermarketError

SCHEMA = Path(__file__).parent / "schema"


def latest_version() -> int:
    return max(_steps())


def is_current(connection: duckdb.DuckDBPyConnection, database: Path) -> bool:
    return _stored_version(connection, database) == latest_version()


def migrate(connection: duckdb.DuckDBPyConnection, database: Path) -> None:
    """Bring the database up to date in one transaction, so that it is upgraded whole or not at all."""
    stored = _stored_version(connection, database)
    pending = {version: folder for version, folder in _steps().items() if version > stored}
    if not pending:
        return
    connection.begin()
    connection.execute("CREATE TABLE IF NOT EXISTS schema_version (version INTEGER, applied_at TIMESTAMPTZ)")
    for version, folder in pending.items():
        for script in sorted(folder.glob("*.sql")):
            connection.execute(script.read_text(encoding="utf-8"))
        connection.execute(f"INSERT INTO schema_version VALUES ({version}, now())")
    connection.commit()


def _steps() -> dict[int, Path]:
    return {int(folder.name): folder for folder in sorted(SCHEMA.glob("[0-9][0-9][0-9]"))}


def _stored_version(connection: duckdb.DuckDBPyConnection, database: Path) -> int:
    try:
        ((version,),) = connection.execute("SELECT max(version) FROM schema_version").fetchall()
    except (duckdb.CatalogException, duckdb.BinderException):
        version = None
    if version is None:
        if connection.execute("SELECT 1 FROM duckdb_tables()").fetchall():
            raise FeedermarketError(
                f"{database} has tables but no schema version, so feedermarket did not write it. "
                "Move it away, or use another --workspace."
            )
        return 0
    if version > latest_version():
        raise FeedermarketError(
            f"{database} has schema version {version}, from a newer feedermarket; this one reads versions "
            f"up to {latest_version()}. Upgrade feedermarket. The database was not changed."
        )
    return int(version)
