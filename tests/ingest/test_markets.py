"""Exports of other markets, in their layouts but with invented figures, over both changes of the clocks."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.ingest.commands import follow, ingested

DAYS = {
    "Europe": ["2024-03-31", "2024-10-27", "2024-06-03"],
    "America": ["2024-03-10", "2024-11-03", "2024-06-03"],
}


class Row:
    """One interval, with every way in which the exports speak of it."""

    def __init__(self, at, utc, minutes, zone):
        length = timedelta(minutes=minutes)
        self.value, self.utc, self.utc_end = 1000 + at, utc, utc + length
        self.start, self.end = utc.astimezone(zone), self.utc_end.astimezone(zone)
        self.label_end = self.start.replace(tzinfo=None) + length
        self.hour, self.flag = self.start.hour + 1, "NY"[self.start.fold]
        self.skips = self.end.utcoffset() > self.start.utcoffset()


def local_day(day, zone, minutes):
    opens = datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(zone))
    times = (opens.astimezone(UTC) + timedelta(minutes=minutes * at) for at in range(1500 // minutes))
    rows = (Row(at, utc, minutes, opens.tzinfo) for at, utc in enumerate(times))
    return [row for row in rows if row.start.date() == opens.date()]


def entsoe_old(r):
    line = f'"{r.start:%d.%m.%Y %H:%M} - {r.label_end:%d.%m.%Y %H:%M}","{r.value}.00","EUR"'
    return line + (f'\n"{r.start:%d.%m.%Y} 02:00 - {r.start:%d.%m.%Y} 03:00","",""' if r.skips else "")


def entsoe_new(r):
    start, end = (
        f"{at:%d/%m/%Y %H:%M:%S}" + (f" ({at:%Z})" if 1 <= r.start.hour <= 2 else "")
        for at in (r.start, r.end)
    )
    return f'"{start} - {end}","BZN|NL","Without Sequence","{r.value}.00","",""'


def elspot(r):
    line = f"{r.start:%d-%m-%Y};{r.start:%H}\xa0-\xa0{r.label_end:%H};9,5;{r.value},00"
    return line + (f"\n{r.start:%d-%m-%Y};02\xa0-\xa003;;" if r.skips else "")


def as_html(text):
    rows = ("".join(f"<td>{cell}</td>" for cell in line.split(";")) for line in text.splitlines())
    return f"<html><body><table><tr>{'</tr><tr>'.join(rows)}</tr></table></body></html>".replace(
        "\xa0", "&nbsp;"
    )


def us(at):
    return f"{at.month}/{at.day}/{at.year} {at.hour % 12 or 12}:{at:%M:%S %p}"


def caiso(r):
    hour = 25 if r.start.fold else r.hour
    times = f"{r.utc:%FT%T}-00:00,{r.utc_end:%FT%T}-00:00,{r.start:%F},{hour},0"
    return f"{times},NP15,DAM,MCC,-1.5\n{times},NP15,DAM,LMP,{r.value}"


ELSPOT = "Elspot Prices in EUR/MWh;;;\nData was last updated 31-12-2024;;;\n;Hours;SYS;Tromsø"
PJM = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,type,total_lmp_da,row_is_current"
CAISO = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,NODE,MARKET_RUN_ID,LMP_TYPE,MW"
# Zone, minutes, header, row, options, and the product and currency that the file shows.
EXPORTS = {
    "ENTSO-E, older": (
        "Europe/Berlin",
        60,
        '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"',
        entsoe_old,
        "--time-column 'MTU (CET/CEST)' --price-column 'Day-ahead Price [EUR/MWh]'",
        ("day-ahead", "EUR"),
    ),
    "ENTSO-E": (
        "Europe/Berlin",
        15,
        '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)",'
        '"Intraday Period (CET/CEST)","Intraday Price (EUR/MWh)"',
        entsoe_new,
        "--time-column 'MTU (CET/CEST)' --price-column 'Day-ahead Price (EUR/MWh)' --region-column Area",
        ("day-ahead", "EUR"),
    ),
    "ENTSO-E load": (
        "Europe/Berlin",
        15,
        '"Time (UTC)","Actual Total Load [MW] - BZN|FR"',
        lambda r: f'"{r.utc:%d.%m.%Y %H:%M} - {r.utc_end:%d.%m.%Y %H:%M}","{r.value}"',
        "--time-column 'Time (UTC)' --load-column 'Actual Total Load [MW] - BZN|FR'",
        (None, None),
    ),
    "Nord Pool, older": (
        "Europe/Oslo",
        60,
        ELSPOT,
        elspot,
        "--date-column '' --time-column Hours --price-column Tromsø",
        ("day-ahead", "EUR"),
    ),
    "Nord Pool": (
        "Europe/Oslo",
        15,
        "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR)",
        lambda r: f"{r.start:%d.%m.%Y %T};{r.end:%d.%m.%Y %T};{r.value}.00",
        "--time-column 'Delivery Start (CET)' --price-column 'SE3 Price (EUR)'",
        (None, "EUR"),
    ),
    "ERCOT day-ahead": (
        "America/Chicago",
        60,
        "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag",
        lambda r: f"{r.start:%m/%d/%Y},{r.hour:02}:00,HB_NORTH, {r.value},{r.flag}",
        "--date-column DeliveryDate --time-column HourEnding --interval-end "
        "--price-column SettlementPointPrice --region-column SettlementPoint",
        (None, None),
    ),
    "ERCOT real-time": (
        "America/Chicago",
        15,
        "DeliveryDate,DeliveryHour,DeliveryInterval,SettlementPointName,"
        "SettlementPointType,SettlementPointPrice,DSTFlag",
        lambda r: f"{r.start:%m/%d/%Y},{r.hour},{r.start.minute // 15 + 1},HB_NORTH,HU,{r.value},{r.flag}",
        "--date-column DeliveryDate --time-column DeliveryHour --price-column SettlementPointPrice",
        (None, None),
    ),
    "ERCOT SCED": (
        "America/Chicago",
        5,
        "SCEDTimestamp,RepeatedHourFlag,SettlementPoint,LMP",
        lambda r: f"{r.start:%m/%d/%Y %H:%M}:{12 + r.value % 9},{r.flag},HB_NORTH,{r.value}",
        "--time-column SCEDTimestamp --price-column LMP",
        (None, None),
    ),
    "ERCOT load": (
        "America/Chicago",
        60,
        "Hour Ending,COAST,ERCOT",
        lambda r: f"{r.start:%m/%d/%Y} {r.hour:02}:00{' DST' * r.start.fold},9.5,{r.value}",
        "--time-column 'Hour Ending' --interval-end --load-column ERCOT",
        (None, None),
    ),
    "NYISO load": (
        "America/New_York",
        5,
        '"Time Stamp","Time Zone","Name","PTID","Load"',
        lambda r: (
            f'"{r.start:%m/%d/%Y %T}","{r.start:%Z}","N.Y.C.",61761,{r.value}'
            + f'\n"{r.start:%m/%d/%Y %H}:06:48","{r.start:%Z}","N.Y.C.",61761,7' * (r.start.minute == 5)
        ),
        "--time-column 'Time Stamp' --load-column Load --region-column Name",
        (None, None),
    ),
    "NYISO real-time": (
        "America/New_York",
        5,
        '"Time Stamp","Name","PTID","LBMP ($/MWHr)"',
        lambda r: f'"{r.end:%m/%d/%Y %T}","WEST",61752,{r.value}',
        "--time-column 'Time Stamp' --interval-end --price-column 'LBMP ($/MWHr)' --region-column Name",
        (None, None),
    ),
    "NYISO day-ahead": (
        "America/New_York",
        60,
        "Time Stamp,Name,PTID,LBMP ($/MWHr)",
        lambda r: f"{r.start:%m/%d/%Y %H:%M},WEST,61752,{r.value}\n{r.start:%m/%d/%Y %H:%M},NORTH,61755,3",
        "--time-column 'Time Stamp' --price-column 'LBMP ($/MWHr)' --where Name=WEST",
        (None, None),
    ),
    "PJM in UTC": (
        "America/New_York",
        60,
        PJM,
        lambda r: f"{us(r.utc)},{us(r.start)},1,PJM-RTO,ZONE,{r.value},True",
        "--time-column datetime_beginning_utc --price-column total_lmp_da",
        ("day-ahead", None),
    ),
    "PJM": (
        "America/New_York",
        60,
        PJM,
        lambda r: f"{us(r.utc)},{us(r.start)},1,PJM-RTO,ZONE,{r.value},True",
        "--time-column datetime_beginning_ept --price-column total_lmp_da",
        ("day-ahead", None),
    ),
    "CAISO": (
        "America/Los_Angeles",
        60,
        CAISO,
        caiso,
        "--time-column INTERVALSTARTTIME_GMT --price-column MW --where LMP_TYPE=LMP",
        ("day-ahead", None),
    ),
    "CAISO by hour": (
        "America/Los_Angeles",
        60,
        CAISO,
        caiso,
        "--date-column OPR_DT --time-column OPR_HR --price-column MW --where LMP_TYPE=LMP",
        ("day-ahead", None),
    ),
    "gridstatus": (
        "America/Chicago",
        15,
        ",Time,Interval Start,Interval End,Location,Location Type,Market,SPP",
        lambda r: f"{r.value},{r.start},{r.start},{r.end},HB_WEST,Trading Hub,REAL_TIME_15_MIN,{r.value}",
        "--price-column SPP --region-column Location",
        ("real-time", None),
    ),
}


def export(name, rows):
    return "\n".join([EXPORTS[name][2], *map(EXPORTS[name][3], rows)]) + "\n"


def expected(rows, minutes):
    return sorted((row.utc.replace(tzinfo=None), minutes, row.value) for row in rows)


@pytest.mark.parametrize("days", [slice(0, 2), slice(2, 3)], ids=["clock changes", "one unclear date"])
@pytest.mark.parametrize("name", EXPORTS)
def test_read_with_column_options_alone(name, days):
    zone, minutes, _, _, options, shown = EXPORTS[name]
    rows = [row for day in DAYS[zone.split("/")[0]][days] for row in local_day(day, zone, minutes)]
    found = ingested(export(name, rows), f"{options} --region town")
    assert found.figures == expected(rows, minutes), found.text
    assert found.values.select("product", "currency").unique().rows() == [shown]
    assert "Warning" not in found.text


def test_nord_pools_workbook_that_is_a_web_page():
    rows = local_day("2024-10-27", "Europe/Oslo", 60)
    page, options = as_html(export("Nord Pool, older", rows)), EXPORTS["Nord Pool, older"][4] + " --region a"
    assert ingested(page, options).figures == expected(rows, 60)
    assert "cut-off" in ingested(page[:-200], options).text


def test_caisos_shuffled_hour_25_is_placed_by_its_column_in_utc():
    rows = sorted(local_day("2024-11-03", "America/Los_Angeles", 60), key=lambda row: row.start.fold)
    found = ingested(export("CAISO", rows), EXPORTS["CAISO by hour"][4] + " --region a")
    assert found.figures == expected(rows, 60)


def test_a_mix_of_series_is_the_cause_even_on_the_night_that_repeats():
    rows = local_day("2024-11-03", "America/New_York", 60)
    text, options = (
        export("NYISO day-ahead", rows),
        "--time-column 'Time Stamp' --price-column 'LBMP ($/MWHr)' --region a",
    )
    refusal = ingested(text, options).text
    assert "The rows differ in name" in refusal
    assert ingested(text, follow(refusal, options)).figures == expected(rows, 60)


def test_ends_that_no_heading_names_are_suspected():
    text = export("NYISO real-time", local_day("2024-06-03", "America/New_York", 5))
    found = ingested(text, EXPORTS["NYISO real-time"][4].replace("--interval-end", ""))
    assert "Warning: Its times run from 00:05 to midnight" in found.text


@pytest.mark.parametrize(
    ("headings", "place"),
    [
        ([f"HE{hour:02}" for hour in range(1, 26)], lambda at, r: at),
        ([*map(str, range(1, 26))], lambda at, r: at),
        (
            ["Hour 1", "Hour 2", "Hour 3A", "Hour 3B", *(f"Hour {hour}" for hour in range(4, 25))],
            lambda at, r: r.start.hour + (r.start.hour > 2 or r.start.fold),
        ),
        (
            [f"{hour:02}:00" for hour in (0, 1, 2, *range(2, 24))],
            lambda at, r: r.start.hour + (r.start.hour > 2 or r.start.fold),
        ),
    ],
    ids=["HE01", "1", "Hour 3B", "02:00 twice"],
)
def test_a_row_for_each_day(headings, place):
    days = [local_day(day, "Europe/Paris", 60) for day in DAYS["Europe"]]
    lines = [["Prices in EUR/MWh"], ["Day", *headings, "Mean"]]
    for rows in days:
        cells = {place(at, row): str(row.value) for at, row in enumerate(rows)}
        lines.append([f"{rows[0].start:%F}", *(cells.get(at, "") for at in range(25)), "5"])
    text, options = "".join(",".join(line) + "\n" for line in lines), "--region a --timezone Europe/Paris"
    while (found := ingested(text, options)).figures is None:
        assert follow(found.text, options) != options
        options = follow(found.text, options)
    assert found.figures == expected([row for rows in days for row in rows], 60)


@pytest.mark.parametrize(
    ("day", "time"),
    [("2024-03-10", lambda r: f"{r.label_end:%F,%R}"), ("2024-06-03", lambda r: f"{r.start:%F},{r.end:%R}")],
    ids=["02:00 in spring", "00:00 closes the day"],
)
def test_ends_that_only_the_times_betray_are_refused_until_confirmed(day, time):
    rows = local_day(day, "America/New_York", 60)
    text = "day,time,load_mw\n" + "".join(f"{time(row)},{row.value}\n" for row in rows)
    options = "--date-column day --time-column time --region isone/me"
    assert ingested(text, follow(ingested(text, options).text, options)).figures == expected(rows, 60)
