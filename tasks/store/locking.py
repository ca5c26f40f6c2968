"""Taking turns on a DuckDB file, which has one writing process or several reading ones.

DuckDB's own lock keeps them apart, but it does not queue: a busy writer would shut readers out for good, and
overlapping readers the writer. So whoever waits for it holds a turnstile that every newcomer must pass first.
The system drops both locks when a process dies.
"""

import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import duckdb
import psutil
from filelock import FileLock, Timeout

from feedermarket.tasks.errors import FeedermarketError

WAIT_VARIABLE = "FEEDERMARKET_LOCK_WAIT_SECONDS"
_POLL_SECONDS = 0.02
# Ordinary turns are shorter than this, and pass in silence.
_QUIET_SECONDS = 2.0
_HELD = re.compile(r"Could not set lock|already open in|used by another process")


def open_in_turn(
    database: Path, connect: Callable[[], duckdb.DuckDBPyConnection], *, read_only: bool
) -> duckdb.DuckDBPyConnection:
    """Call `connect` until no other process is in its way, and say who is."""
    limit_seconds = _wait_limit_seconds()
    turnstile = FileLock(database.with_name(f"{database.name}.turn"))
    started = time.monotonic()
    announced = False
    try:
        while True:
            overdue = time.monotonic() - started > min(_QUIET_SECONDS, limit_seconds)
            # The turnstile's holder may be stuck behind a notebook that would let a reader in.
            if _try_turnstile(turnstile) or overdue:
                try:
                    return connect()
                except duckdb.IOException as error:
                    if not _HELD.search(str(error)):
                        raise
                    if time.monotonic() - started > limit_seconds:
                        raise FeedermarketError(
                            f"{database} is still held by {_holder(error)} after {limit_seconds:g} s "
                            f"({WAIT_VARIABLE}). Close its connection and run the command again."
                        ) from error
                    if overdue and not announced:
                        announced = True
                        _announce(database, _holder(error), read_only)
            time.sleep(_POLL_SECONDS * (5 if overdue else 1))
    finally:
        turnstile.release(force=True)


def _try_turnstile(turnstile: FileLock) -> bool:
    # A folder that may only be read has no writer to queue with.
    with suppress(OSError):
        try:
            turnstile.acquire(blocking=False)
        except Timeout:
            return False
    return True


def _wait_limit_seconds() -> float:
    text = os.environ.get(WAIT_VARIABLE) or "inf"
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise FeedermarketError(f"{WAIT_VARIABLE} is {text!r}, not a number of seconds.")


def _holder(error: duckdb.IOException) -> str:
    """The process that DuckDB names, and its script. Other arguments may hold a token, and are left out."""
    found = re.search(r"(?:held|open) in\s+(.+?) \(PID (\d+)\)", str(error))
    if not found:
        return "another process"
    program, pid = found[1], int(found[2])
    with suppress(psutil.Error):
        match psutil.Process(pid).cmdline()[1:]:
            case ["-m", script, *_] | [script, *_] if script.endswith((".py", "feedermarket", "_launcher")):
                program = f"{program} running {Path(script).name}"
    return f"{program} (PID {pid})"


def _announce(database: Path, holder: str, read_only: bool) -> None:
    kept = "" if read_only else " Finished work is kept, and will be stored then."
    print(
        f"Waiting for {database}, which is held by {holder}. "
        f"If that is a notebook or a DuckDB shell, close its connection.{kept}",
        file=sys.stderr,
        flush=True,
    )
