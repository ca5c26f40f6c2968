"""The Prefect server that a run reports to: the user's own, or a temporary one."""

import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from feedermarket.tasks.errors import FeedermarketError

_LEAN = {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
_IN_MEMORY = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
    "PREFECT_API_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
}


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Point Prefect at a server that answers. `meanwhile` runs while a temporary one starts."""
    with ExitStack() as stack:
        stack.enter_context(quiet_logs())
        if url := get_current_settings().api.url:
            if not answers(url):
                raise FeedermarketError(
                    f"No Prefect server answers at {shown(url)}, which PREFECT_API_URL names. Start it with "
                    "`prefect server start`, or unset PREFECT_API_URL to use a temporary server."
                )
            meanwhile()
        else:
            address = stack.enter_context(_server_process({}))
            meanwhile()
            try:
                url = address()
            except FeedermarketError:
                # Prefect's own history may be damaged, or from a later release. A backtest needs none of it.
                url = stack.enter_context(_server_process(_IN_MEMORY))()
            _bypass_proxy()
            stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
            # Left to the interpreter's exit, these would send to a server that is gone.
            stack.callback(EventsWorker.drain_all, timeout=10)
            stack.callback(APILogWorker.drain_all, timeout=10)
        yield


def answers(url: str) -> bool:
    with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
        return client.api_healthcheck() is None


def shown(url: str) -> str:
    """The address without any password in it."""
    scheme, separator, rest = url.rpartition("://")
    return scheme + separator + rest.rpartition("@")[2]


@contextmanager
def quiet_logs() -> Iterator[None]:
    """Keep Prefect's log off the terminal, unless the user chose a level. The server still receives it."""
    if "level" in get_current_settings().logging.model_fields_set:
        yield
        return

    def drop(_record: logging.LogRecord) -> bool:
        return False

    handlers = [
        handler
        for name in (None, "prefect._internal")
        for handler in logging.getLogger(name).handlers
        if type(handler).__module__.startswith("prefect.")
    ]
    for handler in handlers:
        handler.addFilter(drop)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(drop)


@contextmanager
def _server_process(environment: dict[str, str]) -> Iterator[Callable[[], str]]:
    """Start a temporary server, and give a function that waits for its address."""
    settings = get_current_settings().to_environment_variables(exclude_unset=True)
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            # -P keeps a user's own flows.py or tasks.py off the import path.
            [sys.executable, "-P", str(Path(__file__).with_name("server_process.py"))],
            env={**_LEAN, **os.environ, **settings, **environment},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            # Ctrl-C must not stop the server before the run has told it so.
            start_new_session=True,
        ) as process,
    ):

        def address() -> str:
            for line in process.stdout or ():
                if line.startswith("http://"):
                    return line.strip()
            log.seek(0)
            cause = "\n".join(log.read().decode(errors="replace").strip().splitlines()[-3:])
            raise FeedermarketError(f"Prefect's temporary server did not start:\n{cause}")

        yield address


def _bypass_proxy() -> None:
    """An office proxy cannot reach a server on this machine."""
    if any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ):
        hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
        if hosts != "*" and "127.0.0.1" not in hosts.split(","):
            os.environ["no_proxy"] = f"{hosts},127.0.0.1".lstrip(",")
