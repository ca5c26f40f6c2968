"""Getting one day of one series from the first source that has all of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Literal
from zoneinfo import ZoneInfo

from feedermarket.tasks.download.client import BadReplyError, Client, DownloadError
from feedermarket.tasks.download.contents import Minutes, check_reply, read_minutes
from feedermarket.tasks.download.listing import look_up
from feedermarket.tasks.download.remote import Remote, Series, Source
from feedermarket.tasks.download.shelf import Shelf
from feedermarket.tasks.regions import REGIONS

Status = Literal["downloaded", "unchanged", "not_published", "failed"]

# Final prices take a few days to appear, and loads are revised.
_REVISED_WITHIN = timedelta(days=7)
# The slowest publishers are weeks behind. After this, a gap in a file is there to stay.
_COMPLETED_WITHIN = timedelta(days=90)


@dataclass(frozen=True)
class Outcome:
    status: Status
    message: str


class Fetcher:
    """Asks for each file once at most, however many days it holds."""

    def __init__(self, client: Client, shelf: Shelf, today: date) -> None:
        self._client, self._shelf, self._today = client, shelf, today
        self._asked: dict[Remote, bool | DownloadError] = {}
        self.files: list[Outcome] = []
        """The files that arrived."""

    def get_day(self, series: Series, day: date, sources: Sequence[Source]) -> Outcome | None:
        """None if the whole day is now held. Otherwise, why it is not."""
        for source in sources:
            if self._is_final(source, series, day):
                return None
            # A lesser source settles a day only once the better ones are known to lack it.
            if not self._was_asked_late(source, day):
                break
        for source in sources:
            try:
                for remote in () if self._is_final(source, series, day) else source:
                    if not self._get(remote, series):
                        break
            except DownloadError as error:
                # A lesser source would hide the fault, and its figures would stay for good.
                return Outcome("failed", str(error))
            if self._is_whole(source, series, day):
                return None
        in_part = any(self._minutes(source, series, day) for source in sources)
        return Outcome("not_published", "published only in part" if in_part else "not published")

    def _is_final(self, source: Source, series: Series, day: date) -> bool:
        for remote in source:
            held = self._shelf.held(remote.name)
            if held is None or remote.preliminary or held.fetched_on <= day + _REVISED_WITHIN:
                return False
        return self._is_whole(source, series, day)

    def _was_asked_late(self, source: Source, day: date) -> bool:
        """Whether its answer for the day, a file or none, came too late to be revised."""
        for remote in source:
            held = self._shelf.held(remote.name)
            if held is None:
                return (self._shelf.lacked_on(remote.name) or date.min) > day + _REVISED_WITHIN
            if remote.preliminary or held.fetched_on <= day + _REVISED_WITHIN:
                return False
        return True

    def _is_whole(self, source: Source, series: Series, day: date) -> bool:
        zone = ZoneInfo(REGIONS[series.region].timezone)
        opens, closes = (datetime.combine(edge, time(), zone) for edge in (day, day + timedelta(days=1)))
        return 60 * self._minutes(source, series, day) >= closes.timestamp() - opens.timestamp()

    def _minutes(self, source: Source, series: Series, day: date) -> int:
        files = (self._shelf.held(remote.name) for remote in source)
        return sum(held.minutes.get(series.key, {}).get(day, 0) for held in files if held)

    def _get(self, remote: Remote, series: Series) -> bool:
        held = self._shelf.held(remote.name)
        # A file that stops early may have been cut between two rows, so it is never taken as complete.
        to_its_end = held and remote.last_day in held.minutes.get(series.key, {})
        if held and to_its_end and held.fetched_on > remote.last_day + _COMPLETED_WITHIN:
            return True
        if remote not in self._asked:
            try:
                self._asked[remote] = self._fetch(remote, series, held.minutes if held else {})
            except DownloadError as error:
                self._asked[remote] = error
        answer = self._asked[remote]
        if isinstance(answer, DownloadError):
            raise answer
        return answer

    def _fetch(self, remote: Remote, series: Series, held: Minutes) -> bool:
        errors = []
        for request in remote.requests:
            try:
                direct = look_up(self._client, request, remote.name) if request.is_listing else request
                if direct and self._client.fetch(direct, partial(self._accept, remote, series, held)):
                    return True
            except DownloadError as error:
                errors.append(error)
        if errors:
            raise errors[0]
        self._shelf.note_lacked(remote.name, self._today)
        return False

    def _accept(self, remote: Remote, series: Series, held: Minutes, data: bytes) -> bool:
        if not data.strip():
            # An empty reply means absent. But it is also how JEPX turns a client away from an older file.
            if remote.requests[0].site == "jepx" and remote.first_day + _REVISED_WITHIN < self._today:
                raise BadReplyError("the reply is empty")
            return False
        minutes = read_minutes(data, remote.name)
        if not minutes:
            return False
        check_reply(minutes, remote, series, held, self._today - _REVISED_WITHIN)
        changed = self._shelf.put(remote.name, data, minutes, self._today)
        self.files.append(Outcome("downloaded" if changed else "unchanged", remote.name))
        return True
