"""Using Prefect in someone else's process, whose logging and environment must stay as they were."""

import importlib
import logging
import os
import sys
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

NO_ANALYTICS = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
"""Without these, Prefect sends usage analytics."""

_OUR_LIBRARIES = {"httpx", "httpcore", "websockets", "matplotlib", "numba", "numexpr"}
_RUN_LOGGERS = {"prefect.flow_runs", "prefect.task_runs"}
_IN_OUR_RUN = ContextVar("in_our_run", default=False)

_LOCK = threading.RLock()
_borrowers: Counter[str] = Counter()
_callers_values: dict[str, str | None] = {}


def without_analytics() -> dict[str, str]:
    """The variables that turn analytics off, less those that the user has set."""
    return {name: os.environ.get(name, value) for name, value in NO_ANALYTICS.items()}


@contextmanager
def environment(variables: Mapping[str, str]) -> Iterator[None]:
    """Set variables until the last of the runs that need them, which may be on several threads, has ended."""
    with _LOCK:
        for name, value in variables.items():
            _callers_values.setdefault(name, os.environ.get(name))
            _borrowers[name] += 1
            os.environ[name] = value
    try:
        yield
    finally:
        with _LOCK:
            _borrowers.subtract(variables.keys())
            for name in (name for name in variables if not _borrowers[name]):
                if (before := _callers_values.pop(name)) is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = before


def import_prefect() -> None:
    """Call this before any other import of Prefect, which would take over the process's logging."""
    with _LOCK:
        if "prefect.main" in sys.modules:
            return
        root = logging.getLogger()
        callers = list(root.handlers)
        with environment(without_analytics()), _loggers_restored(), _handlers_kept_open():
            importlib.import_module("prefect.main")
            consoles = [handler for handler in root.handlers if handler not in callers]
        # The caller may go on to run flows of their own, whose log must still be shown, and only once.
        for console in consoles:
            console.addFilter(lambda _record: not root.handlers)
            logging.getLogger("prefect").addHandler(console)


@contextmanager
def quiet_logs() -> Iterator[None]:
    """Keep our run's chatter out of the process's log, unless the user chose a level for Prefect.

    The server still receives it, and the caller's own records pass.
    """
    from prefect.settings import get_current_settings

    if "level" in get_current_settings().logging.model_fields_set:
        yield
        return

    # A function for each run, so that one that ends does not remove another's.
    def keep(record: logging.LogRecord) -> bool:
        library = record.name.partition(".")[0]
        if _IN_OUR_RUN.get():
            return library != "prefect" and library not in _OUR_LIBRARIES
        return library != "prefect" or record.name in _RUN_LOGGERS

    loggers = map(logging.getLogger, (None, "prefect", "prefect._internal"))
    handlers = [handler for logger in loggers for handler in logger.handlers]
    handlers += filter(None, [logging.lastResort])
    for handler in handlers:
        handler.addFilter(keep)
    token = _IN_OUR_RUN.set(True)
    try:
        yield
    finally:
        _IN_OUR_RUN.reset(token)
        for handler in handlers:
            handler.removeFilter(keep)


@contextmanager
def silenced(library: str) -> Iterator[None]:
    """No log or warning of a library whose failures we explain ourselves."""
    logger = logging.getLogger(library)
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=library)
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def _loggers_restored() -> Iterator[None]:
    """Prefect configures the root, uvicorn's and FastAPI's loggers, and enables any that were disabled."""
    names = {"uvicorn", "fastapi"} | {
        name
        for name, logger in list(logging.root.manager.loggerDict.items())
        if isinstance(logger, logging.Logger) and name.partition(".")[0] != "prefect"
    }
    before = [
        (logger, logger.level, list(logger.handlers), logger.propagate, logger.disabled)
        for logger in map(logging.getLogger, (None, *names))
    ]
    try:
        yield
    finally:
        for logger, level, handlers, propagate, disabled in before:
            logger.setLevel(level)
            logger.handlers, logger.propagate, logger.disabled = handlers, propagate, disabled


@contextmanager
def _handlers_kept_open() -> Iterator[None]:
    """`dictConfig` closes every handler in logging's private register, and a closed file may not reopen."""
    register, by_name = vars(logging)["_handlerList"], vars(logging)["_handlers"]
    callers, named = list(register), dict(by_name)
    register.clear()
    try:
        yield
    finally:
        register[:0] = callers
        by_name.update(named)
