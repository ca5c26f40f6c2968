"""The prices and loads that a study needs, and the dates that a run takes from them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from feedermarket.tasks.cases.timeline import Series, local_time, midnight
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.ingest.inputs import Inputs
from feedermarket.tasks.ingest.outcome import Kind
from feedermarket.tasks.regions import Product, known_region
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.series import read_loads, read_prices
from feedermarket.tasks.study.model import Study, StudyFeeder
from feedermarket.tasks.workspace import Workspace

_DAY = timedelta(1)


@dataclass(frozen=True)
class Source:
    kind: Kind
    region: str
    product: Product | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.product, self.kind, "for", self.region)))


def price_source(study: Study, feeder: StudyFeeder) -> Source:
    return Source("price", feeder.region, study.product(feeder))


def load_source(feeder: StudyFeeder) -> Source:
    return Source("load", feeder.load_region)


def day_ahead_source(study: Study, feeder: StudyFeeder) -> Source | None:
    """The prices that batteries and chargers are scheduled on, unless they foresee the study's own."""
    return Source("price", feeder.region, "day-ahead") if study.market.foresight == "day-ahead" else None


def all_sources(study: Study) -> list[Source]:
    sources = (source for each in study.feeders for source in (price_source(study, each), load_source(each)))
    return list(dict.fromkeys(sources))


def needed_sources(study: Study) -> list[Source]:
    own = (each for each in all_sources(study) if each.kind == "load" or study.market.fixed_price is None)
    return list(
        dict.fromkeys([*own, *filter(None, (day_ahead_source(study, each) for each in study.feeders))])
    )


@dataclass(frozen=True, eq=False)
class MarketData:
    series: Mapping[Source, Series]
    clocks: list[Series]
    """The series whose step is the default length of an interval."""
    opens: int
    closes: int
    """The minutes at which the run begins and ends."""
    first_day: date
    last_day: date
    files: list[tuple[str, str]]
    """The path and SHA-256 of each file that the run takes a figure from."""
    preliminary: Mapping[Source, Series]
    """Those of the run's figures that their publisher has not yet made final."""


class NotPublishedError(FeedermarketError):
    """There are no data for the dates asked for."""


def read_market_data(workspace: Workspace, inputs: Inputs, study: Study, *, wait: bool = False) -> MarketData:
    """A date outside the data is an error; a gap inside them is not.

    With `wait`, days that are not yet published in full are left out instead.
    """
    frames = _read(workspace, inputs, study)
    series = {source: _as_series(frame) for source, frame in frames.items()}
    needed = {source: series[source] for source in needed_sources(study)}
    opens, closes = _span(study, needed, wait)
    used = {source: frames[source].filter(series[source].overlapping(opens, closes)) for source in needed}
    # A fixed price needs no prices, but keeps their step where there are some, to stay comparable.
    prices = [series[each] for each in all_sources(study) if each.kind == "price" and len(series[each].start)]
    return MarketData(
        series=needed,
        clocks=prices or list(needed.values()),
        opens=opens,
        closes=closes,
        first_day=local_time(opens, study.timezone).date(),
        last_day=local_time(closes - 1, study.timezone).date(),
        files=sorted(pl.concat(used.values()).select("path", "sha256").unique().rows()),
        preliminary={
            source: _as_series(frame.filter(status="preliminary")) for source, frame in used.items()
        },
    )


def _read(workspace: Workspace, inputs: Inputs, study: Study) -> dict[Source, pl.DataFrame]:
    own = all_sources(study)
    # Prices that name no product serve as the study's own, but are not taken for day-ahead ones beside them.
    named = [each for each in inputs.sources if each.product]
    with reading(workspace) as connection:
        return {
            source: read_prices(
                connection, inputs.sources if source in own else named, source.region, source.product
            ).rename({"price_per_mwh": "value"})
            if source.kind == "price"
            else read_loads(connection, inputs.sources, source.region).rename({"load_mw": "value"})
            for source in dict.fromkeys([*own, *needed_sources(study)])
        }


def _as_series(frame: pl.DataFrame) -> Series:
    start = frame["interval_start"].dt.epoch("s").to_numpy() // 60
    return Series(start, start + frame["minutes"].to_numpy(), frame["value"].to_numpy())


def _span(study: Study, needed: Mapping[Source, Series], wait: bool) -> tuple[int, int]:
    zone = study.timezone
    if empty := [source for source, values in needed.items() if not len(values.start)]:
        raise _missing(study, needed, empty, study.start, study.end)
    opens = max(int(values.start[0]) for values in needed.values())
    closes = min(int(values.end[-1]) for values in needed.values())
    if wait:
        closes = midnight(local_time(closes, zone).date(), zone)
    if study.start:
        opens = max(opens, midnight(study.start, zone)) if wait else midnight(study.start, zone)
    if study.end:
        asked = midnight(study.end + _DAY, zone)
        closes = min(closes, asked) if wait else asked

    if opens >= closes:
        raise _missing(study, needed, list(needed), study.start, study.end, together=True)
    first, last = (local_time(minute, zone).date() for minute in (opens, closes - 1))
    if absent := [source for source, values in needed.items() if not values.overlapping(opens, closes).any()]:
        raise _missing(study, needed, absent, first, last)
    covered = {source: _days_covered(values, zone) for source, values in needed.items()}
    if late := [source for source, (since, _) in covered.items() if since > first]:
        raise _missing(study, needed, late, first, min(covered[source][0] for source in late) - _DAY)
    if early := [source for source, (_, until) in covered.items() if until < last]:
        raise _missing(study, needed, early, max(covered[source][1] for source in early) + _DAY, last)
    return opens, closes


def _days_covered(values: Series, timezone: str) -> tuple[date, date]:
    first, last = (local_time(int(minute), timezone) for minute in (values.start[0], values.end[-1] - 1))
    return first.date(), last.date()


def _missing(
    study: Study,
    needed: Mapping[Source, Series],
    sources: list[Source],
    first: date | None,
    last: date | None,
    *,
    together: bool = False,
) -> NotPublishedError:
    labels = [source.label for source in sources]
    what = "time with both " + " and ".join(labels) if together else " and no ".join(labels)
    lines = [f"There is no {what} {dates_phrase(first, last)}".rstrip() + "."]
    for source in sources:
        if len(needed[source].start):
            since, until = _days_covered(needed[source], study.timezone)
            inside = first and last and since < first and last < until and not together
            held = dates_phrase(since, until) + (", with a gap there" if inside else "")
            lines.append(f"  The files that were read hold the {source.label} {held}.")
    if set(sources) - set(all_sources(study)):
        lines.append(
            'market.foresight = "day-ahead" schedules batteries and chargers on day-ahead prices. '
            'In a file of your own, mark them in a column named product. "perfect" needs none.'
        )
    if any(known_region(source.region) for source in sources):
        lines.append(
            "Fetch the publisher's files with --download, put them in the workspace's data/raw/, "
            "or name them with --data. Or choose other dates with --start and --end."
        )
    else:
        lines.append(
            "Name a file with the columns region, interval_start, price_per_mwh and load_mw in the study's "
            "`data` or with --data, or put it in the workspace's data/raw/."
        )
    return NotPublishedError("\n".join(lines))


def dates_phrase(first: date | None, last: date | None) -> str:
    if first and first == last:
        return f"on {first}"
    return " ".join([*([f"from {first}"] if first else []), *([f"to {last}"] if last else [])])
