import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import base_flow, changed, ieee123, random_feeder, two_level_feeder
from tests.solver.promises import assert_sound, cleared_like_central, price_error_share

HARD_DAY = Cases([0.4, 0.3, 0.5, 0.6, 0.7, 0.95], [-135.0, 0.0, 0.01, 28.0, 130.0, 2454.0], 1.0)

FEEDERS = {
    "100 kW": random_feeder(1, peak_mw=0.1),
    "50 MW": random_feeder(2, peak_mw=50.0),
    "no generator": random_feeder(3, generators=0),
    "single line": random_feeder(4, buses=2, depth=1, generators=1),
    "single line, no generator": random_feeder(5, buses=2, depth=1, generators=0),
    "taps and two voltage levels": two_level_feeder(2),
    "linear costs": changed(random_feeder(6), "generators", beta_p=0.0),
    "unlimited generators": changed(
        random_feeder(7), "generators", p_max_mw=9999.0, q_min_mvar=-9999.0, q_max_mvar=9999.0
    ),
}


@pytest.mark.parametrize("name", FEEDERS)
@pytest.mark.parametrize("export", ["paid", "none"])
@pytest.mark.parametrize("solver", ["pac", "newton"])
def test_a_hard_day_clears(name, export, solver):
    cleared_like_central(FEEDERS[name], replace(HARD_DAY, export=export), solver)


def test_a_chain_500_buses_deep():
    cleared_like_central(random_feeder(0, buses=501, depth=500), Cases([0.5, 0.9], [30.0, 200.0], 1.0))


@pytest.mark.parametrize("ohm", [0.0, 1e-8])
def test_a_switch_has_one_price_on_both_sides(ohm):
    feeder = random_feeder(8)
    switch = np.isin(np.arange(20), [1, 4, 5, 19])
    impedances = {name: np.where(switch, ohm, getattr(feeder.lines, name)) for name in ("r_ohm", "x_ohm")}
    result = cleared_like_central(changed(feeder, "lines", **impedances), HARD_DAY)
    assert result.line_mva.max() < 3 * feeder.peak_load_mw
    for prices in (result.dlmp_p, result.dlmp_q):
        np.testing.assert_allclose(prices[:, switch], prices[:, feeder.lines.parent[switch]], atol=1e-4)


def test_a_line_with_reactance_alone():
    feeder = random_feeder(9)
    cleared_like_central(changed(feeder, "lines", r_ohm=feeder.lines.r_ohm * (np.arange(20) > 2)), HARD_DAY)


def test_the_voltage_drop_price_is_what_a_smaller_drop_would_save():
    feeder, cases, step = changed(random_feeder(1), "buses", v_min_pu=0.98), Cases([0.9], [4.0]), 1e-5
    result = clear(feeder, cases, "newton")
    for bus in (1, 4, 9):
        # A tap also lowers the line's own current a little.
        taps = (np.where(np.arange(20) == bus, np.sqrt(1 + sign * step), 1.0) for sign in (-1, 1))
        lower, higher = (
            clear(changed(feeder, "lines", tap=tap), cases, "newton").cost_per_h[0] for tap in taps
        )
        squared_pu = result.voltage_pu[0, feeder.lines.parent[bus]] ** 2
        saving = (lower - higher) / (2 * step * squared_pu)
        assert result.voltage_drop_price[0, bus] == pytest.approx(saving, rel=0.02, abs=1e-3)


def test_the_lower_voltage_limit_raises_prices():
    feeder = changed(random_feeder(1), "buses", v_min_pu=0.98)
    result = cleared_like_central(feeder, Cases([0.9], [4.0]))
    assert result.voltage_pu.min() == pytest.approx(0.98, abs=1e-4)
    assert result.voltage.max() > 1 and result.voltage_limit_price.min() < 0


def test_reverse_flow_meets_the_upper_voltage_limit():
    result = cleared_like_central(ieee123(), Cases([0.3], [120.0], 1.0))
    assert result.import_mw[0] < 0 and result.voltage_pu.max() == pytest.approx(1.05, abs=1e-4)
    assert result.voltage.min() < -0.1 and result.voltage_limit_price.max() > 0


@pytest.mark.parametrize(("rating", "flow"), [("rating_mva", "line_mva"), ("rating_ka", "line_ka")])
def test_a_rating_binds_and_is_worth_its_price(rating, flow):
    feeder, cases = random_feeder(1), Cases([1.0], [4.0])
    limit = 0.7 * getattr(base_flow(feeder), flow)[0, 1]

    def rated(value):
        return changed(feeder, "lines", **{rating: np.where(np.arange(20) == 1, value, np.inf)})

    result = cleared_like_central(rated(limit), cases)
    assert getattr(result, flow)[0, 1] == pytest.approx(limit, rel=1e-4)
    tighter, looser = (
        clear(rated(share * limit), cases, "central").cost_per_h[0] for share in (0.999, 1.001)
    )
    assert getattr(result, f"{rating}_price")[0, 1] == pytest.approx(
        (tighter - looser) / (0.002 * limit), rel=2e-3
    )


def test_a_negative_price_is_repaired_and_keeps_its_relaxed_bound():
    result = cleared_like_central(ieee123(), Cases([0.4], [-10.0], 1.0))
    assert result.status[0] == "repaired"
    assert result.losses_mw[0] < 0.1 and result.import_mw[0] < 2
    assert result.relaxed_cost_per_h[0] < result.cost_per_h[0] - 1


@pytest.mark.parametrize("export", ["paid", "unpaid", "none"])
def test_without_load_or_generators_the_price_is_the_wholesale_one(export):
    feeder = changed(random_feeder(3, generators=0), "loads", flexible_share=0.0)
    result = cleared_like_central(feeder, Cases([0.0], [40.0], export=export))
    np.testing.assert_allclose(result.dlmp_p, 40.0, atol=0.005)


def test_unpaid_exports_at_a_negative_price_take_the_cheaper_direction():
    feeder = changed(
        random_feeder(1, generators=1), "generators", cost_per_mwh=-30.0, beta_p=0.0, p_max_mw=1.5
    )
    cases = Cases([0.1, 0.9], [-35.0, -35.0], export="unpaid")
    result = clear(feeder, cases)
    assert_sound(feeder, cases, result)
    assert result.import_mw[0] < 0 < result.import_mw[1]
    np.testing.assert_allclose(result.energy[:, 0], [0.0, -35.0])


def test_central_needs_little_memory_on_a_large_feeder():
    feeder, cases = random_feeder(0, buses=1500, depth=30), Cases([0.7], [40.0])
    tracemalloc.start()
    exact = clear(feeder, cases, "central")
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert price_error_share(clear(feeder, cases), exact).max() <= 1
    assert peak_bytes < 100e6
