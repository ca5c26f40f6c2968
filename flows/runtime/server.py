"""The Prefect server that a run reports to: the user's own, or a temporary one.

Prefect is imported inside the functions, so that `guest.import_prefect` comes first.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

from feedermarket.flows.runtime import guest
from feedermarket.tasks.errors import FeedermarketError

_LEAN = {"PREFECT_SERVER_UI_ENABLED": "false", "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false"}
_DRAIN_SECONDS = 10
_IN_MEMORY = {
    "PREFECT_SERVER_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
    "PREFECT_API_DATABASE_CONNECTION_URL": "sqlite+aiosqlite:///:memory:",
}


@contextmanager
def prefect_server(meanwhile: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Point Prefect at a server that answers. `meanwhile` runs while a temporary one starts."""
    guest.import_prefect()
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    with ExitStack() as stack:
        stack.enter_context(guest.environment(guest.without_analytics()))
        stack.enter_context(guest.quiet_logs())
        if url := get_current_settings().api.url or _callers_server():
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
            stack.enter_context(guest.environment(_proxy_bypass()))
            stack.callback(_drain_queues)
        stack.enter_context(temporary_settings({PREFECT_API_URL: url}))
        yield


def answers(url: str) -> bool:
    from prefect import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
        return client.api_healthcheck() is None


def shown(url: str) -> str:
    """The address without any password in it."""
    scheme, separator, rest = url.rpartition("://")
    return scheme + separator + rest.rpartition("@")[2]


def _callers_server() -> str | None:
    """A user's flow with no address set runs on a temporary server of Prefect's own."""
    from prefect.context import FlowRunContext, TaskRunContext

    run = TaskRunContext.get() or FlowRunContext.get()
    return str(run.client.api_url).rstrip("/") if run else None


def _drain_queues() -> None:
    """Left to the interpreter's exit, Prefect's logs and events would be sent to a server that is gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    # On a thread with a running event loop, as in Jupyter, `drain_all` would only give a coroutine.
    with ThreadPoolExecutor(1) as loopless:
        for queue in (APILogWorker, EventsWorker):
            loopless.submit(queue.drain_all, timeout=_DRAIN_SECONDS).result()


@contextmanager
def _server_process(environment: dict[str, str]) -> Iterator[Callable[[], str]]:
    """Start a temporary server, and give a function that waits for its address."""
    from prefect.settings import get_current_settings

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


def _proxy_bypass() -> dict[str, str]:
    """An office proxy cannot reach a server on this machine."""
    if not any(name.lower() in ("http_proxy", "all_proxy") for name in os.environ):
        return {}
    hosts = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    covered = hosts == "*" or "127.0.0.1" in hosts.split(",")
    return {"no_proxy": hosts if covered else f"{hosts},127.0.0.1".lstrip(",")}
