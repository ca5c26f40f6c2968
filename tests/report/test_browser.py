"""The pages as Chromium shows them."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.report.studies import AWKWARD, one

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PAGES = ["default_report", "awkward_report", "comparison"]
A4_TEXT_WIDTH_PX = 695

# From prices and schedules alone, not from the settled sums that the report adds up.
FROM_SCHEDULES = """
WITH flows AS (
    SELECT
        sum(hours * (dlmp_p * p_mw + dlmp_q * q_mvar)) FILTER (kind = 'load') AS billed,
        sum(hours * (dlmp_p * p_mw + dlmp_q * q_mvar)) FILTER (kind = 'generator')
            + sum(hours * (dlmp_p * (baseline_p_mw - s.p_mw) + dlmp_q * (baseline_q_mvar - q_mvar)))
                FILTER (kind = 'load') AS ders,
        sum(hours * ($2 - dlmp_p) * p_mw) FILTER (kind = 'load') AS saved,
        sum(hours * p_mw) FILTER (kind = 'load') AS delivered
    FROM schedules AS s
    JOIN dlmps USING (scenario, feeder, interval_start, bus)
    JOIN intervals USING (scenario, feeder, interval_start)
    WHERE scenario = $1
),
grid AS (
    SELECT sum(hours * (lmp * import_mw + $3 * import_mvar)) AS bought, sum(objective) AS objective
    FROM intervals WHERE scenario = $1
),
without AS (
    SELECT sum(grid_only_revenue) AS revenue, sum(grid_only_wem_cost) AS bill
    FROM dso_revenue WHERE scenario = $1
)
SELECT {
    'net_revenue': billed - ders - bought,
    'consumer_saving': saved,
    'der_payments': ders,
    'system_saving': bill - objective,
    'delivery_charge_per_mwh': (revenue - (billed - ders - bought)) / delivered
}
FROM flows, grid, without
"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        reason = "needs chromium on the PATH"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def tab(browser):
    # Without its own content policy, a page that asked for something would really be seen to ask.
    context = browser.new_context(viewport={"width": 1280, "height": 900}, bypass_csp=True, offline=True)
    yield context.new_page()
    context.close()


@pytest.mark.parametrize("page", PAGES)
def test_a_page_loads_nothing_and_runs_nothing(page, request, tab, tmp_path):
    mailed = shutil.copy(request.getfixturevalue(page), tmp_path / "mailed.html")
    requested, dialogs = [], []
    tab.on("request", lambda sent: requested.append(sent.url))
    tab.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
    tab.goto(mailed.as_uri())

    assert [url for url in requested if not url.startswith("data:")] == [mailed.as_uri()]
    assert dialogs == []
    assert tab.locator("script").count() == 0
    assert tab.locator("figure svg").count() >= 4


@pytest.mark.parametrize(
    ("page", "scenario", "retail_price", "reactive_price", "rounding"),
    [("default_report", "new-england", 110.0, 1.0, 0.006), ("awkward_report", AWKWARD, 13000.0, 0.0, 0.6)],
    ids=["dollars", "yen"],
)
def test_the_papers_measures_equal_independent_sql(
    page, scenario, retail_price, reactive_price, rounding, request, cleared, tab
):
    tab.goto(request.getfixturevalue(page).as_uri())
    for name, expected in one(cleared, FROM_SCHEDULES, scenario, retail_price, reactive_price).items():
        shown = tab.locator(f'.card [data-figure="{name}"]')
        assert float(shown.inner_text().replace(",", "").replace("−", "-")) == pytest.approx(
            expected, abs=rounding
        ), name


def test_the_first_screen_answers_the_three_questions(default_report, cleared, tab):
    tab.goto(default_report.as_uri())
    saved = one(cleared, "SELECT sum(market_saving) FROM system_saving WHERE scenario = 'new-england'")
    adds, gains, keeps = tab.locator(".answer .headline").all_inner_texts()
    assert f"lowers the cost of supply by {saved:,.2f}" in adds
    assert gains.startswith("Of 85 customers") and keeps.startswith("None")
    box = tab.locator("#keeps").bounding_box()
    assert box["y"] + box["height"] < 900


@pytest.mark.parametrize("page", PAGES)
def test_a_page_fits_a_phone_and_a_sheet_of_paper(page, request, tab):
    tab.goto(request.getfixturevalue(page).as_uri())
    tab.set_viewport_size({"width": 360, "height": 740})
    assert tab.evaluate("document.documentElement.scrollWidth") == 360

    # On paper a table cannot scroll, so one that is too wide would lose figures.
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": A4_TEXT_WIDTH_PX, "height": 1000})
    too_wide = """[...document.querySelectorAll('table')]
        .filter(table => table.offsetWidth > table.parentElement.clientWidth + 1)
        .map(table => table.innerText.slice(0, 80))"""
    assert tab.evaluate(too_wide) == []
