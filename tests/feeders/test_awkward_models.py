"""Models that are easy to import wrongly. The figures are OpenDSS's or pandapower's own."""

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from tests.feeders.importing import AWKWARD, Import, script

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture
def awkward(tmp_path):
    return lambda name, **options: Import(AWKWARD / name, tmp_path, **options)


@pytest.mark.parametrize(
    ("name", "load_mw", "losses_kw", "lowest_pu"),
    [
        ("folder-change/master.dss", 3, 39.82, None),
        ("loadmult.dss", 2.4, 25.31, None),
        ("positive-sequence.dss", 3, 105.24, None),
        ("floating-capacitor.dss", 3, 93.15, 0.9670),
        ("phase-to-phase-lateral.dss", 0.6, 16.54, None),
        ("unlisted-voltage-base.dss", 0.3, 2.46, None),
        ("stray-nul.dss", 1, 4.32, None),
        ("coupled-busbars.json", None, None, 0.9813),
        ("shunt-steps.json", 3, None, 0.9906),
    ],
)
def test_the_power_flow_is_the_source_tools(awkward, name, load_mw, losses_kw, lowest_pu):
    imported = awkward(name)
    flow = imported.flow()
    ours = imported.feeder.loads.p_mw.sum(), 1000 * flow.losses_mw[0], flow.voltage_pu.min()
    for mine, theirs, within in zip(ours, (load_mw, losses_kw, lowest_pu), (1e-6, 0.05, 1e-4), strict=True):
        assert theirs is None or mine == approx(theirs, abs=within)
    assert not imported.warnings


@pytest.mark.parametrize(("name", "import_mw"), [("negative-sgen.json", 4.066), ("motor.json", 3.164)])
def test_every_demand_is_kept(awkward, name, import_mw):
    assert awkward(name).clear().import_mw[0] == approx(import_mw, abs=1e-3)


def test_a_rating_that_a_generator_can_keep_sets_the_price(awkward):
    cleared = awkward("congested-line.json").clear()
    assert (cleared.generator_p_mw[0, 0], cleared.dlmp_p[0, 1]) == approx((1.205, 90), abs=2e-3)


def test_a_plant_is_curtailed_to_its_lines_rating(awkward):
    assert awkward("export-over-rating.dss").clear().line_ka[0, 1] == approx(0.1, abs=1e-5)


def test_a_plant_is_curtailed_to_the_voltage_limit(awkward):
    cleared = awkward("export-over-voltage.dss").clear()
    assert cleared.voltage_pu.max() == approx(1.05, abs=1e-5)
    assert cleared.generator_p_mw[0, 0] < 3


def test_unequal_parallel_lines_are_full_when_the_first_is(awkward):
    imported = awkward("unequal-parallel.json")
    stated = float(imported.notes.split("(rating_ka ")[1].split(")")[0])
    assert imported.flow().line_ka[0, 1] / stated == approx(1.32, abs=0.005)


def test_a_weak_source_sags_with_the_load(awkward):
    imported = awkward("weak-source.dss")
    assert imported.flow().voltage_pu[0, imported.at("head")] == approx(0.9582, abs=1e-4)
    assert imported.clear(0.2).voltage_pu[0, imported.at("head")] == approx(1.0259, abs=1e-4)
    assert not imported.warnings


def test_a_blown_fuse_takes_no_customer_away(awkward):
    imported = awkward("blown-fuse.dss")
    assert set(imported.feeder.loads.name) == {"town", "mill"}
    assert "fuse.f" in imported.notes


def test_solar_keeps_its_output_limit_and_power_factor(awkward):
    plant = awkward("pv-output-limit.dss").feeder.generators
    assert (plant.p_max_mw[0], plant.q_min_mvar[0]) == approx((1.2, -1.2 * np.tan(np.arccos(0.9))))


def test_a_generator_stays_within_its_kva(awkward):
    cleared = awkward("generator-reactive-range.dss").clear()
    assert 1.17 < np.hypot(cleared.generator_p_mw[0, 0], cleared.generator_q_mvar[0, 0]) < 1.2 + 1e-6


def test_a_unit_that_is_not_controllable_stays_within_its_set_output(awkward):
    cleared = awkward("fixed-sgen.json").clear()
    assert (cleared.generator_p_mw[0, 0], cleared.generator_q_mvar[0, 0]) == approx((0.5, 0), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "named"), [("generator-shape.dss", ["wind"]), ("profiles-unlisted.json", ["homes", "sun"])]
)
def test_shapes_are_named_as_left_out(awkward, name, named):
    (line,) = (
        line for line in awkward(name).notes.splitlines() if "--shapes" in line and " of " in line[30:]
    )
    assert all(each in line for each in named)


def test_staggered_regulators_do_not_multiply(awkward):
    imported = awkward("staggered-regulators.dss")
    assert imported.flow().voltage_pu[0, [imported.at("d"), imported.at("e")]] == approx(
        [1.0025, 0.9856], abs=2e-3
    )
    assert "--phases" in imported.warnings


def test_a_four_wire_delta_keeps_its_voltage_between_phases(awkward):
    imported = awkward("four-wire-delta.dss")
    assert 0.982 < imported.flow().voltage_pu[0, imported.at("b")] < 0.994
    assert "--phases" in imported.warnings


def test_two_phases_at_one_pole_are_no_loop(awkward):
    balanced = awkward("two-phases-one-pole.dss")
    assert [balanced.feeder.buses.name[bus] for bus in balanced.feeder.loads.bus] == ["pole", "pole.2"]
    assert "--phases" in balanced.warnings
    assert 1000 * awkward("two-phases-one-pole.dss", phases=True).flow().losses_mw[0] == approx(
        3.14, abs=0.01
    )


def test_phases_that_part_and_meet_again_are_refused_until_phases_are_kept(tmp_path):
    text = (AWKWARD / "two-phases-one-pole.dss").read_text()
    model = str(script(tmp_path, text + "New Load.across bus1=pole.1.2 phases=1 conn=delta kw=10"))
    refused = CliRunner().invoke(app, ["feeder", "import", model, "--out", str(tmp_path / "one")])
    assert "a loop" in str(refused.exception) and "--phases" in str(refused.exception)
    assert len(Import(model, tmp_path, phases=True).feeder.loads.name) == 3
