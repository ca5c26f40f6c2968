"""Asking the sites politely, and again when a reply is bad."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import version
from typing import TypeVar

import httpx
from tenacity import RetryCallState, Retrying, retry_if_exception_type, stop_after_attempt

from feedermarket.tasks.download.remote import Request
from feedermarket.tasks.download.settings import PASSWORD, USERNAME, Settings, address_variable
from feedermarket.tasks.reading.files import MAX_FILE_BYTES

ATTEMPTS = 4
# A site that fails this many files in a row is down, and a year of days must not each wait to learn it.
_FAILURES_BEFORE_GIVING_UP = 3
_LONGEST_WAIT_SECONDS = 300
_TIMEOUTS_PER_REPLY = 10

T = TypeVar("T")


class DownloadError(Exception):
    """A failure that asking again would not mend."""


class BadReplyError(DownloadError):
    """A failure that may pass."""

    def __init__(self, message: str, retry_after_seconds: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_seconds = retry_after_seconds


class Client:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        # Some sites refuse Python's own User-Agent, and ISO-NE's cookie works only with the one that got it.
        agent = f"Mozilla/5.0 (compatible; feedermarket/{version('feedermarket')})"
        self._http = httpx.Client(
            headers={"User-Agent": agent}, timeout=settings.timeout_seconds, follow_redirects=True
        )
        self._has_cookie = False
        self._failures: Counter[str] = Counter()

    def close(self) -> None:
        self._http.close()

    def fetch(self, request: Request, accept: Callable[[bytes], T]) -> T | None:
        """What `accept` makes of the reply, or None if there is no such file. It may raise BadReplyError."""
        address = self._settings.addresses[request.site]
        if self._failures[request.site] >= _FAILURES_BEFORE_GIVING_UP:
            raise DownloadError(f"{address} keeps failing, so it was not asked")
        retrying = Retrying(
            retry=retry_if_exception_type(BadReplyError),
            stop=stop_after_attempt(ATTEMPTS),
            wait=self._back_off_seconds,
            reraise=True,
        )
        try:
            result = retrying(self._attempt, request, accept)
        except DownloadError as error:
            self._failures[request.site] += 1
            tries = f" ({ATTEMPTS} tries)" if isinstance(error, BadReplyError) else ""
            raise DownloadError(f"{address}{request.path}{tries}: {error}") from None
        self._failures[request.site] = 0
        return result

    def _back_off_seconds(self, state: RetryCallState) -> float:
        error = state.outcome.exception() if state.outcome else None
        asked = error.retry_after_seconds if isinstance(error, BadReplyError) else 0.0
        return max(asked, self._settings.pause_seconds * 2.0 ** (state.attempt_number + 1))

    def _attempt(self, request: Request, accept: Callable[[bytes], T]) -> T | None:
        if request.cookie_page and not self._has_cookie:
            # Static files need no cookie, so the page's failure is left for the request itself to show.
            with suppress(DownloadError):
                self._send(Request(request.site, request.cookie_page))
                self._has_cookie = True
        body = self._send(request)
        return None if body is None else accept(body)

    def _send(self, request: Request) -> bytes | None:
        address = self._settings.addresses[request.site]
        # Before every request, not only between this client's: the last may have been another run's.
        time.sleep(self._settings.pause_seconds)
        try:
            with self._http.stream(
                "POST" if request.form else "GET",
                address + request.path,
                data=dict(request.form) or None,
                headers={"Referer": address + request.referer} if request.referer else None,
                auth=self._settings.isone_account if request.site == "isone_api" else None,
            ) as reply:
                if reply.status_code in (404, 410):
                    return None
                self._check_status(request, reply)
                return self._body(reply)
        except httpx.TimeoutException:
            raise BadReplyError(f"no answer for {self._settings.timeout_seconds:g} s") from None
        except httpx.ConnectError as error:
            moved = f"If the site has moved, give its address in {address_variable(request.site)}"
            raise BadReplyError(f"{str(error) or 'no connection'}. {moved}") from None
        except httpx.HTTPError as error:
            raise BadReplyError(str(error) or type(error).__name__) from None

    def _check_status(self, request: Request, reply: httpx.Response) -> None:
        status = reply.status_code
        if status == 200:
            return
        message = f"HTTP {status} {httpx.codes.get_reason_phrase(status)}"
        if status == 401 and request.site == "isone_api":
            # More tries with a wrong password could lock the account.
            self._failures[request.site] = _FAILURES_BEFORE_GIVING_UP
            raise DownloadError(f"{message}. Check {USERNAME} and {PASSWORD}")
        if status == 403:
            self._http.cookies.clear()
            self._has_cookie = False
        if status not in (403, 408, 429) and status < 500:
            raise DownloadError(message)
        wait_seconds = _retry_after_seconds(reply.headers.get("Retry-After", ""))
        if wait_seconds > _LONGEST_WAIT_SECONDS:
            self._failures[request.site] = _FAILURES_BEFORE_GIVING_UP
            raise DownloadError(f"{message}. The site asks for a pause of {wait_seconds:,.0f} s")
        raise BadReplyError(message, wait_seconds)

    def _body(self, reply: httpx.Response) -> bytes:
        limit_seconds = _TIMEOUTS_PER_REPLY * self._settings.timeout_seconds
        deadline = time.monotonic() + limit_seconds
        body = bytearray()
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > MAX_FILE_BYTES:
                raise DownloadError(f"the reply is larger than the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB")
            if time.monotonic() > deadline:
                raise BadReplyError(f"the reply was still arriving after {limit_seconds:g} s")
        return bytes(body)


def _retry_after_seconds(text: str) -> float:
    """The header is a count of seconds or a date."""
    if text.isdecimal():
        return float(text)
    try:
        return (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds()
    except (TypeError, ValueError):
        return 0.0
