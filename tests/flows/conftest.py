import os
import sys
from dataclasses import dataclass

import httpx
import pytest

from tests.download.conftest import site  # noqa: F401  It keeps every test here off the real sites too.
from tests.flows.processes import free_port, started, wait_until

# Each would take CPU time from the tests, and none bears on a backtest or a schedule.
UNUSED_SERVICES = [
    "CANCELLATION_CLEANUP",
    "EVENT_PERSISTER",
    "FOREMAN",
    "LATE_RUNS",
    "PAUSE_EXPIRATIONS",
    "REPOSSESSOR",
    "CLEANUP_RECONCILER",
    "TRIGGERS",
]


@dataclass(frozen=True)
class Ended:
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def prefect_environment(tmp_path_factory):
    """One real Prefect server for the session, with a port and a home of its own."""
    from prefect.events.worker import EventsWorker

    port = free_port()
    settings = {
        "PREFECT_HOME": str(tmp_path_factory.mktemp("prefect")),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_LOGGING_TO_API_ENABLED": "false",
    }
    environment = {
        **{name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")},
        **settings,
        **{f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in UNUSED_SERVICES},
        "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        "PREFECT_SERVER_SERVICES_SCHEDULER_RECENT_DEPLOYMENTS_LOOP_SECONDS": "2",
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }

    def answers():
        try:
            return httpx.get(f"{settings['PREFECT_API_URL']}/health", trust_env=False).is_success
        except httpx.TransportError:
            return False

    command = [sys.executable, "-m", "prefect", "server", "start", "--no-ui", "--port", str(port)]
    with started(command, environment) as server:
        wait_until(answers, server)
        yield settings
        EventsWorker.drain_all(timeout=10)


@pytest.fixture
def api(prefect_environment, monkeypatch):
    """Points this process and its children at the session's server, and gives a client of it."""
    from prefect import get_client
    from prefect.settings import temporary_settings

    for name, value in prefect_environment.items():
        monkeypatch.setenv(name, value)
    with temporary_settings(prefect_environment), get_client(sync_client=True) as client:
        yield client


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `feedermarket` in this process, with `tmp_path` as the workspace."""
    from feedermarket.flows.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["feedermarket", *map(str, arguments), "--workspace", str(tmp_path)])
        with pytest.raises(SystemExit) as ending:
            main()
        ended = Ended(ending.value.code, *capfd.readouterr())
        assert "Traceback" not in ended.err and "not foreseen" not in ended.err, ended.err
        return ended

    return run


@pytest.fixture
def backtest(api, command):
    """Runs `feedermarket backtest --no-report`, and checks its exit status."""

    def run(*arguments, status=0):
        ended = command("backtest", "--no-report", *arguments)
        assert ended.status == status, ended.out + ended.err
        return ended

    return run
