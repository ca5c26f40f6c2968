"""From when ISO New England publishes five-minute figures, and a note for a run that has only hourly ones."""

from collections.abc import Iterator
from datetime import date

from feedermarket.tasks.cases.market_data import MarketData, dates_phrase
from feedermarket.tasks.cases.timeline import HOUR, local_time, midnight
from feedermarket.tasks.regions import NEW_ENGLAND_TIME, known_region
from feedermarket.tasks.study.model import Study

# Five-minute prices are not known to reach further back.
_FIRST_PRICES = date(2022, 1, 1)
_FIRST_SYSTEM_LOAD = date(2024, 5, 31)
# The zonal report begins early in this year, and has gaps until June.
_FIRST_ZONAL_LOAD = date(2025, 1, 1)


def first_five_minute_day(kind: str, region: str) -> date:
    if kind == "price":
        return _FIRST_PRICES
    return _FIRST_SYSTEM_LOAD if region == "isone/hub" else _FIRST_ZONAL_LOAD


def coarse_step_notes(study: Study, data: MarketData) -> Iterator[str]:
    """Only where a finer step would change the run: the study sets none, or sets one under an hour."""
    if (study.clearing_minutes or 0) >= HOUR:
        return
    for source, values in data.series.items():
        in_new_england = known_region(source.region) and source.region.startswith("isone/")
        matters = source.product == "real-time" or (source.kind == "load" and study.alpha == "native")
        if not (in_new_england and matters):
            continue
        since = midnight(first_five_minute_day(source.kind, source.region), NEW_ENGLAND_TIME)
        hourly = values.overlapping(max(since, data.opens), data.closes) & (values.end - values.start >= HOUR)
        if since < data.closes and hourly.any():
            first, last = (local_time(int(at), study.timezone).date() for at in values.start[hourly][[0, -1]])
            yield (
                f"The {source.label} has an hourly step in {hourly.sum():,} of this run's hours, "
                f"{dates_phrase(first, last)}. ISO-NE also publishes it every five minutes, which "
                "--download takes wherever the site has it."
            )
