"""The one writer of results. Days are stored in one transaction, so each is whole or absent."""

import json
import platform
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from importlib.metadata import version
from itertools import groupby
from typing import Literal

import duckdb
import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.bills import remove_bills
from feedermarket.tasks.store.checks import check_days
from feedermarket.tasks.store.connection import Connection, reading, transaction, writing
from feedermarket.tasks.store.inserts import Frames, Inserts
from feedermarket.tasks.store.places import number_places, place_rows
from feedermarket.tasks.store.removal import remove_days, remove_results
from feedermarket.tasks.store.scenario import Scenario, snapshot
from feedermarket.tasks.workspace import Workspace

Outcome = Literal["cleared", "incomplete", "failed", "interrupted"]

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
    A `place` is counted from the scenario's first.
    """

    def record(self) -> pl.DataFrame:
        return pl.DataFrame({"local_date": self.local_date, "fingerprint": self.fingerprint})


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


def current_days(workspace: Workspace, name: str, fingerprint: str) -> Mapping[date, str]:
    """The fingerprint of each day that this same study has stored."""
    with reading(workspace) as connection:
        return _stored_days(connection, name) if _stored_fingerprint(connection, name) == fingerprint else {}


def finish_run(run: Run, outcome: Outcome, message: str | None = None) -> None:
    with writing(run.workspace) as connection:
        connection.execute(
            "UPDATE runs SET finished_at = now(), outcome = ?, message = ? WHERE run_id = ?",
            [outcome, message, run.run_id],
        )


def write_days(run: Run, days: Sequence[Day]) -> None:
    """Store or replace the days, all or none. A turn at the database costs about as much as a few days."""
    scenario = run.scenario
    spans = list(_spans(day.local_date for day in days))
    with writing(run.workspace) as connection:
        # A day of many feeders must take no more memory than a few days of one.
        connection.execute("SET memory_limit = '200MB'; SET write_buffer_row_group_count = 1")
        inserts = Inserts(
            connection,
            scenario=scenario.name,
            currency=scenario.currency,
            retail_price=scenario.retail_price_per_mwh,
            run_id=run.run_id,
        )
        try:
            with transaction(connection):
                _claim_name(connection, inserts, run)
                _open_places(connection, inserts, scenario)
                for first_day, last_day in spans:
                    remove_days(connection, scenario.name, first_day, last_day)
                    remove_bills(connection, scenario.name, first_day, last_day)
                for day in days:
                    for frames in day.parts:
                        inserts.add(frames, local_date=day.local_date)
                    inserts.add({"days": day.record()})
                inserts.flush()
                for first_day, last_day in spans:
                    check_days(connection, scenario.name, first_day, last_day)
        except duckdb.ConstraintException as error:
            raise FeedermarketError(
                f"The days from {spans[0][0]} to {spans[-1][1]} of scenario {scenario.name!r} were not "
                f"stored, because a figure is missing: {error}. The days stored before are unchanged."
            ) from error


def _spans(days: Iterable[date]) -> Iterator[tuple[date, date]]:
    """The first and last of each unbroken run of days."""
    for _, run in groupby(enumerate(sorted(days)), lambda pair: pair[1].toordinal() - pair[0]):
        span = [day for _, day in run]
        yield span[0], span[-1]


def _claim_name(connection: Connection, inserts: Inserts, run: Run) -> None:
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
        inserts.add(snapshot(feeder))


def _open_places(connection: Connection, inserts: Inserts, scenario: Scenario) -> None:
    """A scenario has none yet if it is new, or was stored under schema 1."""
    query = "SELECT min(place) FILTER (scenario = ?), coalesce(max(place) + 1, 0) FROM places"
    ((first, free),) = connection.execute(query, [scenario.name]).fetchall()
    inserts.first_place = free if first is None else first
    if first is None:
        numbers = number_places({entry.name: entry.feeder for entry in scenario.feeders})
        for entry in scenario.feeders:
            inserts.add({"places": place_rows(entry.feeder, numbers[entry.name])}, feeder=entry.name)


def _refuse_to_mix(name: str, days: Collection[date], first_day: date, last_day: date) -> None:
    if any(not first_day <= day <= last_day for day in days):
        raise FeedermarketError(
            f"The study or a feeder of scenario {name!r} has changed since its days from {min(days)} to "
            f"{max(days)} were stored, and old and new days are never mixed. Keep both with --name, "
            f"redo them all with --start {min(first_day, *days)} --end {max(last_day, *days)}, "
            "or remove the old ones with `feedermarket delete`."
        )


def _stored_days(connection: Connection, name: str) -> dict[date, str]:
    query = "SELECT local_date, fingerprint FROM days WHERE scenario = ?"
    return dict(connection.execute(query, [name]).fetchall())


def _stored_fingerprint(connection: Connection, name: str) -> str | None:
    rows = connection.execute("SELECT fingerprint FROM scenarios WHERE scenario = ?", [name]).fetchall()
    return str(rows[0][0]) if rows else None
