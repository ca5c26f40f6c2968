"""Each generator's worst trip in a stored outage sweep."""

from dataclasses import dataclass

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

_WORST_BY_GENERATOR = """
SELECT
    feeder, generator,
    arg_min(strftime(timezone(timezone, span_start), '%Y-%m-%d %H:%M'), rank),
    arg_min(shortfall_mw, rank), arg_min(unserved_mw, rank), arg_min(cost, rank),
    any_value(scenarios.currency), arg_min_null(message, rank),
    count(*), count(*) FILTER (round(unserved_mw, 6) > 0), count(*) FILTER (limits_broken > 0)
FROM worst_outages JOIN scenarios USING (scenario)
WHERE scenario = $scenario
GROUP BY feeder, generator
ORDER BY min(rank)
"""


@dataclass(frozen=True)
class WorstTrip:
    feeder: str
    generator: str
    local_time: str
    shortfall_mw: float
    unserved_mw: float
    cost: float
    currency: str
    message: str | None
    trips: int
    """How often the generator was tripped. The next two count among those trips."""
    trips_unserved: int
    trips_breaking_limits: int


def worst_trips(workspace: Workspace, scenario: str | None) -> dict[str, list[WorstTrip]]:
    """The generators, worst first, of the scenario named, or else of every scenario that has a sweep."""
    with reading(workspace) as connection:
        swept = [
            name
            for (name,) in connection.sql("SELECT DISTINCT scenario FROM outage_sweep ORDER BY 1").fetchall()
        ]
        chosen = [name for name in swept if scenario in (None, name)]
        if not chosen:
            raise FeedermarketError(
                f"No outage sweep is stored{'' if scenario is None else f' for {scenario!r}'}. "
                "Run the backtest with --set sweep=true, on a feeder with generators."
                + (f" These scenarios have one: {', '.join(swept)}" if swept else "")
            )
        return {
            name: [
                WorstTrip(*row)
                for row in connection.execute(_WORST_BY_GENERATOR, {"scenario": name}).fetchall()
            ]
            for name in chosen
        }
