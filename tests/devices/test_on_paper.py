"""Batteries and chargers in a whole backtest, on the line whose answers can be worked out on paper."""

from pytest import approx

from feedermarket.tasks.report.refresh import refresh_report
from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import rows, write_day_ahead_study, write_study
from tests.report.backtests import backtest

BATTERY = "battery,bus,power_mw,energy_mwh,efficiency\nyard,end,0.5,1,1\n"
CHARGER = "charger,bus,power_mw,energy_mwh,arrive,leave\nvans,end,{mw},{mwh},12 AM,2 AM\n"


def run(study, **tables):
    for name, text in tables.items():
        (study.parent / f"feeder/{name}.csv").write_text(text)
    backtest(Workspace(study.parent), study, "line")
    return study.parent


def test_a_drawing_charger_does_not_weigh_in_the_price_of_cover(tmp_path):
    study = write_study(tmp_path, [40.0, 40.0], [50.0, 50.0], top="sweep = true")
    generators = "generator,bus,p_max_mw,cost_per_mwh\nrunning,end,0.2,10\nspare,end,0.3,90\n"
    run(study, generators=generators, chargers=CHARGER.format(mw=1, mwh=1.6))
    costs = rows(tmp_path, "SELECT cost FROM outage_sweep WHERE generator = 'running'")
    assert [cost for (cost,) in costs] == approx([0.2 * 40] * 2, rel=1e-3)


def test_today_sees_no_further_ahead_than_the_market(tmp_path):
    study = write_day_ahead_study(tmp_path, real_time=(10, 15), day_ahead=(15, 10))
    run(study, batteries=BATTERY, chargers=CHARGER.format(mw=1, mwh=1))
    # The battery moves 0.5 MWh to the dearer hour, and the charger 1 MWh.
    (savings,) = rows(tmp_path, "SELECT sum(der_saving), sum(market_saving) FROM system_saving")
    assert savings == approx((-1.5 * 5, 0), abs=0.01)


def test_energy_that_a_charger_goes_without_is_on_the_first_screen(tmp_path):
    study = write_study(tmp_path, [10.0, 10.0], [50.0, 50.0], rating_mva=1.5)
    run(study, generators="generator,bus,p_max_mw\n", chargers=CHARGER.format(mw=2, mwh=3))
    page = refresh_report(Workspace(tmp_path), "line").read_text(encoding="utf-8")
    assert "But chargers go without 2.00" in page and "Chargers get 2.00" in page
