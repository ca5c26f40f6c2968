"""Short-lived connections to a workspace's database. Hold one only while using it, as others wait for it."""

import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store import migrations
from feedermarket.tasks.store.locking import open_in_turn
from feedermarket.tasks.workspace import Workspace

Connection = duckdb.DuckDBPyConnection

STORAGE_VERSION = "v1.2.0"
"""The oldest DuckDB that reads the file. By default DuckDB writes a format that only the newest reads."""

_Settings = dict[str, str | bool | int | float | list[str]]
_SHARED: _Settings = {
    "storage_compatibility_version": STORAGE_VERSION,
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}
_READER: _Settings = {
    **_SHARED,
    # By default all readers would spill into the same files, beside the database.
    "temp_directory": str(Path(tempfile.gettempdir()) / f"feedermarket-{uuid.uuid4().hex}"),
}
_WRITER: _Settings = {
    **_SHARED,
    # A day is too small to gain from a second thread, and the solver wants the cores.
    "threads": 1,
    # Each checkpoint compresses the last rows of every table again, so leave it to the connection's close.
    "checkpoint_threshold": "128MB",
    # Beyond this, DuckDB spills to disk.
    "memory_limit": "512MB",
}

# A process has one DuckDB instance per file, either read-only or not, so its threads take turns too.
_THREADS = threading.RLock()


@contextmanager
def reading(workspace: Workspace) -> Iterator[Connection]:
    """A read-only connection, on which times show in UTC. An older database is upgraded first."""
    database = workspace.database
    if not database.exists():
        raise FeedermarketError(
            f"There is no database at {database}. Run `feedermarket backtest` first, "
            "or name the workspace with --workspace."
        )
    with _connected(database, read_only=True) as connection:
        if migrations.is_current(connection, database):
            yield connection
            return
    with writing(workspace):
        pass
    with _connected(database, read_only=True) as connection:
        yield connection


@contextmanager
def writing(workspace: Workspace) -> Iterator[Connection]:
    """The only connection to the database, which is created or upgraded first. Use `transaction` inside."""
    database = workspace.database
    if "?" in str(database.absolute()):
        raise FeedermarketError(f"DuckDB cannot write to a path with a '?' in it: {database.absolute()}")
    with _explained(database):
        if not database.exists():
            _create(database)
    with _connected(database, read_only=False) as connection:
        migrations.migrate(connection, database)
        yield connection


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    connection.begin()
    try:
        yield
    except BaseException:
        # The first error is the one to show, and it may have ended the transaction already.
        with suppress(duckdb.Error):
            connection.rollback()
        raise
    connection.commit()


def _create(database: Path) -> None:
    """Build the file under another name: DuckDB cannot open one that was cut off before its headers."""
    database.parent.mkdir(parents=True, exist_ok=True)
    with _THREADS, FileLock(database.with_name(f"{database.name}.turn")):
        if database.exists():
            return
        draft = database.with_name(f"{database.name}.new")
        # A log without its database belongs to a deleted one, and must not be replayed into this one.
        for leftover in (draft, Path(f"{draft}.wal"), Path(f"{database}.wal")):
            leftover.unlink(missing_ok=True)
        with duckdb.connect(draft, config=_WRITER) as connection:
            migrations.migrate(connection, draft)
            connection.execute("CHECKPOINT")
        draft.rename(database)


@contextmanager
def _connected(database: Path, *, read_only: bool) -> Iterator[Connection]:
    def connect() -> Connection:
        return duckdb.connect(
            database.absolute(), read_only=read_only, config=_READER if read_only else _WRITER
        )

    with _THREADS, _explained(database), open_in_turn(database, connect, read_only=read_only) as connection:
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
        yield connection


@contextmanager
def _explained(database: Path) -> Iterator[None]:
    try:
        yield
    except duckdb.ConnectionException as error:
        raise FeedermarketError(
            f"{database} is open elsewhere in this Python process. Close that connection first. ({error})"
        ) from error
    except (duckdb.OperationalError, duckdb.FatalException) as error:
        raise FeedermarketError(f"Could not use {database}: {error}") from error
