"""The results of `value`. A scenario keeps its latest for each kind of resource."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import Connection, transaction, writing
from feedermarket.tasks.store.inserts import Frames, Inserts
from feedermarket.tasks.workspace import Workspace


def days_stamp(connection: Connection, scenario: str, first_day: date, last_day: date) -> str:
    """Changes when a day between the two is added, or cleared again from other inputs."""
    (stamp,) = connection.execute("SELECT days_stamp(?, ?, ?)", [scenario, first_day, last_day]).fetchall()[0]
    return str(stamp)


def store_valuation(
    workspace: Workspace, scenario: str, currency: str, record: Mapping[str, Any], frames: Frames
) -> None:
    kind = record["kind"]
    frames = {"valuation_rows": pl.DataFrame([{**record, "valued_at": datetime.now(UTC)}]), **frames}
    with writing(workspace) as connection, transaction(connection):
        if days_stamp(connection, scenario, record["first_day"], record["last_day"]) != record["days_stamp"]:
            raise FeedermarketError(
                f"The days of {scenario!r} changed while they were being valued. Run it again."
            )
        for table in frames:
            connection.execute(f"DELETE FROM {table} WHERE scenario = ? AND kind = ?", [scenario, kind])
        inserts = Inserts(connection, scenario=scenario, kind=kind, currency=currency)
        inserts.add(frames)
        inserts.flush()
