"""Where ISO New England publishes a day, best source first."""

from datetime import date, timedelta

from feedermarket.tasks.cases.timeline import HOUR, midnight
from feedermarket.tasks.download.remote import Remote, Request, Series, Source
from feedermarket.tasks.download.steps import first_five_minute_day
from feedermarket.tasks.ingest.layouts.isone import HUB, ZONES
from feedermarket.tasks.regions import NEW_ENGLAND_TIME

_LOCATION_IDS = {region: number for number, region in enumerate((HUB, *ZONES), 4000)}
_PAGE = "/isoexpress/web/reports/load-and-demand/-/tree/dmnd-five-minute-sys"
_REPORTS = "/static-transform/csv/histRpts"
_WORKBOOKS = {
    2016: "2016/02/smd_hourly.xls",
    **{year: f"{year}/02/{year}_smd_hourly.xlsx" for year in range(2017, 2024)},
    **{year: f"{n}/{year}_smd_hourly.xlsx" for year, n in {2024: 100008, 2025: 100020, 2026: 100032}.items()},
}
_LIST_OF_WORKBOOKS = "/isoexpress/web/reports/download/docWidgetGetMore?start={start}&treenode=zone-info"


def sources(series: Series, day: date, today: date, *, with_account: bool) -> list[Source]:
    daily = _loads(series, day, with_account) if series.kind == "load" else _prices(series, day, with_account)
    # The running year's workbook is large, and not worth fetching each morning for yesterday.
    too_recent = today - day < timedelta(days=31) and not _zonal_report_has_a_gap(series, day)
    if day.year < min(_WORKBOOKS) or too_recent:
        return daily
    # Where nothing finer exists, one workbook replaces a year of hourly reports.
    hourly = day < first_five_minute_day(series.kind, series.region)
    return [_workbook(day.year), *daily] if hourly else [*daily, _workbook(day.year)]


def _workbook(year: int) -> Source:
    if path := _WORKBOOKS.get(year):
        request, suffix = Request("isone", f"/static-assets/documents/{path}"), path.rpartition(".")[2]
    else:
        request, suffix = Request("isone", _LIST_OF_WORKBOOKS, is_listing=True), "xlsx"
    return (Remote(f"{year}_smd_hourly.{suffix}", (request,), date(year, 1, 1), date(year, 12, 31)),)


def _zonal_report_has_a_gap(series: Series, day: date) -> bool:
    """It omits both 01:00 hours of the night on which clocks go back."""
    minutes = midnight(day + timedelta(1), NEW_ENGLAND_TIME) - midnight(day, NEW_ENGLAND_TIME)
    return series.kind == "load" and series.region != HUB and minutes > 24 * HOUR


def _prices(series: Series, day: date, with_account: bool) -> list[Source]:
    if series.product == "day-ahead":
        if with_account:
            return [_service("hourlylmp/da/final", day, series.region)]
        return [(_report(f"da-lmp/WW_DALMP_ISO_{day:%Y%m%d}.csv", day),)]
    found = []
    for stage in ("final", "prelim"):
        if with_account:
            found += [
                _service(f"{feed}/{stage}", day, series.region) for feed in ("fiveminutelmp", "hourlylmp/rt")
            ]
        else:
            found += [
                _five_minute_blocks(stage, day),
                (_report(f"rt-lmp/lmp_rt_{stage}_{day:%Y%m%d}.csv", day),),
            ]
    return found


def _loads(series: Series, day: date, with_account: bool) -> list[Source]:
    stamp = f"{day:%Y%m%d}"
    if series.region == HUB:
        five_minute = _generated("fiveminutesystemload", f"rt_fiveminsysload_{stamp}.csv", day)
        hourly = [_generated("hourlysystemdemand", f"rt_hourlysysload_{stamp}_{stamp}.csv", day)]
    else:
        five_minute = _generated("fiveminuteestimatedzonalload", f"fiveminestzonalload_{stamp}.csv", day)
        hourly = [_service("realtimehourlydemand", day, series.region)] if with_account else []
    return [five_minute, *hourly] if day >= first_five_minute_day(series.kind, series.region) else hourly


def _five_minute_blocks(stage: str, day: date) -> Source:
    # The site gives final and preliminary files the same name, so ours says which it is.
    blocks = (f"{day:%Y%m%d}_{hour:02}-{hour + 4:02}.csv" for hour in range(0, 24, 4))
    return tuple(
        _report(f"5min-rt-{stage}/lmp_5min_{block}", day, f"lmp_5min_{stage}_{block}") for block in blocks
    )


def _report(path: str, day: date, name: str | None = None) -> Remote:
    return _express(f"{_REPORTS}/{path}", name or path.rpartition("/")[2], day)


def _generated(report: str, name: str, day: date) -> Source:
    return (_express(f"/transform/csv/{report}?start={day:%Y%m%d}&end={day:%Y%m%d}", name, day),)


def _express(path: str, name: str, day: date) -> Remote:
    request = Request("isone", path, referer=_PAGE, cookie_page=_PAGE)
    return Remote(name, (request,), day, day, preliminary="prelim" in name)


def _service(feed: str, day: date, region: str) -> Source:
    path = f"{feed}/day/{day:%Y%m%d}/location/{_LOCATION_IDS[region]}.json"
    request = Request("isone_api", f"/{path}")
    return (Remote(path.replace("/", "_"), (request,), day, day, preliminary="prelim" in feed),)
