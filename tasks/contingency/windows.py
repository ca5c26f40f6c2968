"""When a contingency lasts. Times are seconds since the epoch, so its minutes are elapsed minutes."""

from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from feedermarket.tasks.study.model import Contingency


def windows(contingency: Contingency, timezone: str, first_s: int, last_s: int) -> list[tuple[int, int]]:
    """The start and end of each occurrence that overlaps the time from `first_s` to `last_s`.

    A time that the clocks repeat means its first occurrence. One that they skip comes as much later.
    """
    zone, at, length_s = ZoneInfo(timezone), contingency.at, contingency.minutes * 60

    def seconds(moment: datetime) -> int:
        return int((moment if moment.tzinfo else moment.replace(tzinfo=zone)).timestamp())

    if isinstance(at, datetime):
        found = [(seconds(at), seconds(at) + length_s)]
    else:
        first, last = (datetime.fromtimestamp(moment, zone).date() for moment in (first_s, last_s))
        starts = [seconds(datetime.combine(day, at)) for day in _days_around(first, last)]
        # The same loss is never counted twice: each day's occurrence ends where the next one starts.
        found = [(start, min(start + length_s, following)) for start, following in pairwise(starts)]
    return [(start, end) for start, end in found if start < last_s and end > first_s]


def _days_around(first: date, last: date) -> list[date]:
    return [first + timedelta(days=day) for day in range(-1, (last - first).days + 2)]
