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

from tasks.errors import FeedermarketError
from tasks.report import formats
from tasks.store.connection import Connection
from tasks.study.spelling import did_you_mean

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
    first_day: date
    last_day: date
    """The first and last stored days among those asked for."""
    asked_start: date | None
    asked_end: date | None
    step_minutes: int
    is_averaged: bool
    """Whether a step of the charts spans several intervals."""
    drawn_feeders: tuple[str, ...] = ()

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
    query = "SELECT currency, timezone, study::VARCHAR FROM scenarios WHERE scenario = ?"
    found = connection.execute(query, [name]).fetchone()
    if found is None:
        names = stored_scenarios(connection)
        nearest = did_you_mean(name, names)
        listed = ", ".join(map(repr, names)) or "none"
        raise FeedermarketError(f"There is no scenario {name!r}.{nearest} Stored scenarios: {listed}.")
    currency, timezone, study = found

    query = """SELECT local_date, min(hours), max(hours) FROM intervals WHERE scenario = ?
               GROUP BY local_date ORDER BY local_date"""
    stored = connection.execute(query, [name]).fetchall()
    chosen = [row for row in stored if (start or date.min) <= row[0] <= (end or date.max)]
    if not chosen:
        covered = f" It covers {formats.period(stored[0][0], stored[-1][0])}." if stored else ""
        raise FeedermarketError(f"Scenario {name!r} has no day between the dates asked for.{covered}")
    days, shortest_hours, longest_hours = zip(*chosen, strict=True)
    longest = max(round(60 * max(longest_hours)), 1)
    wanted = next(minutes for limit, minutes in _STEP_MINUTES if (days[-1] - days[0]).days < limit)
    step = longest * math.ceil(wanted / longest)
    is_averaged = step > round(60 * min(shortest_hours))
    return Scope(
        name, currency, timezone, json.loads(study), days[0], days[-1], start, end, step, is_averaged
    )


def _text(query: str) -> str:
    comment, _, body = (QUERIES / f"{query}.sql").read_text(encoding="utf-8").partition("*/\n")
    return f"{comment}*/\n{_PRELUDE.read_text(encoding='utf-8')}FROM (\n{textwrap.indent(body, '    ')})\n"


def _literal(value: Parameter) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return f"DATE '{value}'" if isinstance(value, date) else str(value)
