"""Neither `query()` nor `sql` can change the database or any file."""

import io

import pytest

import feedermarket
from feedermarket.tasks.store.connection import writing
from feedermarket.tasks.store.query import run_query
from feedermarket.tasks.workspace import Workspace

CALLERS = {
    "query": lambda text, folder: feedermarket.query(text, workspace=folder),
    "sql": lambda text, folder: run_query(Workspace(folder), text, "csv", io.StringIO()),
}
WRITES = [
    "COPY (SELECT 1) TO 'mine.csv'",
    "COPY (SELECT 1) TO 'new.parquet'; SELECT 1",
    "EXPLAIN ANALYZE COPY (SELECT 1) TO 'mine.csv'",
    "ATTACH 'new.duckdb'",
    "EXPORT DATABASE 'export'",
    "SET enable_external_access = true; COPY (SELECT 1) TO 'mine.csv'",
    "SET profiling_output = 'mine.csv'; SELECT 1",
    "CALL enable_logging(storage = 'file', storage_path = 'logs')",
    "CREATE TABLE mine AS SELECT 1",
    "DELETE FROM runs",
    "SELECT * FROM 'mine.csv'",
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guard")
    with writing(Workspace(folder)):
        (folder / "mine.csv").write_text("kept\n1\n")
    return folder


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.stat().st_size}


@pytest.mark.parametrize("caller", CALLERS)
@pytest.mark.parametrize("text", WRITES)
def test_a_write_is_refused_and_no_file_changes(folder, monkeypatch, caller, text):
    monkeypatch.chdir(folder)
    before = files(folder)
    with pytest.raises(feedermarket.FeedermarketError):
        CALLERS[caller](text, folder)
    assert files(folder) == before


def test_a_query_may_set_its_time_zone_and_use_temporary_tables(folder):
    text = (
        "SET TimeZone = 'Asia/Tokyo'; CREATE TEMP TABLE mine AS SELECT TIMESTAMPTZ '2024-01-01 00:00Z' AS t; "
        "SELECT hour(t) + ? AS hour FROM mine"
    )
    assert feedermarket.query(text, 1, workspace=folder).rows() == [(10,)]


def test_the_guard_ends_with_the_query(folder, tmp_path):
    feedermarket.query("SELECT 1", workspace=folder)
    with writing(Workspace(folder)) as connection:
        connection.execute(f"COPY (SELECT 1 AS one) TO '{tmp_path / 'ours.csv'}'")
    assert (tmp_path / "ours.csv").read_text() == "one\n1\n"
