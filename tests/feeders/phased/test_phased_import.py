from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.phased import elements
from tests.feeders.importing import AWKWARD, HEAD, TAIL, Import, opendss, script
from tests.feeders.phased.replay import IEEE, Replay, ieee

pytestmark = pytest.mark.usefixtures("in_process")
EVERY_KIND = Path(__file__).with_name("every-kind.dss")


def assert_opendss_agrees(imported, replay, alpha):
    feeder, flow = imported.feeder, imported.flow(alpha)
    loads = dict(zip(feeder.loads.name, alpha * (feeder.loads.p_mw + 1j * feeder.loads.q_mvar), strict=True))
    controls = dict(zip(feeder.control_names, flow.control_state[0], strict=True))
    import_mw = replay.solve(loads, dict.fromkeys(feeder.generators.name, 0j), controls)
    assert flow.import_mw[0] == pytest.approx(import_mw, abs=1e-4)
    assert flow.phase_voltage_pu[0] == pytest.approx(replay.phase_voltage_pu(feeder), abs=1e-5)


@pytest.mark.parametrize("name", IEEE)
def test_the_ieee_feeders_keep_their_power_flow_and_their_controls(shared, tmp_path, name):
    imported, replay = Import(ieee(shared, name), tmp_path, phases=True), Replay(ieee(shared, name))
    assert not imported.warnings and not (imported.folder / "admittances.csv").exists()
    assert len(imported.feeder.regulators) == replay.dss.RegControls.Count()
    assert len(imported.feeder.capacitors) == replay.dss.CapControls.Count()
    for alpha in (0.3, 1.0):
        assert_opendss_agrees(imported, replay, alpha)
        assert replay.steps_that_controls_move() <= 1
    if name == "ieee123":
        assert {*imported.feeder.buses.v_min_pu, *imported.feeder.buses.v_max_pu} == {0.95, 1.05}
        assert np.isfinite(imported.tables.x).sum() > 120
    if name == "ieee37":
        assert set(imported.feeder.phase_names[3:]) == {"1.2", "2.3", "3.1"}


@pytest.mark.parametrize(
    ("name", "losses_kw"),
    [
        ("floating-capacitor.dss", 93.15),
        ("four-wire-delta.dss", None),
        ("phase-to-phase-lateral.dss", 16.54),
        ("staggered-regulators.dss", None),
        ("two-phases-one-pole.dss", 3.14),
        ("unlisted-voltage-base.dss", 2.46),
        ("weak-source.dss", None),
    ],
)
def test_models_that_no_balanced_feeder_can_hold(tmp_path, name, losses_kw):
    imported = Import(AWKWARD / name, tmp_path, phases=True)
    assert not imported.warnings
    assert_opendss_agrees(imported, Replay(AWKWARD / name), 1.0)
    if losses_kw:
        assert 1000 * imported.flow().losses_mw[0] == pytest.approx(losses_kw, abs=0.02)


def test_every_kind_of_element_is_kept_or_named(tmp_path):
    imported = Import(EVERY_KIND, tmp_path, phases=True)
    assert not imported.warnings
    feeder, replay = imported.feeder, Replay(EVERY_KIND)
    flow = imported.flow()
    controls = dict(zip(feeder.control_names, flow.control_state[0], strict=True)) | {"capacitor.timed": 0}
    assert flow.import_mw[0] == pytest.approx(
        replay.solve({}, dict.fromkeys(feeder.generators.name, 0j), controls), abs=1e-4
    )
    assert flow.phase_voltage_pu[0] == pytest.approx(replay.phase_voltage_pu(feeder), abs=1e-5)
    assert feeder.control_names == ("transformer.main", "capacitor.delta", "capacitor.star")
    assert feeder.batteries.name == ("storage.bank",)
    assert feeder.loads.p_mw[feeder.loads.name.index("allocated")] == pytest.approx(0.5 * 0.6 * 0.88)
    for name in ("load.stranded", "load.toowide", "capcontrol.timed", "autotrans.auto", "line.blown"):
        assert name in imported.notes
    lines = (imported.folder / "lines.csv").read_text()
    assert "\ntie," in lines and "\nspare," in lines


WINDING = st.tuples(
    st.sampled_from(["wye", "delta"]), st.sampled_from([0.48, 4.16, 34.5]), st.floats(0.9, 1.1)
)


@settings(max_examples=25)
@given(st.sampled_from([1, 3]), st.lists(WINDING, min_size=2, max_size=4), st.sampled_from(["lag", "lead"]))
def test_any_transformer_has_opendsss_admittance_from_its_physical_columns(
    tmp_path_factory, phases, windings, shift
):
    text = (
        f"new transformer.t phases={phases} windings={len(windings)} leadlag={shift} %imag=1 %noloadloss=0.3"
    )
    for at, (connection, kv, tap) in enumerate(windings):
        text += (
            f" wdg={at + 1} bus=b{at}.1.2.3.4 conn={connection} kv={kv} kva=500 tap={tap} %r={0.3 + at / 10}"
        )
    reactances = [6, 8, 7, 5, 9, 6.5][: len(windings) * (len(windings) - 1) // 2]
    dss = opendss(script(tmp_path_factory.mktemp("model"), f"{HEAD}{text} xscarray={reactances}{TAIL}"))
    dss.Circuit.SetActiveElement("transformer.t")
    assert elements.transformer_rows(elements.Model(dss, None), elements.Element.active(dss)) is not None


def test_an_element_that_its_row_does_not_reproduce_is_kept_as_its_matrix(tmp_path, monkeypatch):
    monkeypatch.setattr(elements, "_DIGITS", 2)
    lateral = "new line.odd bus1=a.1 bus2=b.1 phases=1 r1=1.2345 x1=2.3456 r0=1.2345 x0=2.3456"
    path = script(tmp_path, f"{HEAD}{lateral}\nnew load.l bus1=b.1 phases=1 kv=7.2 kw=500{TAIL}")
    imported = Import(path, tmp_path, phases=True)
    assert "line.odd" in (imported.folder / "admittances.csv").read_text()
    assert_opendss_agrees(imported, Replay(path), 1.0)


def test_the_comparison_warns_of_what_was_left_out(tmp_path):
    text = f"{HEAD}new load.l bus1=a kv=12.47 kw=500\nnew isource.i bus1=a amps=20{TAIL}"
    imported = Import(script(tmp_path, text), tmp_path, phases=True)
    assert "isource.i" in imported.notes and 'apart from the column "As written"' in imported.warnings


def test_a_wye_load_with_no_way_to_ground_becomes_a_delta(tmp_path):
    unit = "new transformer.t buses=[a b] conns=[delta delta] kvs=[12.47 0.48] kvas=[500 500]"
    imported = Import(
        script(tmp_path, f"{HEAD}{unit}\nnew load.l bus1=b kv=0.48 kw=200{TAIL}"), tmp_path, phases=True
    )
    assert "Connected in delta" in imported.notes and not imported.warnings
    assert imported.feeder.load_terminals.nominal_kv == pytest.approx([0.48] * 3)


def test_limits_give_way_only_where_no_dispatch_keeps_them(tmp_path):
    kept = Import(AWKWARD / "export-over-rating.dss", tmp_path, phases=True).feeder
    assert any(element.rating_ka is not None and 0.1 in element.rating_ka for element in kept.elements)
    assert set(Import(AWKWARD / "export-over-voltage.dss", tmp_path, phases=True).feeder.buses.v_max_pu) == {
        1.05
    }
    text = f"{HEAD}edit line.trunk normamps=50 length=9\nnew load.l bus1=a kv=12.47 kw=3000{TAIL}"
    eased = Import(script(tmp_path, text), tmp_path, phases=True)
    assert "line.trunk (rating_ka 0.05)" in eased.notes
    assert 0 < eased.flow().voltage_pu[0, 1] - eased.feeder.buses.v_min_pu[1] < 0.02
    assert eased.feeder.buses.v_min_pu[0] == 0.95


def test_a_second_grid_connection_is_refused_by_its_bus(tmp_path):
    with pytest.raises(FeedermarketError, match="has them at: head, a"):
        Import(script(tmp_path, f"{HEAD}new vsource.other bus1=a basekv=12.47{TAIL}"), tmp_path, phases=True)


def test_a_four_wire_delta_off_its_ratio_keeps_its_nominal_voltages(tmp_path):
    bank = """
new transformer.lights phases=1 windings=3 buses=[a.1.2 o.1.0 o.0.2] kvs=[12 .12 .12] kvas=[75 75 75] xhl=2
new transformer.power phases=1 buses=[a.2.3 o.2.3] kvs=[12 .24] kvas=[25 25] xhl=2
new load.motor bus1=o conn=delta kv=.24 kw=20 pf=.85
new load.lamps bus1=o.1 phases=1 kv=.12 kw=10
set voltagebases=[12.47 .24 .208]
calcvoltagebases
"""
    feeder = Import(script(tmp_path, HEAD + bank), tmp_path, phases=True).feeder
    at_bank = feeder.phases.owner == feeder.buses.name.index("o")
    assert feeder.phases.nominal_kv[at_bank] == pytest.approx([0.12, 0.12, 0.12 * 3**0.5], rel=1e-4)
    assert feeder.load_terminals.nominal_kv == pytest.approx([0.24, 0.24, 0.24, 0.12], rel=1e-4)


@pytest.mark.parametrize(("tertiary_kw", "rated_mva"), [(100, [3.3, 1.1]), (1500, [3.3])])
def test_a_small_winding_has_a_rating_of_its_own(tmp_path, tertiary_kw, rated_mva):
    unit = f"""
new transformer.t windings=3 buses=[a b c] kvs=[12.47 4.16 .48] kvas=[3000 3000 1000] xhl=2 xht=2 xlt=2
new load.b bus1=b kv=4.16 kw=500
new load.c bus1=c kv=.48 kw={tertiary_kw}
"""
    rows = pl.read_csv(
        Import(script(tmp_path, HEAD + unit + TAIL), tmp_path, phases=True).folder / "transformers.csv"
    )
    assert (3**0.5 * rows["kv"] * rows["rating_ka"]).drop_nulls().to_list() == pytest.approx(
        rated_mva, rel=1e-4
    )
