"""What a report covers, and its named queries over that."""

import json
import math
import re
import textwrap
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.reading.spelling import did_you_mean
from feedermarket.tasks.report import formats
from feedermarket.tasks.store.connection import Connection

QUERIES = Path(__file__).with_name("queries")
_PRELUDE = Path(__file__).with_name("scope.sql")

# The minutes in a step of the charts, for periods of up to so many days. A chart has about 500 pixels.
_STEP_MINUTES = ((1, 5), (3, 15), (16, 60), (800, 1440), (math.inf, 7 * 1440))

Parameter = str | int | date | list[str]


@dataclass(frozen=True)
class Scope:
    scenario: str
    currency: str
    timezone: str
    study: dict[str, Any]
    solver: str
    tables_sha256: list[str]
    """Of each feeder's tables."""
    first_day: date
    last_day: date
    """The first and last stored days among those asked for."""
    asked_start: date | None
    asked_end: date | None
    clearing_minutes: list[int]
    """The lengths that the intervals have, the shortest first."""
    drawn_feeders: tuple[str, ...] = ()

    @property
    def step_minutes(self) -> int:
        """The length of a step of the charts, a whole number of intervals."""
        days, longest = (self.last_day - self.first_day).days, self.clearing_minutes[-1]
        wanted = next(minutes for limit, minutes in _STEP_MINUTES if days < limit)
        return longest * math.ceil(wanted / longest)

    @property
    def is_averaged(self) -> bool:
        """Whether a step of the charts spans several intervals."""
        return self.step_minutes > self.clearing_minutes[0]

    def run(self, connection: Connection, query: str) -> pl.DataFrame:
        return pl.DataFrame(connection.sql(_text(query), params=self._parameters()).to_arrow_table())

    def standalone_sql(self, query: str) -> str:
        """The query with its parameters written out, for any DuckDB client."""
        parameters = self._parameters()
        return re.sub(r"\$([a-z_]+)", lambda match: _literal(parameters[match[1]]), _text(query))

    def _parameters(self) -> dict[str, Parameter]:
        return {
            "scenario": self.scenario,
            "first_day": self.first_day,
            "last_day": self.last_day,
            "step_minutes": self.step_minutes,
            "drawn_feeders": list(self.drawn_feeders),
        }


def stored_scenarios(connection: Connection) -> list[str]:
    return [name for (name,) in connection.execute("SELECT scenario FROM scenarios ORDER BY ALL").fetchall()]


def find_scope(connection: Connection, name: str, start: date | None, end: date | None) -> Scope:
    query = """SELECT currency, timezone, study::VARCHAR, solver, list(tables_sha256 ORDER BY feeder)
               FROM scenarios JOIN feeders USING (scenario) WHERE scenario = ? GROUP BY ALL"""
    found = connection.execute(query, [name]).fetchone()
    if found is None:
        names = stored_scenarios(connection)
        nearest = did_you_mean(name, names)
        listed = ", ".join(map(repr, names)) or "none"
        raise FeedermarketError(f"There is no scenario {name!r}.{nearest} Stored scenarios: {listed}.")
    currency, timezone, study, solver, hashes = found

    query = """SELECT DISTINCT local_date, round(60 * hours)::INTEGER
               FROM intervals WHERE scenario = ? ORDER BY ALL"""
    stored = connection.execute(query, [name]).fetchall()
    chosen = [row for row in stored if (start or date.min) <= row[0] <= (end or date.max)]
    if not chosen:
        covered = f" It covers {formats.period(stored[0][0], stored[-1][0])}." if stored else ""
        raise FeedermarketError(f"Scenario {name!r} has no day between the dates asked for.{covered}")
    dates, minutes = (chosen[0][0], chosen[-1][0], start, end), sorted({length for _, length in chosen})
    return Scope(name, currency, timezone, json.loads(study), solver, hashes, *dates, minutes)


def _text(query: str) -> str:
    comment, _, body = (QUERIES / f"{query}.sql").read_text(encoding="utf-8").partition("*/\n")
    return f"{comment}*/\n{_PRELUDE.read_text(encoding='utf-8')}FROM (\n{textwrap.indent(body, '    ')})\n"


def _literal(value: Parameter) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return f"DATE '{value}'" if isinstance(value, date) else str(value)
