"""The checks that a day must pass before it is committed.

Each SQL file here returns the offending rows as (feeder, interval_start, fault). They take the day from
variables, because DuckDB plans a query with parameters twice, and planning is half of a check's cost.
"""

from datetime import date
from functools import cache
from pathlib import Path

import duckdb

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection

_CHECKS = ("timeline", "row_counts", "power_balance", "money_balance")


def check_day(connection: Connection, scenario: str, local_date: date) -> None:
    connection.execute("SET VARIABLE scenario = ?", [scenario])
    connection.execute("SET VARIABLE day = ?", [local_date])
    for name in _CHECKS:
        offending = connection.execute(_statement(name)).fetchall()
        if offending:
            feeder, interval_start, fault = min(offending, key=str)
            raise FeedermarketError(
                f"{local_date} of scenario {scenario!r} was not stored, because it failed the check of its "
                f"{name.replace('_', ' ')} in {len(offending)} place(s). One is feeder {feeder!r} at "
                f"{interval_start or local_date}: {fault}. The days stored before are unchanged."
            )


@cache
def _statement(name: str) -> duckdb.Statement:
    query = (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
    return duckdb.extract_statements(f"SELECT feeder, interval_start::VARCHAR, fault FROM ({query})")[0]
