"""The made-up feeder in an hour: the grid alone costs 90 and earns 210. The market buys for 48, its generator
spends 5 and its loads forgo 4. It nets -28, delivers 2 MWh, and saves consumers 120.
"""

import polars as pl
import pytest

from feedermarket.tasks.store.writer import start_run, write_days
from tests.store.days import MAY_1, dates, made_up_day, rows, scenario, store

TOTALS = (
    "SELECT feeder_hours, feeder_hours_left_out, system_saving, delivery_charge_per_mwh, saving_after_charge"
)


def test_totals_equal_the_sums_on_paper_and_keep_scenarios_apart(workspace):
    store(workspace, scenario("a"), dates(2), minutes=15)
    store(workspace, scenario("b", feeders=("f", "g")), [MAY_1], not_cleared={0: "failed", 1: "no_data"})
    a, b = rows(workspace, f"{TOTALS} FROM break_even ORDER BY scenario")
    assert a == pytest.approx((48, 0, 48 * 33, 119, 48 * -118))
    assert b == pytest.approx((44, 4, 44 * 33, 119, 44 * -118))
    (one_day,) = rows(workspace, f"{TOTALS} FROM break_even_between('2019-05-02', NULL)")
    assert one_day == pytest.approx((24, 0, 24 * 33, 119, 24 * -118))


def test_an_hour_without_a_grid_only_case_is_left_out_of_both_sides(workspace):
    day = made_up_day(scenario(), MAY_1)
    day.parts[0]["dso_revenue"] = day.parts[0]["dso_revenue"].with_columns(
        pl.when(pl.int_range(24) >= 6).then(pl.col("grid_only_wem_cost", "grid_only_revenue"))
    )
    write_days(start_run(workspace, scenario(), MAY_1, MAY_1, []), [day])
    (totals,) = rows(workspace, f"{TOTALS} FROM break_even")
    assert totals == pytest.approx((18, 6, 18 * 33, 119, 18 * -118))
    assert rows(workspace, "SELECT count(*), count(system_saving) FROM system_saving") == [(24, 18)]


def test_a_period_with_nothing_cleared_has_no_figures(workspace):
    store(workspace, scenario(), [MAY_1], not_cleared=dict.fromkeys(range(24), "no_data"))
    assert rows(workspace, f"{TOTALS} FROM break_even") == [(0, 24, None, None, None)]
