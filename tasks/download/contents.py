"""Judging a reply with the readers that will ingest it."""

from datetime import date

import polars as pl

from feedermarket.tasks.download.client import BadReplyError
from feedermarket.tasks.download.remote import Remote, Series
from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.regions import REGIONS

_SHORTEST_DAY_MINUTES = 23 * 60

Minutes = dict[str, dict[date, int]]
"""How much of each local day a file covers, by `Series.key`."""


def read_minutes(data: bytes, name: str) -> Minutes:
    """Empty for a publisher's answer that it has no data. Anything unreadable raises BadReplyError."""
    parts = read_content(data, name)
    for part in parts:
        if part.refusal and not part.no_data:
            raise BadReplyError(part.refusal.removeprefix(f"{name}: "))
    frames = [part.values for part in parts if part.values is not None]
    if not frames:
        return {}
    found: Minutes = {}
    for (kind, region, product), values in pl.concat(frames).group_by("kind", "region", "product"):
        if region in REGIONS:
            day = pl.col("interval_start").dt.convert_time_zone(REGIONS[region].timezone).dt.date()
            # A file may hold one day at two steps.
            covered = values.group_by(day, "minutes").agg(count=pl.len())
            days = covered.group_by("interval_start").agg((pl.col("minutes") * pl.col("count")).max())
            found[Series(kind, region, product).key] = dict(days.rows())
    if not found:
        raise BadReplyError("the reply is for none of the known regions")
    return found


def check_reply(minutes: Minutes, remote: Remote, series: Series, held: Minutes, recent: date) -> None:
    """Refuse a readable file that is not the one asked for, is cut off, or has less than the one held.

    Days from `recent` on may still be unfinished.
    """
    days = minutes.get(series.key)
    if days is None:
        raise BadReplyError(f"the reply is another report: it holds no {series}")
    if not any(remote.first_day <= day <= remote.last_day for day in days):
        raise BadReplyError(f"the reply is for other dates, {min(days)} to {max(days)}")
    for key, held_days in held.items():
        if lost := [day for day, count in held_days.items() if minutes.get(key, {}).get(day, 0) < count]:
            raise BadReplyError(
                f"the reply has less of {min(lost)} than the copy in data/raw/, which is kept"
            )
    last = max(days)
    if last < min(remote.last_day, recent) and days[last] < _SHORTEST_DAY_MINUTES:
        raise BadReplyError(f"the reply is cut off: it stops in the middle of {last}")
