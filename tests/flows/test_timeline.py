"""Retail clearings inside wholesale periods, on any number of feeders and substations."""

from datetime import date

import numpy as np
import pytest
from pytest import approx

from tests.flows.studies import FEEDER, column, import_mw, rows, varied, write_series, write_study

# The promised accuracy of a d-LMP moves the generator by less than this.
WITHIN_MW = 0.001


def test_a_constant_hour_has_the_same_bill_at_any_step(backtest, tmp_path):
    study = write_study(tmp_path / "study", [40], [50])
    for minutes in (5, 15, 60):
        backtest(study, "--name", minutes, "--set", f"clearing_minutes={minutes}")

    bills = rows(
        tmp_path,
        """SELECT count(*), sum(load_revenue), sum(dg_cost), sum(wem_cost), sum(benchmark_revenue),
            sum(consumer_saving) FROM dso_revenue GROUP BY scenario ORDER BY 1""",
    )
    assert [count for count, *_ in bills] == [1, 4, 12]
    assert bills[0][1:] == approx((40, 20, 20, 80, 60), abs=0.05)
    assert bills[1][1:] == approx(bills[0][1:]) == bills[2][1:]


def test_each_substation_reports_its_feeders_mean_import_per_wholesale_period(backtest, tmp_path):
    homes = {"a": ("town", "north"), "b": ("village", "north"), "c": ("village", "south")}
    series = {"town": np.array(varied(24, seed=1)), "village": np.array(varied(24, seed=2))}
    study = write_study(
        tmp_path / "study",
        *series["town"],
        minutes=5,
        top='clearing_minutes = 5\nwholesale_minutes = 30\nalpha = "native"',
        feeders=[
            FEEDER.format(name=name, region=region) + f'substation = "{substation}"'
            for name, (region, substation) in homes.items()
        ],
    )
    backtest(
        study, "--data", write_series(tmp_path / "v.csv", *series["village"], minutes=5, region="village")
    )

    for name, (region, substation) in homes.items():
        prices, loads = series[region].reshape(2, 4, 6)
        lmp = prices.mean(axis=1)
        expected_mw = import_mw(lmp[:, None], loads)
        where = "WHERE feeder = ? ORDER BY interval_start"
        retail = rows(tmp_path, f"SELECT lmp, import_mw FROM intervals {where}", name)
        assert np.array(retail) == approx(np.c_[lmp.repeat(6), expected_mw.ravel()], abs=WITHIN_MW)
        wholesale = rows(tmp_path, f"SELECT lmp, import_mw FROM wholesale_exchange {where}", name)
        assert np.array(wholesale) == approx(np.c_[lmp, expected_mw.mean(axis=1)], abs=WITHIN_MW)
        query = "SELECT DISTINCT substation, hours FROM wholesale_exchange WHERE feeder = ?"
        assert rows(tmp_path, query, name) == [(substation, 0.5)]


def test_hourly_alpha_is_the_hours_mean_load(backtest, tmp_path):
    backtest(write_study(tmp_path / "study", [40] * 4, [50, 70, 60, 90], minutes=30))

    assert column(tmp_path, "SELECT alpha FROM intervals ORDER BY interval_start") == [0.6, 0.6, 0.75, 0.75]


def test_a_held_import_leaves_the_generator_to_follow_demand(backtest, tmp_path):
    loads = np.array([60, 70, 80, 70])
    top = 'wholesale_minutes = 60\nalpha = "native"'
    backtest(
        write_study(tmp_path / "study", [40] * 4, loads, minutes=15, top=top, market="hold_import = true")
    )

    held_mw = import_mw(40, loads.mean())
    assert column(tmp_path, "SELECT import_mw FROM intervals") == approx([held_mw] * 4, abs=WITHIN_MW)
    marginal_cost = 20 + 40 * (2 * loads / 100 - held_mw)
    dlmps = column(tmp_path, "SELECT dlmp_p FROM dlmps WHERE bus = 'end' ORDER BY interval_start")
    assert dlmps == approx(marginal_cost, abs=0.05)


def test_a_wholesale_period_with_a_clearing_missing_has_no_import(backtest, tmp_path):
    top = 'wholesale_minutes = 30\nalpha = "native"'
    study = write_study(tmp_path / "study", [40] * 4, [50, 100, 50, 50], minutes=15, top=top, rating_mva=0.9)
    backtest(study, status=3)

    imports = column(tmp_path, "SELECT import_mw FROM wholesale_exchange ORDER BY interval_start")
    assert imports == [None, approx(0.5, abs=WITHIN_MW)]


@pytest.mark.parametrize(("local_date", "hours"), [(date(2021, 3, 28), 23), (date(2021, 10, 31), 25)])
def test_a_day_on_which_the_clocks_change_has_its_own_hours(backtest, tmp_path, local_date, hours):
    prices, loads = varied(hours)
    study = write_study(tmp_path / "study", [40], [50])
    write_series(study.with_name("series.csv"), prices, loads, first_day=local_date)
    backtest(study, "--start", local_date, "--end", local_date)

    assert column(tmp_path, "SELECT lmp FROM intervals ORDER BY interval_start") == prices


def test_an_alert_is_covered_by_its_own_substation_alone(backtest, tmp_path):
    feeders = [
        FEEDER.format(name=name, region="town") + f'substation = "{substation}"'
        for name, substation in (("a", "north"), ("b", "north"), ("c", "south"))
    ]
    study = write_study(tmp_path / "study", [56] * 3, [50] * 3, feeders=feeders)
    with study.open("a") as file:
        file.write(
            '[[contingencies]]\nfeeder = "a"\nat = "01:00"\nminutes = 60\nkind = "generation"\nmw = 1\n'
        )
    ended = backtest(study)

    # Each generator runs at 0.9 MW of its 1 MW.
    assert rows(tmp_path, "SELECT feeder, shortfall_mw, unserved_mw FROM alerts") == [
        ("a", approx(0.9, abs=WITHIN_MW), approx(0.8, abs=2 * WITHIN_MW))
    ]
    assert column(tmp_path, "SELECT feeder FROM ancillary_dispatch WHERE generation_mw > 0") == ["b"]
    assert "0.800 MWh unserved" in ended.out
