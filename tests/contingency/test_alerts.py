from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from feedermarket.tasks.contingency.alerts import run_alerts
from feedermarket.tasks.contingency.sweep import run_sweep
from feedermarket.tasks.study.model import Contingency
from tests.solver.market.by_hand import ZONE, chain, day

LOAD = (1, 2.0, 0.0, 0.0)


def loss(at="10:00", minutes=60, mw=1.0, feeder="a", kind="generation"):
    return Contingency(feeder=feeder, at=at, minutes=minutes, kind=kind, mw=mw)


def committed(**options):
    """1 MW of generation, all of it committed."""
    return day(chain([LOAD], [(2, 1.0)]), dlmp_p=50.0, generator_p_mw=1.0, **options)


def idle(mw=1.5, price=30.0, **options):
    return day(chain([LOAD], [(2, mw)]), dlmp_p=price, **options)


def run(feeders, *contingencies):
    tables = run_alerts(feeders, contingencies, ZONE)
    return tables["alerts"], tables["ancillary_dispatch"], tables["ancillary_awards"]


def clock(frame, column="span_start"):
    return frame[column].dt.convert_time_zone(ZONE).dt.strftime("%H:%M%z").to_list()


def test_unit_costs_are_weighted_by_capacity_and_range_and_awards_by_what_is_spare():
    feeder = chain([(1, 2.0, 0.0, 0.5), (2, 1.0, 0.0, 0.25)], [(1, 1.0), (2, 6.0)])
    helper = day(
        feeder, availability=[1, 0.5], dlmp_p=[0, 20, 40], generator_p_mw=[0.8, 2.4], load_p_mw=[1.5, 1]
    )
    alerts, dispatch, awards = run({"a": committed(), "b": helper}, loss())
    # Loads: (20·1 + 40·0.25) / 1.25 = 24, with 0.75 MW left. Generators: (20·1 + 40·3) / 4 = 35.
    row = dispatch.filter(feeder="b").select(
        "load_price", "generation_price", "load_reduction_mw", "generation_mw"
    )
    assert row.row(0) == approx((24, 35, 0.75, 0.25))
    assert dict(awards.select("resource", "award_mw").rows()) == approx(
        {"load-0": 0.5, "load-1": 0.25, "dg-0": 0.0625, "dg-1": 0.1875}
    )
    assert [alerts["cost"].sum(), dispatch["cost"].sum(), awards["payment"].sum()] == approx([26.75] * 3)
    assert dispatch.filter(feeder="a").select("generation_mw", "load_price").row(0) == (0, None)
    assert alerts.select("limits_broken", "message").row(0) == (0, None)


def test_lost_demand_response_is_covered_up_to_what_was_curtailed():
    curtailed = day(chain([(1, 2.0, 0.0, 0.5)]), dlmp_p=10.0, load_p_mw=1.6)
    alerts, dispatch, _ = run({"a": curtailed, "b": idle()}, loss(kind="demand-response", mw=0.9))
    # Of the 1 MW that it could curtail 0.1 is left, and that is cheaper than the neighbour's generator.
    assert alerts.select("lost_mw", "shortfall_mw", "cost").row(0) == approx((0.9, 0.4, 0.1 * 10 + 0.3 * 30))
    assert dispatch["load_reduction_mw"].to_list() == approx([0.1, 0])


def test_the_earlier_of_two_overlapping_alerts_is_served_first():
    feeders = {"a": committed(), "b": committed(), "c": idle()}
    alerts, dispatch, _ = run(feeders, loss("10:20", 20, feeder="b"), loss("10:00", 30))
    assert clock(alerts) == ["10:00-0400", "10:20-0400", "10:20-0400", "10:30-0400"]
    assert alerts.select("alert", "feeder", "unserved_mw").rows() == [
        (2, "a", 0),
        (2, "a", 0),
        (1, "b", 0.5),
        (1, "b", 0),
    ]
    assert alerts["cost"].to_list() == approx([10, 5, 2.5, 5])
    assert dispatch.group_by("span_start").agg(pl.sum("generation_mw"))["generation_mw"].max() == 1.5


def test_capacity_that_a_later_alert_loses_is_not_sold_to_an_earlier_one():
    alerts, _, awards = run({"a": committed(), "b": idle()}, loss(), loss(feeder="b", mw=1.5))
    assert alerts.select("shortfall_mw", "unserved_mw").rows() == [(1, 1), (0, 0)]
    assert awards.is_empty()


def test_an_award_that_overloads_a_line_is_recorded():
    weak = day(chain([], [(2, 1.5)], rating_mva=0.8), dlmp_p=30.0)
    alerts, dispatch, _ = run({"a": committed(), "b": weak}, loss())
    assert dispatch["limits_broken"].to_list() == [0, 2]
    assert alerts["limits_broken"].to_list() == [2]
    assert "b: line near → far carries 1 MVA, 0.2 MVA above" in alerts["message"][0]


def test_the_alerting_feeder_is_checked_too_and_dead_generators_give_no_reactive_power():
    feeder = chain([(2, 0.6, 0.8, 0.0)], [(2, 0.6)], rating_mva=0.9)
    own = day(feeder, dlmp_p=50.0, generator_p_mw=0.6, generator_q_mvar=0.8)
    assert run({"a": own}, loss(mw=0.5))[0]["limits_broken"].to_list() == [0]
    assert "a: line root → near carries 1 MVA" in run({"a": own}, loss(mw=0.6))[0]["message"][0]


def test_an_alert_that_covers_parts_of_intervals_costs_its_own_minutes():
    alerts, _, _ = run({"a": committed(), "b": idle()}, loss("10:45", 90))
    assert clock(alerts, "interval_start") == ["10:00-0400", "11:00-0400", "12:00-0400"]
    assert alerts["hours"].to_list() == [0.25, 1, 0.25]
    assert alerts["cost"].sum() == approx(45)


def test_feeders_may_clear_at_different_steps():
    alerts, dispatch, _ = run({"a": committed(), "b": idle(minutes=30)}, loss())
    assert clock(alerts, "interval_start") == ["10:00-0400"] * 2
    assert clock(dispatch.filter(feeder="b"), "interval_start") == ["10:00-0400", "10:30-0400"]
    assert alerts["cost"].sum() == approx(30)


SPRING, AUTUMN, MAY = date(2019, 3, 10), date(2019, 11, 3), date(2019, 5, 14)


@pytest.mark.parametrize(
    ("on", "at", "minutes", "starts", "hours"),
    [
        (MAY, "23:30", 60, ["00:00-0400", "23:30-0400"], 1.0),
        (MAY, "2019-05-13 23:30", 120, ["00:00-0400", "01:00-0400"], 1.5),
        (MAY, "2019-05-10 00:00", 4 * 1440 + 15, ["00:00-0400"], 0.25),
        (MAY, "2019-05-13 23:00", 60, [], 0.0),
        (SPRING, "02:30", 30, ["03:30-0400"], 0.5),
        (SPRING, "01:30", 60, ["01:30-0500", "03:00-0400"], 1.0),
        (AUTUMN, "01:30", 60, ["01:30-0400", "01:00-0500"], 1.0),
        (AUTUMN, "2019-11-03T01:30:00-05:00", 30, ["01:30-0500"], 0.5),
    ],
)
def test_midnight_and_clock_changes(on, at, minutes, starts, hours):
    alerts, _, _ = run({"a": committed(on=on)}, loss(at, minutes))
    assert (clock(alerts), alerts["hours"].sum()) == (starts, hours)


def test_a_daily_contingency_never_overlaps_itself():
    alerts, _, _ = run({"a": committed(on=SPRING)}, loss("12:00", 1440, mw=0.4))
    assert alerts["shortfall_mw"].to_list() == [0.4] * 23


def test_an_alert_in_an_interval_that_was_not_cleared_has_no_figures():
    feeders = {"a": committed(no_data=[9], failed=[10]), "b": idle()}
    alerts, dispatch, _ = run(feeders, loss("09:00", 180))
    figures = alerts.select("lost_mw", "shortfall_mw", "unserved_mw", "cost", "limits_broken")
    assert figures.rows() == [(1, None, None, None, None)] * 2 + [(1, 1, 0, 30, 0)]
    assert "not cleared" in alerts["message"][0]
    assert set(clock(dispatch)) == {"11:00-0400"}


def test_a_feeder_that_was_not_cleared_offers_nothing_and_is_named():
    alerts, dispatch, _ = run({"a": committed(), "b": idle(failed=[10]), "c": idle(0.4, 80.0)}, loss())
    assert alerts.select("unserved_mw", "cost").row(0) == approx((0.6, 32))
    assert alerts["message"][0].endswith("without an offer: b")
    assert dispatch["feeder"].to_list() == ["a", "c"]


def test_a_day_without_data_and_another_substations_contingency():
    feeders = {"a": committed(no_data=range(24))}
    assert run(feeders, loss())[0]["cost"].to_list() == [None]
    assert run_sweep(feeders).is_empty()
    assert all(frame.is_empty() for frame in run({"a": committed()}, loss(feeder="elsewhere")))


def test_the_sweep_trips_each_generator_alone_in_each_cleared_interval():
    feeder = chain([LOAD], [(1, 3.0), (2, 1.0)])
    own = day(feeder, failed=[3], dlmp_p=20.0, generator_p_mw=[2.0, 0.75])
    weak = day(chain([], [(2, 1.5)], rating_mva=0.8), dlmp_p=30.0)
    sweep = run_sweep({"a": own, "b": weak})
    assert sweep.group_by("feeder").len().sort("feeder").rows() == [("a", 2 * 23), ("b", 24)]
    first = sweep.head(3).select("lost_mw", "shortfall_mw", "unserved_mw", "cost", "limits_broken")
    # The large generator's own spare MW goes with it: 0.25 MW comes from the small one and 1.5 from b.
    assert first.to_numpy() == approx(np.array([[3, 2, 0.25, 50, 2], [1, 0.75, 0, 15, 0], [1.5, 0, 0, 0, 0]]))
    assert sweep["message"][0].startswith("b: line")


def test_the_sweep_finds_a_capacitor_whose_loss_breaks_a_limit():
    feeder = chain([(2, 0.6, 0.8, 0.0)], [(2, 0.0)], rating_mva=0.9)
    sweep = run_sweep({"a": day(feeder, dlmp_p=50.0, generator_q_mvar=0.8)})
    assert sweep.select("shortfall_mw", "limits_broken").unique().rows() == [(0, 2)]
