"""Small files with invented figures in each layout, and shorthands for reading them."""

import io
import json
import zipfile

import polars as pl

from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.ingest.options import ReadOptions

HOURLY_LMP = [
    "Date",
    "Hour Ending",
    "Location ID",
    "Location Name",
    "Location Type",
    "Locational Marginal Price",
    "Energy Component",
]
FIVE_MINUTE_LMP = [
    "Location ID",
    "Local Time",
    "Energy Component",
    "Congestion Component",
    "Loss Component",
    "LMP",
]


def part(data, name="file", **options):
    (only,) = read_content(data.encode() if isinstance(data, str) else data, name, ReadOptions(**options))
    return only


def values(data, name="file", **options):
    found = part(data, name, **options)
    assert found.refusal is None
    return found.values


def by_time(frame, **equal):
    """{UTC start as 'MM-DD HH:MM': value} of the rows that match."""
    rows = frame.filter(**equal) if equal else frame
    return dict(rows.select(pl.col("interval_start").dt.strftime("%m-%d %H:%M"), "value").rows())


def express(
    title, columns, rows, *, filename="report.csv", day="05/14/2019", generated="12/01/2019 10:00:00"
):
    comments = [
        title,
        f"Filename: {filename}",
        f"Report for: {day} - {day}",
        f"Report generated: {generated} EST",
    ]
    lines = [["C", text] for text in comments] + [["H", *columns], ["H", "Date", "HE"]]
    lines += [["D", *row] for row in rows] + [["T", f"{len(rows)} lines"]]
    return "".join(",".join(map(json.dumps, line)) + "\n" for line in lines)


def hourly_lmp(prices, *, market="Real-Time", status="final", day="05/14/2019", **more):
    rows = [
        [day, hour, *place, price + extra, 0]
        for hour, price in prices
        for place, extra in (
            (["321", "UN.SOMEWHERE", "NETWORK NODE"], 500),
            (["4000", ".H.INTERNAL_HUB", "HUB"], 0),
        )
    ]
    title = f"{market} Energy Market Hourly LMP Report"
    return express(title, HOURLY_LMP, rows, filename=f"lmp_{status}.csv", day=day, **more)


def five_minute_lmp(hours, *, first_price=100, status="final", day="05/14/2019"):
    times = [f"{hour:02}:{minute:02}:00" for hour in hours for minute in range(0, 60, 5)]
    rows = [
        [place, time, 1, 2, 3, first_price + at] for at, time in enumerate(times) for place in (4000, 4008)
    ]
    title = "Five-Minute Locational Marginal Prices"
    return express(title, FIVE_MINUTE_LMP, rows, filename=f"lmp_5min_{status}20190514_00-04.csv", day=day)


def smd_rows(day, hours, header=("Date", "Hr_End", "RT_Demand", "DA_LMP", "RT_LMP")):
    return [header, *((day, hour, load, price + 1, price) for hour, load, price in hours)]


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def plain(prices, *, region="mine", day="2019-05-14", first_hour=0):
    rows = [
        (f"{day}T{hour:02}:00-04:00", price, 100, region) for hour, price in enumerate(prices, first_hour)
    ]
    rows.insert(0, ("interval_start", "price_per_mwh", "load_mw", "region"))
    return csv(row if region else row[:3] for row in rows)


def juyo(*loads):
    rows = [("2019/5/14", f"{hour}:00", load) for hour, load in enumerate(loads)]
    return "2019/5/15 6:00 UPDATE\n\nDATE,TIME,実績(万kW)\n" + csv(rows)


def eria_jukyu(times, day="20240401"):
    rows = [(day, time, 7000 + at, 1) for at, time in enumerate(times)]
    return "単位[MW平均],,,供給力\nDATE,TIME,エリア需要,原子力\n" + csv(rows)


def jepx(*prices):
    header = ("受渡日", "時刻コード", "エリアプライス東京(円/kWh)", "約定総量(kWh)")
    return csv([header, *(("2019/05/14", slot, price, 9) for slot, price in enumerate(prices, 1))])


def web_lmp(feed="HourlyLmp", price=31.5):
    record = {"BeginDate": "2019-05-14T00:00:00.000-04:00", "Location": {"@LocId": "4000"}, "LmpTotal": price}
    return json.dumps({f"{feed}s": {feed: record}})


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return data.getvalue()
