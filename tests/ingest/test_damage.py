import gzip
import io

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.ingest.options import ReadOptions
from tests.ingest import files
from tests.ingest.files import part, values, zipped

REPORT = files.hourly_lmp([("01", 21.5), ("02", 22.5)])
TEXTS = {
    "plain.csv": files.plain([50.5, 5, 200], region="isone/hub"),
    "hourly.csv": REPORT,
    "five.csv": files.five_minute_lmp([1, 1], day="11/03/2019"),
    "smd_VT.csv": files.csv(files.smd_rows("2019-11-03", [(1, 900, 21.5), (2, 890, 20), (3, 880, 19)])),
    "rt.json": files.web_lmp(),
    "grid.csv": "Interval Start,Interval End,Market,Location,LMP\n"
    "2019-05-14 00:00-04:00,2019-05-14 01:00-04:00,DAY_AHEAD_HOURLY,.Z.MAINE,30.5\n",
    "juyo.csv": files.juyo(2500, 2400, 2300),
    "eria.csv": files.eria_jukyu(["0:30", "1:00", "24:00"]),
    "spot.csv": files.jepx(10.23, 9.4),
}


def typed(writer):
    data = io.BytesIO()
    writer(pl.read_csv(TEXTS["plain.csv"].encode()), data)
    return data.getvalue()


SAMPLES = {name: text.encode() for name, text in TEXTS.items()} | {
    "a.zip": zipped(TEXTS),
    "a.gz": gzip.compress(REPORT.encode(), mtime=0),
    "a.xlsx": typed(pl.DataFrame.write_excel),
    "a.parquet": typed(pl.DataFrame.write_parquet),
}
SPLINTERS = [
    b"",
    b",",
    b";",
    b'"',
    b"\n",
    b"-",
    b".",
    b":",
    b"X",
    b"0",
    b"9" * 20,
    b"e999",
    b"\0",
    b"\xff",
    b"{",
    b"[]",
]


@pytest.mark.parametrize(
    ("data", "message", "no_data"),
    [
        ("", "is empty", False),
        ("No data exists for this period.", "No data exists for this period.", True),
        (files.hourly_lmp([]), "empty ISO Express report", True),
        ('{"HourlyLmps": ""}', "empty reply", True),
        ('{"FiveMinLmps": {"FiveMinLmp": []}}', "empty reply", True),
        ("{}", "empty reply", True),
        ("<!DOCTYPE html><title>403 Forbidden</title>", "HTML page titled '403 Forbidden'", False),
        ('<?xml version="1.0"?><HourlyLmps/>', "is XML", False),
        (REPORT[: REPORT.index('"T"')], "cut-off download", False),
        (REPORT[:-40], "cut-off download", False),
        (REPORT.replace("4 lines", "9 lines"), "counts 9 data lines, and it has 4", False),
        (REPORT + REPORT, "several ISO Express reports", False),
        (files.web_lmp()[:-5], "cut-off download", False),
        (files.juyo(2500, 2400)[:-2], "cut-off download", False),
        (files.jepx(10.23, 10.23)[:-5], "cut-off download", False),
        (SAMPLES["a.xlsx"][:-200], "cut-off download", False),
        (
            files.express("Hourly Reserve Prices", ["Date", "TMSR"], [["x", 1]]),
            "wrong report, 'Hourly Reserve",
            False,
        ),
        ('{"Genfuelmixes": {"Genfuelmix": [1]}}', "wrong report", False),
        (files.web_lmp("FiveMinLmp").replace("4000", "321"), "neither ISO-NE's hub nor a load zone", False),
        ("[" * 100_000, "nested too deeply", False),
        (files.jepx(), "but no price or load", True),
    ],
    ids=range(21),
)
def test_bad_downloads_are_refused_by_name(data, message, no_data):
    found = part(data, "got.csv")
    assert found.refusal.startswith("got.csv")
    assert message in found.refusal
    assert found.no_data == no_data


def test_a_bad_member_stops_no_other():
    inner = zipped({"b.csv": REPORT})
    parts = read_content(
        zipped({"a.csv": "<html>", "in.zip": inner, "README.md": "Hi", "__MACOSX/._a": "x"}), "z"
    )
    states = {each.outcome.source: each.outcome.state for each in parts}
    assert states == {"z/README.md": "skipped", "z/a.csv": "refused", "z/in.zip/b.csv": "read"}


@pytest.mark.parametrize("name", [name for name in TEXTS if name.endswith(".csv")])
def test_resaved_copies_give_the_same_values(name):
    text = TEXTS[name]
    european = text.replace(",", ";").replace(".5", ",5").replace("10.23", "10,23").replace("9.4", "9,4")
    copies = [
        text.replace("\n", "\r\n\r\n").encode("utf-16"),
        ("My figures\n\n" + european).encode("cp932"),
        text.upper().replace(",", "\t").encode("utf-8-sig"),
    ]
    original = values(text, name)
    assert all(values(copy, name).equals(original) for copy in copies)


@st.composite
def damaged(draw):
    name = draw(st.sampled_from(sorted(SAMPLES)))
    data = SAMPLES[name]
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, 999)) * len(data) // 1000
        splinter = draw(st.sampled_from(SPLINTERS))
        data = data[:at] + splinter + data[at + draw(st.sampled_from([0, len(splinter), 1, 12, len(data)])) :]
    return name, data


@settings(max_examples=150)
@given(damaged())
def test_damaged_files_are_read_or_refused_by_name(sample):
    name, data = sample
    for each in read_content(data, name, ReadOptions()):
        if each.values is None:
            assert each.outcome.message.startswith(name)
        else:
            assert each.values["value"].is_finite().all()
            assert not each.values.drop("value").is_duplicated().any()


@given(st.sampled_from(sorted(TEXTS.keys() - {"grid.csv", "smd_VT.csv", "plain.csv"})), st.integers(0, 999))
def test_a_cut_never_changes_a_value(name, permille):
    """Layouts whose last column is a figure of any size are left out: a cut in it cannot be seen."""
    cut = part(SAMPLES[name][: permille * len(SAMPLES[name]) // 1000], name)
    if cut.values is not None:
        assert set(cut.values.rows()) <= set(values(SAMPLES[name], name).rows())
