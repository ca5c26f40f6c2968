"""What is odd about a file that was read: its scale, its end, and options that came to nothing."""

from collections import defaultdict
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from feedermarket.tasks.ingest.job import PLAIN, Found, Job
from feedermarket.tasks.ingest.outcome import Holding
from feedermarket.tasks.ingest.scale import load_doubt, price_doubt
from feedermarket.tasks.reading.zones import local_label
from feedermarket.tasks.regions import REGIONS, region_key

_FOR_ANY_LAYOUT = {"region", "product", "sheet", "date_order", "decimal", "encoding"}
_LONGEST_EXTRACT = timedelta(hours=4)
_MONTHS_OF_CHANGES = {3, 4, 10, 11}


def warn_of_scale(values: pl.DataFrame, found: Found, job: Job) -> None:
    """Day by day in the known regions, so that a unit that changes within the file is seen too."""
    size, known = pl.col("value").abs(), pl.col("region").is_in(list(REGIONS))
    day = pl.when(known).then(pl.col("interval_start").dt.date())
    days = values.filter(known | pl.col("currency").is_not_null())
    days = days.group_by("kind", "region", "currency", day, maintain_order=True).agg(
        typical=size.median(), highest=size.max(), hours=pl.sum("minutes") / 60
    )
    for (kind, region, currency), series in days.group_by("kind", "region", "currency", maintain_order=True):
        peak_mw = REGIONS[region].peak_load_mw if region in REGIONS else None
        # A few hours at the edge of a file may well be priced at nearly nothing.
        whole = series.filter(pl.col("hours") >= pl.max("hours") / 2)
        doubts = [
            (
                date,
                load_doubt(region, typical, peak_mw or 0)
                if kind == "load"
                else price_doubt(region, typical, highest, currency),
            )
            for date, typical, highest in whole.select("interval_start", "typical", "highest").rows()
        ]
        odd = [(date, doubt) for date, doubt in doubts if doubt]
        # A publisher keeps to one unit, and JEPX has had whole days at its floor of 10 yen.
        if odd and (found.layout == PLAIN or len(odd) == len(doubts)):
            date, (sentence, unit) = odd[0]
            if len(odd) < len(doubts):
                sentence += f" That is on {len(odd):,} of its {len(doubts):,} days, from {date}."
            elif found.layout == PLAIN and getattr(job.options, f"{kind}_unit") is None:
                sentence += f" If so, use {job.command(**{f'{kind}_unit': unit})}."
            job.warn(sentence)


def note_short_day(holdings: tuple[Holding, ...], job: Job) -> None:
    """A CSV that is cut between two rows has no other sign of it than an unfinished day."""
    series = defaultdict(list)
    for each in sorted(holdings, key=lambda each: each.end):
        series[each.kind, each.region, each.product].append(each)
    for steps in series.values():
        last = steps[-1]
        if _is_short_of_days(min(each.start for each in steps), last.end, last.timezone):
            end = f"{local_label(last.end, last.timezone)} {last.timezone}"
            job.notes.append(
                f"Its {last.kind}s for {last.region} are not whole days, and stop at {end}. "
                "Check that the file is not cut off."
            )
            return


def _is_short_of_days(start: datetime, end: datetime, timezone: str) -> bool:
    length, zone = end - start, ZoneInfo(timezone)
    if length <= _LONGEST_EXTRACT or start.astimezone(zone).time() == end.astimezone(zone).time():
        return False
    # Where only offsets are known, a day of 23 or 25 hours cannot be told from a cut of one hour.
    may_change = timezone == "UTC" and (length.days > 31 or _MONTHS_OF_CHANGES & {start.month, end.month})
    return length.seconds / 3600 not in ({0, 1, 23} if may_change else {0})


def note_unused_options(values: pl.DataFrame, found: Found, job: Job) -> None:
    regions = values["region"].unique().sort().to_list()
    if (asked := job.options.region) and region_key(asked) not in map(region_key, regions):
        job.notes.append(
            f"--region {asked} is not used: the file or its name says {', '.join(regions[:20])}."
        )
    for name in regions:
        if name not in REGIONS and region_key(name).startswith(("isone", "jepx")):
            job.notes.append(f"{name} is not a region that Feedermarket knows, so it counts as your own.")
    products = values["product"].drop_nulls()
    if job.options.product and len(products) and job.options.product not in products:
        job.notes.append(f"--product {job.options.product} is not used: the file says {products[0]}.")
    unused = [name for name in job.options.model_dump(exclude_defaults=True) if name not in _FOR_ANY_LAYOUT]
    if unused and found.layout != PLAIN:
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in unused)
        job.notes.append(f"Not used, as the publisher's layout settles them: {flags}.")
