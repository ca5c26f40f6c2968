"""A stored scenario as `value` reads it: its study, its feeders, and its results as arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.numerics.arrays import Complexes, Floats
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.scope import Scope, find_scope
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.valuations import days_stamp
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.value.feeders import find_tables
from feedermarket.tasks.workspace import Workspace

PARTS = ("energy", "loss", "voltage", "congestion")
_SPAN_CELLS = 300_000

_INTERVALS = """
SELECT feeder, local_date, epoch_ms(interval_start) // 60000 AS minute, hours, alpha, lmp, objective,
    status IN ('optimal', 'repaired') AS cleared, price_is_preliminary, load_is_preliminary,
    hour(timezone($timezone, interval_start)) AS clock_hour
FROM intervals WHERE scenario = $scenario AND local_date BETWEEN $first AND $last ORDER BY minute
"""


@dataclass(frozen=True, eq=False)
class Stored:
    workspace: Workspace
    scope: Scope
    prepared: Prepared
    stamp: str
    """Of the days as they were when it was opened."""
    intervals: Mapping[str, pl.DataFrame]
    """By feeder, in order, cleared or not. A `minute` counts from 1970."""

    @classmethod
    def open(cls, workspace: Workspace, scenario: str, start: date | None, end: date | None) -> "Stored":
        with reading(workspace) as connection:
            scope = find_scope(connection, scenario, start, end)
            stamp = days_stamp(connection, scenario, scope.first_day, scope.last_day)
            key = {"scenario": scenario, "first": scope.first_day, "last": scope.last_day}
            intervals = connection.sql(_INTERVALS, params=key | {"timezone": scope.timezone}).pl()
            query = "SELECT feeder, tables_sha256 FROM feeders WHERE scenario = ?"
            hashes = dict(connection.execute(query, [scenario]).fetchall())
            query = """SELECT unnest(json_extract_string(study, '$.feeders[*].name')),
                              unnest(json_extract_string(study, '$.feeders[*].path'))
                       FROM (FROM runs WHERE scenario = ? ORDER BY started_at DESC)"""
            paths = connection.execute(query, [scenario]).fetchall()
        if not intervals["cleared"].any():
            raise FeedermarketError(f"Scenario {scenario!r} has no cleared interval on those days to value.")
        study = Study.model_validate(scope.study)
        folders = {entry.name: [entry.path] for entry in study.feeders}
        for name, path in dict.fromkeys(paths):
            folders.get(name, []).append(Path(path))
        prepared = Prepared(scenario, study, scope.solver, find_tables(workspace, scenario, folders, hashes))
        by_feeder = {name: intervals.filter(feeder=name) for name in folders}
        return cls(workspace, scope, prepared, stamp, by_feeder)

    def feeder(self, name: str) -> AnyFeeder:
        return self.prepared.tables[name].feeder

    def cleared(self, feeder: str) -> pl.DataFrame:
        return self.intervals[feeder].filter("cleared")

    def spans(self, feeder: str) -> Iterator["Span"]:
        """The cleared intervals in runs of whole days, so that memory does not grow with the period."""
        cleared = self.cleared(feeder).with_row_index("row")
        size = max(1, _SPAN_CELLS // len(self.feeder(feeder).buses.name))
        for part in cleared.with_columns(span=pl.col("row").min().over("local_date") // size).partition_by(
            "span"
        ):
            yield Span(self, feeder, part)

    def rows(self, query: str, **parameters: object) -> pl.DataFrame:
        """The query may use $scenario."""
        scope = self.scope
        with reading(self.workspace) as connection:
            if days_stamp(connection, scope.scenario, scope.first_day, scope.last_day) != self.stamp:
                raise FeedermarketError(
                    f"The days of {scope.scenario!r} changed while they were being valued. Run it again."
                )
            rows: pl.DataFrame = connection.sql(query, params={"scenario": scope.scenario, **parameters}).pl()
            return rows


@dataclass(frozen=True, eq=False)
class Span:
    stored: Stored
    feeder: str
    intervals: pl.DataFrame
    """`row` is each one's position among the feeder's cleared intervals."""

    def prices(self, buses: Sequence[str], phase: str | None) -> Floats:
        """[price or part, interval, bus]: the d-LMP, and then its `PARTS`."""
        if phase is None:
            return self._arrays("dlmps", "bus", buses, ("dlmp_p", *PARTS))
        names = [f"{phase} {bus}" for bus in buses]
        return self._arrays("phase_prices", "phase || ' ' || bus", names, ("dlmp_p", *PARTS))

    def injection_mva(self) -> Complexes:
        """[interval, resource], for the loads, generators, batteries and chargers in turn."""
        feeder = self.stored.feeder(self.feeder)
        kinds = (
            ("load", feeder.loads.name, -1.0),
            ("generator", feeder.generators.name, 1.0),
            ("battery", feeder.batteries.name, 1.0),
            ("charger", feeder.chargers.name, -1.0),
        )
        names = [f"{kind} {name}" for kind, names, _ in kinds for name in names]
        p, q = self._arrays("schedules", "kind || ' ' || resource", names, ("p_mw", "q_mvar"))
        return np.asarray((p + 1j * q) * [sign for _, names, sign in kinds for _ in names])

    def control_state(self) -> Floats:
        feeder = self.stored.feeder(self.feeder)
        names = feeder.control_names if isinstance(feeder, PhasedFeeder) else ()
        return np.asarray(self._arrays("control_states", "element", names, ("value",))[0])

    def _arrays(self, table: str, key: str, names: Sequence[str], columns: Sequence[str]) -> Floats:
        """[column, interval, name]"""
        minutes, days = self.intervals["minute"].to_numpy(), self.intervals["local_date"]
        values = np.full((len(columns), len(minutes), len(names)), np.nan)
        if not names:
            return values
        query = f"""
            SELECT epoch_ms(interval_start) // 60000 AS minute, position, {", ".join(columns)}
            FROM {table} JOIN (SELECT unnest($names) AS wanted, unnest(range(len($names))) AS position)
                ON wanted = {key}
            WHERE scenario = $scenario AND feeder = $feeder AND local_date BETWEEN $first AND $last
        """
        rows = self.stored.rows(query, names=list(names), feeder=self.feeder, first=days[0], last=days[-1])
        at = np.searchsorted(minutes, rows["minute"].to_numpy()), rows["position"].to_numpy()
        for array, column in zip(values, columns, strict=True):
            array[at] = rows[column].to_numpy()
        return values
