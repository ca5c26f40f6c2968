"""Removing a day, or a whole scenario."""

from datetime import date

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection, reading, transaction, writing
from feedermarket.tasks.workspace import Workspace

_DAY_TABLES = (
    "intervals",
    "dlmps",
    "schedules",
    "binding_limits",
    "dso_revenue",
    "consumer_savings",
    "wholesale_exchange",
    "alerts",
    "ancillary_dispatch",
    "ancillary_awards",
    "outage_sweep",
    "days",
)
_STUDY_TABLES = ("scenarios", "feeders", "feeder_buses", "feeder_resources")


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
    for table in _DAY_TABLES + _STUDY_TABLES:
        connection.execute(f"DELETE FROM {table} WHERE scenario = ?", [name])


def remove_day(connection: Connection, name: str, local_date: date) -> None:
    for table in _DAY_TABLES:
        connection.execute(f"DELETE FROM {table} WHERE scenario = ? AND local_date = ?", [name, local_date])
