import io
from datetime import date

import pytest
import xlwt

from tests.ingest import files
from tests.ingest.files import by_time, csv, part, smd_rows, values


@pytest.mark.parametrize("labels", ["01 02 02X 03", "01 02 02 03", "1 2 2x 3"])
def test_the_autumn_day_has_both_hours(labels):
    report = files.hourly_lmp(zip(labels.split(), [1, 2, 3, 4], strict=True), day="11/03/2019")
    assert by_time(values(report)) == {"11-03 04:00": 1, "11-03 05:00": 2, "11-03 06:00": 3, "11-03 07:00": 4}


@pytest.mark.parametrize("labels", ["01 02 04 24", "01 03 04 24"])
def test_the_spring_day_lacks_either_label(labels):
    report = files.hourly_lmp(zip(labels.split(), [1, 2, 3, 4], strict=True), day="03/10/2019")
    assert by_time(values(report)) == {"03-10 05:00": 1, "03-10 06:00": 2, "03-10 07:00": 3, "03-11 03:00": 4}


def test_02x_on_an_ordinary_day_is_refused():
    assert "'02X' is not an hour ending of that day" in part(files.hourly_lmp([("02X", 1)])).refusal


def test_five_minute_repeats_are_told_apart_within_each_location():
    prices = by_time(values(files.five_minute_lmp([0, 1, 1, 2], day="11/03/2019")), region="isone/nema")
    assert list(prices.values()) == list(range(100, 148))
    assert (prices["11-03 05:00"], prices["11-03 06:00"]) == (112, 124)


@pytest.mark.parametrize(
    ("report", "name", "expected"),
    [
        (files.hourly_lmp([("01", 1)], market="Day-Ahead", status="da"), "rt.csv", ("day-ahead", "final")),
        (files.hourly_lmp([("01", 1)], status="prelim"), "final.csv", ("real-time", "preliminary")),
        (files.five_minute_lmp([0]), "a.csv", ("real-time", "final")),
        (files.five_minute_lmp([0], status=""), "a.csv", ("real-time", "unstated")),
        (files.five_minute_lmp([0], status=""), "5min-rt-prelim/a.csv", ("real-time", "preliminary")),
        (files.web_lmp(), "hourlylmp_da_final.json", ("day-ahead", "final")),
        (files.web_lmp(price="31.5"), "hourlylmp_rt_prelim.json", ("real-time", "preliminary")),
    ],
    ids=range(7),
)
def test_product_and_status(report, name, expected):
    assert values(report, name).select("product", "status").unique().rows() == [expected]


def test_hourly_json_must_be_told_its_market():
    assert "--product day-ahead" in part(files.web_lmp()).refusal
    assert by_time(values(files.web_lmp(), product="day-ahead"), product="day-ahead") == {"05-14 04:00": 31.5}


def test_five_minute_loads():
    system = files.express(
        "Real-Time Five-Minute System Load Report",
        ["Date/Time", "Total Load", "Native Load"],
        [["05/06/2019 00:05:00", 11500.5, 11000]],
        day="05/06/2019",
    )
    zonal = files.express(
        "Five-Minute Estimated Zonal Load",
        ["Date/Time", "Load Zone ID", "Load Zone Name", "Estimated Native Load"],
        [["05/14/2019 00:05:00", 4003, ".Z.VERMONT", 500]],
    )
    assert by_time(values(system), region="isone/hub") == {"05-06 04:05": 11500.5}
    assert by_time(values(zonal), region="isone/vt") == {"05-14 04:05": 500}


def test_a_report_resaved_by_a_day_first_spreadsheet():
    report = files.hourly_lmp([("01", 7)], day="05/06/2019").replace('"D","05/06', '"D","06/05')
    assert by_time(values(report.replace('"', "").replace("\n", ",,\r\n"))) == {"05-06 04:00": 7}


@pytest.mark.parametrize(("load", "price"), [(1000, 20), (2000, 40)], ids=["averaged", "summed"])
def test_the_smd_24_row_autumn_day(load, price):
    sheet = csv(smd_rows("2015-11-01", [(1, 1010, 21), (2, load, price), (3, 990, 19)]))
    found = values(sheet, "smd_VT.csv")
    assert by_time(found, kind="load") == {
        "11-01 04:00": 1010,
        "11-01 05:00": 1000,
        "11-01 06:00": 1000,
        "11-01 07:00": 990,
    }
    assert list(by_time(found, product="real-time").values()) == [21, 20, 20, 19]


def test_the_smd_made_up_spring_hour_is_left_out():
    sheet = csv(smd_rows("2015-03-08", [(1, 1010, 21), (2, 0, 0), (3, 990, 19), (4, 980, 18)]))
    prices = by_time(values(sheet, "smd_VT.csv"), product="real-time")
    assert prices == {"03-08 05:00": 21, "03-08 06:00": 19, "03-08 07:00": 18}


def test_the_smd_25_row_day_is_read_as_it_is():
    sheet = csv(smd_rows("2024-11-03", [("01", 9, 1), ("02", 9, 2), ("02X", 9, 3), ("03", 9, 4)]))
    assert list(by_time(values(sheet, "smd_VT.csv"), product="real-time").values()) == [1, 2, 3, 4]


def test_an_old_xls_workbook():
    workbook, data = xlwt.Workbook(), io.BytesIO()
    workbook.add_sheet("Notes").write(0, 0, "About")
    for name in ("ISONE CA", "NEMASSBOST"):
        sheet = workbook.add_sheet(name)
        rows = smd_rows(date(2015, 5, 6), [(1, 2000, 30)], ("Date", "Hour", "DEMAND", "DA_LMP", "RT_LMP"))
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str="General" if column else "M/D/YY"))
    workbook.save(data)
    found = values(data.getvalue())
    assert set(found["region"]) == {"isone/hub", "isone/nema"}
    assert by_time(found, region="isone/nema", product="day-ahead") == {"05-06 04:00": 31}


def test_a_zone_sheet_takes_its_zone_from_its_name_before_the_option():
    sheet = csv(smd_rows("2019-05-14", [(1, 2000, 30)]))
    named = part(sheet, "2019_smd_hourly_NEMA (1).csv", region="isone/ct")
    assert set(named.values["region"]) == {"isone/nema"}
    assert "--region isone/ct is not used" in named.outcome.notes[0]
    assert "does not say which region" in part(sheet, "sent to me.csv").refusal
    assert "cannot be isone/hub" in part(sheet, region="isone/hub").refusal
    assert set(values(sheet, region="ISONE/CT")["region"]) == {"isone/ct"}


def test_gridstatus_load_is_not_assumed_to_be_new_englands():
    export = "Interval Start,Interval End,Load\n2019-05-14 00:00-04:00,2019-05-14 00:05-04:00,11000\n"
    assert "does not say which region" in part(export).refusal
    assert by_time(values(export, "isone_load.csv"), region="isone/hub", minutes=5) == {"05-14 04:00": 11000}


@pytest.mark.parametrize("hub", [".H.INTERNAL_HUB", "H.INTERNAL_HUB", "INTERNALHUB"])
def test_gridstatus_five_minute_prices_need_no_market_column(hub):
    export = f"Interval Start,Interval End,Location,LMP\n2019-05-14 00:00,2019-05-14 00:05,{hub},31.5\n"
    assert by_time(values(export), region="isone/hub", product="real-time") == {"05-14 04:00": 31.5}


def test_a_reports_own_line_of_units_draws_no_note():
    assert part(files.five_minute_lmp([0])).outcome.notes == ()
