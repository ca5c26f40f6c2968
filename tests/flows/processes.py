"""Servers and commands that the tests start as processes of their own, all on loopback."""

import socket
import time
from contextlib import contextmanager

from benchmarks.watched import Watched

# Only a test that is failing waits this long.
_PATIENCE_SECONDS = 300


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def started(command, environment=None):
    run = Watched(command, environment)
    try:
        yield run
    finally:
        run.process.kill()
        run.process.wait()


def wait_until(condition, *runs):
    """The condition's first true value. Fails as soon as one of the processes has ended."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (value := condition()):
        alive = all(run.running() for run in runs)
        time.sleep(0 if runs else 0.1)
        assert alive and time.monotonic() < deadline, "\n".join(run.output for run in runs)
    return value
