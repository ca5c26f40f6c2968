from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.feeders.tables import read_feeder
from tests.solver.feeders import awkward_feeder, changed, ieee123, random_feeder, with_probe
from tests.solver.promises import cleared_like_central, price_allowance, price_error_share

HOURS = Cases([0.3, 0.55, 0.8, 1.0], [12.0, 45.0, 160.0, 900.0], 2.0, 3.0)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("export", ["paid", "unpaid", "none"])
def test_pac_agrees_with_central(seed, export):
    cleared_like_central(random_feeder(seed, buses=10 + 6 * seed), replace(HOURS, export=export))


@pytest.mark.parametrize("solver", ["pac-basic", "admm"])
def test_the_papers_other_solvers_agree_with_central(solver):
    cases = Cases([0.4, 0.9, 0.5], [25.0, 140.0, -20.0], 1.0)
    cleared_like_central(random_feeder(3, buses=12, depth=5), cases, solver)


@pytest.mark.parametrize("solver", ["pac", "newton", "central"])
def test_fifteen_bus_gives_its_expected_figures(shared, solver):
    folder = shared / "examples" / "fifteen-bus"
    feeder, series = read_feeder(folder / "feeder").feeder, pl.read_csv(folder / "series.csv")
    expected = pl.read_csv(folder / "expected.csv", schema_overrides={"bus": pl.String})
    result = clear(feeder, Cases(series["load_mw"] / 100, series["price_per_mwh"]), solver)
    assert set(result.solver) == {solver}
    rows = [series["interval_start"].to_list().index(start) for start in expected["interval_start"]]
    buses = [feeder.buses.name.index(bus) for bus in expected["bus"]]
    for column, tolerance in (("dlmp_p", 0.005), ("dlmp_q", 0.005), ("voltage_pu", 1e-4)):
        np.testing.assert_allclose(getattr(result, column)[rows, buses], expected[column], atol=tolerance)
    assert (np.abs(result.congestion).max(axis=1) > 0).tolist() == [True, False, True]


def test_ieee123_gives_the_figures_of_an_independent_model():
    result = cleared_like_central(ieee123(), Cases([0.55, 0.5, 0.9], [30.0, 120.0, 2454.0], 1.0))
    np.testing.assert_allclose(result.dlmp_p.min(axis=1), [30.00, 112.64, 2338.41], rtol=3e-4)
    np.testing.assert_allclose(result.dlmp_p.max(axis=1), [30.85, 120.00, 2454.00], rtol=3e-4)
    np.testing.assert_allclose(result.import_mw[:2], [1.193, -2.341], atol=1e-3)


@pytest.mark.parametrize("price", [35.0, 120.0, -10.0])
@pytest.mark.parametrize(("column", "p_mw", "q_mvar"), [("dlmp_p", 0.001, 0.0), ("dlmp_q", 0.0, 0.001)])
def test_a_dlmp_is_the_cost_of_one_more_kilowatt(price, column, p_mw, q_mvar):
    feeder, cases = ieee123(), Cases([0.5], [price], 1.0, 2.0)
    for bus in (feeder.buses.name.index("83"), feeder.buses.name.index("114")):
        # At α = 0.5 these add 0, 1 and, for the price midway, 0.5 kW.
        less, more, between = (with_probe(feeder, bus, k * p_mw, k * q_mvar) for k in (0, 2, 1))
        costs = [clear(each, cases, "central").cost_per_h[0] for each in (less, more)]
        priced = clear(between, cases)
        assert getattr(priced, column)[0, bus] == pytest.approx(
            (costs[1] - costs[0]) / 0.001, abs=2 * price_allowance(priced).item()
        )


def test_an_interval_does_not_depend_on_its_block():
    feeder, rng = awkward_feeder(5), np.random.default_rng(0)
    cases = Cases(rng.uniform(0.2, 1, 19), rng.uniform(-30, 300, 19))
    together = clear(feeder, cases)
    for row in (0, 7, 18):
        alone = clear(feeder, cases.take(slice(row, row + 1)))
        np.testing.assert_allclose(alone.dlmp_p[0], together.dlmp_p[row], rtol=1e-9)
        assert alone.iterations[0] == together.iterations[row]


def test_yen_converge_as_dollars_do():
    feeder, rate = ieee123(), 110.0
    loads, generators = feeder.loads, feeder.generators
    in_yen = changed(feeder, "loads", beta_p=rate * loads.beta_p, beta_q=rate * loads.beta_q)
    costs = {name: rate * getattr(generators, name) for name in ("cost_per_mwh", "beta_p", "beta_q")}
    in_yen = changed(in_yen, "generators", **costs)
    dollars = clear(feeder, HOURS)
    yen = clear(in_yen, Cases(HOURS.alpha, rate * HOURS.price_per_mwh, rate * 2.0, rate * 3.0))
    assert (
        price_error_share(replace(yen, dlmp_p=yen.dlmp_p / rate, dlmp_q=yen.dlmp_q / rate), dollars).max() < 1
    )
    np.testing.assert_allclose(yen.iterations, dollars.iterations, rtol=0.25)


def test_availability_caps_a_generator_even_below_its_minimum():
    feeder = changed(random_feeder(1, generators=2), "generators", p_min_mw=0.1, cost_per_mwh=0.0, beta_p=0.0)
    cases = Cases([0.9, 0.9], [50.0, 50.0], availability=[[0.0, 0.25], [0.3, 0.0]])
    result = cleared_like_central(feeder, cases)
    np.testing.assert_allclose(
        result.generator_p_mw, cases.availability * feeder.generators.p_max_mw, atol=1e-6
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0.5, 0.6], [30.0]), "1 rows for 2 intervals"),
        (([0.5], [np.nan]), "not a finite number"),
        (([-0.5], [30.0]), "negative"),
        (([0.5], [30.0], np.nan), "not a finite number"),
        ((0.5, 30.0), "one value per interval"),
    ],
)
def test_bad_cases_are_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        Cases(*arguments)
