"""A backtest that is interrupted, killed, raced or kept waiting loses nothing."""

import os
import signal
import sys

import pytest
from prefect.client.schemas.filters import FlowRunFilter
from pytest import approx

from benchmarks.kills import trial
from benchmarks.watched import FEEDERMARKET
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.store.spool import Spool
from tests.flows.processes import started, wait_until
from tests.flows.studies import column, day, import_mw, rows, runs_by_day, varied, write_study

DAYS = 10
NOTEBOOK = """
import duckdb, signal, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print("open", flush=True)
signal.pause()
"""


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study", *varied(24 * DAYS))


def backfill(study, workspace, *options):
    return started([*FEEDERMARKET, "backtest", study, "--no-report", "--workspace", workspace, *options])


def assert_complete(workspace, scenario="line"):
    query = "SELECT import_mw FROM intervals WHERE scenario = ? ORDER BY interval_start"
    assert column(workspace, query, scenario) == approx(import_mw(*varied(24 * DAYS)), abs=0.001)


def test_sql_answers_during_a_backfill_which_goes_on_after_ctrl_c(api, backtest, command, tmp_path):
    days = 100
    study = write_study(tmp_path / "study", *varied(24 * days))

    def days_stored():
        return int(command("sql", "SELECT count(*) FROM days", "--format", "csv").out.split()[-1])

    # A task for each interval makes the run long enough to be caught in the middle.
    with backfill(study, tmp_path, "--name", "interrupted", "--intervals-per-task", "1") as run:
        wait_until(lambda: "Clearing" in run.output and days_stored(), run)
        run.process.send_signal(signal.SIGINT)
        assert run.finish() == 130, run.output
        assert not run.left_behind()
    assert run.output.splitlines()[-1].startswith("Interrupted") and "Traceback" not in run.output
    assert column(tmp_path, "SELECT outcome FROM runs") == ["interrupted"]
    (flow_run,) = api.read_flow_runs(flow_run_filter=FlowRunFilter(name={"any_": ["interrupted"]}))
    assert flow_run.state.is_final()

    kept = runs_by_day(tmp_path)
    assert 0 < len(kept) < days
    resumed = backtest(study, "--name", "interrupted", "--end", day(len(kept) + 1))
    assert f"1 day stored, {len(kept)} unchanged and skipped" in resumed.out
    assert runs_by_day(tmp_path).items() > kept.items()
    stored_mw = column(tmp_path, "SELECT import_mw FROM intervals ORDER BY interval_start")
    assert stored_mw == approx(import_mw(*varied(24 * days))[: 24 * (len(kept) + 1)], abs=0.001)


def test_kills_lose_and_repeat_nothing(api, study, tmp_path):
    said = []
    trial(study, tmp_path, kills=2, seed=0, environment=os.environ, say=said.append)

    assert len(said) == 2
    assert_complete(tmp_path / "killed")


def test_a_run_waits_for_a_notebook_and_then_shares_the_workspace_with_another(
    backtest, study, tmp_path, monkeypatch
):
    backtest(study, "--end", "2021-06-01")
    database = tmp_path / "data/processed/market.duckdb"
    with started([sys.executable, "-c", NOTEBOOK, database]) as notebook:
        wait_until(lambda: "open" in notebook.output, notebook)
        with backfill(study, tmp_path) as run:
            monkeypatch.setenv("FEEDERMARKET_LOCK_WAIT_SECONDS", "0.1")
            assert f"(PID {notebook.process.pid})" in backtest(study, status=1).err

            wait_until(lambda: f"(PID {notebook.process.pid})" in run.output, run)
            monkeypatch.delenv("FEEDERMARKET_LOCK_WAIT_SECONDS")
            notebook.process.kill()
            backtest(study, "--name", "other")
            assert run.finish() == 0, run.output

    assert_complete(tmp_path)
    assert_complete(tmp_path, "other")
    assert rows(tmp_path, "SELECT outcome, count(*) FROM runs GROUP BY 1") == [("cleared", 3)]


def test_large_results_wait_in_a_nameless_file_and_a_fault_there_names_the_folder(tmp_path):
    large = os.urandom(2**21)
    with Spool(tmp_path) as spool:
        spool["a"], spool["b"] = large, "small"
        assert dict(spool) == {"a": large, "b": "small"}
        assert not any(tmp_path.iterdir())

    with Spool(tmp_path / "gone") as spool, pytest.raises(FeedermarketError, match="gone"):
        spool["a"], spool["b"] = large, "small"
