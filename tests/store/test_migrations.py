import gzip
import shutil

import duckdb
import pytest

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store import migrations
from feedermarket.tasks.store.connection import reading, writing
from feedermarket.tasks.workspace import Workspace
from tests.store.days import MAY_1, rows, scenario, store
from tests.store.freeze import RELEASED, contents

COLUMNS = """
    SELECT table_name, column_name, data_type, is_nullable FROM duckdb_columns()
    WHERE NOT internal ORDER BY ALL"""


@pytest.fixture
def add_step(tmp_path, monkeypatch):
    """Play a later release, whose schema has one more folder."""

    def add(script):
        schema = shutil.copytree(migrations.SCHEMA, tmp_path / "schema")
        step = schema / f"{migrations.latest_version() + 1:03}"
        step.mkdir()
        (step / "change.sql").write_text(script)
        monkeypatch.setattr(migrations, "SCHEMA", schema)

    return add


@pytest.mark.parametrize("version", [int(path.name[:3]) for path in sorted(RELEASED.glob("*.duckdb.gz"))])
def test_a_released_database_opens_whole(workspace, tmp_path, version):
    workspace.database.parent.mkdir(parents=True)
    workspace.database.write_bytes(gzip.decompress((RELEASED / f"{version:03}.duckdb.gz").read_bytes()))
    with duckdb.connect(workspace.database, read_only=True) as old:
        before = contents(old)
    assert all(before.values()), "the frozen database must have rows in every table"
    with reading(workspace) as upgraded:
        assert {query: upgraded.execute(query).fetchall() for query in before} == before

    fresh = Workspace(tmp_path / "fresh")
    for target in (workspace, fresh):
        store(target, scenario(), [MAY_1])
    assert rows(workspace, COLUMNS) == rows(fresh, COLUMNS), "a released step was edited; add one instead"


def test_a_reader_upgrades_an_older_database_once(workspace, add_step):
    store(workspace, scenario(), [MAY_1])
    add_step("ALTER TABLE intervals ADD COLUMN phase VARCHAR DEFAULT 'abc'")
    for _ in range(2):
        assert rows(workspace, "SELECT phase, count(*) FROM intervals GROUP BY ALL") == [("abc", 24)]
    assert rows(workspace, "SELECT count(*) FROM schema_version") == [(migrations.latest_version(),)]


def test_a_failed_upgrade_changes_nothing(workspace, add_step, monkeypatch):
    store(workspace, scenario(), [MAY_1])
    add_step("DROP VIEW dlmps; SELECT error('half way')")
    with pytest.raises(duckdb.Error, match="half way"), writing(workspace):
        pass
    monkeypatch.undo()
    assert rows(workspace, "SELECT count(*) FROM dlmps") == [(72,)]


@pytest.mark.parametrize("connect", [reading, writing])
def test_a_newer_database_is_refused_and_untouched(workspace, connect):
    with writing(workspace) as connection:
        connection.execute("INSERT INTO schema_version VALUES (99, now())")
    before = workspace.database.read_bytes()
    with pytest.raises(FeedermarketError, match="version 99, from a newer feedermarket"), connect(workspace):
        pass
    assert workspace.database.read_bytes() == before


@pytest.mark.parametrize("connect", [reading, writing])
def test_a_file_that_is_not_ours_is_refused_and_untouched(workspace, connect):
    workspace.database.parent.mkdir(parents=True)
    with duckdb.connect(workspace.database) as connection:
        connection.execute("CREATE TABLE mine AS FROM range(100000)")
    theirs = workspace.database.read_bytes()
    for content, message in [
        (theirs, "did not write it"),
        (b"text", "not a valid DuckDB"),
        (theirs[:20_000], "Could not use"),
    ]:
        workspace.database.write_bytes(content)
        with pytest.raises(FeedermarketError, match=message), connect(workspace):
            pass
        assert workspace.database.read_bytes() == content


def test_a_path_that_duckdb_would_misread_is_refused(tmp_path):
    with pytest.raises(FeedermarketError, match="a path with a"), writing(Workspace(tmp_path / "what?")):
        pass


def test_the_file_keeps_the_stated_storage_version(workspace):
    store(workspace, scenario(), [MAY_1])
    with duckdb.connect(workspace.database) as any_client:
        tags = any_client.execute("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchall()
    assert tags == [({"storage_version": "v1.2.0+"},)]
