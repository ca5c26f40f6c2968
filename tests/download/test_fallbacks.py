"""When a lesser source of ISO-NE's stands in for a better one."""

import json
import random
from contextlib import closing
from datetime import date, timedelta

import pytest

from feedermarket.tasks.cases.market_data import read_market_data
from feedermarket.tasks.cases.timeline import dates
from feedermarket.tasks.download import isone
from feedermarket.tasks.download.client import Client
from feedermarket.tasks.download.fetcher import Fetcher
from feedermarket.tasks.download.remote import Series
from feedermarket.tasks.download.run import download
from feedermarket.tasks.download.settings import read_settings
from feedermarket.tasks.download.shelf import Shelf
from feedermarket.tasks.download.steps import coarse_step_notes
from feedermarket.tasks.ingest.inputs import gather_inputs
from feedermarket.tasks.study.load import load_study
from tests.download import isone_files
from tests.download.outcomes import messages, raw_files

DOCUMENTS = "/isone/static-assets/documents"
WORKBOOK_2023 = f"{DOCUMENTS}/2023/02/2023_smd_hourly.xlsx"
LIST = "/isone/isoexpress/web/reports/download/docWidgetGetMore?start={}&treenode=zone-info"
JULY = dates(date(2023, 7, 1), date(2023, 7, 4))
PRICES = Series("price", "isone/nema", "real-time")
LOAD = Series("load", "isone/nema", None)


def get(workspace, day, kinds=("price", "load")):
    return download(workspace, "isone/nema", None, day, day, kinds)


def get_on(today, workspace, series, day):
    with closing(Client(read_settings())) as client:
        sources = isone.sources(series, day, today, with_account=False)
        return Fetcher(client, Shelf(workspace), today).get_day(series, day, sources)


def seen_by_a_run(workspace, day, **settings):
    """The prices and loads that a backtest of the day would use, and its notes on their step."""
    path = workspace.root / "study.toml"
    lines = [f"{key} = {json.dumps(value)}" for key, value in settings.items()]
    lines += ['name = "s"', 'currency = "USD"', f"start = {day}", f"end = {day}", "market.retail_price = 100"]
    path.write_text("\n".join([*lines, 'feeders = [{name = "f", path = ".", region = "isone/nema"}]']))
    study = load_study(path)
    data = read_market_data(workspace, gather_inputs(workspace, study), study)
    price, load = (each.value[each.overlapping(data.opens, data.closes)] for each in data.series.values())
    return list(price), list(load), list(coarse_step_notes(study, data))


def test_a_held_workbook_does_not_stop_the_five_minute_downloads_of_its_year(site, workspace):
    site.files[WORKBOOK_2023] = isone_files.workbook(JULY, 20, 3000)
    for day in JULY[:2]:
        site.publish_isone_day(day, price=35, minutes=5)
        get(workspace, day)
    assert seen_by_a_run(workspace, JULY[1]) == ([35] * 288, [3000] * 24, [])
    assert len(site.asked("smd_hourly")) == 1


def test_a_day_that_only_the_workbook_has_is_asked_for_once_and_the_run_says_so(site, workspace):
    site.files[WORKBOOK_2023] = isone_files.workbook(JULY, 20, 3000)
    get(workspace, JULY[0])
    site.requests.clear()
    assert get(workspace, JULY[0]) == [] and site.requests == []

    prices, _, (note,) = seen_by_a_run(workspace, JULY[0])
    assert prices == [20] * 24
    assert (
        "real-time price for isone/nema has an hourly step in 24 of this run's hours, on 2023-07-01" in note
    )
    assert seen_by_a_run(workspace, JULY[0], clearing_minutes=60)[2] == []


def test_a_better_source_that_fails_is_asked_again(site, workspace):
    site.files[WORKBOOK_2023] = isone_files.workbook(JULY, 20, 3000)
    site.publish_isone_day(JULY[0], minutes=5)
    get(workspace, JULY[0], ["load"])
    site.faults.append(400)
    assert messages(get(workspace, JULY[0]), "failed")
    assert len(messages(get(workspace, JULY[0]), "downloaded")) == 6


def test_an_early_answer_of_no_data_is_not_final(site, workspace):
    day = JULY[0]
    site.publish_isone_day(day)
    assert get_on(day + timedelta(2), workspace, PRICES, day) is None
    site.publish_isone_day(day, minutes=5)
    get_on(day + timedelta(9), workspace, PRICES, day)
    assert len([name for name in raw_files(workspace) if "5min" in name]) == 6


@pytest.mark.parametrize("seed", range(3))
def test_each_day_gets_its_best_source_whatever_was_fetched_before(site, workspace, seed):
    draw = random.Random(seed)
    site.files[WORKBOOK_2023] = isone_files.workbook(JULY, 20, 3000)
    best = {}
    for day in JULY:
        best[day] = [20] * 24
        for minutes, price in ((60, 20), (5, 40)):
            if draw.random() < 0.5:
                site.publish_isone_day(day, price, minutes=minutes)
                best[day] = [price] * (24 * 60 // minutes)
    asks = [(day, [kind]) for day in JULY for kind in ("price", "load")]
    for day, kinds in draw.sample(asks, len(asks)):
        get(workspace, day, kinds)
    site.requests.clear()
    assert download(workspace, "isone/nema", None, JULY[0], JULY[-1]) == [] and site.requests == []
    assert {day: seen_by_a_run(workspace, day)[0] for day in JULY} == best


def test_the_zonal_report_is_not_asked_for_before_it_begins(site, workspace):
    day = date(2024, 8, 1)
    site.files[f"{DOCUMENTS}/100008/2024_smd_hourly.xlsx"] = isone_files.workbook([day], 20, 3000)
    assert messages(get(workspace, day, ["load"]), "downloaded") == ["2024_smd_hourly.xlsx"]
    assert len(site.requests) == 1


def test_the_workbook_fills_only_the_hours_that_the_zonal_report_omits(site, workspace):
    day = date(2025, 11, 2)
    site.files[f"{DOCUMENTS}/100020/2025_smd_hourly.xlsx"] = isone_files.workbook([day], 20, 3000)
    site.publish_generated("fiveminuteestimatedzonalload", day, isone_files.zonal_load(day, 3100))
    assert get_on(day + timedelta(20), workspace, LOAD, day) is None
    assert seen_by_a_run(workspace, day)[1] == [3100] * 12 + [3000] * 2 + [3100] * 22 * 12


def test_a_later_years_workbook_is_found_in_the_list(site, workspace):
    day, path = date(2031, 3, 1), "/static-assets/documents/100099/2031_smd_hourly.xlsx"
    others = [{"path": f"/static-assets/documents/{n}/2031_smd_monthly.xlsx"} for n in range(40)]
    site.files[LIST.format(0)] = json.dumps({"data": others}).encode()
    site.files[LIST.format(40)] = json.dumps({"data": [{"path": path}]}).encode()
    site.files[f"/isone{path}"] = isone_files.workbook([day], 20, 3000)
    assert get_on(date(2032, 1, 1), workspace, LOAD, day) is None
    assert list(raw_files(workspace)) == ["2031_smd_hourly.xlsx"]
    assert get_on(date(2033, 1, 1), workspace, LOAD, date(2032, 3, 1)).status == "not_published"


def test_a_list_that_is_no_list_is_a_failure(site, workspace):
    site.files[LIST.format(0)] = b"<html>Moved</html>"
    outcome = get_on(date(2032, 1, 1), workspace, LOAD, date(2031, 3, 1))
    assert outcome.status == "failed" and "not a list of documents" in outcome.message
