"""The command as a new user meets it: no server, no settings, and perhaps a slip of the pen."""

import os
import subprocess
import sys

import pytest
from prefect.settings import temporary_settings

from benchmarks.watched import FEEDERMARKET
from tests.flows.processes import free_port, started, wait_until
from tests.flows.studies import column


@pytest.fixture
def newcomer(tmp_path):
    """The environment of someone who has never used Prefect."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return kept | {"PREFECT_HOME": str(tmp_path / "prefect")}


def test_the_default_backtest_starts_its_own_server_and_ends_quietly(newcomer, tmp_path):
    with started([*FEEDERMARKET, "backtest", "--workspace", tmp_path], newcomer) as run:
        assert run.finish() == 0, run.output
        assert not run.left_behind()

    page = tmp_path / "reports/new-england/index.html"
    lines = [line for line in run.output.splitlines() if not line.endswith("of 24 intervals")]
    lines = [line for line in lines if line and not line.startswith("    ")]
    assert [line.strip().partition("  ")[0] for line in lines] == [
        "Starting Prefect",
        "Reading prices and loads",
        "Clearing 1 day of new-england",
        "Writing the report on new-england",
        "new-england on 2019-05-14: 1 day stored",
        "What does the market add?",
        "Who gains and who pays?",
        "Which limits does it keep that are broken today?",
        "Intervals",
        "Energy delivered",
        "d-LMPs",
        "DSO net revenue",
        "Benchmark revenue",
        "Consumers' savings",
        "Database",
        "Report",
    ]
    assert "24 of 24 cleared (24 by pac)" in run.output and str(page) in run.output
    assert page.is_file()
    assert column(tmp_path, "SELECT outcome FROM runs") == ["cleared"]


def test_a_killed_command_takes_its_temporary_server_with_it(newcomer, tmp_path):
    with started([*FEEDERMARKET, "backtest", "--workspace", tmp_path], newcomer) as run:
        wait_until(lambda: len(run.left_behind(seconds=0)) > 1, run)
    assert not run.left_behind()


def test_light_commands_never_load_prefect(tmp_path):
    script = """
import sys
from feedermarket.flows.cli import app
def run(*arguments):
    assert not app(arguments, standalone_mode=False)
run("--help")
run("backtest", "--help")
assert not {"numpy", "polars", "duckdb", "numba"} & sys.modules.keys()
run("init", "study")
run("ingest", "study/isone-hub-2019-05-14.csv")
run("sql", "SELECT count(*) FROM prices")
run("status")
assert "prefect" not in sys.modules
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["backtest", "--solver", "simplex"], 2, "simplex"),
        (["backtest", "--start", "14/05/2019"], 2, "such as 2019-05-14"),
        (["backtest", "--workers", "0"], 2, "--workers"),
        (["schedule"], 2, "STUDY"),
        (["backtest", "new-englnd"], 1, "new-england"),
        (["backtest", "--set", "market.exprot=none"], 1, "market.export"),
        (["backtest", "--data", "nowhere.csv"], 1, "nowhere.csv does not exist"),
        (["backtest", "--name", " "], 1, "--name"),
        (["backtest", "paper-tokyo", "--download"], 1, "--download"),
        (["schedule", "new-england", "--cron", "daily"], 1, "not a cron expression"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_written(command, tmp_path, arguments, status, message):
    ended = command(*arguments)

    assert (ended.status, ended.out) == (status, "")
    assert message in ended.err
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["backtest", "schedule"])
def test_a_server_that_does_not_answer_is_named_without_its_password(command, name):
    address = f"127.0.0.1:{free_port()}/api"
    with temporary_settings({"PREFECT_API_URL": f"http://analyst:open-sesame@{address}"}):
        ended = command(name, "new-england")

    assert ended.status == 1
    assert address in ended.err and "prefect server start" in ended.err and "open-sesame" not in ended.err


def test_a_schedule_with_no_server_says_what_to_start(command):
    settings = {"PREFECT_SERVER_API_PORT": free_port(), "PREFECT_API_URL": None}
    with temporary_settings(settings):
        ended = command("schedule", "new-england")

    assert ended.status == 1 and "Run `prefect server start`" in ended.err
