"""`backtest()` in a notebook, in a program with a log of its own, and in a user's Prefect flow."""

import json
import os
import subprocess
import sys

import pytest

from feedermarket.flows.runtime import guest
from tests.flows.studies import varied, write_study

# For its own allocator, when it is imported.
SET_BY_POLARS = {"_RJEM_MALLOC_CONF"}

IN_A_NOTEBOOK = """
import asyncio, json, logging, os, threading
import feedermarket
from feedermarket.flows.runtime.progress import Watcher, watched_by

def state():
    root = logging.getLogger()
    return root.level, [(each, list(each.filters)) for each in root.handlers], dict(os.environ)

class Caller(Watcher):
    def advance(self, intervals):
        logging.getLogger("mine").error("during")
        other = threading.Thread(target=logging.getLogger("mine").info, args=("from a thread",))
        other.start()
        other.join()

async def cell():
    with watched_by(Caller()):
        return feedermarket.backtest("study/study.toml", report=False)

logging.basicConfig(filename="mine.log", filemode="w", level="INFO", format="%(name)s %(message)s")
logging.getLogger("mine").info("before")
before = state()
(result,) = asyncio.run(cell())
after = state()
logging.getLogger("mine").info("after")
changed = [name for name in {*before[2], *after[2]} if before[2].get(name) != after[2].get(name)]
print(json.dumps([result.all_cleared, before[:2] == after[:2], changed]))
"""

LOGGING_SET_UP_LATER = """
import logging
from feedermarket.flows.runtime import guest

guest.import_prefect()
with guest.quiet_logs():
    logging.getLogger("mine").error("mine, during")
    logging.getLogger("prefect.engine").error("ours")
logging.getLogger("prefect.client").warning("theirs, on Prefect's console")
logging.basicConfig(level="INFO", format="configured: %(message)s")
logging.getLogger("mine").info("mine, after")
logging.getLogger("prefect.client").warning("theirs, once")
"""

IN_A_FLOW = """
import json, logging, psutil
from prefect import flow, get_client, get_run_logger
import feedermarket
from feedermarket.flows.runtime.progress import Watcher, watched_by

servers = set()

class Caller(Watcher):
    def advance(self, intervals):
        logging.getLogger("mine").error("mine, during")
        family = psutil.Process().children()
        servers.update(each.pid for each in family if "server" in " ".join(each.cmdline()))

@flow
def mine():
    with watched_by(Caller()):
        feedermarket.backtest("study/study.toml", report=False)
    get_run_logger().info("mine, after")
    with get_client(sync_client=True) as client:
        return [run.parent_task_run_id is not None for run in client.read_flow_runs()]

print(json.dumps([sorted(mine()), len(servers)]))
"""


@pytest.fixture
def run(tmp_path):
    """Runs a program in a process that has no Prefect settings, and gives its output and its errors."""
    write_study(tmp_path / "study", *varied(24))
    ours = ("PREFECT_", "DO_NOT_TRACK")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}

    def program(text, **variables):
        ended = subprocess.run(
            [sys.executable, "-c", text],
            cwd=tmp_path,
            env=environment | {"PREFECT_HOME": str(tmp_path / "prefect"), **variables},
            capture_output=True,
            text=True,
            check=False,
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout, ended.stderr

    return program


def test_under_a_running_event_loop_nothing_is_printed_and_the_callers_log_is_its_own(run, tmp_path):
    out, err = run(IN_A_NOTEBOOK)
    assert err == ""
    cleared, same_logging, changed = json.loads(out)
    assert cleared and same_logging
    assert set(changed) <= SET_BY_POLARS
    lines = (tmp_path / "mine.log").read_text().splitlines()
    assert lines == ["mine before", "mine during", "mine from a thread", "mine after"]


def test_logging_can_still_be_set_up_afterwards(run):
    _, err = run(LOGGING_SET_UP_LATER, COLUMNS="200")
    during, theirs, *after = err.splitlines()
    assert during == "mine, during"
    assert theirs.endswith("prefect.client - theirs, on Prefect's console")
    assert after == ["configured: mine, after", "configured: theirs, once"]


def test_in_a_users_flow_the_backtest_is_a_subflow_on_the_users_server(run):
    patient = {"PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "300"}
    out, err = run(IN_A_FLOW, **guest.NO_ANALYTICS, **patient, COLUMNS="200")
    assert json.loads(out) == [[False, True], 1]
    assert "mine, during" in err and "mine, after" in err
    assert "Warning" not in err and "Clearing" not in err


def test_a_variable_is_given_back_when_the_last_of_two_overlapping_runs_ends(monkeypatch):
    monkeypatch.setenv("no_proxy", "example.org")
    first, second = (guest.environment({"no_proxy": "example.org,127.0.0.1"}) for _ in range(2))
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert os.environ["no_proxy"] == "example.org,127.0.0.1"
    assert os.environ["no_proxy"] == "example.org"
