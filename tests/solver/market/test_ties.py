"""Where many duals are valid, the d-LMP is still the cost of one more kilowatt."""

from functools import cache

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.per_unit import sum_below
from tests.solver.feeders import base_flow, changed, random_feeder, with_probe
from tests.solver.promises import assert_sound
from tests.solver.seeded import cost_of_more


def chain(load_mw, cost_per_mwh, ohm=0.5, flexible_share=0.0, **ratings):
    """Three spans, with a load and a generator at the far end and nothing between."""
    feeder = changed(
        random_feeder(0, buses=4, depth=3, generators=1), "lines", r_ohm=ohm, x_ohm=ohm, **ratings
    )
    share = load_mw / len(feeder.loads.name)
    feeder = changed(
        feeder, "loads", bus=3, p_mw=share, q_mvar=0.0, flexible_share=flexible_share, beta_p=20.0
    )
    sizes = {"p_max_mw": 2.0, "q_min_mvar": 0.0, "q_max_mvar": 0.0}
    return changed(feeder, "generators", bus=3, cost_per_mwh=cost_per_mwh, beta_p=0.0, **sizes)


SWITCH_THEN_LINES = np.array([0, 0, 0.5, 0.5])
TIES = {
    "one conductor": (chain(1.0, 80.0, rating_ka=0.03), 40.0, "paid"),
    "one conductor, exporting": (chain(0.5, 10.0, rating_ka=0.03), 40.0, "paid"),
    "rated switch": (chain(1.0, 80.0, SWITCH_THEN_LINES, rating_mva=0.6), 40.0, "paid"),
    "rated switch, 1e-8 ohm": (chain(1.0, 80.0, SWITCH_THEN_LINES + 1e-8, rating_mva=0.6), 40.0, "paid"),
    "all curtailed, dear generator": (chain(1.0, 300.0, flexible_share=1.0), 200.0, "none"),
    "all curtailed, cheap generator": (chain(1.0, 100.0, flexible_share=1.0), 200.0, "none"),
    "all curtailed in a spike": (chain(1.0, 100.0, flexible_share=1.0), 2454.0, "unpaid"),
}


@pytest.mark.parametrize("solver", ["pac", "newton", "central"])
@pytest.mark.parametrize("name", TIES)
def test_an_open_price_is_the_cost_of_one_more_kilowatt(name, solver):
    feeder, price, export = TIES[name]
    cases = Cases([1.0], [price], export=export)
    result = clear(feeder, cases, solver)
    assert_sound(feeder, cases, result)
    before = clear(feeder, cases, "central").cost_per_h[0]
    after = [clear(with_probe(feeder, bus, 0.001, 0.0), cases, "central").cost_per_h[0] for bus in range(4)]
    np.testing.assert_allclose(result.dlmp_p[0], (np.array(after) - before) / 0.001, rtol=5e-4)


def degenerate_feeder(seed, buses=24):
    """Each generator is on a bound, and several limits are exactly as tight as that schedule needs."""
    rng = np.random.default_rng(seed)
    feeder = changed(random_feeder(seed, buses, generators=buses // 2), "loads", flexible_share=0.0)
    dear = {"cost_per_mwh": rng.uniform(45, 60, buses // 2), "beta_p": 0.0}
    feeder = changed(feeder, "generators", q_min_mvar=0.0, q_max_mvar=0.0, **dear)
    # Only limits that a generator below can relieve, so that one more MWh can be served.
    generators_below = sum_below(
        np.bincount(feeder.generators.bus, minlength=buses)[None] * 1.0, feeder.lines.parent, np.ones(buses)
    )
    flow, tight = base_flow(feeder), (rng.random((2, buses)) < 0.3) & (generators_below > 0)
    feeder = changed(feeder, "buses", v_min_pu=np.where(tight[0], flow.voltage_pu[0], 0.9))
    carries = flow.line_mva[0] > 0
    return changed(feeder, "lines", rating_mva=np.where(tight[1] & carries, flow.line_mva[0], np.inf))


@cache
def costs_of_more(seed):
    feeder = degenerate_feeder(seed)
    return np.array([cost_of_more(feeder, Cases([1.0], [40.0]), bus, 2e-4)[0] for bus in range(24)])


@pytest.mark.parametrize("solver", ["pac", "newton", "central"])
@pytest.mark.parametrize("seed", range(4))
def test_each_bus_gets_its_own_top(seed, solver):
    feeder, cases = degenerate_feeder(seed), Cases([1.0], [40.0])
    result = clear(feeder, cases, solver)
    assert_sound(feeder, cases, result)
    more = costs_of_more(seed)
    assert (more > 44).sum() > 3
    np.testing.assert_allclose(result.dlmp_p[0], more, rtol=5e-4)


@pytest.mark.parametrize("solver", ["pac", "newton", "central"])
def test_an_empty_spur_behind_a_low_voltage_pays_for_its_own_drop(solver):
    feeder = changed(changed(chain(1.0, 80.0), "loads", bus=2), "generators", bus=2)
    feeder = changed(feeder, "buses", v_min_pu=base_flow(feeder).voltage_pu[0, 2] + 0.002)
    cases = Cases([1.0], [40.0])
    result = clear(feeder, cases, solver)
    more = [cost_of_more(feeder, cases, bus, 1e-4, "central")[0] for bus in range(4)]
    assert more[3] > more[2] + 10
    np.testing.assert_allclose(result.dlmp_p[0], more, rtol=5e-4)
    assert np.flatnonzero(result.voltage_limit_price[0]).tolist() == [2]
