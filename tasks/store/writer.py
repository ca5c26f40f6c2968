"""The one writer of results. A day is stored in one transaction, so it is whole or absent."""

import json
import platform
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from typing import Literal

import duckdb
import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.checks import check_day
from feedermarket.tasks.store.connection import Connection, transaction, writing
from feedermarket.tasks.store.removal import remove_day, remove_results
from feedermarket.tasks.store.scenario import Scenario, snapshot
from feedermarket.tasks.workspace import Workspace

Outcome = Literal["cleared", "incomplete", "failed", "interrupted"]
Frames = Mapping[str, pl.DataFrame]

_PACKAGES = ("feedermarket", "duckdb", "polars", "numpy", "numba", "cvxpy", "clarabel", "prefect")


@dataclass(frozen=True, eq=False)
class Run:
    workspace: Workspace
    run_id: str
    scenario: Scenario
    first_day: date
    last_day: date
    stored_days: Mapping[date, str]
    """The fingerprint of each day that this same study had stored when the run started."""
    replaces: str | None
    """The fingerprint of an earlier study of this name, whose results go when the first new day is stored."""


@dataclass(frozen=True, eq=False)
class Day:
    local_date: date
    fingerprint: str
    parts: Iterable[Frames]
    """Frames by table name, in as many parts as suits the caller: one per feeder keeps memory flat.

    The writer adds `scenario`, `local_date`, `currency` and `run_id`, and stores NaN as NULL.
    """


def start_run(
    workspace: Workspace,
    scenario: Scenario,
    first_day: date,
    last_day: date,
    inputs: Sequence[tuple[str, str]],
) -> Run:
    """Record a run and the path and SHA-256 of its input files.

    A changed study may take over its name only if the run covers every day stored under it.
    """
    run_id = uuid.uuid4().hex
    versions = {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}}
    with writing(workspace) as connection:
        stored = _stored_fingerprint(connection, scenario.name)
        days = _stored_days(connection, scenario.name)
        changed = stored not in (None, scenario.fingerprint)
        if changed:
            _refuse_to_mix(scenario.name, days, first_day, last_day)
        asked = scenario.study_json, scenario.solver
        files = [{"path": path, "sha256": sha256} for path, sha256 in inputs]
        connection.execute(
            "INSERT INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, now(), NULL, 'unfinished', NULL)",
            [run_id, scenario.name, first_day, last_day, *asked, files, json.dumps(versions)],
        )
    return Run(
        workspace, run_id, scenario, first_day, last_day, {} if changed else days, stored if changed else None
    )


def finish_run(run: Run, outcome: Outcome, message: str | None = None) -> None:
    with writing(run.workspace) as connection:
        connection.execute(
            "UPDATE runs SET finished_at = now(), outcome = ?, message = ? WHERE run_id = ?",
            [outcome, message, run.run_id],
        )


def write_days(run: Run, days: Iterable[Day]) -> None:
    """Store or replace each day. They share a connection, as closing one costs about as much as a day."""
    with writing(run.workspace) as connection:
        # A day of many feeders must take no more memory than a few days of one.
        connection.execute("SET memory_limit = '200MB'; SET write_buffer_row_group_count = 1")
        columns = _columns(connection)
        for day in days:
            try:
                with transaction(connection):
                    _claim_name(connection, columns, run)
                    _replace_day(connection, columns, run, day)
                    check_day(connection, run.scenario.name, day.local_date)
            except duckdb.ConstraintException as error:
                raise FeedermarketError(
                    f"{day.local_date} of scenario {run.scenario.name!r} was not stored, because a figure "
                    f"is missing: {error}. The days stored before are unchanged."
                ) from error


def _claim_name(connection: Connection, columns: Mapping[str, list[str]], run: Run) -> None:
    scenario = run.scenario
    stored = _stored_fingerprint(connection, scenario.name)
    if stored == scenario.fingerprint:
        return
    if not connection.execute("SELECT 1 FROM runs WHERE run_id = ?", [run.run_id]).fetchall():
        raise FeedermarketError(f"Scenario {scenario.name!r} was deleted while this backtest ran.")
    if stored not in (None, run.replaces):
        raise FeedermarketError(
            f"Another backtest has just stored a different study as scenario {scenario.name!r}. "
            "Give this one its own --name."
        )
    _refuse_to_mix(scenario.name, _stored_days(connection, scenario.name), run.first_day, run.last_day)
    remove_results(connection, scenario.name)
    connection.execute(
        "INSERT INTO scenarios VALUES (?, ?, ?, ?, ?, ?)",
        [
            scenario.name,
            scenario.currency,
            scenario.timezone,
            scenario.study_json,
            scenario.solver,
            scenario.fingerprint,
        ],
    )
    for feeder in scenario.feeders:
        _insert(connection, columns, snapshot(feeder), {"scenario": scenario.name})


def _refuse_to_mix(name: str, days: Collection[date], first_day: date, last_day: date) -> None:
    if any(not first_day <= day <= last_day for day in days):
        raise FeedermarketError(
            f"The study or a feeder of scenario {name!r} has changed since its days from {min(days)} to "
            f"{max(days)} were stored, and old and new days are never mixed. Keep both with --name, "
            f"redo them all with --start {min(first_day, *days)} --end {max(last_day, *days)}, "
            "or remove the old ones with `feedermarket delete`."
        )


def _replace_day(connection: Connection, columns: Mapping[str, list[str]], run: Run, day: Day) -> None:
    key = [run.scenario.name, day.local_date]
    if connection.execute("SELECT 1 FROM days WHERE scenario = ? AND local_date = ?", key).fetchall():
        remove_day(connection, run.scenario.name, day.local_date)
    constants = {
        "scenario": run.scenario.name,
        "local_date": day.local_date,
        "currency": run.scenario.currency,
        "run_id": run.run_id,
    }
    for frames in day.parts:
        _insert(connection, columns, frames, constants)
    connection.execute("INSERT INTO days VALUES (?, ?, ?, ?)", [*key, day.fingerprint, run.run_id])


def _insert(
    connection: Connection, columns: Mapping[str, list[str]], frames: Frames, constants: Mapping[str, object]
) -> None:
    for table, frame in frames.items():
        if frame.is_empty():
            continue
        values = {name: value for name, value in constants.items() if name in columns[table]}
        added = ", ".join(f"${name} AS {name}" for name in values)
        rows = frame.drop(pl.selectors.by_dtype(pl.Null), *values, strict=False).fill_nan(None)
        # DuckDB would keep a registered table until the commit, but it lets a stream go once it is read.
        connection.register("incoming", rows.__arrow_c_stream__())
        connection.execute(f"INSERT INTO {table} BY NAME SELECT *, {added} FROM incoming", values)
        connection.unregister("incoming")


def _columns(connection: Connection) -> dict[str, list[str]]:
    query = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
    return dict(connection.execute(query).fetchall())


def _stored_days(connection: Connection, name: str) -> dict[date, str]:
    query = "SELECT local_date, fingerprint FROM days WHERE scenario = ?"
    return dict(connection.execute(query, [name]).fetchall())


def _stored_fingerprint(connection: Connection, name: str) -> str | None:
    rows = connection.execute("SELECT fingerprint FROM scenarios WHERE scenario = ?", [name]).fetchall()
    return str(rows[0][0]) if rows else None
