"""What the database holds for each scenario, and what it lacks."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import pairwise

from feedermarket.tasks.reading.zones import local_span
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace


@dataclass(frozen=True)
class Stretch:
    """Consecutive intervals of a feeder that were not cleared. Times are local, and the end is excluded."""

    feeder: str
    status: str
    start: str
    end: str
    intervals: int
    first_message: str | None


@dataclass
class Coverage:
    scenario: str
    timezone: str | None
    last_run_started: str
    last_run_outcome: str
    last_run_message: str | None
    days: list[date]
    statuses: dict[str, tuple[int, float]] = field(default_factory=dict)
    """Intervals and hours, summed over the feeders."""
    short_days: list[tuple[date, float]] = field(default_factory=list)
    """Days that were run only in part, and the hours that they have."""
    not_cleared: list[Stretch] = field(default_factory=list)

    @property
    def gaps(self) -> list[tuple[date, date]]:
        """The first and last day of each run of missing days between stored ones."""
        one = timedelta(days=1)
        return [(before + one, after - one) for before, after in pairwise(self.days) if after - before > one]


_SCENARIOS = """
SELECT scenario, timezone, strftime(started_at, '%Y-%m-%d %H:%M UTC'), outcome, message, coalesce(days, [])
FROM (FROM runs QUALIFY row_number() OVER (PARTITION BY scenario ORDER BY started_at DESC) = 1)
LEFT JOIN scenarios USING (scenario)
LEFT JOIN (SELECT scenario, list_sort(list(local_date)) AS days FROM days GROUP BY ALL) USING (scenario)
ORDER BY scenario
"""
_STATUSES = "SELECT scenario, status, count(*), sum(hours) FROM intervals GROUP BY ALL ORDER BY 3 DESC, 2"
_SHORT_DAYS = """
SELECT scenario, local_date, sum(hours) / count(DISTINCT feeder) AS stored_hours
FROM intervals JOIN scenarios USING (scenario)
GROUP BY scenario, local_date, timezone
HAVING stored_hours * 3600 + 1 < epoch(timezone(timezone, (local_date + 1)::TIMESTAMP))
    - epoch(timezone(timezone, local_date::TIMESTAMP))
ORDER BY local_date
"""
_NOT_CLEARED = """
WITH spans AS (
    SELECT
        scenario, feeder, status, message, timezone,
        epoch(interval_start) AS opens, round(hours * 3600) AS seconds, opens + seconds AS closes,
        -- The same for all intervals of a stretch, because each adds its own length to both terms.
        closes - sum(seconds) OVER (PARTITION BY scenario, feeder, status ORDER BY opens) AS stretch
    FROM intervals JOIN scenarios USING (scenario)
    WHERE status NOT IN ('optimal', 'repaired')
)
SELECT
    scenario, feeder, status, timezone, min(opens), max(closes), count(*), arg_min(message, opens)
FROM spans
GROUP BY scenario, feeder, status, timezone, stretch
ORDER BY min(opens), feeder
"""


def read_coverage(workspace: Workspace) -> list[Coverage]:
    with reading(workspace) as connection:
        found = {row[0]: Coverage(*row) for row in connection.execute(_SCENARIOS).fetchall()}
        for scenario, status, intervals, hours in connection.execute(_STATUSES).fetchall():
            found[scenario].statuses[status] = (intervals, hours)
        for scenario, day, hours in connection.execute(_SHORT_DAYS).fetchall():
            found[scenario].short_days.append((day, hours))
        stretches = connection.execute(_NOT_CLEARED).fetchall()
    for scenario, feeder, status, zone, opens, closes, count, message in stretches:
        span = local_span(opens, closes, zone)
        found[scenario].not_cleared.append(Stretch(feeder, status, *span, count, message))
    return list(found.values())
