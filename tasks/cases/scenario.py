"""A scenario ready to run: a study with its overrides, its feeders' tables and its solver."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from feedermarket.solver.engines.registry import SolverName, planner_of
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.faults import some
from feedermarket.tasks.feeders.tables import FeederTables, read_feeder
from feedermarket.tasks.store.scenario import Scenario, ScenarioFeeder
from feedermarket.tasks.study.model import Study

_PHASED_SOLVER = "newton"


@dataclass(frozen=True, eq=False)
class Prepared:
    name: str
    study: Study
    solver: SolverName
    """Of the balanced feeders, if there are any. `solver_of` gives each feeder's."""
    tables: Mapping[str, FeederTables]
    """By feeder name."""

    @classmethod
    def read(cls, name: str, study: Study, solver: SolverName | None = None) -> "Prepared":
        by_path = {path: read_feeder(path) for path in dict.fromkeys(feeder.path for feeder in study.feeders)}
        tables = {feeder.name: by_path[feeder.path] for feeder in study.feeders}
        phased = [feeder for feeder, each in tables.items() if isinstance(each.feeder, PhasedFeeder)]
        if phased and solver not in (None, _PHASED_SOLVER):
            raise FeedermarketError(
                f"The solver {solver} cannot clear three-phase feeders ({some(phased)}): it solves the "
                f"branch-flow equations of a balanced tree. Leave out --solver, or choose {_PHASED_SOLVER}."
            )
        if solver and any(each.feeder.has_devices for each in tables.values()):
            try:
                planner_of(solver)
            except ValueError as error:
                raise FeedermarketError(f"{error}.") from None
        return cls(name, study, solver or (_PHASED_SOLVER if len(phased) == len(tables) else "pac"), tables)

    def solver_of(self, feeder: str) -> SolverName:
        return _PHASED_SOLVER if isinstance(self.tables[feeder].feeder, PhasedFeeder) else self.solver

    @cached_property
    def fingerprint(self) -> str:
        """Changes with whatever makes it another market, but not with dates, data files or paths."""
        keys = self.study.model_dump(
            mode="json", exclude={"name", "start", "end", "data"}, exclude_defaults=True
        )
        for feeder in keys["feeders"]:
            feeder["path"] = self.tables[feeder["name"]].sha256
        return hashlib.sha256(json.dumps([keys, self.solver], sort_keys=True).encode()).hexdigest()

    def input_files(self, series_files: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        """The path and SHA-256 of a run's price and load files, and of its timestamped profiles."""
        return sorted(set(series_files).union(*(tables.input_files for tables in self.tables.values())))

    def stored(self) -> Scenario:
        study = self.study
        feeders = [
            ScenarioFeeder(
                entry.name, entry.substation, entry.region, tables.feeder, tables.x, tables.y, tables.sha256
            )
            for entry, tables in zip(study.feeders, self.tables.values(), strict=True)
        ]
        return Scenario(
            self.name,
            study.currency,
            study.timezone,
            study.model_dump_json(),
            self.fingerprint,
            feeders,
            self.solver,
            study.market.retail_price,
        )
