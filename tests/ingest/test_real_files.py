"""The publishers' own files, against figures that were computed from them by other means."""

from datetime import datetime
from functools import cache
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.ingest.options import ReadOptions
from feedermarket.tasks.regions import REGIONS

TOKYO, BOSTON = ZoneInfo("Asia/Tokyo"), ZoneInfo("America/New_York")


@pytest.fixture(scope="module")
def read(shared):
    @cache
    def one(path, options):
        parts = read_content(path.read_bytes(), str(path), options)
        assert [each.refusal for each in parts if each.refusal] == []
        return pl.concat(each.values for each in parts)

    def matching(pattern, **options):
        return pl.concat(one(path, ReadOptions(**options)) for path in sorted(shared.glob(f"data/{pattern}")))

    return matching


def peak(series, zone):
    value, start = series.sort(-pl.col("value"), "interval_start").select("value", "interval_start").row(0)
    return round(value, 3), f"{start.astimezone(zone):%Y-%m-%d %H:%M}"


def fiscal_year(series, year):
    first, end = datetime(year, 4, 1, tzinfo=TOKYO), datetime(year + 1, 4, 1, tzinfo=TOKYO)
    return series.filter(
        pl.col("interval_start").dt.convert_time_zone("Asia/Tokyo").is_between(first, end, "left")
    )


@pytest.mark.parametrize(
    ("year", "rows", "system_mean", "tokyo_mean", "system_peak", "floor_slots"),
    [
        (2017, 17520, 9719.5, 10151.8, (50000, "2018-02-05 18:30"), 0),
        (2018, 17520, 9755.6, 10681.6, (75000, "2018-07-24 16:30"), 0),
        (2019, 17568, 7926.4, 9120.3, (60000, "2019-09-10 16:30"), 22),
        (2020, 17520, 11209.3, 12017.3, (251000, "2021-01-15 16:30"), 266),
        (2023, 17568, 10742.4, 12202.5, (52940, "2023-09-20 16:30"), 829),
        (2024, 17520, 12292.6, 13657.9, (45010, "2024-09-19 16:30"), 428),
    ],
)
def test_jepx_years(read, year, rows, system_mean, tokyo_mean, system_peak, floor_slots):
    prices = read(f"japan/spot_summary_{year}.csv")
    system, tokyo = prices.filter(region="jepx/system"), prices.filter(region="jepx/tokyo")
    assert (system.height, prices.height) == (rows, 10 * rows - (960 if year == 2018 else 0))
    assert (system["value"].mean(), tokyo["value"].mean()) == pytest.approx(
        (system_mean, tokyo_mean), abs=0.05
    )
    assert peak(system, TOKYO) == system_peak
    assert system.filter(value=10).height == floor_slots


def test_jepx_areas_and_wide_files(read):
    summary = read("japan/spot_summary_2017.csv")
    means = [summary.filter(region=name)["value"].mean() for name in REGIONS if name.startswith("jepx/")][1:]
    expected = [12465.6, 10149.0, 10151.8, 9781.0, 9811.5, 9811.5, 9803.3, 9803.5, 9549.6]
    assert means == pytest.approx(expected, abs=0.05)
    wide = read("japan/spot2017.csv")
    assert wide.join(summary, on=["region", "interval_start", "value"]).height == wide.height == 71040
    assert read("japan/debug_jepx_spot.csv").height == 8160


def test_tokyo_prices_line_up_with_tokyo_demand(read):
    prices = read("japan/spot_summary_2017.csv").filter(region="jepx/tokyo")
    pairs = prices.with_columns(pl.col("interval_start").dt.truncate("1h")).join(
        read("japan/juyo-20*.csv").select("interval_start", load="value"), on="interval_start"
    )
    assert pairs["value"].dot(pairs["load"]) / pairs["load"].sum() == pytest.approx(10682.4, abs=0.05)


@pytest.mark.parametrize(
    ("pattern", "region", "year", "rows", "mean_mw", "peak_mw", "lowest_mw"),
    [
        ("juyo-20*", "tokyo", 2017, 8760, 32819.16, (53830, "2017-08-09 13:00"), 19770),
        ("juyo-20*", "tokyo", 2018, 8760, 33035.21, (56530, "2018-07-23 14:00"), 19840),
        ("juyo-20*", "tokyo", 2019, 8784, 32294.73, (55430, "2019-08-07 14:00"), 19840),
        ("area-2019*", "tokyo", 2019, 8784, 32294.73, (55430, "2019-08-07 14:00"), 19840),
        ("juyo-20*", "tokyo", 2020, 8760, 31904.74, (56040, "2020-08-21 14:00"), 18770),
        ("juyo-20*", "tokyo", 2023, 8784, 31797.75, (55250, "2023-07-18 14:00"), 18880),
        ("eria*", "tokyo", 2024, 17520, 32093.86, (57006, "2024-07-29 14:00"), 18414),
        ("eria*", "kansai", 2024, 17520, 16075.41, (27659, "2024-08-02 14:00"), 9361),
        ("eria*", "kyushu", 2024, 17520, 10050.98, (17112, "2024-08-05 13:30"), 6136),
    ],
)
def test_japanese_demand_years(read, pattern, region, year, rows, mean_mw, peak_mw, lowest_mw):
    loads = fiscal_year(read(f"japan/{pattern}").filter(region=f"jepx/{region}"), year)
    assert (loads.height, peak(loads, TOKYO), loads["value"].min()) == (rows, peak_mw, lowest_mw)
    assert loads["value"].mean() == pytest.approx(mean_mw, abs=0.01)


def test_tepco_daily_files(read):
    june = read("japan/*.zip")
    assert dict(june["minutes"].value_counts().rows()) == {60: 720, 5: 8640}
    assert june.join(read("japan/juyo-2023.csv"), on=["interval_start", "minutes", "value"]).height == 717
    assert dict(read("japan/juyo-d1-j.csv")["minutes"].value_counts().rows()) == {60: 14, 5: 180}


def test_other_areas(read):
    def first_and_count(pattern):
        loads = read(pattern).group_by("region").agg(pl.first("value"), pl.len())
        return {region.removeprefix("jepx/"): (first, count) for region, first, count in loads.rows()}

    older = {"kansai": (12918, 48), "tohoku": (7887, 48), "hokkaido": (3166, 48)}
    assert first_and_count("japan/excerpts/*") == older
    april = {"hokkaido": (3000, 1440), "tohoku": (7124, 1440), "chubu": (9894, 1440)}
    assert first_and_count("japan/eria_jukyu_202404_0[124].csv") == april


def test_smd_workbooks(read):
    prices = read("isone/smd/2017*").filter(product="real-time")
    assert prices.height == 9 * (181 * 24 - 1)
    assert peak(prices.filter(region="isone/hub"), BOSTON) == (389.17, "2017-05-18 17:00")
    assert peak(prices.filter(region="isone/nema"), BOSTON) == (674.03, "2017-05-18 17:00")
    early, later = (
        read(name).filter(region="isone/hub", kind="price").with_columns(pl.col("value").round(6))
        for name in ("isone/smd/2019*", "isone/smd_sheets_csv/2019*")
    )
    assert early.join(later, on=["product", "interval_start", "value"]).height == 2 * 1416


def test_smd_sheets(read):
    old, new = read("isone/smd_sheets_csv/2018*"), read("isone/smd_sheets_csv/2019*")
    assert (old.height, new.height) == (2 * 3 * 8760, 9 * 3 * 8760)
    hub_2018, hub_2019 = (year.filter(region="isone/hub", product="real-time") for year in (old, new))
    assert peak(hub_2018, BOSTON) == (2454.57, "2018-09-03 17:00")
    assert peak(hub_2018.with_columns(-pl.col("value")), BOSTON) == (135.17, "2018-06-18 05:00")
    assert (hub_2019["value"] < 0).sum() == 50
    for region, peak_mw in new.filter(kind="load").group_by("region").agg(pl.max("value")).rows():
        assert REGIONS[region].peak_load_mw == round(peak_mw)


@pytest.mark.parametrize(("day", "hours"), [("0309", 24), ("0310", 23), ("1102", 24), ("1103", 25)])
def test_web_services_days(read, day, hours):
    loads = read(f"isone/webservices/*_2024{day}*")
    counts = loads.group_by("region", "status").agg(pl.n_unique("interval_start")).sort("region", "status")
    assert counts.rows() == [
        ("isone/hub", "final", hours),
        ("isone/me", "final", hours),
        ("isone/me", "preliminary", hours),
    ]


def test_other_isone_files(read):
    assert peak(read("isone/webservices/fivemin_current*"), BOSTON) == (12016.596, "2025-08-28 15:55")
    assert peak(read("isone/webservices/*systemload_current*"), BOSTON) == (17031.873, "2026-07-27 17:20")
    assert read("isone/webservices/*zonal*").filter(region="isone/me")["value"].item() == 760.777
    assert read("isone/webservices/*lmp_current*").filter(region="isone/hub")["value"].item() == 68.04
    for pattern, rows, first in (
        ("iso_express/*", 168, (12297.25, "2018-10-02 06:00")),
        ("gridstatus_export/*", 156, (43.34, "2026-07-17 03:00")),
    ):
        series = read(f"isone/{pattern}")
        assert (series.height, peak(series.head(1), BOSTON)) == (rows, first)


def test_reshaped_files(read, shared):
    folder = "isone/fivemin_load_reshaped"
    assert read(f"{folder}/system*", time_column="ts_local", region="isone/hub").height == 2 * 288
    zonal = read(f"{folder}/zonal*", time_column="ts_utc", region_column="zone_name")
    assert zonal.filter(region="isone/nema")["value"][0] == 5012.725
    assert zonal.height == 2 * 8 * 288
    chart = {"time_column": "BeginDate", "load_column": "Mw", "region": "isone/hub"}
    assert read(f"{folder}/20240625.csv", where=(("Type", "actual"),), **chart).height == 288
    for name, options, reason in (
        (f"{folder}/20240625.csv", chart, "--where type=forecast"),
        (f"{folder}/rt_fiveminsysload_20181110.csv", {}, "edited ISO Express report"),
        ("isone/webservices/iso-new-england-locations_all.json", {}, "wrong report"),
    ):
        (refused,) = read_content((shared / "data" / name).read_bytes(), name, ReadOptions(**options))
        assert reason in refused.refusal
