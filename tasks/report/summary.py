"""What a run leaves in the database for its dates, in a few figures."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from feedermarket.tasks.reading.zones import local_span
from feedermarket.tasks.report.answers import ANSWER_QUERIES, Answer, Answers
from feedermarket.tasks.report.scope import find_scope
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

_IN_RUN = "scenario = $scenario AND local_date BETWEEN $first AND $last"
_CLEARED = "status IN ('optimal', 'repaired')"


@dataclass(frozen=True)
class Gap:
    """Consecutive intervals of a feeder that were not cleared. Times are as `local_label` gives them."""

    feeder: str
    status: str
    start: str
    end: str
    intervals: int
    message: str


@dataclass(frozen=True)
class Totals:
    """Sums over the cleared intervals. A figure is None where there is nothing to take it from."""

    by_solver: dict[str, int]
    by_status: dict[str, int]
    hours_left_out: float
    """Feeder-hours that were not cleared, and so are in no total."""
    gaps: list[Gap]
    energy_mwh: float | None
    net_revenue: float | None
    benchmark_revenue: float | None
    consumer_saving: float | None
    ancillary_cost: float | None
    unserved_mwh: float | None
    lowest_dlmp: float | None
    highest_dlmp: float | None
    der_saving: float | None = None
    market_saving: float | None = None
    breach_hours: float | None = None
    """Feeder-hours in which today's case breaks a limit."""
    tariff_bill: float | None = None
    market_bill: float | None = None
    """Both cover every stored day of the months that the dates touch."""
    answers: tuple[Answer, ...] = ()


@dataclass(frozen=True)
class Result:
    """One scenario's run. The totals cover all its dates, whether cleared now or found unchanged."""

    scenario: str
    currency: str
    first_day: date
    last_day: date
    days_stored: int
    days_unchanged: int
    totals: Totals
    database: Path
    report: Path | None

    @property
    def all_cleared(self) -> bool:
        return not self.totals.gaps


def read_totals(workspace: Workspace, scenario: str, timezone: str, first: date, last: date) -> Totals:
    key = {"scenario": scenario, "first": first, "last": last}
    with reading(workspace) as connection:

        def counts(column: str, rows: str) -> dict[str, int]:
            query = f"SELECT {column}, count(*) FROM intervals WHERE {_IN_RUN} AND {rows} GROUP BY 1"
            return dict(connection.execute(f"{query} ORDER BY 2 DESC, 1", key).fetchall())

        gaps = [
            Gap(feeder, status, *local_span(opens, closes, timezone), count, message)
            for feeder, status, opens, closes, count, message in connection.execute(_GAPS, key).fetchall()
        ]
        figures = connection.execute(_FIGURES, key)
        names = [column[0] for column in figures.description]
        named = dict(zip(names, figures.fetchall()[0], strict=True))
        if named["energy_mwh"] is not None:
            scope = find_scope(connection, scenario, first, last)
            answers = Answers(scope, {query: scope.run(connection, query) for query in ANSWER_QUERIES})
            named |= {**answers.figures, "answers": tuple(answers)}
        return Totals(counts("solver", _CLEARED), counts("status", "true"), gaps=gaps, **named)


_FIGURES = f"""
FROM (
    SELECT coalesce(sum(hours) FILTER (NOT {_CLEARED}), 0) AS hours_left_out
    FROM intervals WHERE {_IN_RUN}
), (
    SELECT
        sum(energy_mwh) AS energy_mwh, sum(net_revenue) AS net_revenue,
        sum(benchmark_revenue) AS benchmark_revenue, sum(consumer_saving) AS consumer_saving,
        sum(ancillary_cost) AS ancillary_cost
    FROM dso_revenue WHERE {_IN_RUN}
), (SELECT sum(unserved_mw * hours) AS unserved_mwh FROM alerts WHERE {_IN_RUN}
), (SELECT min(dlmp_p) AS lowest_dlmp, max(dlmp_p) AS highest_dlmp FROM dlmps WHERE {_IN_RUN})
"""

# An interval's start less the hours before it of the same status is constant along an unbroken run of them.
_GAPS = f"""
WITH missed AS (
    SELECT
        feeder, status, message, interval_start, round(hours * 3600)::BIGINT AS seconds,
        epoch(interval_start) + seconds - sum(seconds) OVER (
            PARTITION BY feeder, status, CASE status WHEN 'no_data' THEN message END ORDER BY interval_start
        ) AS run
    FROM intervals WHERE {_IN_RUN} AND NOT {_CLEARED}
)
SELECT
    feeder, status,
    epoch(min(interval_start)), max(epoch(interval_start) + seconds),
    count(*), coalesce(arg_min(message, interval_start), '')
FROM missed
GROUP BY feeder, status, CASE status WHEN 'no_data' THEN message END, run
ORDER BY min(interval_start), feeder
"""
