"""Model files as people save them, and as large as they may be."""

import json

import pytest
from pytest import approx

from feedermarket.tasks.feeders.columns import MAX_ROWS
from tests.feeders.folders import refusal
from tests.feeders.importing import AWKWARD, HEAD, TAIL, Import, opendss, script
from tests.feeders.models import MATPOWER

pytestmark = pytest.mark.usefixtures("in_process")
LOAD = "new load.town bus1=a kw=1000\n"


@pytest.mark.parametrize(
    ("name", "encoding", "given"),
    [
        ("東町", "cp932", None),
        ("straße", "cp1252", None),
        ("東町", "utf-16", None),
        ("东村", "gbk", "gbk"),
        ("동네", "cp949", "cp949"),
        ("посёлок", "cp1251", "cp1251"),
    ],
)
def test_names_are_the_same_in_every_file(tmp_path, name, encoding, given):
    script(tmp_path, f"new load.{name} bus1={name} kw=1000 ! {name}\r\n".encode(encoding), "loads.dss")
    path = script(tmp_path, f"{HEAD}new line.spur a {name}\nredirect loads.dss{TAIL}".encode(encoding))
    feeder = Import(path, tmp_path, encoding=given).feeder
    assert (feeder.loads.name[0], feeder.buses.name[feeder.loads.bus[0]]) == (name, name)


def test_names_that_cannot_be_read_are_refused_until_the_encoding_is_named(tmp_path):
    path = script(tmp_path, f"{HEAD}new load.Ѓ bus1=a kw=1{TAIL}".encode("cp1251"))
    assert "--encoding" in refusal(Import, path, tmp_path)
    assert "not known" in refusal(Import, path, tmp_path, encoding="cyrillic-ish")
    assert Import(path, tmp_path, encoding="cp1251").feeder.loads.name == ("ѓ",)


def test_comments_may_hold_any_bytes(tmp_path):
    noise = b"\x81 \xff\x00\x90 \xe6"
    dss = script(tmp_path, (HEAD + LOAD).encode() + b"! " + noise + b"\n/* \n" + noise + b"\n*/\n\0\0")
    case = script(tmp_path, b"% " + noise + b"\n" + MATPOWER.encode(), "case.m")
    assert [Import(path, tmp_path).feeder.loads.p_mw.sum() for path in (dss, case)] == approx([1, 2.5])


def test_paths_of_the_authors_machine_are_found_beside_the_model(tmp_path):
    (tmp_path / "Feeder 7" / "parts").mkdir(parents=True)
    script(tmp_path / "Feeder 7" / "parts", LOAD, "Loads.dss")
    text = f'set datapath="D:\\Results"\n{HEAD}redirect (C:\\Work\\Feeder 7\\Parts\\loads.DSS)'
    imported = Import(script(tmp_path / "Feeder 7", text), tmp_path)
    assert imported.feeder.loads.name == ("town",)
    assert "another machine" in imported.notes


def test_a_missing_folder_is_refused_until_it_is_there(tmp_path):
    script(tmp_path, LOAD, "loads.dss")
    path = script(tmp_path, f"{HEAD}cd winter\nredirect loads.dss")
    assert "line 4: the folder winter is not in" in refusal(Import, path, tmp_path)
    (tmp_path / "winter").mkdir()
    script(tmp_path / "winter", LOAD.replace("1000", "7"), "loads.dss")
    assert Import(path, tmp_path).feeder.loads.p_mw == approx([0.007])


def test_a_command_that_writes_part_of_the_circuit_is_refused_until_the_circuit_is_saved(tmp_path):
    text = f'{HEAD}{LOAD}{TAIL}distribute kw=200 file="{tmp_path}/more.dss"\nredirect more.dss'
    path = script(tmp_path, text)
    assert "Save Circuit" in refusal(Import, path, tmp_path)
    opendss(path).Text.Command(f'save circuit dir="{tmp_path}/saved"')
    assert Import(tmp_path / "saved" / "Master.dss", tmp_path).feeder.generators.p_max_mw == approx([0.2])


def test_a_repeated_element_a_stale_meter_and_a_stated_400_amperes(tmp_path):
    text = f"""{HEAD}{LOAD}new load.town kw=20
    new energymeter.old line.gone
    new linecode.big r1=0.1 x1=0.1 normamps=400
    new line.rated a b linecode=big
    new line.unrated a c"""
    imported = Import(script(tmp_path, text), tmp_path)
    ratings = imported.feeder.lines.rating_ka
    assert (imported.feeder.loads.p_mw[0], ratings[imported.at("b")]) == (0.02, 0.4)
    assert ratings[imported.at("c")] == float("inf")


def test_models_past_a_limit_are_refused_before_they_are_parsed(tmp_path):
    """Each is also damaged at its start, which a parser would meet first."""
    rows = MAX_ROWS + 1
    net = json.loads((AWKWARD / "motor.json").read_text())
    net["_object"]["bus"]["_object"] = '{"columns":?,"index":[' + ",".join(map(str, range(rows))) + "]}"
    for name, text in (
        ("big.dss", "damage\n" + "new line.a\n" * rows),
        ("big.m", "damage?\nmpc.bus = [" + "1 1;\n" * rows + "];"),
        ("big.json", json.dumps(net)),
    ):
        assert "200,001" in refusal(Import, script(tmp_path, text, name), tmp_path)
    for line in ("new loadshape.s npts=2000000000", "new line.wide phases=90000"):
        assert "and the limit is" in refusal(Import, script(tmp_path, HEAD + line), tmp_path)
