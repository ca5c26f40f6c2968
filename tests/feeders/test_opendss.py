import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.importers import run
from feedermarket.tasks.feeders.importers.opendss.balance import balance
from feedermarket.tasks.feeders.importers.opendss.worker import run_job
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import refusal
from tests.feeders.models import BALANCED_DSS


def convert(path):
    return run_job(balance, path)


@pytest.fixture
def imported(tmp_path):
    """Imports in this process, which saves starting another, and gives OpenDSS's solution as well."""

    def import_model(path):
        network = convert(path)
        run.write_network(network, path, tmp_path / "out")
        return read_feeder(tmp_path / "out"), network

    return import_model


def model(folder, text):
    (folder / "master.dss").write_text(text)
    return folder / "master.dss"


def assert_same_flow(feeder, network, tolerance_pu):
    flow = base_flow(feeder, np.array([network.output_mva[name] for name in feeder.generators.name], complex))
    ours = dict(zip(feeder.buses.name, flow.voltage_pu[0], strict=True))
    theirs = network.solution.voltage_pu
    assert {bus: ours[bus] for bus in theirs} == pytest.approx(theirs, abs=tolerance_pu)
    assert flow.losses_mw[0] == pytest.approx(network.solution.losses_mw, rel=100 * tolerance_pu)


@pytest.mark.parametrize(
    "text", [BALANCED_DSS, BALANCED_DSS.replace("voltagebases=[33 11 6.6 0.4]", "").replace("calcv", "")]
)
def test_a_balanced_circuit_keeps_its_power_flow(tmp_path, imported, text):
    tables, network = imported(model(tmp_path, text))
    assert_same_flow(tables.feeder, network, 1e-5)
    assert tables.feeder.lines.rating_ka[tables.feeder.buses.name.index("b")] == 0.3
    assert "false" in (tmp_path / "out" / "lines.csv").read_text()


def test_a_single_phase_lateral_with_a_centre_tap_keeps_its_power_flow(tmp_path, imported):
    text = """new circuit.lateral basekv=12.47 r1=0 x1=1e-6 r0=0 x0=1e-6
    new line.spur phases=1 bus1=sourcebus.2 bus2=pole.2 rmatrix=[9] xmatrix=[6] cmatrix=[0]
    new transformer.can phases=1 windings=3 buses=[pole.2 drop.1.0 drop.0.2] kvs=[7.2 0.12 0.12]
    ~ kvas=[50 50 50] %rs=[0.6 1.2 1.2] xhl=2 xht=2 xlt=1.4
    new line.wire phases=2 bus1=drop.1.2 bus2=home.1.2 rmatrix=[0.02|0.005 0.02] xmatrix=[0.01|0.006 0.01]
    new load.home phases=2 bus1=home.1.2 kv=0.208 kw=40 pf=0.95 vminpu=0.5
    set voltagebases=[12.47 0.208] tolerance=1e-8
    calcv"""
    tables, network = imported(model(tmp_path, text))
    assert_same_flow(tables.feeder, network, 1e-5)


@pytest.mark.parametrize(
    ("master", "buses", "load_kw", "loss_kw"),
    [
        ("ieee13/IEEE13Nodeckt.dss", 16, 3466, 110.50),
        ("ieee34/ieee34Mod1.dss", 37, 1769, 273.51),
        ("ieee37/ieee37.dss", 39, 2457, 152.34),
        ("ieee123/IEEE123Master.dss", 132, 3490, 95.28),
        ("ieee8500/Master.dss", 4876, 10773.2, 1210.34),
    ],
)
def test_ieee_feeders_import_and_clear(shared, imported, master, buses, load_kw, loss_kw):
    tables, network = imported(shared / "data/feeders" / master)
    feeder = tables.feeder
    assert len(feeder.buses.name) == buses
    assert 1000 * feeder.loads.p_mw.sum() == pytest.approx(load_kw, abs=0.1)
    assert 1000 * network.solution.losses_mw == pytest.approx(loss_kw, rel=0.02)
    assert 1000 * base_flow(feeder).losses_mw[0] == pytest.approx(loss_kw, rel=0.12)
    assert np.isfinite(tables.x).mean() > 0.9
    clearings = clear(feeder, Cases(alpha=np.array([0.4, 1.0]), price_per_mwh=np.array([20.0, 90.0])))
    assert set(clearings.status) <= {"optimal", "repaired"}, clearings.message


def test_controls_that_the_tables_cannot_hold_are_listed(tmp_path):
    text = BALANCED_DSS + (
        "edit generator.hydro model=3 maxkvar=200 minkvar=-200\n"
        "new pvsystem.roof bus1=c kv=11 kva=50 pmpp=50\n"
        "new xycurve.droop npts=2 xarray=[0.5 1.5] yarray=[0.1 -0.1]\n"
        "new invcontrol.smart mode=voltvar vvc_curve1=droop\n"
    )
    listed = convert(model(tmp_path, text)).notes
    assert listed["Left out elements that the tables cannot hold"] == ["invcontrol.smart"]
    assert listed["Left out voltage control. The market dispatches reactive power"] == ["generator.hydro"]


def test_an_import_writes_nothing_and_runs_nothing_beside_the_model(tmp_path):
    folder = tmp_path / "My Models (2)"
    (folder / "Parts").mkdir(parents=True)
    (folder / "Parts" / "day.csv").write_text("0.5\n1\n")
    (folder / "Parts" / "More.DSS").write_text(
        "new loadshape.day npts=2 mult=(file=day.csv) act=dblsave\n"
        "new loadshape.night npts=2 csvfile=day.csv\nedit generator.hydro debug=yes\n"
    )
    text = BALANCED_DSS + (
        f'redirect parts\\more.dss\nset datapath="{folder}" tracecontrol=yes\nnew energymeter.m line.ab\n'
        f'solve mode=daily\nexp voltages "{folder}/v.csv"\nshow powers\nsave circuit dir="{folder}/saved"\n'
        f'doscmd touch "{folder}/made"\nbuscoords absent.csv\n'
    )
    path = model(folder, text)
    before = sorted(folder.rglob("*"))
    result = run.import_feeder(path, tmp_path / "out")
    assert sorted(folder.rglob("*")) == before
    notes = (tmp_path / "out" / run.NOTES_FILE).read_text()
    for skipped in ("export, show, save, doscmd", "loadshape.action, generator.debugtrace", "tracecontrol"):
        assert skipped in notes
    assert result.comparison[0].split() == ["Imported", "OpenDSS"]


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("redirect absent.dss", "absent.dss is not in"),
        ("redirect master.dss", "without end"),
        ("new line.x bus1=b bus2=d linecode=absent", "absent"),
        ("new line.x colour=red", "no property 'colour'"),
        ("new cable.x", "not an OpenDSS element"),
        ("distribute kw=100", "not supported"),
    ],
)
def test_faults_name_the_line(tmp_path, line, named):
    message = refusal(convert, model(tmp_path, BALANCED_DSS + line))
    assert f"master.dss, line {len(BALANCED_DSS.splitlines()) + 1}: " in message
    assert named in message


def test_a_refusal_comes_back_from_the_other_process(tmp_path):
    assert "defines no circuit" in refusal(run.import_feeder, model(tmp_path, "clear\n"), tmp_path / "out")
