"""What `value` stores, what it leaves alone, and what it refuses."""

import shutil
import tarfile

import pytest
from pytest import approx

from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.report.refresh import refresh_report
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.store.removal import delete_scenario
from feedermarket.tasks.value.text import cautions
from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import FEEDER, FIRST_DAY, write_day_ahead_study, write_study
from tests.report.backtests import backtest
from tests.store.days import rows
from tests.store.freeze import RELEASED
from tests.value.valuing import stored_line, valued

OWN = ("valuation_rows", "site_value_rows", "site_hour_rows", "site_size_rows")


def others(workspace):
    with reading(workspace) as connection:
        tables = [name for (name,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall()]
        return {name: connection.sql(f"FROM {name}").pl().rows() for name in tables if name not in OWN}


def profile(folder, shares):
    lines = (f"{FIRST_DAY} {hour:02}:00,{share}\n" for hour, share in enumerate(shares))
    (folder / "wind.csv").write_text("interval_start,availability\n" + "".join(lines))
    return folder / "wind.csv"


def test_the_scenario_is_unchanged_and_each_kind_keeps_its_latest(tmp_path):
    workspace = stored_line(tmp_path, [10.0, 50.0], rating_mva=3)
    before = others(workspace)
    for kind, mw in (("load", 1), ("generator", 1), ("load", 2)):
        valued(workspace, "line", kind, mw, top=1, curve=True)
    assert others(workspace) == before
    assert rows(workspace, "SELECT kind, mw FROM valuations ORDER BY ALL") == [("generator", 1), ("load", 2)]
    assert rows(workspace, "SELECT count(*) FROM site_values") == [(4,)]
    delete_scenario(workspace, "line")
    assert not any(rows(workspace, f"FROM {table}") for table in OWN)


def test_the_report_shows_a_valuation_until_its_days_change(tmp_path):
    workspace = stored_line(tmp_path, [10.0, 50.0], rating_mva=3)
    assert 'id="sites"' not in refresh_report(workspace, "line").read_text(encoding="utf-8")
    valued(workspace, "line", "generator", 1.0, top=2, curve=True, upgrade_cost=36_500)
    page = refresh_report(workspace, "line").read_text(encoding="utf-8")
    assert "one more MW earns nothing" in page and "rating of root → end" in page
    assert "36,500.00 EUR a year" in page and "that is 100.00 EUR" in page
    stored_line(tmp_path, [10.0, 60.0], rating_mva=3)
    assert 'id="sites"' not in refresh_report(workspace, "line").read_text(encoding="utf-8")
    assert rows(workspace, "FROM site_values") == []


def test_a_moved_workspace_without_its_price_files_gives_the_same(tmp_path):
    before = valued(stored_line(tmp_path / "here", [10.0, 50.0]), "line", "battery", 1, top=1).table()
    shutil.move(tmp_path / "here", tmp_path / "there")
    (tmp_path / "there/series.csv").unlink()
    assert valued(Workspace(tmp_path / "there"), "line", "battery", 1, top=1).table().equals(before)


def test_days_of_the_released_version_are_valued(tmp_path):
    with tarfile.open(RELEASED / "workspace-aa577e9.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    (found,) = valued(Workspace(tmp_path), "study", "load", 0.001, top=1).table().head(1).to_dicts()
    assert found["value"] == approx(found["marginal_value"], rel=2e-3)


def test_an_edited_feeder_is_refused(tmp_path):
    workspace = stored_line(tmp_path, [10.0, 50.0])
    (tmp_path / "feeder/loads.csv").write_text("load,bus,p_mw\nhomes,end,3\n")
    with pytest.raises(FeedermarketError, match="have changed since feeder 'main'"):
        valued(workspace, "line", "load", 1)


def test_an_edited_profile_stops_only_the_clearing(tmp_path):
    study, workspace = write_study(tmp_path, [10.0, 50.0], [50.0, 50.0]), Workspace(tmp_path)
    (tmp_path / "feeder/generators.csv").write_text("generator,bus,p_max_mw,profile\nwind,end,1,wind.csv\n")
    profile(tmp_path / "feeder", [0.5, 0.5])
    backtest(workspace, study, "line")
    before = valued(workspace, "line", "load", 1, top=1).table()
    profile(tmp_path / "feeder", [0.5, 0.6])
    with pytest.raises(FeedermarketError, match=r"has changed since .*wind\.csv"):
        valued(workspace, "line", "load", 1, top=1)
    assert valued(workspace, "line", "load", 1).table()["hosting_mw"].equals(before["hosting_mw"])


def test_a_battery_scheduled_a_day_ahead_is_paid_the_real_prices(tmp_path):
    study = write_day_ahead_study(tmp_path, real_time=(10, 50), day_ahead=(40, 20))
    workspace = Workspace(tmp_path)
    backtest(workspace, study, "line")
    valuation = valued(workspace, "line", "battery", 1, hours=2, efficiency=1, buses=["root"])
    table = valuation.table()
    assert "on day-ahead prices" in next(cautions(valuation))
    assert table.filter(bus="root").select("marginal_value", "value").row(0) == approx((40, -40), rel=1e-3)


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return stored_line(tmp_path_factory.mktemp("line"), [10.0, 50.0, 20.0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": "lime"}, "Did you mean 'line'"),
        ({"buses": ["ned"]}, "no bus 'ned'. Did you mean 'end'"),
        ({"buses": ["man/end"]}, "Did you mean 'main/end'"),
        ({"mw": 0}, "--mw is 0"),
        ({"mw": float("nan")}, "--mw is nan"),
        ({"hours": 2}, "--hours is for a battery"),
        ({"phase": "1"}, "are balanced"),
        ({"start": "2031-01-01"}, "no day between"),
        (
            {"shape": [1, "", 1]},
            "wind.csv has gaps: no value for 1 of the 3 intervals, the first at .* 01:00",
        ),
        ({"shape": [1, 1]}, "the first at .* 02:00"),
        ({"shape": [1, 80, 1]}, "row 3.*not a share"),
        ({"shape": [0, 0, 0]}, "is 0 in every"),
    ],
)
def test_a_bad_question_is_explained(line, tmp_path, changes, message):
    asked = {"scenario": "line", "kind": "generator", "mw": 1} | changes
    if "shape" in asked:
        asked["shape"] = profile(tmp_path, asked["shape"])
    with pytest.raises(FeedermarketError, match=message):
        valued(line, **asked)


def test_an_averaged_shape_is_noted(line, tmp_path):
    steps = "".join(f"{step // 4:02}:{step % 4 * 15:02},{int(step % 4 == 0)}\n" for step in range(96))
    (tmp_path / "depot.csv").write_text("time_of_day,share\n" + steps)
    (note,) = cautions(valued(line, "line", "load", 1, shape=tmp_path / "depot.csv"))
    assert "Its rows reach 1 and those means 0.25" in note


def test_hours_that_did_not_clear_do_not_make_a_feeder_best_for_a_load(tmp_path):
    feeders = [FEEDER.format(name=name, region="town") for name in ("heavy", "light")]
    feeders[0] = feeders[0].replace("100.0", "25.0")
    study = write_study(tmp_path, [10.0, 50.0], [10.0, 50.0], feeders=feeders, rating_mva=2)
    backtest(Workspace(tmp_path), study, "line")
    valuation = valued(Workspace(tmp_path), "line", "load", 0.01)
    assert valuation.table()["feeder"][0] == "heavy"
    assert (valuation.best().feeder, valuation.best().bus) == ("light", "end")
    assert "compare money only within a feeder" in " ".join(cautions(valuation))
    page = refresh_report(Workspace(tmp_path), "line").read_text(encoding="utf-8")
    assert "compare money only within a feeder" in page and "a limit is broken in them already" in page


def test_curtailed_hours_show_as_congestion(tmp_path):
    study = write_study(tmp_path, [10.0, 50.0, 30.0], [50.0, 40.0, 30.0], rating_mva=2)
    (tmp_path / "feeder/generators.csv").write_text("generator,bus,p_max_mw\nwind,end,5\n")
    backtest(Workspace(tmp_path), study, "line")
    site = valued(Workspace(tmp_path), "line", "generator", 1).table().filter(bus="end")
    assert site.select("marginal_value", "energy", "congestion").row(0) == approx((0, 90, -90), abs=0.02)
