"""Save a small database of the current schema, with a row in every table, for later releases to upgrade.

python -m tests.store.freeze
"""

import gzip
import tempfile
from pathlib import Path

from feedermarket.tasks.store.connection import writing
from feedermarket.tasks.store.migrations import latest_version
from feedermarket.tasks.workspace import Workspace
from tests.store.days import MAY_1, scenario, store

RELEASED = Path(__file__).parent / "released"
FILLERS = {
    "VARCHAR": "'x'",
    "VARCHAR[]": "['x']",
    "DATE": "'2019-05-01'",
    "TIMESTAMP WITH TIME ZONE": "'2019-05-01 04:00Z'",
}


def contents(connection):
    """The rows of every table and view, as text, by the query that gives them."""
    connection.execute("SET TimeZone = 'UTC'")
    tables = connection.execute(
        "SELECT table_name, list(column_name) FROM duckdb_columns() "
        "WHERE NOT internal AND table_name <> 'schema_version' GROUP BY ALL"
    ).fetchall()
    queries = [f"SELECT COLUMNS({names})::VARCHAR FROM {table} ORDER BY ALL" for table, names in tables]
    return {query: connection.execute(query).fetchall() for query in queries}


def freeze(workspace):
    store(workspace, scenario("frozen"), [MAY_1], minutes=720)
    with writing(workspace) as connection:
        empty = connection.execute("""
            SELECT table_name, list(data_type ORDER BY column_index) FROM duckdb_columns()
            WHERE table_name IN (SELECT table_name FROM duckdb_tables() WHERE estimated_size = 0) GROUP BY ALL
        """)
        for table, types in empty.fetchall():
            connection.execute(
                f"INSERT INTO {table} VALUES ({', '.join(FILLERS.get(t, '1') for t in types)})"
            )
        connection.execute("""
            INSERT INTO series_values SELECT * REPLACE (unnest(['price', 'load']) AS kind) FROM series_values;
            DELETE FROM series_values WHERE kind = 'x';
            INSERT INTO days SELECT * REPLACE ('x' AS scenario) FROM days;
            UPDATE valuation_rows SET days_stamp = days_stamp('x', DATE '2019-05-01', DATE '2019-05-01');
            INSERT INTO places SELECT * REPLACE (100 AS place, 'phase' AS kind) FROM places WHERE place = 0;
            INSERT INTO bus_rows SELECT * REPLACE (100 AS place) FROM bus_rows WHERE place = 0
        """)
    RELEASED.mkdir(exist_ok=True)
    packed = gzip.compress(workspace.database.read_bytes(), mtime=0)
    (RELEASED / f"{latest_version():03}.duckdb.gz").write_bytes(packed)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        freeze(Workspace(Path(folder)))
