"""Which files are asked for, and when."""

import io
import logging
from datetime import date

import polars as pl
import pytest

from feedermarket.tasks.download import settings
from feedermarket.tasks.download.run import download
from feedermarket.tasks.errors import FeedermarketError
from tests.download import isone_files
from tests.download.outcomes import days_ago, messages, raw_files
from tests.download.publisher import ACCOUNT

DAY = date(2025, 7, 30)
TEPCO = "/tokyo/forecast/html/images"


@pytest.mark.parametrize("day", [DAY, date(2025, 3, 9), date(2025, 11, 2)])
def test_a_day_of_five_minute_files_arrives_and_is_not_asked_for_again(site, workspace, day):
    site.publish_isone_day(day, minutes=5)
    outcomes = download(workspace, "isone/hub", None, day, day)
    assert [outcome.status for outcome in outcomes] == ["downloaded"] * 7
    assert sorted(raw_files(workspace).values()) == sorted(site.files.values())
    assert len(site.asked("/isoexpress/")) == 1

    site.requests.clear()
    assert download(workspace, "isone/hub", None, day, day) == []
    assert site.requests == []


def test_day_ahead_prices_come_with_the_zones_load(site, workspace):
    site.publish_report("da-lmp/WW_DALMP_ISO_20250730.csv", isone_files.hourly_prices(DAY, 25, "Day-Ahead"))
    site.publish_generated("fiveminuteestimatedzonalload", DAY, isone_files.zonal_load(DAY, 3000))
    outcomes = download(workspace, "ISONE/NEMA", "day-ahead", DAY, DAY)
    assert [outcome.status for outcome in outcomes] == ["downloaded"] * 2


def test_days_not_published_are_an_outcome_and_leave_no_file(site, workspace):
    site.publish_isone_day(days_ago(3))
    outcomes = download(workspace, "isone/hub", None, days_ago(3), days_ago(-3))
    assert messages(outcomes, "not_published")[:2] == [
        f"The real-time prices of isone/hub for {days_ago(2)} to {days_ago(1)}: not published",
        f"The real-time prices of isone/hub for {days_ago(0)} to {days_ago(-3)}: not published yet",
    ]
    assert not messages(outcomes, "failed")
    assert len(raw_files(workspace)) == 2
    assert not site.asked(f"{days_ago(0):%Y%m%d}")


def test_preliminary_prices_are_followed_by_final_ones(site, workspace):
    site.publish_isone_day(DAY, 30, stage="prelim")
    download(workspace, "isone/hub", None, DAY, DAY)
    site.publish_isone_day(DAY, 31)
    outcomes = download(workspace, "isone/hub", None, DAY, DAY)
    assert messages(outcomes, "downloaded") == ["lmp_rt_final_20250730.csv"]
    assert "lmp_rt_prelim_20250730.csv" in raw_files(workspace)


def test_a_recent_day_is_asked_for_again_and_its_revision_taken(site, workspace):
    day = days_ago(2)
    site.publish_isone_day(day, load_mw=12_000)
    download(workspace, "isone/hub", None, day, day)
    prices = workspace.raw / f"lmp_rt_final_{day:%Y%m%d}.csv"
    written_ns = prices.stat().st_mtime_ns
    site.publish_isone_day(day, load_mw=12_345)
    outcomes = download(workspace, "isone/hub", None, day, day)
    assert [outcome.status for outcome in outcomes] == ["unchanged", "downloaded"]
    assert b"12345" in raw_files(workspace)[outcomes[1].message]
    assert prices.stat().st_mtime_ns == written_ns


@pytest.mark.parametrize("damage", [lambda path: path.unlink(), lambda path: path.write_text("oops")])
def test_a_file_lost_or_damaged_on_disk_is_fetched_again(site, workspace, damage):
    site.publish_isone_day(DAY)
    download(workspace, "isone/hub", None, DAY, DAY)
    before = raw_files(workspace)
    damage(workspace.raw / "lmp_rt_final_20250730.csv")
    download(workspace, "isone/hub", None, DAY, DAY)
    assert raw_files(workspace) == before


def test_an_old_year_is_one_workbook_for_prices_and_loads(site, workspace, shared):
    sheet = pl.read_csv(shared / "data/isone/smd_sheets_csv/2019_smd_hourly_NEMA.csv", n_rows=24 * 31)
    workbook = io.BytesIO()
    sheet.write_excel(workbook, "NEMA")
    site.files["/isone/static-assets/documents/2019/02/2019_smd_hourly.xlsx"] = workbook.getvalue()
    outcomes = download(workspace, "isone/nema", None, date(2019, 1, 1), date(2019, 1, 31))
    assert [outcome.status for outcome in outcomes] == ["downloaded"]
    assert len(site.requests) == 1


def test_jepx_years_are_fiscal_and_tepcos_are_calendar(site, workspace, shared):
    folders = {"spot_summary_2017.csv": "/jepx/spot_summary", "spot_summary_2018.csv": "/jepx/spot_summary"}
    for name, folder in {**folders, "juyo-2018.csv": TEPCO}.items():
        site.files[f"{folder}/{name}"] = (shared / "data/japan" / name).read_bytes()
    outcomes = download(workspace, "jepx/tokyo", None, date(2018, 3, 31), date(2018, 4, 1))
    assert [outcome.message for outcome in outcomes] == [*folders, "juyo-2018.csv"]
    assert len(site.requests) == 3

    gap = download(workspace, "jepx/hokkaido", None, date(2018, 9, 1), date(2018, 9, 30), ["price"])
    assert messages(gap, "not_published") == [
        "The day-ahead prices of jepx/hokkaido for 2018-09-07 to 2018-09-26: not published"
    ]
    assert len(site.requests) == 3


@pytest.mark.parametrize(
    ("area", "day", "path"),
    [
        ("tokyo", "2024-06-30", f"{TEPCO}/eria_jukyu_202406_03.csv"),
        ("tokyo", "2023-06-15", f"{TEPCO}/202306_power_usage.zip"),
        ("tokyo", "2020-03-31", f"{TEPCO}/area-2019.csv"),
        ("kyushu", "2024-12-31", "/kyushu/td_area_jukyu/csv/eria_jukyu_202412_09.csv"),
        ("chubu", "2024-04-01", "/chubu/denki_yoho_content_data/eria_jukyu_202404_04.csv"),
        ("kansai", "2016-04-01", "/kansai/denkiyoho/area-performance/csv/area_jyukyu_jisseki_2016.csv"),
        ("tohoku", "2016-04-01", "/tohoku/common/demand/juyo_2016_tohoku_1Q.csv"),
    ],
)
def test_each_areas_load_is_found(site, workspace, shared, area, day, path):
    name = path.rpartition("/")[2]
    site.files[path] = next((shared / "data/japan").rglob(name)).read_bytes()
    outcomes = download(workspace, f"jepx/{area}", None, *[date.fromisoformat(day)] * 2, ["load"])
    assert [(outcome.status, outcome.message) for outcome in outcomes] == [("downloaded", name)]


def test_what_has_no_publisher_is_said(site, workspace):
    with pytest.raises(FeedermarketError, match="'my-town'"):
        download(workspace, "my-town", None, DAY, DAY)
    outcomes = download(workspace, "jepx/system", "real-time", DAY, DAY)
    assert all("no address is known" in outcome.message for outcome in outcomes) and len(outcomes) == 2
    assert site.requests == []


@pytest.mark.parametrize("password", [ACCOUNT[1], "mistyped-secret"])
def test_an_account_goes_to_web_services_alone_and_is_never_shown(
    site, workspace, monkeypatch, caplog, password
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv(settings.USERNAME, ACCOUNT[0])
    monkeypatch.setenv(settings.PASSWORD, password)
    site.publish_isone_day(DAY)
    path = "/isone_api/fiveminutelmp/final/day/20250730/location/4000.json"
    site.files[path] = isone_files.service_prices(DAY, 30, 4000)
    outcomes = download(workspace, "isone/hub", None, DAY, date(2025, 7, 31))

    if password == ACCOUNT[1]:
        assert site.files[path] in raw_files(workspace).values()
        assert not messages(outcomes, "failed")
    else:
        assert settings.PASSWORD in messages(outcomes, "failed")[0]
        assert len(site.asked("/isone_api/")) == 1
    assert not any(seen.headers["Authorization"] for seen in site.asked("/isone/"))
    written = [path.read_text() for path in workspace.root.rglob("*") if path.is_file()]
    shown = f"{outcomes} {caplog.text} {settings.read_settings()} {written}"
    assert password not in shown and site.asked("/isone_api/")[0].headers["Authorization"] not in shown


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("FEEDERMARKET_ISONE_URL", "http://me:secret@127.0.0.1"),
        ("FEEDERMARKET_JEPX_URL", "127.0.0.1"),
        (settings.PAUSE, "soon"),
        (settings.TIMEOUT, "0"),
        (settings.PASSWORD, "secret"),
    ],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with pytest.raises(FeedermarketError, match=name) as refusal:
        settings.read_settings()
    assert "secret" not in str(refusal.value)
