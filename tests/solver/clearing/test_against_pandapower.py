import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import base_flow, changed, ieee123, random_feeder, two_level_feeder
from tests.solver.peer import peer_optimum, peer_power_flow
from tests.solver.promises import price_allowance


@pytest.mark.parametrize("feeder", [ieee123(), two_level_feeder(2)], ids=["ieee123", "two-level"])
def test_a_power_flow_confirms_each_schedule(feeder):
    result = clear(feeder, Cases([0.9, 0.5, 0.4], [30.0, 120.0, -10.0], 1.0))
    assert result.status[2] == "repaired"
    for row in range(len(result)):
        net = peer_power_flow(feeder, result, row)
        np.testing.assert_allclose(result.voltage_pu[row], net.res_bus.vm_pu, atol=1e-5)
        assert result.import_mw[row] == pytest.approx(net.res_ext_grid.p_mw[0], abs=1e-4)
        assert result.import_mvar[row] == pytest.approx(net.res_ext_grid.q_mvar[0], abs=1e-4)


def congested():
    feeder = random_feeder(4, buses=12)
    return changed(feeder, "lines", rating_ka=np.maximum(0.9 * base_flow(feeder).line_ka[0], 0.06))


@pytest.mark.parametrize(
    ("feeder", "cases", "status", "part"),
    [
        (random_feeder(1, buses=12), Cases([0.7], [40.0], 2.0), "optimal", "loss"),
        (two_level_feeder(2), Cases([0.7], [40.0], 2.0), "optimal", "loss"),
        (congested(), Cases([1.0], [4.0]), "optimal", "congestion"),
        (
            changed(random_feeder(2, buses=12), "buses", v_max_pu=1.005),
            Cases([0.3], [200.0]),
            None,
            "voltage",
        ),
        (random_feeder(1, buses=12), Cases([0.4], [-10.0]), "repaired", "loss"),
        (random_feeder(6, buses=15), Cases([0.8], [-135.0], 1.0), "repaired", "loss"),
        (random_feeder(3, buses=12), Cases([0.2], [300.0], export="none"), "optimal", "loss"),
    ],
    ids=["plain", "two-level", "current", "voltage", "negative", "very-negative", "no-export"],
)
def test_prices_and_cost_are_those_of_an_ac_opf(feeder, cases, status, part):
    result, net = clear(feeder, cases), peer_optimum(feeder, cases, 0)
    assert result.solver[0] == "pac"
    assert status in (None, result.status[0])
    assert np.abs(getattr(result, part)).max() > 0.05
    allowed = price_allowance(result).item()
    np.testing.assert_allclose(result.dlmp_p[0], net.res_bus.lam_p, atol=allowed)
    np.testing.assert_allclose(result.dlmp_q[0], net.res_bus.lam_q, atol=allowed)
    assert result.cost_per_h[0] == pytest.approx(net.res_cost, abs=allowed)
