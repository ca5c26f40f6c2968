"""What a bad reply does, and does not do."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from itertools import pairwise

import pytest

from feedermarket.tasks.download import settings
from feedermarket.tasks.download.client import ATTEMPTS
from feedermarket.tasks.download.run import download
from tests.download import isone_files
from tests.download.outcomes import days_ago, messages, raw_files
from tests.download.publisher import NO_DATA
from tests.ingest.files import csv

DAY = days_ago(2)
FAULTS = {
    "403": (403, "HTTP 403 Forbidden"),
    "429": (429, "HTTP 429"),
    "500": (500, "HTTP 500"),
    "stall": ("stall", "no answer for 0.1 s"),
    "cut": ("cut", "complete message body"),
    "cut quietly": ("cut quietly", "cut-off download"),
    "html": ("html", "HTML page"),
    "another report": (isone_files.hourly_prices(DAY, 30), "holds no load of isone/hub"),
    "another day": (isone_files.five_minute_load(days_ago(9), 9000), "other dates"),
}


@pytest.fixture
def get_load(site, workspace):
    site.publish_isone_day(DAY, minutes=5)
    return lambda: download(workspace, "isone/hub", None, DAY, DAY, ["load"])


@pytest.mark.parametrize(("fault", "cause"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_retried_and_never_replaces_a_good_file(
    site, workspace, get_load, monkeypatch, fault, cause
):
    if fault == "stall":
        monkeypatch.setenv(settings.TIMEOUT, "0.1")
    site.faults.append(fault)
    assert [outcome.status for outcome in get_load()] == ["downloaded"]
    good = raw_files(workspace)

    site.faults.extend([fault] * ATTEMPTS)
    (failure,) = messages(get_load(), "failed")
    assert cause in failure and "fiveminutesystemload" in failure
    assert not site.faults
    assert raw_files(workspace) == good


def test_a_reply_that_never_ends_is_given_up(site, get_load, monkeypatch):
    monkeypatch.setenv(settings.TIMEOUT, "0.1")
    site.faults.append("drip")
    assert messages(get_load(), "downloaded")


@pytest.mark.parametrize("answer", [NO_DATA, b"", 404])
def test_no_data_does_not_remove_a_day_that_is_held(site, workspace, get_load, answer):
    get_load()
    good = raw_files(workspace)
    site.faults.append(answer)
    assert get_load() == []
    assert raw_files(workspace) == good


def test_a_readable_but_shorter_file_does_not_replace_a_longer_one(site, workspace, shared):
    whole = (shared / "data/japan/eria_jukyu_202406_03.csv").read_bytes()
    site.files["/tokyo/forecast/html/images/eria_jukyu_202406_03.csv"] = whole
    workspace.raw.mkdir(parents=True)
    (workspace.raw / "eria_jukyu_202406_03.csv").write_bytes(whole)
    site.faults.extend(["cut quietly"] * ATTEMPTS)
    outcomes = download(workspace, "jepx/tokyo", None, date(2024, 6, 1), date(2024, 6, 2), ["load"])
    (failure,) = messages(outcomes, "failed")
    assert "2024-06-01 to 2024-06-02" in failure and "has less of 2024-06-1" in failure
    assert list(raw_files(workspace).values()) == [whole]


def test_a_403_gets_a_new_cookie(site, get_load):
    site.faults.append(403)
    get_load()
    first, second = (seen.headers["Cookie"] for seen in site.asked("/transform/"))
    assert first != second


def test_requests_are_paced_and_retries_back_off(site, get_load, monkeypatch):
    monkeypatch.setenv(settings.PAUSE, "0.02")
    site.faults.extend([500, 500, (429, "1")])
    get_load()
    gaps = [later.at_seconds - earlier.at_seconds for earlier, later in pairwise(site.requests)]
    assert all(gap >= least for gap, least in zip(gaps, (0.02, 0.08, 0.16, 1.0), strict=True))


def test_a_long_retry_after_is_left_for_the_next_run(site, get_load):
    site.faults.append((429, "Fri, 01 Jan 2100 00:00:00 GMT"))
    assert "asks for a pause" in messages(get_load(), "failed")[0]
    assert len(site.asked("/transform/")) == 1


def test_a_site_that_is_down_is_left_alone(site, workspace):
    site.faults.extend([500] * 1000)
    outcomes = download(workspace, "isone/hub", None, date(2025, 1, 1), date(2025, 12, 31))
    assert {outcome.status for outcome in outcomes} == {"failed"}
    assert "2025-01-04 to 2025-12-31" in outcomes[3].message
    assert len(site.asked("/isone/histRpts/")) == 3 * ATTEMPTS


def test_jepx_has_a_second_address_and_an_empty_reply_is_a_fault(site, workspace, shared):
    day = date(2018, 2, 9)
    site.faults.extend([b""] * 2 * ATTEMPTS)
    assert "is empty" in messages(download(workspace, "jepx/system", None, day, day, ["price"]), "failed")[0]
    name = "spot_summary_2017.csv"
    site.files[f"/jepx/spot_summary/{name}"] = (shared / "data/japan" / name).read_bytes()
    site.faults.append(405)
    assert messages(download(workspace, "jepx/system", None, day, day, ["price"]), "downloaded") == [name]


def test_two_runs_at_once_fetch_a_file_once(site, workspace):
    day = date(2025, 7, 30)
    site.publish_isone_day(day)
    with ThreadPoolExecutor() as pool:
        runs = list(pool.map(lambda _: download(workspace, "isone/hub", None, day, day), range(2)))
    assert sorted(map(len, runs)) == [0, 2]


def test_a_year_cut_between_two_rows_is_not_kept_for_good(site, workspace):
    rows = [(f"2019/04/0{day}", slot, 9.5) for day in (1, 2) for slot in range(1, 49)]
    header = ("受渡日", "時刻コード", "エリアプライス東京(円/kWh)")
    site.files["/jepx/spot_summary/spot_summary_2019.csv"] = csv([header, *rows]).encode()
    site.faults.extend(csv([header, *rows[:count]]).encode() for count in (60, 48))
    day = date(2019, 4, 2)

    def statuses():
        return [each.status for each in download(workspace, "jepx/tokyo", None, day, day, ["price"])]

    assert statuses() == ["downloaded", "not_published"]
    assert len(site.asked("_download.php")) == 2
    assert statuses() == ["downloaded"]
