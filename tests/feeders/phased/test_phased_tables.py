import shutil

import numpy as np
import pytest
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.solver.network.feeder import Feeder
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.base_flow import base_flow
from feedermarket.tasks.feeders.faults import FeederError
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from tests.feeders.folders import write_tables


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUILTIN / "three-phase" / "feeder", tmp_path / "feeder")


def edit(folder, table, old, new):
    path = folder / f"{table}.csv"
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_a_balanced_feeder_entered_as_three_phases_has_the_same_power_flow(tmp_path):
    loads = "load,bus,p_mw,q_mvar\ntown,a,2,0.5\nmill,b,1,0.4\n"
    balanced = write_tables(
        tmp_path / "balanced",
        buses="bus,kv,v_set_pu\nroot,11,1.02\na,11,\nb,11,\n",
        lines="from_bus,to_bus,r_ohm,x_ohm\nroot,a,0.5,0.9\na,b,1.1,0.7\n",
        loads=loads,
        generators=None,
        source="what,where\nA file of the user's own,here\n",
    )
    phased = write_tables(
        tmp_path / "phased",
        source="bus,v_set_pu\nroot,1.02\n",
        buses="bus,kv\nroot,11\na,11\nb,11\n",
        lines="line,from_bus,to_bus,r_ohm,x_ohm,r0_ohm,x0_ohm\none,root,a,0.5,0.9,1.5,3\ntwo,a,b,1.1,0.7,,\n",
        loads=loads,
        generators=None,
    )
    assert isinstance(read_feeder(balanced).feeder, Feeder)
    one, other = (base_flow(read_feeder(each).feeder) for each in (balanced, phased))
    assert other.import_mw == pytest.approx(one.import_mw, abs=1e-7)
    assert other.voltage_pu == pytest.approx(one.voltage_pu, abs=1e-7)


def test_phases_are_named_and_scaled_by_their_connection(folder):
    feeder = read_feeder(folder).feeder

    def phases(bus):
        rows = np.flatnonzero(feeder.phases.owner == feeder.buses.name.index(bus))
        return {feeder.phase_names[row]: round(feeder.phases.nominal_kv[row], 2) for row in rows}

    assert phases("orchard") == {"2": 7.2, "3": 7.2}
    assert phases("sawmill-yard") == {"1.2": 0.48, "2.3": 0.48, "3.1": 0.48}
    assert phases("farmhouse") == {"1": 0.12, "2": 0.12}


@pytest.mark.parametrize(
    ("table", "old", "new", "expected"),
    [
        (
            "loads",
            "ridge,ridge,1,",
            "ridge,ridge,2,",
            "row 6: load 'ridge': it is on node 2, which bus 'ridge' lacks",
        ),
        ("loads", "1 2 3,delta,1.1", "1 2 3,wye,1.1", "load 'sawmill': it returns through the ground"),
        (
            "loads",
            "orchard,2 3,delta",
            "orchard,2,delta",
            "load 'cold-store': a delta connection lies between two or three",
        ),
        ("loads", "orchard,2 3,delta", "orchard,2 2 3,wye", "load 'cold-store': nodes lists 2 twice"),
        ("loads", "orchard,2 3,delta", "orchard,b c,delta", "nodes 'b c' is not a list of node numbers"),
        ("loads", "orchard,2 3,delta", "orchard,2 3,star", "connection 'star' must be wye or delta"),
        ("generators", "lakeside-end,3,", "lakeside-end,1,", "generator 'lakeside-roofs': it is on node 1"),
        (
            "lines",
            "0.91 / 0.14 0.91",
            "1.65 / 0.26 1.66 / 1 1 2",
            "line.orchard: r_ohm is a matrix of the wrong size",
        ),
        ("lines", "0.91 / 0.14 0.91", "1.65 0.3 / 0.26 1.66", "line.orchard: r_ohm must be symmetric"),
        (
            "lines",
            "0.91 / 0.14 0.91,0.94 / 0.31 0.92",
            "1 / 1 1,0",
            "line.orchard: r_ohm and x_ohm make a singular",
        ),
        ("lines", "1,0.14,1.16,", "1,0.14,2.1x,", "line.ridge-1: r_ohm holds '2.1x', which is not a number"),
        ("lines", "1,0.14,1.16,", "1,0.14,-2.1,", "line.ridge-1: r_ohm must not be negative"),
        (
            "lines",
            "1,0.14,1.38,1.38,4.62",
            "2,0.14,2.5,2.5,",
            "line.ridge-2: a floating node: nothing ties ridge.2",
        ),
        (
            "lines",
            "ridge-2,ridge,ridge-end",
            "ridge-2,ridge,crossroads",
            "an island: nothing in service joins 'ridge-end'",
        ),
        (
            "lines",
            "ridge-2,ridge,ridge-end",
            "ridge-1,ridge,ridge-end",
            "the name 'line.ridge-1' is repeated",
        ),
        ("lines", "ridge-2,ridge,ridge-end", "ridge-2,ridge,ridge-edn", "unknown bus 'ridge-edn'"),
        ("buses", "sawmill-yard,0.48", "sawmill-yard,12.47", "does not suit its kv of 12.47"),
        ("transformers", "1.2,2 1.4", "1.2,2", "transformer.farmhouse: x_percent of winding 3 must hold 2"),
        ("transformers", "farmhouse,3,", "farmhouse,4,", "transformer.farmhouse: it needs one row for each"),
        (
            "transformers",
            "sawmill-yard,,1 2 3",
            "sawmill-yard,,1 2",
            "winding 2 lists 2 nodes, but phases is 3",
        ),
        ("transformers", "sawmill-yard,,", "sawmill-yard,1,", "phases is for the whole transformer"),
        (
            "regulators",
            "regulator-3",
            "regulator-9",
            "it moves nothing: the tables have no 'transformer.regulator-9'",
        ),
        ("regulators", "regulator-3", "regulator-2", "an earlier row controls it already"),
        ("regulators", "60,200,1,2", "60,,1,2", "r_v and x_v need ct_primary_a"),
        ("capacitor_controls", "line.trunk-1", "line.trunk-9", "capacitor.village: it watches nothing"),
        ("capacitor_controls", "line.trunk-1", "", "capacitor.village: it watches nothing"),
        ("capacitor_controls", "mvar,1", "mvar,-1", "watching mvar, on_at must be above off_at"),
        ("capacitors", "0.9,0", "0.9,2", "capacitor.village: steps_on is 2, but it has 1 steps"),
        ("source", "1.5,7\n", "1.5,7\nvillage,1,0,,,,\n", "a feeder has one source"),
    ],
)
def test_a_fault_names_its_file_and_its_element(folder, table, old, new, expected):
    edit(folder, table, old, new)
    with pytest.raises(FeederError) as refusal:
        read_feeder(folder)
    assert expected in str(refusal.value) and ".csv, row " in str(refusal.value)


def test_the_hash_follows_the_figures_and_not_how_they_are_saved(folder):
    before = read_feeder(folder).sha256
    header, *rows = (folder / "lines.csv").read_text().replace("1.16,1.16", "1.1600,1.16").splitlines()
    saved = [
        row.replace(",", ";").replace(".", ",").replace("1 2 3", "1.2.3") for row in (header, *rows[::-1])
    ]
    (folder / "lines.csv").write_text("\r\n".join(saved) + "\r\n", encoding="utf-16")
    edit(folder, "buses", "69,0,0", "69,-1,0")
    assert read_feeder(folder).sha256 == before
    hashes = {before}
    for change in (
        ("regulators", "123", "124"),
        ("loads", "1 2 3,wye", "1 2,wye"),
        ("source", "1.03", "1.02"),
    ):
        edit(folder, *change)
        hashes.add(read_feeder(folder).sha256)
    assert len(hashes) == 4


def test_check_prints_the_power_flow_with_its_controls(folder):
    (folder / "batteries.csv").write_text("battery,bus,power_mw,energy_mwh\nshed,orchard,0.1,0.4\n")
    result = CliRunner().invoke(app, ["feeder", "check", str(folder)])
    assert result.exit_code == 0
    for words in (
        "Batteries: 1",
        ", phase 1",
        "Worst unbalance",
        "Taps: regulator-1",
        "Capacitors: village on",
    ):
        assert words in result.output


def test_a_line_that_would_make_power_is_refused(tmp_path):
    folder = write_tables(
        tmp_path,
        source="bus,v_set_pu\nroot,1\n",
        buses="bus,kv\nroot,11\na,11\n",
        lines="line,from_bus,to_bus,nodes,r_ohm,x_ohm\none,root,a,1 2,0.1 / 0.9 0.1,1\n",
        loads="load,bus,p_mw\nhome,a,1\n",
        generators=None,
    )
    with pytest.raises(FeedermarketError, match=r"line\.one: r_ohm is too large off its diagonal"):
        read_feeder(folder)
