"""The checks that a day must pass before it is committed.

Each SQL file here returns the offending rows as (feeder, interval_start, fault).
"""

from datetime import date
from pathlib import Path

from tasks.errors import FeedermarketError
from tasks.store.connection import Connection

_CHECKS = ("timeline", "row_counts", "power_balance", "money_balance")


def check_day(connection: Connection, scenario: str, local_date: date) -> None:
    for name in _CHECKS:
        query = (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
        offending = connection.execute(
            f"SELECT feeder, interval_start::VARCHAR, fault, count(*) OVER () FROM ({query}) ORDER BY ALL",
            {"scenario": scenario, "day": local_date},
        ).fetchone()
        if offending is not None:
            feeder, interval_start, fault, count = offending
            raise FeedermarketError(
                f"{local_date} of scenario {scenario!r} was not stored, because it failed the check of its "
                f"{name.replace('_', ' ')} in {count} place(s). The first is feeder {feeder!r} at "
                f"{interval_start or local_date}: {fault}. The days stored before are unchanged."
            )
