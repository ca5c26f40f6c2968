"""Plain functions from `tasks` as Prefect tasks.

Prefect is loaded only when a step is first recorded, so that a run with nothing due never waits for it.
"""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, ParamSpec, TypeVar

if TYPE_CHECKING:
    from prefect import Task

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

_RECORDED = ContextVar("recorded", default=True)


@contextmanager
def unrecorded() -> Iterator[None]:
    """Steps run as plain functions, and need no server."""
    token = _RECORDED.set(False)
    try:
        yield
    finally:
        _RECORDED.reset(token)


@functools.cache
def as_task(function: Callable[..., Any], name: str, run_name: str) -> "Task[..., Any]":
    from prefect import Task
    from prefect.cache_policies import NO_CACHE

    # DuckDB is the only cache. Prefect's would hash every argument and keep every result.
    return Task(function, name=name, task_run_name=run_name, cache_policy=NO_CACHE, persist_result=False)


def step(function: Callable[Arguments, Value], name: str, run_name: str) -> Callable[Arguments, Value]:
    """A task that runs in the flow's own thread, next to the workspace."""

    @functools.wraps(function)
    def run(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        if not _RECORDED.get():
            return function(*args, **kwargs)
        from prefect.utilities.annotations import quote

        task = as_task(function, name, run_name)
        # Unquoted, each argument would be searched for futures, item by item.
        value: Value = task(*map(quote, args), **{key: quote(item) for key, item in kwargs.items()})
        return value

    return run
