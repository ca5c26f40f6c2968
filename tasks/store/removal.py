"""Removing days, or a whole scenario."""

from datetime import date

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection, reading, transaction, writing
from feedermarket.tasks.workspace import Workspace

# Whatever else has a `scenario` column is the scenario's result, so a new table needs no word here.
_KEYED_TABLES = """
SELECT table_name, bool_or(column_name = 'local_date'), bool_or(column_name = 'scenario')
FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid)
WHERE table_name <> 'runs'
GROUP BY table_name HAVING bool_or(column_name IN ('scenario', 'place'))
-- Rows that have only a place are found through `places`, which must therefore go last.
ORDER BY 3, 1
"""


def delete_scenario(workspace: Workspace, name: str) -> int:
    """Remove a scenario's results and runs, and return how many days it had."""
    with reading(workspace) as connection:
        known = [row[0] for row in connection.execute("SELECT DISTINCT scenario FROM runs").fetchall()]
    if name not in known:
        listed = ", ".join(map(repr, sorted(known))) or "none"
        raise FeedermarketError(f"There is no scenario {name!r} in {workspace.database}. It has: {listed}.")
    with writing(workspace) as connection, transaction(connection):
        days = connection.execute("SELECT 1 FROM days WHERE scenario = ?", [name]).fetchall()
        remove_results(connection, name)
        connection.execute("DELETE FROM runs WHERE scenario = ?", [name])
    return len(days)


def remove_results(connection: Connection, name: str) -> None:
    for table, _, belongs in _tables(connection):
        connection.execute(f"DELETE FROM {table} WHERE {belongs}", [name])


def remove_days(connection: Connection, name: str, first_day: date, last_day: date) -> None:
    key, in_span = [name, first_day, last_day], "local_date BETWEEN ? AND ?"
    if not connection.execute(f"SELECT 1 FROM days WHERE scenario = ? AND {in_span}", key).fetchall():
        return
    for table, by_day, belongs in _tables(connection):
        if by_day:
            connection.execute(f"DELETE FROM {table} WHERE {belongs} AND {in_span}", key)


def _tables(connection: Connection) -> list[tuple[str, bool, str]]:
    """Each table of results, whether its rows are by day, and the condition that picks a scenario's."""
    by_name, by_place = "scenario = ?", "place IN (SELECT place FROM places WHERE scenario = ?)"
    return [
        (table, by_day, by_name if named else by_place)
        for table, by_day, named in connection.execute(_KEYED_TABLES).fetchall()
    ]
