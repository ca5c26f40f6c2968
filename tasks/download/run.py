"""Fetching a region's prices and loads for a span of days."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date, datetime, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo

from filelock import FileLock

from feedermarket.tasks.download import isone, japan
from feedermarket.tasks.download.client import Client
from feedermarket.tasks.download.fetcher import Fetcher, Outcome
from feedermarket.tasks.download.remote import Series, Source
from feedermarket.tasks.download.settings import Settings, read_settings
from feedermarket.tasks.download.shelf import Shelf
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.regions import Product, known_region
from feedermarket.tasks.workspace import Workspace


def download(
    workspace: Workspace,
    region: str,
    product: Product | None,
    first_day: date,
    last_day: date,
    kinds: Sequence[Kind] = ("price", "load"),
) -> list[Outcome]:
    """Fetch what data/raw/ lacks or may have seen revised. `product` None is the region's usual one.

    The outcomes are the files that arrived, then each run of days that failed or is not published.
    """
    known = known_region(region)
    if known is None:
        raise FeedermarketError(
            f"Nothing can be downloaded for {region!r}, which is not a region of ISO-NE or JEPX. "
            "Put its files in data/raw/."
        )
    settings = read_settings()
    today = datetime.now(ZoneInfo(known.timezone)).date()
    days = [first_day + timedelta(days=offset) for offset in range((last_day - first_day).days + 1)]
    shelf = Shelf(workspace)
    lacking: list[Outcome] = []
    # Two runs on a workspace take turns, so the second finds the files held and the sites see one pace.
    with FileLock(shelf.lock_path), closing(Client(settings)) as client:
        fetcher = Fetcher(client, shelf, today)
        for kind in kinds:
            series = Series(kind, known.name, product or known.product if kind == "price" else None)
            found = {day: _get_day(fetcher, settings, series, day, today) for day in days}
            lacking += _by_span(series, found)
    return fetcher.files + lacking


def _get_day(fetcher: Fetcher, settings: Settings, series: Series, day: date, today: date) -> Outcome | None:
    # Only day-ahead prices are known before their day is over.
    if day > today + timedelta(days=1 if series.product == "day-ahead" else -1):
        return Outcome("not_published", "not published yet")
    if sources := _sources(series, day, today, settings):
        return fetcher.get_day(series, day, sources)
    return Outcome("not_published", "no address is known, so put the publisher's files in data/raw/")


def _sources(series: Series, day: date, today: date, settings: Settings) -> list[Source]:
    if series.region.startswith("isone/"):
        return isone.sources(series, day, today, with_account=settings.isone_account is not None)
    return japan.sources(series, day)


def _by_span(series: Series, found: dict[date, Outcome | None]) -> Iterator[Outcome]:
    for outcome, group in groupby(found, key=found.get):
        first, *rest = group
        if outcome:
            span = f"{first} to {rest[-1]}" if rest else first
            yield Outcome(outcome.status, f"The {series} for {span}: {outcome.message}")
