"""A workspace as commit aa577e9 left it: a run of the `solar` study, with a contingency and the sweep."""

import subprocess
import sys
import tarfile

import duckdb
import pytest
from pytest import approx

from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.removal import delete_scenario
from feedermarket.tasks.workspace import Workspace
from tests.report.backtests import backtest
from tests.store.days import rows
from tests.store.freeze import RELEASED, contents

BACKTEST = """
import sys, feedermarket
(result,) = feedermarket.backtest("study/study.toml", report=False)
print(result.days_stored, result.days_unchanged, round(result.totals.net_revenue, 2))
print("prefect" in sys.modules)
"""


@pytest.fixture
def released(tmp_path):
    with tarfile.open(RELEASED / "workspace-aa577e9.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return Workspace(tmp_path)


def test_every_row_is_unchanged(released):
    with duckdb.connect(released.database, read_only=True) as old:
        before = contents(old)
    assert sum(map(len, before.values())) > 900
    with reading(released) as upgraded:
        assert {query: upgraded.execute(query).fetchall() for query in before} == before


def test_what_was_not_stored_is_null_and_what_can_be_derived_is_there(released):
    assert rows(released, "SELECT count(stored_mwh), count(*) FROM schedules") == [(0, 24 * 9)]
    assert rows(released, "SELECT count(dlmp_p) FROM resource_prices") == [(24 * 9,)]
    assert "study" in write_report(released, ["study"]).read_text(encoding="utf-8")


def test_its_days_are_current_and_no_server_starts(released):
    environment = {"PREFECT_HOME": str(released.root / "prefect"), "PYTHONPATH": ":".join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", BACKTEST], cwd=released.root, env=environment, capture_output=True, text=True
    )
    assert done.stdout.split() == ["0", "1", "98.63", "False"], done.stderr


def test_the_views_give_what_the_tables_held(released):
    backtest(released, released.root / "study/study.toml", "again")
    for table, key, figures in [
        ("dlmps", "bus", "dlmp_p, dlmp_q, voltage_pu, energy, loss, voltage, congestion"),
        ("schedules", "kind, resource, bus", "p_mw, q_mvar, baseline_p_mw, baseline_q_mvar"),
        ("consumer_savings", "resource, bus", "energy_mwh, saving, flex_payment"),
    ]:
        columns = f"feeder, interval_start::VARCHAR, local_date::VARCHAR, {key}, {figures}"
        old, new = (
            rows(released, f"SELECT {columns} FROM {table} WHERE scenario = '{name}' ORDER BY ALL")
            for name in ("study", "again")
        )
        assert old and new == [approx(row, abs=0.005) for row in old]


def test_an_old_day_is_replaced_and_deleted_whole(released):
    backtest(released, released.root / "study/study.toml", "study", force=True)
    assert rows(released, "SELECT count(*), count(voltage_drop_price) FROM dlmps") == [(24 * 9, 24 * 9)]
    delete_scenario(released, "study")
    for table in ("dlmps_v1", "bus_rows", "resource_rows", "places", "intervals", "alerts"):
        assert rows(released, f"FROM {table}") == []
