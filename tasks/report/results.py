"""The answers to a report's queries, fetched at once so that the database is free while the page is drawn."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from feedermarket.tasks.report.answers import ANSWER_QUERIES, Answers
from feedermarket.tasks.report.scope import QUERIES, Scope
from feedermarket.tasks.store.connection import Connection

MAX_DRAWN_FEEDERS = 4

COMPARISON_QUERIES = ("totals", "by_hour_of_day", "gaps", "runs", "scale", "input_warnings", *ANSWER_QUERIES)
SCENARIO_QUERIES = tuple(sorted(path.stem for path in QUERIES.glob("*.sql")))


@dataclass(frozen=True, eq=False)
class Results:
    scope: Scope
    tables: dict[str, pl.DataFrame]

    @cached_property
    def totals(self) -> dict[str, Any]:
        return self.tables["totals"].row(0, named=True)

    @cached_property
    def answers(self) -> Answers:
        return Answers(self.scope, self.tables)

    @property
    def figures(self) -> dict[str, Any]:
        return self.totals | self.answers.figures

    @property
    def is_cleared(self) -> bool:
        """Whether any interval at all was cleared."""
        return bool(self.totals["cleared_hours"] > 0)

    @property
    def hour_noun(self) -> str:
        return "hour" if self.totals["feeders"] == 1 else "feeder-hour"

    def of_feeder(self, query: str, feeder: str) -> pl.DataFrame:
        return self.tables[query].filter(feeder=feeder)


def fetch(connection: Connection, scope: Scope, queries: Sequence[str]) -> Results:
    # Left alone, DuckDB keeps every block that it has read, and its need grows with its threads.
    connection.execute(f"SET threads = {min(os.cpu_count() or 1, 4)}; SET memory_limit = '250MB'")
    if "feeders" in queries:
        cleared = scope.run(connection, "feeders").drop_nulls("net_revenue")
        scope = replace(scope, drawn_feeders=tuple(sorted(cleared["feeder"].head(MAX_DRAWN_FEEDERS))))
    return Results(scope, {query: scope.run(connection, query) for query in queries})
