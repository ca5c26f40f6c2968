import csv
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import builtin_names
from feedermarket.tasks.study.load import load_study
from tests.feeders.folders import TABLES, write_tables


def invoke(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments])


@pytest.mark.parametrize("builtin", builtin_names())
def test_init_writes_the_built_in_study_under_its_own_name(tmp_path, builtin):
    assert invoke("init", tmp_path / "mine", "--from", builtin).exit_code == 0
    copy, original = load_study(tmp_path / "mine"), load_study(builtin)
    places = {"name": True, "data": True, "feeders": {"__all__": {"path"}}}
    assert copy.name == "mine"
    assert copy.model_dump(exclude=places) == original.model_dump(exclude=places)
    for ours, theirs in zip(copy.feeders, original.feeders, strict=True):
        assert ours.path.is_relative_to(tmp_path)
        assert read_feeder(ours.path).sha256 == read_feeder(theirs.path).sha256


def test_the_commented_keys_work_where_they_stand(tmp_path):
    invoke("init", tmp_path)
    path = tmp_path / "study.toml"
    text = re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", path.read_text())
    path.write_text(text.replace("your-feeder", "ieee123"))
    study = load_study(path)
    assert (study.clearing_minutes, study.market.fixed_price, len(study.contingencies)) == (5, 30, 1)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "feeder").mkdir()
    (tmp_path / "feeder" / "loads.csv").write_text("mine")
    assert "never overwritten" in str(invoke("init", tmp_path).exception)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


def test_the_default_day_holds_iso_new_englands_figures(shared):
    with (shared / "data/isone/smd_sheets_csv/2019_smd_hourly_ISONE CA.csv").open() as file:
        hours = [row for row in csv.DictReader(file) if row["Date"] == "2019-05-14"]
    published = [[float(row["RT_LMP"]), float(row["System_Load"])] for row in hours]
    for name in ("new-england", "solar"):
        shipped = np.loadtxt(load_study(name).data[0], delimiter=",", skiprows=1, usecols=(2, 3))
        np.testing.assert_allclose(shipped, published)


def test_check_runs_the_base_power_flow():
    result = invoke("feeder", "check", load_study("new-england").feeders[0].path)
    assert result.exit_code == 0
    assert "Import: 3.6021 MW" in result.output
    assert float(re.search(r"Losses: (\S+) kW", result.output)[1]) == pytest.approx(112.1, abs=0.05)


def test_check_lists_every_fault_at_once(tmp_path):
    loads = TABLES["loads"] + "".join(f"load-{number},nowhere,1,\n" for number in range(40))
    write_tables(tmp_path, loads=loads, buses=TABLES["buses"].replace("0.4", "0"), generators="generator\n")
    message = str(invoke("feeder", "check", tmp_path).exception)
    assert "has 42 faults" in message
    assert len(message.splitlines()) == 43


def test_check_warns_of_a_tap_that_suits_only_the_peak(tmp_path):
    lines = "from_bus,to_bus,r_ohm,x_ohm,tap\nroot,007,8,8,1.06\n007,7,0,0,\n7,end,0,0,\n"
    full, idle = invoke("feeder", "check", write_tables(tmp_path, lines=lines)).output.split("With no load")
    assert "Voltage levels: 11 kV, 0.4 kV" in full
    assert "within its limits" in full
    assert f"bus end is {1.02 * 1.06:.5g} pu" in idle


def test_check_fails_when_loads_are_in_kilowatts(tmp_path):
    result = invoke("feeder", "check", write_tables(tmp_path, loads="load,bus,p_mw\nmill,end,500\n"))
    assert result.exit_code == 1
    assert "not kW" in result.output
