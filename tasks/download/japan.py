"""Where JEPX and the nine grid companies publish a day, best source first."""

from datetime import date, timedelta

from feedermarket.tasks.download.remote import Remote, Request, Series, Source

_SPOT_PAGE = "/electricpower/market-data/spot/"
# Each area's number, folder and first month of half-hourly files.
_AREAS = {
    "hokkaido": (1, "/network/con_service/public_document/supply_demand_results/csv", date(2024, 4, 1)),
    "tohoku": (2, "/common/demand", date(2024, 2, 1)),
    "tokyo": (3, "/forecast/html/images", date(2024, 1, 1)),
    "chubu": (4, "/denki_yoho_content_data", date(2024, 3, 1)),
    "hokuriku": (5, "/nw/denki-yoho/csv", date(2024, 4, 1)),
    "kansai": (6, "/interchange/denkiyoho/area-performance", date(2024, 1, 1)),
    "chugoku": (7, "/nw/jukyuu/sys", date(2024, 2, 1)),
    "shikoku": (8, "/nw/supply_demand/csv", date(2024, 3, 1)),
    "kyushu": (9, "/td_area_jukyu/csv", date(2023, 10, 1)),
}
_REFERERS = {"kansai": "/denkiyoho/area-performance/index.html", "chugoku": "/nw/jukyuu/eria_jukyu.html"}
_FIRST_HOKURIKU_MONTH = date(2018, 10, 1)
_LAST_HEISEI_FISCAL_YEAR = 2018
_FIRST_TOKYO_ZIP = date(2022, 4, 1)
_LAST_HOURLY_FISCAL_YEAR = 2023

_Span = tuple[date, date]


def sources(series: Series, day: date) -> list[Source]:
    if series.kind == "load":
        area = series.region.removeprefix("jepx/")
        return [(remote,) for remote in _loads(area, day)] if area in _AREAS else []
    return [(_spot_summary(day),)] if series.product == "day-ahead" else []


def _spot_summary(day: date) -> Remote:
    span = _fiscal_year(day)
    name = f"spot_summary_{span[0].year}.csv"
    requests = (
        Request("jepx", "/_download.php", _SPOT_PAGE, form=(("dir", "spot_summary"), ("file", name))),
        Request("jepx", f"/js/csv_read.php?dir=spot_summary&file={name}", _SPOT_PAGE),
    )
    return Remote(name, requests, *span)


def _loads(area: str, day: date) -> list[Remote]:
    number, folder, first_month = _AREAS[area]
    fiscal_year = _fiscal_year(day)
    month = _months(day.replace(day=1), 1)
    found = []
    if day >= first_month:
        found.append(_file(area, f"{folder}/eria_jukyu_{day:%Y%m}_{number:02}.csv", month))
        if area == "hokkaido":
            found.append(_file("hokkaido_daily", f"/area/data/{day:%Y%m%d}_hokkaido_jukyu.csv", (day, day)))
        if area == "tohoku":
            path = f"{folder}/realtime_jukyu/realtime_jukyu_{day:%Y%m%d}_02.csv"
            found.append(_file(area, path, (day, day)))
        if area == "chubu":
            found.append(_file(area, f"{folder}/eria_jukyu_{fiscal_year[0].year}.zip", fiscal_year))
    if area == "tokyo":
        if day >= _FIRST_TOKYO_ZIP:
            found.append(_file(area, f"{folder}/{day:%Y%m}_power_usage.zip", month))
        found.append(_file(area, f"{folder}/juyo-{day.year}.csv", _months(date(day.year, 1, 1), 12)))
    if fiscal_year[0].year <= _LAST_HOURLY_FISCAL_YEAR:
        found.append(_older_load(area, folder, day))
    return found


def _older_load(area: str, folder: str, day: date) -> Remote:
    whole = _fiscal_year(day)
    year, number = whole[0].year, (day.month - 4) % 12 // 3 + 1
    quarter = _months(date(day.year, day.month - (day.month - 1) % 3, 1), 3)
    kansai = "/denkiyoho/area-performance"
    era_year = f"H{year - 1988}" if year <= _LAST_HEISEI_FISCAL_YEAR else year
    files = {
        "hokkaido": (f"{folder}/sup_dem_results_{year}_{number}q.csv", quarter),
        "tohoku": (f"{folder}/juyo_{year}_tohoku_{number}Q.csv", quarter),
        "tokyo": (f"{folder}/area-{year}.csv", whole),
        "chubu": (f"{folder}/{year}_areabalance_current_term.csv", whole),
        "hokuriku": _older_hokuriku(day, quarter),
        "kansai": (f"{kansai}/csv/area_jyukyu_jisseki_{year}.csv", whole),
        "chugoku": (f"/nw/service/retailer/data/area/csv/kako-{year}.csv", whole),
        "shikoku": (f"/nw/supply_demand/jukyu{year}.xlsx", whole),
        "kyushu": (f"{folder}_area_jyukyu_jisseki/area_jyukyu_jisseki_{era_year}_{number}Q.csv", quarter),
    }
    referer = f"{kansai}/past.html" if area == "kansai" else None
    return _file(area, *files[area], referer)


def _older_hokuriku(day: date, quarter: _Span) -> tuple[str, _Span]:
    stem = "/nw_jyukyudata/attach/area_jisseki_rikuden"
    if day < _FIRST_HOKURIKU_MONTH:
        return f"{stem}{quarter[0]:%Y%m}_{quarter[1]:%m}.csv", quarter
    reissued = "_01" if (day.year, day.month) == (2019, 10) else ""
    return f"{stem}{day:%Y%m}{reissued}.csv", _months(day.replace(day=1), 1)


def _file(site: str, path: str, span: _Span, referer: str | None = None) -> Remote:
    return Remote(path.rpartition("/")[2], (Request(site, path, referer or _REFERERS.get(site)),), *span)


def _fiscal_year(day: date) -> _Span:
    return _months(date(day.year - (day.month < 4), 4, 1), 12)


def _months(first_day: date, count: int) -> _Span:
    years, month = divmod(first_day.month - 1 + count, 12)
    return first_day, date(first_day.year + years, month + 1, 1) - timedelta(days=1)
