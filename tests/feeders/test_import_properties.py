"""Whatever way a model is written, its import means the same, and the check says so when it does not."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.tasks.feeders.importers.network import Branch, Bus, Network
from feedermarket.tasks.feeders.importers.opendss.balance import balance
from feedermarket.tasks.feeders.importers.opendss.worker import run_job
from feedermarket.tasks.feeders.importers.run import write_network
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.importing import HEAD, TAIL, Import, opendss, script

# Each of these changes the circuit.
COMMANDS = [
    "set loadmult=0.6",
    "Set LoadMu = 1.3",
    "solve loadmult=0.7",
    "set year=6 %growth=4",
    "new growthshape.g npts=2 year=[1 3] mult=[1.1 0.95]\nload.one.growth=g\nset year=5",
    "load.two.status=exempt",
    "batchedit load..* kw=250",
    "set class=load\nset object=two\n~ kw=111",
    "var @kw=321 @at=b\nedit load.one kw=@kw bus1=@at.1.2.3",
    'cd "FOLDER/other"\nredirect more.dss',
    "edit load.two xfkva=900\nset allocationfactors=0.7",
    "edit load.two xfkva=900\nnew energymeter.m line.trunk peakcurrent=[55 55 55]\nsolve\nallocateloads",
    "new energymeter.n line.spur\ncalcv\nsolve\nremove line.low keepload=no",
    "disable load.one",
    "open line.low 1",
    "new swtcontrol.s switchedobj=line.low action=open delay=0",
    "transformer.t.taps=[1 1.025]",
    "vsource.source.pu=1.03 mvasc3=60 mvasc1=60",
    "new capacitor.star bus1=a bus2=star.1.1.1 kv=12.47 kvar=600",
    "new reactor.heater bus1=a r=900 x=20",
    "new generator.pump bus1=b kw=-200 pf=0.9",
    "new line.twin bus1=a bus2=b r1=0.9 x1=0.2 r0=0.9 x0=0.2 c1=0 c0=0",
]
CIRCUIT = f"""{HEAD}new line.spur bus1=a bus2=b r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0
new line.low bus1=b bus2=c r1=0.3 x1=0.4 r0=0.3 x0=0.4 c1=0 c0=0
new transformer.t buses=[c d] kvs=[12.47 0.48] kvas=[750 750] xhl=4 %loadloss=1
new load.one bus1=a kw=800 pf=0.9 vminpu=0.6 vmaxpu=1.4
new load.two bus1=b kw=400 pf=0.95 vminpu=0.6 vmaxpu=1.4
new load.three bus1=d kv=0.48 kw=200 pf=0.95 vminpu=0.6 vmaxpu=1.4
"""


@pytest.fixture(scope="module", autouse=True)
def in_process():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("feedermarket.tasks.feeders.importers.opendss.convert.in_worker", run_job)
        yield


def assert_same_as_opendss(folder, commands):
    (folder / "other").mkdir()
    script(folder, "new load.more bus1=a kw=5", "more.dss")
    script(folder / "other", "new load.more bus1=a kw=500 vminpu=0.6", "more.dss")
    path = script(
        folder, CIRCUIT + "\n".join(commands).replace("FOLDER", str(folder)) + TAIL + "buildy\nsolve"
    )
    imported, dss = Import(path, folder), opendss(path)
    flow = imported.flow()
    dss.Circuit.SetActiveBus("b")
    assert flow.voltage_pu[0, imported.at("b")] == approx(dss.Bus.puVmagAngle()[0], abs=1e-4)
    head = imported.at("head")
    in_source_mw = 3 * flow.line_ka[0, head] ** 2 * imported.feeder.lines.r_ohm[head]
    assert flow.import_mw[0] - in_source_mw == approx(-dss.Circuit.TotalPower()[0] / 1000, rel=0.01)
    assert not imported.warnings


@pytest.mark.parametrize("command", COMMANDS)
def test_no_command_that_changes_the_circuit_is_lost(tmp_path, command):
    assert_same_as_opendss(tmp_path, [command])


@settings(max_examples=20)
@given(st.lists(st.sampled_from(COMMANDS), min_size=2, max_size=5, unique=True))
def test_nor_is_any_mix_of_them(commands):
    with TemporaryDirectory() as folder:
        assert_same_as_opendss(Path(folder), sorted(commands, key=lambda each: "remove" in each))


@settings(max_examples=20)
@given(st.floats(0.5, 3), st.floats(0, 3), st.floats(0.2, 3), st.floats(0.5, 2))
def test_a_rating_goes_only_if_no_dispatch_can_keep_it(load_mw, engine_mw, rating_mva, spur_mva):
    """Two lossless lines in a row, with the load between them and the engine at the end."""
    network = Network(
        root="root", soft_ratings=True, buses={name: Bus(11) for name in ("root", "town", "end")}
    )
    network.branches = [
        Branch("trunk", "root", "town", 1e-6j, rating_mva=rating_mva),
        Branch("spur", "town", "end", 1e-6j, rating_mva=spur_mva),
    ]
    network.add_load("town", "town", load_mw)
    network.add_generator({"generator": "engine", "bus": "end"}, 0.0, engine_mw)
    with TemporaryDirectory() as folder:
        write_network(network, Path("model"), Path(folder))
        _, trunk, spur = np.isfinite(read_feeder(Path(folder)).feeder.lines.rating_mva)
    needed_mw = load_mw - rating_mva
    if needed_mw < min(engine_mw, spur_mva) - 0.01:
        assert trunk and spur
    elif needed_mw > engine_mw + 0.01:
        assert spur and not trunk
    elif spur_mva + 0.01 < needed_mw < engine_mw - 0.01:
        assert trunk != spur


@pytest.fixture(scope="module")
def converted(tmp_path_factory):
    return run_job(balance, script(tmp_path_factory.mktemp("model"), CIRCUIT + TAIL))


@settings(max_examples=20)
@given(st.sampled_from(["load", "losses", "bus"]), st.floats(1.3, 3), st.booleans())
def test_the_check_fails_wherever_a_conversion_goes_wrong(converted, figure, factor, up):
    factor = factor if up else 1 / factor
    network = replace(converted, warnings=Network().warnings)
    if figure == "load":
        network.loads = [row | {"p_mw": row["p_mw"] * factor} for row in network.loads]
    elif figure == "losses":
        network.branches = [replace(each, z_pu=each.z_pu * factor) for each in network.branches]
    else:
        network.v_set_pu = factor**0.15
    with TemporaryDirectory() as folder:
        (warning,) = write_network(network, Path("model"), Path(folder)).warnings
    assert "far apart from OpenDSS's" in warning and figure in warning


def test_a_gap_is_the_commands_last_word(tmp_path):
    path = script(tmp_path, f"{HEAD}new load.l bus1=a.1 phases=1 kv=7.2 kw=3000 vminpu=0.5{TAIL}")
    output = CliRunner().invoke(app, ["feeder", "import", str(path), "--out", str(tmp_path / "out")]).output
    last = output.strip().splitlines()[-1]
    assert last.startswith("WARNING: The tables are far apart") and "--phases" in last
    assert "This model is unbalanced" in output
