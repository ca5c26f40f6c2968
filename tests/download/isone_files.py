"""Made-up files in ISO-NE's layouts."""

import io
import json
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

EASTERN = ZoneInfo("America/New_York")
PLACES = {4000: ".H.INTERNAL_HUB", 4001: ".Z.MAINE", 4008: ".Z.NEMASSBOST"}


def starts(day, minutes):
    moment = datetime.combine(day, time(), EASTERN).astimezone(UTC)
    while moment.astimezone(EASTERN).date() == day:
        yield moment.astimezone(EASTERN)
        moment += timedelta(minutes=minutes)


def hours_ending(day):
    return [f"{start.hour + 1:02}{'X' * start.fold}" for start in starts(day, 60)]


def report(title, day, header, rows):
    span = f"{day:%m/%d/%Y}"
    lines = [
        ("C", title),
        ("C", f"Report for: {span} - {span}"),
        ("H", *header),
        ("H", *["String"] * len(header)),
    ]
    lines += [*(("D", *row) for row in rows), ("T", f"{len(rows)} lines")]
    return "".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines).encode()


def hourly_prices(day, price, market="Real-Time"):
    header = ("Date", "Hour Ending", "Location ID", "Location Name", "Locational Marginal Price")
    rows = [
        (f"{day:%m/%d/%Y}", hour, *place, price) for hour in hours_ending(day) for place in PLACES.items()
    ]
    return report(f"{market} Energy Market Hourly LMP Report", day, header, rows)


def five_minute_prices(day, first_hour, price):
    block = [start for start in starts(day, 5) if first_hour <= start.hour < first_hour + 4]
    rows = [(place, f"{start:%H:%M:%S}", price) for start in block for place in PLACES]
    return report("Five-Minute Locational Marginal Prices", day, ("Location ID", "Local Time", "LMP"), rows)


def hourly_load(day, load_mw):
    rows = [(f"{day:%m/%d/%Y}", hour, load_mw) for hour in hours_ending(day)]
    return report("Real-Time Hourly System Load Report", day, ("Date", "Hour Ending", "Total Load"), rows)


def five_minute_load(day, load_mw):
    rows = [(f"{start:%m/%d/%Y %H:%M:%S}", load_mw) for start in starts(day, 5)]
    return report("Real-Time Five-Minute System Load Report", day, ("Date/Time", "Total Load"), rows)


def zonal_load(day, load_mw):
    """As published, without either of the two hours that begin at 01:00 when clocks go back."""
    given = [
        start
        for start in starts(day, 5)
        if start.utcoffset() == start.replace(fold=1 - start.fold).utcoffset()
    ]
    rows = [(f"{start:%m/%d/%Y %H:%M:%S}", 4008, load_mw) for start in given]
    header = ("Date/Time", "Load Zone ID", "Estimated Native Load")
    return report("Five-Minute Estimated Zonal Load", day, header, rows)


def service_prices(day, price, location):
    records = [
        {"BeginDate": start.isoformat(), "Location": {"@LocId": str(location)}, "LmpTotal": price}
        for start in starts(day, 5)
    ]
    return json.dumps({"FiveMinLmps": {"FiveMinLmp": records}}).encode()


def workbook(days, price, load_mw):
    """An SMD workbook with NEMA's sheet alone."""
    rows = [(day, hour, price, price, load_mw) for day in days for hour in hours_ending(day)]
    sheet = pl.DataFrame(rows, ["Date", "Hr_End", "DA_LMP", "RT_LMP", "RT_Demand"], orient="row")
    stream = io.BytesIO()
    sheet.write_excel(stream, "NEMA")
    return stream.getvalue()
