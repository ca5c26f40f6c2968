"""The checks that days must pass before they are committed.

Each SQL file here returns the offending rows as (feeder, local_date, interval_start, fault), and reads the
days under check through `fresh('TABLE')`. That takes them from variables, because DuckDB plans a query with
parameters twice, and planning is half of a check's cost.
"""

from datetime import date
from functools import cache
from pathlib import Path

import duckdb

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection

_CHECKS = ("timeline", "row_counts", "power_balance", "device_energy", "money_balance", "customer_balance")
_FRESH = """
CREATE OR REPLACE TEMP MACRO fresh(name) AS TABLE FROM query_table(name)
WHERE scenario = getvariable('scenario')
    AND local_date BETWEEN getvariable('first_day') AND getvariable('last_day')
"""


def check_days(connection: Connection, scenario: str, first_day: date, last_day: date) -> None:
    connection.execute(_FRESH)
    for variable, value in {"scenario": scenario, "first_day": first_day, "last_day": last_day}.items():
        connection.execute(f"SET VARIABLE {variable} = ?", [value])
    for name in _CHECKS:
        offending = connection.execute(_statement(name)).fetchall()
        if offending:
            local_date, feeder, interval_start, fault = min(offending, key=lambda row: (row[0], str(row)))
            raise FeedermarketError(
                f"{local_date} of scenario {scenario!r} was not stored, because it failed the check of its "
                f"{name.replace('_', ' ')} in {len(offending)} place(s). One is feeder {feeder!r} at "
                f"{interval_start or local_date}: {fault}. The days stored before are unchanged."
            )


@cache
def _statement(name: str) -> duckdb.Statement:
    query = (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
    columns = "local_date, feeder, interval_start::VARCHAR, fault"
    return duckdb.extract_statements(f"SELECT {columns} FROM ({query})")[0]
