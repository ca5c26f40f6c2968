"""Where the solving is done: this machine's cores, or a Dask cluster."""

import os
import socket
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any, Protocol, TypeVar
from urllib.parse import urlsplit

from prefect import Task
from prefect.settings import get_current_settings
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from feedermarket.flows.runtime.guest import silenced
from feedermarket.flows.runtime.progress import watcher
from feedermarket.tasks.errors import FeedermarketError

_CONNECT_SECONDS = 10


Value_co = TypeVar("Value_co", covariant=True)


class Pending(Protocol[Value_co]):
    def result(self) -> Value_co: ...


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., Pending[Any]]
    """Takes a task, and its arguments by name."""
    count: int


@contextmanager
def open_workers(count: int | None, dask: str | None) -> Iterator[Workers]:
    if dask is not None:
        with _cluster(dask, count) as workers:
            yield workers
        return
    # Threads suffice, because the kernels release the GIL.
    count = count or cores()
    runner: ThreadPoolTaskRunner[Any] = ThreadPoolTaskRunner(max_workers=count)
    with runner:
        yield Workers(partial(_as_task, runner), count)


def _as_task(runner: TaskRunner[Any], task: Task[..., Any], **arguments: object) -> Pending[Any]:
    pending: Pending[Any] = runner.submit(task, arguments)
    return pending


def _as_function(client: Any, task: Task[..., Any], **arguments: object) -> Pending[Any]:
    pending: Pending[Any] = client.submit(partial(task.fn, **arguments), pure=False)
    return pending


def cores() -> int:
    """The cores that this process may use, which in a container or under taskset are not all."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _cluster(address: str, count: int | None) -> Iterator[Workers]:
    try:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError as error:
        raise FeedermarketError(
            "--dask needs prefect-dask, the `dask` extra. Install it with `pip install prefect-dask`."
        ) from error

    patience = {"timeout": _CONNECT_SECONDS}
    with silenced("distributed"), DaskTaskRunner(address=address, client_kwargs=patience) as runner:
        try:
            client = runner.client
        except (OSError, ValueError) as error:
            raise FeedermarketError(
                f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, "
                "and its workers with `dask worker ADDRESS`."
            ) from error
        try:
            if not client.nthreads():
                watcher().note(f"Waiting for a worker to join. Start one with `dask worker {address}`.")
                client.wait_for_workers(1)
            _check_versions(client.run(version, "feedermarket", on_error="return"))
            submit = partial(_as_task, runner)
            if not all(client.run(_reaches, str(get_current_settings().api.url)).values()):
                # A Prefect task refuses to start without its server, and a temporary one is on loopback.
                watcher().note(
                    "The workers cannot reach Prefect's server, so its UI will not list their tasks."
                )
                submit = partial(_as_function, client)
            yield Workers(submit, count or sum(client.nthreads().values()))
        except (KilledWorker, CancelledError, CommClosedError) as error:
            raise FeedermarketError(
                f"The Dask cluster at {address} did not finish a task: {error}\n"
                "The days stored are kept. Run the command again to go on."
            ) from error


def _reaches(url: str) -> bool:
    address = urlsplit(url)
    port = address.port or (443 if address.scheme == "https" else 80)
    try:
        with socket.create_connection((address.hostname, port), _CONNECT_SECONDS):
            return True
    except OSError:
        return False


def _check_versions(found: dict[str, object]) -> None:
    """Another release on a worker would give another model's answers under this one's name."""
    ours = version("feedermarket")
    for worker, theirs in found.items():
        if theirs != ours:
            has = f"feedermarket {theirs}" if isinstance(theirs, str) else "no feedermarket"
            raise FeedermarketError(f"Dask worker {worker} has {has}. Install feedermarket {ours} on it.")
