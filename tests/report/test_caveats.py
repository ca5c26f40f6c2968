"""A page says when its inputs are less than final, measured figures of real days."""

import hashlib

import pytest

from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.ingest.run import ingest
from feedermarket.tasks.regions import MEAN_DAY_REGION
from feedermarket.tasks.report.caveats import period, sentences
from feedermarket.tasks.report.results import COMPARISON_QUERIES, fetch
from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.report.scope import find_scope
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.workspace import Workspace
from tests.feeders.folders import write_tables
from tests.report.backtests import backtest
from tests.report.studies import Page, made_up

STUDY = """name = "s"
currency = "USD"
market = {retail_price = 110, product = "real-time"}
feeders = [{name = "f", path = "feeder", region = "isone/hub"}]
"""


def results(workspace):
    with reading(workspace) as connection:
        return fetch(connection, find_scope(connection, "s", None, None), COMPARISON_QUERIES)


def write_prices(path, hours):
    rows = [
        f"2019-05-14 {hour:02}:00-04:00,2019-05-14 {hour + 1:02}:00-04:00,REAL_TIME_HOURLY,.H.INTERNAL_HUB,30"
        for hour in hours
    ]
    path.write_text("\n".join(["Interval Start,Interval End,Market,Location,LMP", *rows, ""]))


def test_preliminary_prices_are_flagged_until_final_ones_arrive_and_a_profile_is_an_input(tmp_path):
    workspace, starts = Workspace(tmp_path), [f"2019-05-14 {hour:02}:00" for hour in range(4)]
    workspace.raw.mkdir(parents=True)
    profile = "interval_start,availability\n" + "".join(f"{start},0.5\n" for start in starts)
    write_tables(tmp_path / "feeder", generators="generator,bus,p_max_mw,profile\npv,7,1,sun\n", sun=profile)
    (tmp_path / "study.toml").write_text(STUDY)
    loads = "".join(f"isone/hub,{start},12000\n" for start in starts)
    (workspace.raw / "loads.csv").write_text(f"region,interval_start,load_mw\n{loads}")
    write_prices(workspace.raw / "prelim.csv", range(4))
    write_prices(workspace.raw / "final.csv", range(1))

    backtest(workspace, tmp_path, "s")
    text = Page(write_report(workspace, ["s"])).text
    assert "Wholesale prices are preliminary in 3 of the 4 hours cleared" in text
    assert "loads are preliminary" not in text
    assert f"sun.csv {hashlib.sha256((tmp_path / 'feeder/sun.csv').read_bytes()).hexdigest()[:12]}" in text

    write_prices(workspace.raw / "final.csv", range(4))
    backtest(workspace, tmp_path, "s")
    assert "preliminary" not in " ".join(sentences(results(workspace)))


def test_a_doubt_about_how_a_file_was_read_reaches_the_page(tmp_path):
    workspace, path = Workspace(tmp_path), tmp_path / "hub.csv"
    write_tables(tmp_path / "feeder")
    (tmp_path / "study.toml").write_text(STUDY)
    rows = "".join(f"2019-05-14 {hour:02}:00,30,12000\n" for hour in range(4))
    path.write_text(f"HourUTC,price_per_mwh,load_mw\n{rows}")
    options = ReadOptions(region="isone/hub", time_column="HourUTC")

    def said():
        backtest(workspace, tmp_path, "s")
        return " ".join(sentences(results(workspace)))

    ingest(workspace, [path], options)
    assert "hub.csv" not in said()
    ingest(workspace, [path], options.model_copy(update={"timezone": "America/New_York"}))
    assert "hub.csv: --timezone America/New_York is used, against" in said()
    ingest(workspace, [path], options)
    path.write_text(path.read_text().replace(",30,", ",thirty,", 1))
    assert "hub.csv: Its figures are those stored earlier, and may be wrong" in said()


def test_a_mean_day_is_not_shown_as_a_date(tmp_path):
    assert MEAN_DAY_REGION in (BUILTIN / "paper-tokyo/fy2017-means.csv").read_text()
    found = results(made_up(tmp_path, study=load_study("paper-tokyo")))
    assert period(found.scope) == "A mean day of fiscal 2017"
    assert "This is not a real day" in sentences(found)[0]


def test_only_an_estimated_peak_is_flagged(tmp_path):
    flagged = {}
    for peak, more in {"measured": [], "estimated": ["feeders.peak_load_mw=14500"]}.items():
        study = load_study("paper-tokyo", region="jepx/tohoku", settings=["market.retail_price=100", *more])
        flagged[peak] = sentences(results(made_up(tmp_path / peak, study=study)))
    assert flagged["measured"] == []
    assert "14,500 MW for jepx/tohoku, which is a round estimate" in flagged["estimated"][0]


@pytest.mark.parametrize(("retail_price", "warns"), [(0.11, True), (110, False), (26000, True)])
def test_a_retail_price_in_another_unit_is_questioned(tmp_path, retail_price, warns):
    study = load_study("new-england", settings=[f"market.retail_price={retail_price}"])
    assert ("both are per MWh" in " ".join(sentences(results(made_up(tmp_path, study=study))))) == warns
