import re

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from tests.solver.feeders import base_flow, changed, random_feeder

RIGID = changed(random_feeder(1, generators=0), "loads", flexible_share=0.0)


def figures(pattern, result):
    assert result.status[0] == "infeasible"
    assert np.isnan(result.dlmp_p).all() and np.isnan(result.import_mw).all()
    found = re.search(pattern, result.message[0])
    assert found, result.message[0]
    return [float(figure) for figure in found.groups()]


@pytest.mark.parametrize("solver", ["pac", "newton", "central"])
def test_a_voltage_limit_is_named_with_its_bus_and_size(solver):
    voltage_pu = base_flow(RIGID, 1.5).voltage_pu[0]
    pattern = rf"bus b{voltage_pu.argmin()} is (\S+) pu, (\S+) pu below its v_min_pu of 0.95"
    found = figures(pattern, clear(RIGID, Cases([1.5], [30.0]), solver))
    assert found == pytest.approx([voltage_pu.min(), 0.95 - voltage_pu.min()], abs=1e-4)


@pytest.mark.parametrize(
    ("rating", "flow", "unit"), [("rating_mva", "line_mva", "MVA"), ("rating_ka", "line_ka", "kA")]
)
def test_a_rating_is_named_with_its_line_and_size(rating, flow, unit):
    needed = getattr(base_flow(RIGID), flow)[0, 2]
    feeder = changed(RIGID, "lines", **{rating: np.where(np.arange(20) == 2, 0.8 * needed, np.inf)})
    pattern = rf"line b1 → b2 carries (\S+) {unit}, (\S+) {unit} above its {rating}"
    assert figures(pattern, clear(feeder, Cases([1.0], [30.0]))) == pytest.approx(
        [needed, 0.2 * needed], rel=5e-3
    )


def test_must_run_power_is_not_burnt_in_invented_losses():
    feeder = changed(random_feeder(1, generators=1), "loads", flexible_share=0.0)
    feeder = changed(feeder, "generators", p_min_mw=1.0, p_max_mw=1.0)
    result = clear(feeder, Cases([0.2], [30.0], export="none"))
    assert figures(r"bus b0 exports (\S+) MW", result) == pytest.approx([1.0 - 0.2 * 4], abs=0.02)


def test_a_held_import_out_of_reach():
    result = clear(RIGID, Cases([0.5], [30.0], held_import_mw=[1.0]))
    needed = base_flow(RIGID, 0.5).import_mw[0]
    assert figures(r"is (\S+) MW, (\S+) MW from the held 1 MW", result) == pytest.approx(
        [needed, needed - 1], rel=5e-3
    )


def test_a_collapse_says_how_much_load_the_feeder_can_carry():
    (share,) = figures(r"voltage collapse.* (\S+)% ", clear(RIGID, Cases([40.0], [30.0])))
    assert base_flow(RIGID, 40 * 0.97 * share / 100).converged[0]
    assert not base_flow(RIGID, 40 * 1.03 * share / 100).converged[0]


def test_the_next_interval_equals_a_cold_solve():
    feeder = random_feeder(1)
    cases = Cases([0.5, 6.0, 0.6, 40.0, 0.7], [30.0, 500.0, 40.0, 400.0, -5.0])
    result, alone = clear(feeder, cases), clear(feeder, cases.take(slice(0, None, 2)))
    assert result.status.tolist() == ["optimal", "infeasible", "optimal", "infeasible", "repaired"]
    np.testing.assert_allclose(result.dlmp_p[::2], alone.dlmp_p, rtol=1e-12)


def test_a_schedule_at_the_edge_of_collapse_is_not_settled():
    unlimited = {"p_max_mw": 999.0, "q_min_mvar": -999.0, "cost_per_mwh": 0.0, "beta_p": 0.0, "beta_q": 0.0}
    feeder = changed(
        random_feeder(4, buses=2, depth=1, generators=1), "generators", q_max_mvar=999.0, **unlimited
    )
    feeder = changed(changed(feeder, "lines", r_ohm=0.5, x_ohm=1.0), "buses", v_max_pu=1.1)
    result = clear(feeder, Cases([0.5], [30.0]))
    assert result.status[0] == "failed" and np.isnan(result.dlmp_p).all()
    assert "line b0 → b1, too near voltage collapse" in result.message[0]


def test_pac_gives_up_early_on_an_infeasible_interval():
    assert 0 < clear(RIGID, Cases([1.5], [30.0])).iterations[0] < 5000
