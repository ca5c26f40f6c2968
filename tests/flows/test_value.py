"""`feedermarket value` and `feedermarket.value`, with a real Prefect server."""

import io
import json

import polars as pl
from distributed import LocalCluster
from pytest import approx

import feedermarket
from tests.value.valuing import stored_line

ASKED = ("value", "line", "--kind", "generator", "--mw", "1")


def test_the_command_prints_a_row_for_each_bus_and_records_a_flow(api, command, tmp_path):
    stored_line(tmp_path, [10.0, 15.0], rating_mva=3)
    ended = command(*ASKED, "--bus", "end", "--no-curve", "--format", "csv")
    table = pl.read_csv(io.StringIO(ended.out)).sort("bus")
    assert table["value"].to_list() == [approx(25, rel=1e-3), None]
    assert table["hosting_status"].to_list() == ["limited", "no limit in reach"]
    assert "Clearing again at 1 site" in ended.err and "not scaled to a year" in ended.err
    assert "line generator" in [run.name for run in api.read_flow_runs()]
    assert json.loads(command(*ASKED, "--top", "0", "--format", "json").out)[0]["limit_kind"] == "rating_mva"
    assert "rating of root → end" in command(*ASKED, "--top", "0").out


def test_dask_gives_what_threads_give(api, tmp_path):
    stored_line(tmp_path, [10.0, 50.0])
    asked = {"buses": ["end"], "curve": False, "workspace": tmp_path}
    local = feedermarket.value("line", "battery", 0.5, **asked)
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert feedermarket.value("line", "battery", 0.5, dask=cluster.scheduler_address, **asked).equals(
            local
        )
    assert local["value"].max() > 10
