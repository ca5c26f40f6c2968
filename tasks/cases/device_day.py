"""What a day's cases need besides, where the feeder has batteries or chargers."""

from dataclasses import replace

from feedermarket.solver.market.cases import Cases
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.tasks.cases.timeline import HOUR, Timeline, timestamps


def with_clock(
    cases: Cases, timeline: Timeline, rows: Ints, timezone: str, day_ahead: Floats | None
) -> Cases:
    """`rows` are the timeline's intervals that have a case. `day_ahead` has a price, or NaN, for all."""
    local = timestamps(timeline.starts[rows]).dt.convert_time_zone(timezone).dt
    return replace(
        cases,
        interval_hours=timeline.hours,
        clock_hour=local.hour().to_numpy() + local.minute().to_numpy() / HOUR,
        day_ahead_price_per_mwh=None if day_ahead is None else day_ahead[rows],
    )
