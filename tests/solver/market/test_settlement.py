from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.market.settlement import settle
from tests.solver.feeders import random_feeder
from tests.solver.market.by_hand import chain, schedule


def one_case(price=40.0, alpha=1.0, **market):
    return Cases(np.array([alpha]), np.array([price]), **market)


def figures(settlement, *names):
    return {name: getattr(settlement, name)[0] for name in names}


def test_every_column_equals_the_sum_done_on_paper():
    feeder = chain(loads=[(1, 4.0, 2.0, 0.5), (2, 2.0, 0.0, 0.0)], generators=[(2, 1.0)])
    clearings = schedule(
        feeder,
        dlmp_p=[40, 42, 45],
        dlmp_q=[2, 3, 4],
        load_p_mw=[1.5, 1.0],
        load_q_mvar=[0.8, 0.0],
        generator_p_mw=0.5,
        generator_q_mvar=0.25,
        import_mw=2.0,
        import_mvar=0.55,
    )
    result = settle(feeder, one_case(alpha=0.5, reactive_price_per_mvarh=2.0), clearings, 0.25, 100.0, 5.0)
    per_hour = {
        "load_revenue": 110.4,  # 42·1.5 + 3·0.8 + 45·1
        "flex_cost": 21.6,  # 42·0.5 + 3·0.2
        "dg_cost": 23.5,  # 45·0.5 + 4·0.25
        "wem_cost": 81.1,  # 40·2 + 2·0.55
        "net_revenue": -15.8,
        "benchmark_revenue": 172.9,  # 100·2.5 + 5·0.8 − 81.1
        "revenue_increase": -188.7,
        "grid_only_wem_cost": 122.0,  # 40·3 + 2·1, on lines without losses
        "grid_only_revenue": 183.0,  # 100·3 + 5·1 − 122
        "energy_mwh": 2.5,
        "consumer_saving": 142.0,  # 58·1.5 + 55·1
        "reactive_saving": 1.6,
        "generator_cost": 6.5,  # 10·0.5 + 4·0.25 + 8·0.0625
        "disutility": 33.0,  # 100·0.25 + 200·0.04
    }
    assert figures(result, *per_hour) == approx({name: value / 4 for name, value in per_hour.items()})
    assert result.saving[0] == approx([87 / 4, 55 / 4])
    assert result.flex_payment[0] == approx([21.6 / 4, 0])
    assert result.load_energy_mwh[0] == approx([0.375, 0.25])


@pytest.mark.parametrize("seed", range(3))
def test_the_revenue_increase_is_minus_what_consumers_and_ders_gain(seed):
    feeder = random_feeder(seed, buses=10)
    cases = Cases(np.array([0.4, 0.9]), np.array([25.0, 80.0]), reactive_price_per_mvarh=2.0)
    clearings = clear(feeder, cases, "central")
    result = settle(feeder, cases, clearings, 0.5, 110.0, 3.0)
    reactive = ((3.0 - clearings.dlmp_q[:, feeder.loads.bus]) * clearings.load_q_mvar).sum(axis=1) * 0.5
    gains = result.saving.sum(axis=1) + reactive + result.flex_cost + result.dg_cost
    assert result.revenue_increase == approx(-gains)
    assert (result.revenue_increase < 0).all()


def test_the_system_saving_is_the_fall_in_the_objective():
    feeder = random_feeder(5, buses=10)
    cases = one_case(70.0, 0.8, reactive_price_per_mvarh=2.0)
    clearings = clear(feeder, cases, "central")
    result = settle(feeder, cases, clearings, 1.0, 110.0)
    assert result.wem_cost + result.generator_cost + result.disutility == approx(
        clearings.cost_per_h, abs=0.01
    )
    assert result.grid_only_wem_cost > clearings.cost_per_h


def test_grid_only_pays_for_the_losses_with_every_generator_off():
    feeder = chain(loads=[(1, 9.0, 0.0, 0.5)], generators=[(2, 1.0)], r_ohm=1.0)
    clearings = schedule(feeder, dlmp_p=40, generator_p_mw=1.0, generator_q_mvar=1.0, import_mw=8.0)
    result = settle(feeder, one_case(reactive_price_per_mvarh=7.0), clearings, 1.0, 100.0)
    # 10 MW at 10 kV loses 10² · 1 Ω / 10² = 1 MW and delivers 9.
    assert result.grid_only_import_mw == approx([10.0])
    assert result.grid_only_wem_cost == approx([400.0])


@pytest.mark.parametrize(
    ("export", "price", "import_mw", "cost"),
    [("paid", 40, -2, -80), ("unpaid", 40, -2, 0), ("unpaid", -40, -2, 0), ("unpaid", -40, 2, -80)],
)
def test_exports_are_billed_only_when_paid(export, price, import_mw, cost):
    feeder = chain(loads=[(1, 1.0, 0.0, 0.0)])
    clearings = schedule(feeder, dlmp_p=0.0, import_mw=import_mw)
    assert settle(feeder, one_case(price, export=export), clearings, 1.0, 100.0).wem_cost == approx([cost])


@pytest.mark.parametrize(("export", "cost"), [("paid", -80.0), ("unpaid", 0.0), ("none", 0.0)])
def test_a_negative_load_is_paid_its_dlmp_and_is_not_energy_delivered(export, cost):
    feeder = chain(loads=[(1, 1.0, 0.0, 0.0), (2, -3.0, 0.0, 1.0)])
    clearings = schedule(feeder, dlmp_p=[40, 41, 39], import_mw=-2.0)
    result = settle(feeder, one_case(export=export), clearings, 1.0, 100.0)
    expected = {"load_revenue": 41 - 117, "flex_cost": 0, "energy_mwh": 1, "grid_only_wem_cost": cost}
    assert figures(result, *expected) == approx(expected)
    assert result.saving[0] == approx([59, -183])


def test_a_grid_only_flow_without_a_solution_gives_missing_figures():
    # No more than 10² / (4 · 1 Ω) = 25 MW can reach the load, so it needs its generator.
    feeder = chain(loads=[(1, 30.0, 0.0, 0.0)], generators=[(1, 30.0)], r_ohm=1.0)
    clearings = schedule(feeder, dlmp_p=40, generator_p_mw=30.0, import_mw=0.0)
    for export in ("paid", "unpaid"):
        result = settle(feeder, one_case(export=export), clearings, 1.0, 100.0)
        missing = {name for name, values in vars(result).items() if np.isnan(values).any()}
        assert missing == {"grid_only_import_mw", "grid_only_wem_cost", "grid_only_revenue"}


def test_an_interval_that_was_not_cleared_has_no_figure_even_without_generators():
    feeder = chain(loads=[(1, 1.0, 0.0, 0.0)])
    clearings = Clearings.join([Clearings.blank(feeder, 1), schedule(feeder, dlmp_p=40, import_mw=1.0)])
    cases = replace(one_case(), alpha=np.ones(2), price_per_mwh=np.full(2, 40.0))
    for name, values in vars(settle(feeder, cases, clearings, np.array([1.0, 0.5]), 100.0)).items():
        assert np.isnan(values[0]).all() and np.isfinite(values[1]).all(), name
