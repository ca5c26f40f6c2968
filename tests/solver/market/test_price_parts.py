from dataclasses import replace

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import base_flow, changed, random_feeder, two_level_feeder
from tests.solver.promises import cleared_like_central, phasor_flow


def sensitivity(feeder, result, quantity):
    """The change in a power flow's `quantity` per MW more of each load, by central differences."""
    count = len(feeder.loads.name)
    copies = result.take(np.zeros(count, dtype=int))
    more, less = (
        quantity(*phasor_flow(feeder, replace(copies, load_p_mw=copies.load_p_mw + step * np.eye(count))))
        for step in (1e-4, -1e-4)
    )
    return (more - less) / 2e-4


@pytest.mark.parametrize("solver", ["pac", "central"])
def test_without_a_binding_limit_a_price_is_energy_and_marginal_losses(solver):
    feeder = two_level_feeder(2)
    result = clear(feeder, Cases([0.7], [40.0]), solver)
    assert (result.energy == 40.0).all() and not result.voltage.any() and not result.congestion.any()
    imported = sensitivity(feeder, result, lambda voltage, import_mw, mva, ka: import_mw)
    np.testing.assert_allclose(result.loss[0, feeder.loads.bus], 40.0 * (imported - 1), atol=1e-5)


def test_each_limits_part_is_its_price_times_the_loads_effect_on_it():
    feeder = changed(random_feeder(1), "buses", v_min_pu=0.98)
    rating_mva = np.where(np.arange(20) == 1, 0.5 * base_flow(feeder).line_mva[0, 1], np.inf)
    feeder = changed(feeder, "lines", rating_mva=rating_mva)
    result = cleared_like_central(feeder, Cases([1.0], [4.0]))
    assert np.abs(result.voltage).max() > 1 and np.abs(result.congestion).max() > 1
    voltage = sensitivity(feeder, result, lambda pu, mw, mva, ka: pu @ result.voltage_limit_price[0])
    congestion = sensitivity(feeder, result, lambda pu, mw, mva, ka: mva @ result.rating_mva_price[0])
    np.testing.assert_allclose(result.voltage[0, feeder.loads.bus], voltage, atol=1e-4)
    np.testing.assert_allclose(result.congestion[0, feeder.loads.bus], congestion, atol=1e-4)


def test_blocked_exports_lower_the_energy_part():
    result = cleared_like_central(random_feeder(3), Cases([0.2], [300.0], export="none"))
    assert result.import_mw[0] == pytest.approx(0, abs=1e-4)
    assert result.dlmp_p[0, 0] < 100 and (result.energy == result.dlmp_p[0, 0]).all()
    assert not result.congestion.any()


def test_a_held_import_moves_the_energy_part():
    feeder = random_feeder(3)
    free_mw = clear(feeder, Cases([0.8], [40.0])).import_mw[0]
    cases = Cases([0.8] * 3, [40.0] * 3, held_import_mw=free_mw + np.array([-0.1, 0.0, 0.1]))
    result = cleared_like_central(feeder, cases)
    np.testing.assert_allclose(result.import_mw, cases.held_import_mw, atol=1e-4)
    assert result.energy[0, 0] > result.energy[1, 0] == 40.0 > result.energy[2, 0]
