"""Download what a study needs from its regions' publishers."""

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from feedermarket.tasks.cases.market_data import Source, needed_sources
from feedermarket.tasks.regions import known_region
from feedermarket.tasks.study.model import Study
from feedermarket.tasks.workspace import Workspace

if TYPE_CHECKING:
    from feedermarket.tasks.download.fetcher import Outcome

_FIRST_RUN_DAYS = 7


def downloadable(study: Study) -> list[Source]:
    return [source for source in needed_sources(study) if known_region(source.region)]


def download_for(workspace: Workspace, study: Study, first_day: date | None) -> list["Outcome"]:
    """From `first_day`, or for the last week, to the study's end or yesterday."""
    # Imported here, since the readers behind it take a second to load and most runs download nothing.
    from feedermarket.tasks.download.run import download

    today = datetime.now(ZoneInfo(study.timezone)).date()
    first_day = first_day or (study.end or today) - timedelta(_FIRST_RUN_DAYS)
    last_day = study.end or today - timedelta(1)
    outcomes = []
    for source in downloadable(study):
        region = known_region(source.region)
        # A study's day in another time zone lies across two of the publisher's.
        margin = timedelta(0 if region and region.timezone == study.timezone else 1)
        span = first_day - margin, last_day + margin
        outcomes += download(workspace, source.region, source.product, *span, kinds=[source.kind])
    return outcomes
