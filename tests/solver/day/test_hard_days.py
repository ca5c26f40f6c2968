from dataclasses import replace

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.devices import Chargers
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from tests.solver.day.days import (
    a_day,
    assert_energy_adds_up,
    assert_sound_day,
    one_bus,
    whole_day,
    with_devices,
)
from tests.solver.feeders import base_flow, changed, ieee123, random_feeder
from tests.solver.promises import price_error_share

BOTH = pytest.mark.parametrize("solver", ["newton", "pac"])


def flat(price=30.0, **alpha_by_hour):
    alpha = np.full(24, 0.5)
    for hour, value in alpha_by_hour.items():
        alpha[int(hour[1:])] = value
    return Cases(alpha, np.full(24, price))


@BOTH
def test_at_negative_prices_no_energy_is_burnt(solver):
    feeder, cases = with_devices(ieee123(), 10, 10), a_day(level=-35.0)
    result = clear(feeder, cases, solver)
    assert_sound_day(feeder, cases, result)
    assert set(result.solver) == {solver} and not any(result.message)
    # Losing energy pays, so each battery cycles in place of burning it.
    assert (result.battery_p_mw.max(axis=0) > 0.9 * feeder.batteries.power_mw).all()


@BOTH
@pytest.mark.parametrize("price", [30.0, 0.0])
def test_rest_wins_a_tie(solver, price):
    feeder = changed(one_bus(efficiency=1.0), "batteries", bus=0)
    assert not clear(feeder, flat(price), solver).battery_p_mw.any()


@BOTH
def test_an_infeasible_interval_leaves_the_rest_of_the_day(solver):
    feeder = changed(one_bus(), "lines", rating_mva=1.0)
    cases = replace(flat(h18=2.0), price_per_mwh=a_day().price_per_mwh)
    result = clear(feeder, cases, solver)
    assert np.flatnonzero(~result.cleared).tolist() == [18]
    assert "rating_mva" in result.message[18] and "rest in this interval" in result.message[18]
    rest = replace(cases, interval_hours=1.0).take(np.flatnonzero(result.cleared))
    assert np.nansum(result.cost_per_h) == pytest.approx(whole_day(feeder, rest).cost, abs=0.01)
    assert_energy_adds_up(feeder, cases, result)


@BOTH
def test_a_battery_saves_as_many_overloaded_hours_as_its_energy_allows(solver):
    feeder, cases = changed(one_bus(efficiency=1.0), "lines", rating_mva=1.0), flat(h17=1.4, h18=1.4, h19=1.4)
    result = clear(feeder, cases, solver)
    assert (result.status == "infeasible").sum() == 1 and result.cleared.sum() == 23
    assert_energy_adds_up(feeder, cases, result)


def test_a_charger_that_the_network_cannot_fill_goes_short_and_says_so():
    van = Chargers(("van",), [1], [1.0], [2.0], [20.0], [23.0])
    feeder = replace(changed(one_bus(power_mw=0.1), "lines", rating_mva=1.0), chargers=van)
    result = clear(feeder, flat(), "newton")
    # The line has 0.5 MW to spare in each of three hours, and the battery adds 0.1.
    assert result.cleared.all() and result.charger_p_mw.sum() == pytest.approx(1.8, abs=0.005)
    assert "Charger van could get only 1.79" in result.message[22] and result.dlmp_p.max() < 40


def test_a_held_import_prices_the_energy_that_meets_it():
    feeder, cases = with_devices(random_feeder(3, buses=8), 2, 1), a_day()
    imports_mw = clear(feeder, cases, "newton").import_mw
    held = replace(cases, alpha=cases.alpha * (1 + 0.004 * np.sin(np.arange(24))), held_import_mw=imports_mw)
    result = clear(feeder, held, "newton")
    assert result.import_mw == pytest.approx(imports_mw, abs=1e-4)
    assert price_error_share(result, whole_day(feeder, held)).max() <= 1


def test_a_schedule_held_at_a_limit_still_clears():
    feeder, cases = changed(one_bus(), "lines", rating_mva=1.0), flat(h18=1.2)
    result = clear(feeder, replace(cases, day_ahead_price_per_mwh=np.full(24, 20.0)), "newton")
    assert result.cleared.all() and result.battery_p_mw[18, 0] == pytest.approx(0.2, abs=1e-4)
    assert result.dlmp_p.max() < 100


def test_a_day_ahead_schedule_at_a_rating_is_kept_whole():
    feeder = changed(
        with_devices(random_feeder(2, generators=0), 3, 3, share=0.8), "loads", flexible_share=0.0
    )
    feeder = changed(
        feeder, "lines", rating_mva=np.where(np.arange(20) == 1, base_flow(feeder).line_mva[0, 1], np.inf)
    )
    cases = replace(a_day(), day_ahead_price_per_mwh=a_day(seed=4).price_per_mwh)
    result = clear(feeder, cases, "newton")
    assert_sound_day(feeder, cases, result)
    assert result.line_mva[:, 1].max() > 0.999 * feeder.lines.rating_mva[1] and not any(result.message)


def test_on_three_phases_a_price_is_the_cost_of_one_more_mwh():
    feeder, cases = read_feeder(BUILTIN / "showcase" / "feeder").feeder, a_day()
    load = int(np.argmax(feeder.loads.p_mw * (feeder.loads.flexible_share == 0)))
    feeder = changed(
        feeder, "loads", q_mvar=feeder.loads.q_mvar * (np.arange(len(feeder.loads.name)) != load)
    )
    scale = np.outer(cases.alpha, np.ones(len(feeder.loads.name)))
    result = clear(feeder, replace(cases, load_scale=scale))
    assert result.cleared.all() and not any(result.message) and result.battery_p_mw.any()
    assert_energy_adds_up(feeder, cases, result)
    scale[18, load] += 0.0005 / feeder.loads.p_mw[load]
    more = clear(feeder, replace(cases, load_scale=scale))
    mean_price = (result.load_dlmp_p[18, load] + more.load_dlmp_p[18, load]) / 2
    assert (more.cost_per_h.sum() - result.cost_per_h.sum()) / 0.0005 == pytest.approx(mean_price, rel=2e-3)


@pytest.mark.parametrize(
    ("cases", "cause"),
    [(a_day(23), "need interval_hours"), (replace(a_day(48), interval_hours=1.0), "one day at a time")],
)
def test_a_block_that_is_no_day_is_refused(cases, cause):
    with pytest.raises(ValueError, match=cause):
        clear(one_bus(), cases)
