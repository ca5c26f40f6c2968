import re
import unicodedata

import numpy as np
import pytest

from feedermarket.tasks.feeders import rows
from feedermarket.tasks.feeders.tables import read_feeder
from tests.feeders.folders import TABLES, refusal, write_tables

BUSES, LINES, LOADS, GENERATORS = TABLES.values()


def test_tables_become_a_tree_from_the_root(tmp_path):
    tables = read_feeder(write_tables(tmp_path))
    feeder = tables.feeder
    assert (feeder.buses.name, feeder.v_set_pu) == (("root", "007", "7", "end"), 1.02)
    assert feeder.lines.parent.tolist() == [-1, 0, 1, 2]
    assert feeder.lines.r_ohm[1:].tolist() == [0.5, 1.5, 0.002]
    assert feeder.lines.rating_mva[1:].tolist() == [np.inf, 2.5, np.inf]
    assert feeder.lines.tap[1:].tolist() == [1, 1, 1.025]
    assert feeder.buses.v_min_pu.tolist() == [0.95] * 4
    assert (feeder.loads.bus.tolist(), feeder.loads.q_mvar.tolist()) == ([2, 3], [0.125, 0])
    assert (feeder.generators.bus.tolist(), tables.notes) == ([1], ())
    assert np.isnan(tables.x).all()


def test_generators_may_be_absent_but_not_misnamed(tmp_path):
    assert read_feeder(write_tables(tmp_path, generators=None)).feeder.generators.name == ()
    assert "generator.csv is here" in refusal(
        read_feeder, write_tables(tmp_path, generators=None, generator=GENERATORS)
    )


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: "Our feeder\n\n" + text.replace(",", "\t").replace("\n", "\n\n"),
        lambda text: re.sub(r"^.*|true|false", lambda match: match[0].upper(), text),
        lambda text: text.replace(",root,", ",ROOT,"),
        lambda text: unicodedata.normalize("NFD", text),
    ],
)
def test_resaved_tables_are_the_same_feeder(tmp_path, resave):
    resaved = write_tables(tmp_path / "resaved", **{name: resave(text) for name, text in TABLES.items()})
    (resaved / "loads.csv").rename(resaved / "Loads.CSV")
    assert read_feeder(resaved).sha256 == read_feeder(write_tables(tmp_path)).sha256


def test_any_changed_value_changes_the_hash(tmp_path):
    before = read_feeder(write_tables(tmp_path)).sha256
    assert read_feeder(write_tables(tmp_path, lines=LINES.replace("0.002", "0.0020001"))).sha256 != before


@pytest.mark.parametrize(
    ("changed", "named"),
    [
        (
            {"lines": LINES.replace("false", "true")},
            r"row 5: a loop through (?=.*row 2\))(?=.*row 3\))(?=.*row 4\))(?=.*root–end \(row 5\))",
        ),
        ({"lines": LINES + "7,007,1,1,,,\n"}, r"row 6: a loop through 007–7 \(row 3\), 7–007 \(row 6\)\."),
        ({"lines": LINES + "7,7,1,1,,,\n"}, r"row 6: a loop through 7–7"),
        ({"lines": LINES.replace("true", "no")}, r"buses.csv, row 2: an island: .* 'end', '7' to the rest"),
        ({"loads": LOADS + "pump,07,1,\n"}, r"loads.csv, row 4: unknown bus '07'.*Names are text"),
        ({"loads": LOADS + "mill,7,1,\n"}, r"loads.csv, row 4: the name 'mill' is repeated from row 3"),
        ({"buses": BUSES.replace("1.02", "")}, r"no bus has v_set_pu"),
        ({"buses": BUSES.replace("0.4,", "0.4,1")}, r"filled on 2 buses: 'end' \(row 2\), 'root' \(row 3\)"),
        ({"buses": BUSES.replace("0.4", "0")}, r"buses.csv, row 2: kv '0' must be above 0"),
        ({"generators": "generator,bus,p_max_mw,p_min_mw\npv,7,1,2\n"}, r"row 2: crossed limits"),
        ({"loads": "load,bus,p_mw,beta_p\na,7,1,-5\n"}, r"row 2: beta_p '-5' must not be negative"),
        ({"loads": "load,bus,p_mw,flexible_share\na,7,1,20\n"}, r"must be at most 1"),
        ({"loads": LOADS.replace("0.5", "")}, r"row 3: p_mw is empty"),
        ({"loads": LOADS.replace("0.5", "inf")}, r"row 3: p_mw 'inf' is not a number"),
        ({"loads": LOADS.replace("p_mw", "p_kw")}, r"no column p_mw"),
        ({"loads": LOADS.removesuffix("5,\n")}, r"row 3: is short"),
        ({"lines": LINES.replace("true", "maybe")}, r"row 3: in_service 'maybe' is neither"),
        ({"lines": None}, r"lines.csv is missing"),
    ],
)
def test_each_fault_is_named_once_with_its_place(tmp_path, changed, named):
    message = refusal(read_feeder, write_tables(tmp_path, **changed))
    assert re.search(named, message), message
    assert "has 1 fault:" in message


@pytest.mark.parametrize(
    ("table", "column", "misspelt"),
    [
        ("loads", "q_mvar", "q_kvar"),
        ("loads", "q_mvar", "Q"),
        ("loads", "q_mvar", "reactive"),
        ("lines", "rating_mva", "ratng_mva"),
        ("lines", "rating_mva", "Rating (MVA)"),
        ("lines", "in_service", "inservice"),
        ("lines", "tap", "ratio"),
        ("lines", "tap", "tpa"),
        ("generators", "cost_per_mwh", "cost"),
    ],
)
def test_a_misspelt_optional_column_never_takes_its_default(tmp_path, table, column, misspelt):
    folder = write_tables(tmp_path, **{table: TABLES[table].replace(column, misspelt)})
    assert f"Did you mean {column!r}?" in refusal(read_feeder, folder)


def test_a_column_of_the_users_own_is_noted(tmp_path):
    loads = "load,bus,p_mw,owner,note_q_kvar\nmill,end,0.5,Ito,125\n"
    assert read_feeder(write_tables(tmp_path, loads=loads)).notes == (
        "loads.csv: these columns are not read: owner",
    )


def test_a_table_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "MAX_ROWS", 3)
    assert "buses.csv has more than the limit of 3 rows" in refusal(read_feeder, write_tables(tmp_path))
    monkeypatch.setattr(rows, "MAX_ROWS", 4)
    assert len(read_feeder(write_tables(tmp_path, buses=BUSES + ",,\n" * 9)).feeder.buses.name) == 4


def test_a_no_break_space_in_a_name_is_a_space(tmp_path):
    tables = {name: text.replace("end", "far end") for name, text in TABLES.items()}
    tables["loads"] = tables["loads"].replace(" ", "\xa0")
    assert read_feeder(write_tables(tmp_path, **tables)).feeder.loads.bus.tolist() == [2, 3]


def test_shares_may_be_percentages(tmp_path):
    loads = "load;bus;p_mw;flexible_share\na;7;1;7%\nb;7;1;12,3 %\nc;7;1;0,5\nd;7;1;\n"
    feeder = read_feeder(write_tables(tmp_path, loads=loads)).feeder
    assert feeder.loads.flexible_share.tolist() == [0.07, 0.123, 0.5, 0]
    assert "'120%' must be at most 1" in refusal(
        read_feeder, write_tables(tmp_path, loads=loads.replace("7%", "120%"))
    )


def test_a_feeder_without_loads_is_noted(tmp_path):
    (note,) = read_feeder(write_tables(tmp_path, loads="load,bus,p_mw\n")).notes
    assert "no demand" in note


def test_the_folder_above_the_tables_points_to_them(tmp_path):
    assert f"Did you mean {write_tables(tmp_path / 'feeder')}?" in refusal(read_feeder, tmp_path)
