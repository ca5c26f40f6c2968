"""Whatever is done to a file, our parsers give a result or a clear refusal."""

from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.feeders.importers.opendss.script import split
from feedermarket.tasks.feeders.importers.run import import_feeder
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.study.model import SECTIONS, Study
from tests.feeders.folders import STUDY, write_study, write_tables
from tests.feeders.models import MATPOWER

SCRAPS = [
    *"\n\r\t,;\"'[](){}=-.:%\\/ 0\0é",
    "1e999",
    "1e300",
    "1e-300",
    "nan",
    "-1",
    "true",
    "[]",
    "{}",
    "9" * 30,
]
SOLAR = {path.stem: path.read_text() for path in sorted((BUILTIN / "solar" / "feeder").iterdir())}
KEYS = [
    *Study.model_fields,
    *(f"{name}.{key}" for name, part in SECTIONS.items() for key in part.model_fields),
]
ALERT = (
    '[[contingencies]]\nfeeder = "north"\nat = "2019-05-14 18:00"\nminutes = 5\nkind = "generation"\nmw = 1\n'
)


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        scrap = draw(st.sampled_from(SCRAPS).map(str.encode) | st.binary(max_size=2))
        data = data[:start] + scrap + data[start + draw(st.sampled_from([0, 1, 2, 4, 30, 10**6])) :]
    return data


@settings(max_examples=150)
@given(damaged(STUDY + ALERT))
def test_study_files(content):
    with TemporaryDirectory() as folder:
        try:
            study = load_study(write_study(Path(folder), content), region="isone/me")
        except FeedermarketError as error:
            assert "study.toml" in str(error)
        else:
            assert Study.model_validate_json(study.model_dump_json()) == study


@settings(max_examples=150)
@given(st.sampled_from(KEYS), st.lists(st.sampled_from([*SCRAPS, "~", "24:00"]), max_size=3).map("".join))
def test_settings(key, value):
    with TemporaryDirectory() as folder:
        try:
            study = load_study(write_study(Path(folder), STUDY + ALERT), settings=[f"{key}={value}"])
        except FeedermarketError as error:
            assert "study.toml" in str(error)
        else:
            assert Study.model_validate_json(study.model_dump_json()) == study


@settings(max_examples=60)
@given(st.sampled_from(list(SOLAR)).flatmap(lambda name: st.tuples(st.just(name), damaged(SOLAR[name]))))
def test_feeder_tables(change):
    with TemporaryDirectory() as folder:
        try:
            tables = read_feeder(write_tables(Path(folder), **SOLAR | dict([change])))
        except FeedermarketError as error:
            assert ".csv" in str(error)
            return
    feeder = tables.feeder
    for part in (feeder.buses, feeder.loads, feeder.generators):
        assert all(np.isfinite(values).all() for column, values in vars(part).items() if column != "name")
    shares = tables.availability(pl.Series([datetime(2019, 5, 14, 12, tzinfo=UTC)]), 60, "UTC")
    assert shares is None or ((shares >= 0) & (shares <= 1)).all()


@settings(max_examples=150)
@given(damaged(MATPOWER))
def test_matpower_cases(content):
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "case.m").write_bytes(content)
        try:
            import_feeder(folder / "case.m", folder / "out")
        except FeedermarketError as error:
            assert "case.m" in str(error)
        else:
            assert (folder / "out" / "buses.csv").exists()


@settings(max_examples=200)
@given(damaged('new line.a bus1=b.1.2 "c d" x=(1 2 /) like = [e, f] ! g=h'))
def test_an_opendss_statement_reads_the_same_once_respelt(content):
    parameters = split(content.decode("latin-1").replace("\n", " "))
    respelt = " ".join(f"{name}={value}" if name else value for name, value in parameters)
    assert split(respelt) == parameters
