"""Real processes on one database, killed, out of space, or in each other's way."""

import random
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import reading, writing
from feedermarket.tasks.store.locking import WAIT_VARIABLE
from tests.store.backfill import backfill
from tests.store.days import MAY_1, rows, scenario, store

NOTEBOOK = "import duckdb, sys; held = duckdb.connect(sys.argv[1], read_only=True); print('ready'); input()"
READER = """if True:
    import sys, time, pathlib
    from feedermarket.tasks.store.connection import reading
    from feedermarket.tasks.workspace import Workspace
    print("ready")
    while True:
        with reading(Workspace(pathlib.Path(sys.argv[1]))):
            print("reading")
            time.sleep(float(sys.argv[2]))"""


@pytest.fixture
def python():
    started = []

    def start(*arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        command = [sys.executable, "-u", *map(str, arguments)]
        started.append(subprocess.Popen(command, cwd=Path(__file__).parents[2], text=True, **pipes))
        assert started[-1].stdout.readline() == "ready\n"
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def go(process):
    process.stdin.write("\n")
    process.stdin.flush()
    return process


@pytest.fixture
def writer(python, workspace):
    return lambda *arguments: python("-m", "tests.store.backfill", workspace.root, *arguments)


def whole_days(workspace, name="s"):
    """The days stored, each of which must be whole, and there once."""
    tables = {"days": 1, "intervals": 24, "dlmps": 288, "schedules": 288, "consumer_savings": 264}
    query = "SELECT local_date::VARCHAR, count(*) FROM {} WHERE scenario = ? GROUP BY ALL"
    with reading(workspace) as connection:
        counts = {table: dict(connection.execute(query.format(table), [name]).fetchall()) for table in tables}
    assert counts == {table: dict.fromkeys(counts["days"], size) for table, size in tables.items()}
    return set(counts["days"])


def test_kills_lose_no_stored_day_and_leave_no_half_day(workspace, writer):
    moments, reported = random.Random(1), set()
    for _ in range(4):
        process = go(writer("s", 1000))
        reported.add(process.stdout.readline().strip())
        time.sleep(moments.uniform(0, 0.2))
        process.kill()
        reported.update(process.stdout.read().split())
        assert reported <= whole_days(workspace)
    count = len(whole_days(workspace)) + 1
    backfill(workspace, "s", count)
    assert len(whole_days(workspace)) == count


def test_a_kill_while_the_file_is_created_leaves_none_that_is_broken(workspace, writer):
    process = go(writer("s", 1))
    while not any(workspace.database.parent.glob("*.new")) and process.poll() is None:
        time.sleep(0.001)
    process.kill()
    process.wait()
    assert not workspace.database.exists() or whole_days(workspace) is not None
    backfill(workspace, "s", 1)
    assert whole_days(workspace) == {"2019-05-01"}


@pytest.mark.parametrize("largest_file_bytes", [5_000, 400_000, 1_200_000])
def test_a_full_disk_is_explained_and_a_later_run_completes(workspace, writer, largest_file_bytes):
    """The system refuses to grow a file past the limit, as a full disk does."""
    process = writer("s", 100, largest_file_bytes)
    reported, errors = process.communicate("\n")
    assert process.returncode == 1
    assert errors.startswith("Error: Could not use") and "Traceback" not in errors
    stored = whole_days(workspace) if workspace.database.exists() else set()
    assert set(reported.split()) <= stored
    backfill(workspace, "s", len(stored) + 1)
    assert len(whole_days(workspace)) == len(stored) + 1


def test_two_writers_both_finish_even_on_the_same_days(workspace, writer):
    processes = [writer(name, 3) for name in ("s", "s", "t")]
    for process in [go(process) for process in processes]:
        assert process.wait() == 0, process.stderr.read()
    assert len(whole_days(workspace, "s")) == len(whole_days(workspace, "t")) == 3


def test_a_busy_writer_lets_readers_in(workspace, writer):
    process = go(writer("s", 10_000))
    process.stdout.readline()
    seen = [len(whole_days(workspace)) for _ in range(4)]
    assert process.poll() is None
    assert seen[0] >= 1 and seen[-1] < 100


def test_overlapping_readers_let_the_writer_in(workspace, python, monkeypatch):
    backfill(workspace, "s", 1)
    for seconds in (0.23, 0.31, 0.37):
        python("-c", READER, workspace.root, seconds).stdout.readline()
    monkeypatch.setenv(WAIT_VARIABLE, "30")
    backfill(workspace, "s", 2)
    assert len(whole_days(workspace)) == 2


def test_a_run_waits_for_a_notebook_and_names_it(workspace, python, writer, monkeypatch):
    backfill(workspace, "s", 1)
    notebook = python("-c", NOTEBOOK, workspace.database)
    process = go(writer("s", 2))
    assert f"(PID {notebook.pid})" in process.stderr.readline()

    monkeypatch.setenv(WAIT_VARIABLE, "0.1")
    assert len(whole_days(workspace)) == 1, "the waiting writer must not shut out readers"
    with pytest.raises(FeedermarketError, match=f"still held by .*PID {notebook.pid}"), writing(workspace):
        pass

    go(notebook)
    assert process.wait() == 0
    assert len(whole_days(workspace)) == 2


def test_a_connection_in_this_process_is_explained(workspace):
    store(workspace, scenario(), [MAY_1])
    with duckdb.connect(workspace.database), pytest.raises(FeedermarketError, match="this Python process"):
        rows(workspace, "FROM days")
