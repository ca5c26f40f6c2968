"""Hosting capacity against bisection in pandapower and OpenDSS, and against trying every interval."""

import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.day.slopes import injections_of
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.value import hosting as method
from feedermarket.solver.value.hosting import COLLAPSE, OUT_OF_REACH
from tests.feeders.importing import Import
from tests.feeders.phased.replay import ieee
from tests.solver.feeders import awkward_feeder, changed, random_feeder
from tests.value.bisection import OpenDssSite, bisect, pandapower_fits
from tests.value.valuing import hosting_of, rated_feeder


@pytest.mark.parametrize(("seed", "sign"), [(0, 1), (1, -1)])
def test_a_balanced_feeder_agrees_with_bisection_in_pandapower(seed, sign):
    feeder, shape = rated_feeder(seed), sign * np.array([0.7, 1.0])
    result = clear(feeder, Cases([0.3, 0.8], [4.0, 4.0]), "newton")
    _, hosting = hosting_of(feeder, result, shape)
    for bus in (3, 9):
        tests = [pandapower_fits(feeder, result, row, bus) for row in range(2)]
        sizes = [bisect(lambda mw, k=k, tests=tests: tests[k](mw * shape[k]), 2.0, 4e-3) for k in range(2)]
        assert hosting.mw[bus] == pytest.approx(min(sizes), rel=3e-3)
        assert hosting.interval[bus] == np.argmin(sizes) and hosting.mw[bus] > 0.1


@pytest.mark.parametrize(("sign", "phase"), [(1, None), (-1, None), (1, "2")])
def test_three_phases_agree_with_bisection_in_opendss(shared, tmp_path, sign, phase):
    model, shape = ieee(shared, "ieee13"), sign * np.array([0.8, 1.0])
    feeder = Import(model, tmp_path, phases=True).feeder
    result = clear(feeder, Cases([0.4, 0.7], [30.0, 30.0]))
    probe, hosting = hosting_of(feeder, result, shape, phase)
    for name in ("634", "646", "675", "680"):
        bus = feeder.buses.name.index(name)
        site, sizes = OpenDssSite(model, feeder, bus, phase), []
        for row in range(2):
            site.hold(feeder, -injections_of(result)[row], result.held_controls[row])
            sizes.append(bisect(lambda mw, row=row, site=site: site.fits(mw * shape[row]), 0.1))
        assert min(sizes) > 0.01
        assert hosting.mw[list(probe.buses).index(bus)] == pytest.approx(min(sizes), rel=3e-3)


@pytest.mark.parametrize("seed", range(8))
def test_the_intervals_that_the_sensitivities_pick_give_the_sizes_that_all_give(seed, monkeypatch):
    feeder, rng = awkward_feeder(seed), np.random.default_rng(seed)
    result = clear(feeder, Cases(rng.uniform(0.2, 0.9, 200), rng.uniform(1, 12, 200)), "newton")
    shape = (-1) ** seed * rng.uniform(0.6, 1, 200) * (rng.random(200) < 0.8)
    monkeypatch.setattr(method, "_FEW_CELLS", np.inf)
    _, every = hosting_of(feeder, result, shape)
    monkeypatch.setattr(method, "_FEW_CELLS", 0)
    _, picked = hosting_of(feeder, result, shape)
    np.testing.assert_allclose(picked.mw, every.mw, rtol=1e-3)


def test_a_binding_limit_leaves_no_room_one_way_and_some_the_other():
    feeder = changed(random_feeder(0, buses=2, generators=0), "loads", flexible_share=0.9, q_mvar=0.0)
    rating_mva = 0.5 * feeder.loads.p_mw[-1]
    feeder = changed(feeder, "lines", rating_mva=rating_mva, r_ohm=1e-4, x_ohm=1e-4)
    result = clear(feeder, Cases([1.0], [30.0]), "newton")
    probe, load = hosting_of(feeder, result, [-1])
    assert load.mw[1] == 0 and probe.limits[load.limit[1]].kind == "rating_mva"
    assert load.limit[0] == OUT_OF_REACH
    # A generator first cancels the full line's flow, and then fills it the other way.
    assert hosting_of(feeder, result, [1])[1].mw[1] == pytest.approx(2 * rating_mva, rel=1e-3)


def test_where_exports_are_not_allowed_the_import_is_the_room():
    feeder = random_feeder(0, generators=0)
    result = clear(feeder, Cases([0.5, 0.3], [30.0, 30.0], export="none"), "newton")
    probe, hosting = hosting_of(feeder, result, [1, 1], may_export=False)
    assert hosting.mw[0] == pytest.approx(result.import_mw[1], rel=1e-3)
    assert (probe.limits[hosting.limit[0]].kind, hosting.interval[0]) == ("export", 1)


def test_without_limits_a_load_ends_at_the_nose_of_the_voltage_curve():
    feeder = changed(random_feeder(0, buses=2, generators=0), "loads", p_mw=1.0, q_mvar=0.0)
    feeder = changed(changed(feeder, "lines", r_ohm=3.0, x_ohm=4.0), "buses", v_min_pu=0.0)
    result = clear(feeder, Cases([0.0], [30.0]), "newton")
    _, hosting = hosting_of(feeder, result, [-1])
    assert hosting.limit[1] == COLLAPSE
    assert hosting.mw[1] == pytest.approx(12.47**2 / (2 * (5.0 + 3.0)), rel=5e-3)
