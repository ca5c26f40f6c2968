"""Programs written against the first release's manual. Never edit these to suit a change."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import feedermarket
from feedermarket.flows.cli import app

ARGUMENTS = {
    "backtest": "study workspace start end regions data solver name settings intervals_per_task workers dask "
    "download force report",
    "query": "sql parameters workspace",
    "report": "scenarios workspace start end",
    "load_feeder": "folder",
    "clear": "feeder cases solver",
    "Cases": "alpha price_per_mwh reactive_price_per_mvarh loss_weight_per_mwh export availability "
    "held_import_mw",
}
RESULT = "scenario currency first_day last_day days_stored days_unchanged all_cleared database report"
TOTALS = (
    "energy_mwh net_revenue benchmark_revenue consumer_saving ancillary_cost unserved_mwh lowest_dlmp "
    "highest_dlmp by_solver by_status hours_left_out"
)
BY_INTERVAL = (
    "cleared status solver message iterations import_mw import_mvar losses_mw cost_per_h relaxed_cost_per_h"
)
BY_PLACE = {
    "buses": "dlmp_p dlmp_q energy loss voltage congestion voltage_pu line_mva line_ka",
    "loads": "load_p_mw load_q_mvar",
    "generators": "generator_p_mw generator_q_mvar",
}


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_arguments_keep_their_names_and_order(name):
    parameters = inspect.signature(getattr(feedermarket, name)).parameters
    released = ARGUMENTS[name].split()
    by_position = [key for key, each in parameters.items() if each.kind != each.KEYWORD_ONLY]
    assert set(released) <= set(parameters)
    assert by_position[: len(released)] == released[: len(by_position)]


def test_the_backtest_example(api, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (result,) = feedermarket.backtest("new-england", settings=["market.export=none"], report=False)
    dearest = feedermarket.query(
        "SELECT bus, avg(dlmp_p) AS mean FROM dlmps WHERE scenario = ? "
        "GROUP BY bus ORDER BY mean DESC LIMIT 3",
        result.scenario,
    )
    page = feedermarket.report(result.scenario)

    assert isinstance(result, feedermarket.Result) and result.all_cleared and result.currency == "USD"
    assert all(hasattr(result, name) for name in RESULT.split())
    assert all(hasattr(result.totals, name) for name in TOTALS.split())
    assert dearest.shape == (3, 2) and isinstance(page, Path) and page.is_file()
    with pytest.raises(feedermarket.FeedermarketError):
        feedermarket.report("no such scenario")


def test_the_clearing_example(tmp_path):
    assert CliRunner().invoke(app, ["init", str(tmp_path / "mine")]).exit_code == 0
    feeder = feedermarket.load_feeder(f"{tmp_path}/mine/feeder")
    cases = feedermarket.Cases(
        alpha=[0.55, 0.5, 0.4], price_per_mwh=[30, 120, -10], reactive_price_per_mvarh=1
    )
    cleared = feedermarket.clear(feeder, cases)

    assert isinstance(feeder, feedermarket.Feeder) and isinstance(cleared, feedermarket.Clearings)
    assert cleared.cleared.all() and np.isfinite(cleared.dlmp_p[:, feeder.buses.name.index("83")]).all()
    assert all(len(getattr(cleared, name)) == 3 for name in BY_INTERVAL.split())
    for table, names in BY_PLACE.items():
        shape = (3, len(getattr(feeder, table).name))
        assert all(getattr(cleared, name).shape == shape for name in names.split())
