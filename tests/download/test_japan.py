"""The grid companies' addresses and habits."""

import io
import socket
import zipfile
from datetime import date, timedelta

import pytest

from feedermarket.tasks.download import settings
from feedermarket.tasks.download.run import download
from feedermarket.tasks.ingest.content import read_content
from tests.download import japan_files
from tests.download.outcomes import messages, raw_files

RIKUDEN = "/hokuriku/nw_jyukyudata/attach/area_jisseki_rikuden"
KYUDEN = "/kyushu/td_area_jukyu/csv_area_jyukyu_jisseki/area_jyukyu_jisseki"


def get_load(workspace, area, first, last=None):
    return download(workspace, f"jepx/{area}", None, first, last or first, ["load"])


@pytest.mark.parametrize(
    ("day", "path", "layout"),
    [
        ("2016-05-15", f"{RIKUDEN}201604_06.csv", japan_files.hokuriku),
        ("2017-01-10", f"{RIKUDEN}201701_03.csv", japan_files.hokuriku),
        ("2018-09-30", f"{RIKUDEN}201807_09.csv", japan_files.hokuriku),
        ("2018-10-01", f"{RIKUDEN}201810.csv", japan_files.hokuriku),
        ("2019-10-31", f"{RIKUDEN}201910_01.csv", japan_files.hokuriku),
        ("2024-03-31", f"{RIKUDEN}202403.csv", japan_files.hokuriku),
        ("2021-03-01", "/chugoku/nw/service/retailer/data/area/csv/kako-2020.csv", japan_files.chugoku),
        ("2020-04-01", "/shikoku/nw/supply_demand/jukyu2020.xlsx", japan_files.shikoku),
        ("2016-04-01", f"{KYUDEN}_H28_1Q.csv", japan_files.kyushu),
        ("2019-03-31", f"{KYUDEN}_H30_4Q.csv", japan_files.kyushu),
        ("2019-04-01", f"{KYUDEN}_2019_1Q.csv", japan_files.kyushu),
        ("2025-01-15", "/kansai/interchange/denkiyoho/area-performance/eria_jukyu_202501_06.csv", None),
        ("2025-01-15", "/chugoku/nw/jukyuu/sys/eria_jukyu_202501_07.csv", None),
        ("2025-01-15", "/hokkaido_daily/area/data/20250115_hokkaido_jukyu.csv", japan_files.hokkaido_day),
    ],
)
def test_a_file_is_found_and_read_in_mw_for_its_area(site, workspace, day, path, layout):
    day, area = date.fromisoformat(day), path.split("/")[1].removesuffix("_daily")
    site.files[path] = (layout or japan_files.month)(day, day)
    outcomes = get_load(workspace, area, day)
    assert [outcome.status for outcome in outcomes] == ["downloaded"], outcomes

    ((name, data),) = raw_files(workspace).items()
    (part,) = read_content(data, name)
    assert set(part.values["region"]) == {f"jepx/{area}"} and part.values["minutes"].sum() == 24 * 60
    starts = part.values["interval_start"].dt.convert_time_zone("Asia/Tokyo")
    assert set(starts.dt.date()) == {day}
    assert part.values["value"].to_list() == [japan_files.load_mw(start.hour) for start in starts]


def test_hokkaidos_daily_files_fill_only_what_the_month_lacks(site, workspace):
    first, last = date(2025, 1, 1), date(2025, 1, 3)
    folder = "/hokkaido/network/con_service/public_document/supply_demand_results/csv"
    site.files[f"{folder}/eria_jukyu_202501_01.csv"] = japan_files.month(first, last - timedelta(1))
    site.files["/hokkaido_daily/area/data/20250103_hokkaido_jukyu.csv"] = japan_files.hokkaido_day(last, last)
    assert [outcome.status for outcome in get_load(workspace, "hokkaido", first, last)] == ["downloaded"] * 2
    assert len(site.requests) == 2


def test_a_mirror_of_hokkaido_serves_its_daily_files_too(site, monkeypatch):
    monkeypatch.delenv("FEEDERMARKET_HOKKAIDO_DAILY_URL")
    assert settings.read_settings().addresses["hokkaido_daily"] == f"{site.address}/hokkaido"


def test_an_empty_month_is_absent_and_the_years_zip_is_asked_for(site, workspace):
    day, archive = date(2024, 4, 1), io.BytesIO()
    with zipfile.ZipFile(archive, "w") as members:
        members.writestr("eria_jukyu_202404_04.csv", japan_files.month(day, day))
    site.files["/chubu/denki_yoho_content_data/eria_jukyu_202404_04.csv"] = b""
    site.files["/chubu/denki_yoho_content_data/eria_jukyu_2024.zip"] = archive.getvalue()
    assert [outcome.message for outcome in get_load(workspace, "chubu", day)] == ["eria_jukyu_2024.zip"]
    assert len(site.requests) == 2


def test_a_host_that_is_gone_names_the_setting_that_replaces_it(site, workspace, monkeypatch):
    day = date(2025, 1, 15)
    site.files["/tohoku/common/demand/eria_jukyu_202501_02.csv"] = japan_files.month(day, day)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setenv("FEEDERMARKET_TOHOKU_URL", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        assert "FEEDERMARKET_TOHOKU_URL" in messages(get_load(workspace, "tohoku", day), "failed")[0]
    monkeypatch.setenv("FEEDERMARKET_TOHOKU_URL", f"{site.address}/tohoku")
    assert messages(get_load(workspace, "tohoku", day), "downloaded")
