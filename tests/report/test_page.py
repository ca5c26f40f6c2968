"""What the pages say."""

from datetime import date

import pytest

from feedermarket.tasks.report import run
from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.store.connection import writing
from feedermarket.tasks.study.load import load_study
from tests.report.studies import AWKWARD, FORMULA, JAPANESE, MATH, SCRIPT, Page, made_up, one
from tests.store import days


def change(workspace, statement):
    with writing(workspace) as connection:
        connection.execute(statement)


def test_headlines_are_the_sums_done_on_paper(tmp_path):
    page = Page(write_report(made_up(tmp_path), ["s"]))
    per_hour = {
        "net_revenue": 80 - 40 - 20 - 48,
        "consumer_saving": 120,
        "der_payments": 60,
        "system_saving": 90 - 48 - 5 - 4,
        "dso_gain": -28 - 210,
        "generator_gain": 20 - 5,
        "customer_gain": 300 - 80 + 40 - 4,
        "benchmark_revenue": 200 - 48,
        "grid_only_revenue": 300 - 90,
    }
    assert page.figures.pop("delivery_charge_per_mwh") == pytest.approx([238 / 2])
    assert page.figures == {name: pytest.approx([24 * value]) for name, value in per_hour.items()}
    assert "the market saves 792.00 USD in all" in page.text
    assert "The DSO loses" in page.text
    assert "DSO net revenue: a loss −672.00 USD" in page.text
    assert "retail price 3,648.00 USD 4,320.00 USD less Grid only 5,040.00 USD 5,712.00 USD less" in page.text
    assert "Retail bill avoided by curtailing +2,400.00 USD" in page.text
    assert "Customers who would pay more with the break-even charge" in page.text
    assert "with it, consumers pay 2,832.00 USD more than the retail price" in page.text
    assert "leave out" not in page.text


def test_a_market_that_costs_more_and_leaves_power_unserved_says_so(tmp_path):
    workspace = made_up(tmp_path)
    change(workspace, "UPDATE dso_revenue SET generator_cost = 50, grid_only_revenue = -30")
    keys = "scenario, feeder, interval_start, local_date, currency, hours, interval_start AS span_start"
    change(
        workspace,
        f"INSERT INTO alerts BY NAME SELECT {keys}, 1 AS alert, 'generation' AS kind, 0.5 AS lost_mw, "
        "0.5 AS shortfall_mw, 0.25 AS unserved_mw, 0 AS cost FROM intervals",
    )
    text = Page(write_report(workspace, ["s"])).text
    assert "Contingencies left 6.00 MWh unserved" in text
    assert "the market costs 288.00 USD more in all" in text
    assert "System saving: a loss −288.00 USD" in text
    assert "Generators lose" in text
    assert "The DSO gains" in text
    assert "No charge is needed" in text


@pytest.mark.parametrize("page", ["default_report", "awkward_report"])
def test_the_three_gains_add_up_to_the_system_saving(page, request):
    figures = Page(request.getfixturevalue(page)).figures
    gains = figures["customer_gain"] + figures["generator_gain"] + figures["dso_gain"]
    assert [sum(gains)] == pytest.approx(figures["system_saving"])


def test_names_stay_text(awkward_report, comparison, cleared):
    page = Page(awkward_report)
    assert all(name in page.text for name in (AWKWARD, SCRIPT, FORMULA, MATH, JAPANESE, "@gen"))
    assert {FORMULA, MATH, JAPANESE, "<script>…pt>"} <= set(page.chart_texts)
    assert AWKWARD in Page(comparison).text
    assert "script" not in page.tags + Page(comparison).tags
    assert awkward_report.resolve().parents[1] == comparison.resolve().parents[1] == cleared.reports.resolve()


def test_hard_hours_are_named(awkward_report):
    text = Page(awkward_report).text
    assert "The totals leave out 8 of 146 feeder-hours: 6 had no data; 2 had no schedule within" in text
    assert "2 Nov 2019 05:00 EDT 2 Nov 2019 08:00 EDT 3 no data" in text
    assert "3 Nov 2019 15:00 EST 3 Nov 2019 16:00 EST 1 infeasible" in text
    assert "In 4 intervals the schedule is the best of those near it" in text
    assert "The scale is compressed beyond" in text
    assert f"{SCRIPT} → {MATH} Power rating 0.48 MVA" in text
    # 0.3 MW for an hour and a half on each of three days.
    assert "1 contingency left a shortfall of 1.35 MWh" in text


@pytest.mark.parametrize(("day", "hours"), [(date(2019, 3, 10), 23), (date(2019, 11, 3), 25)])
def test_a_clock_change_day_is_drawn_in_local_time(tmp_path, day, hours):
    page = Page(write_report(made_up(tmp_path, stored=days.dates(2, day)), ["s"], None, day))
    assert f"Cleared {hours} hours" in page.text
    assert page.figures["consumer_saving"] == pytest.approx([120 * hours])
    assert "not whole days" not in page.text
    clock = {text for text in page.chart_texts if text.endswith(":00")}
    assert clock == {"00:00", "04:00", "08:00", "12:00", "16:00", "20:00"}


def test_days_never_run_and_dates_beyond_the_results_are_named(tmp_path):
    workspace = made_up(tmp_path, stored=[date(2019, 4, 30), date(2019, 5, 3), date(2019, 9, 1)])
    page = Page(write_report(workspace, ["s"], date(2019, 4, 1), date(2019, 5, 31)))
    month = "24 48.0 30.00 −672.00 −5,712.00 2,880.00 1,440.00 792.00"
    assert f"Apr 2019 {month} May 2019 {month}" in page.text
    assert page.figures["consumer_saving"] == pytest.approx([120 * 48])
    assert "30 Apr 2019 to 3 May 2019" in page.text
    assert "48 hours of this period were never run" in page.text
    assert "1 May 2019 00:00 EDT 3 May 2019 00:00 EDT 48 not run" in page.text
    assert "1 Apr 2019" in page.text
    assert "31 May 2019" in page.text


def test_with_nothing_cleared_there_is_no_figure(tmp_path):
    workspace = made_up(tmp_path, options={"not_cleared": dict.fromkeys(range(24), "infeasible")})
    page = Page(write_report(workspace, ["s"]))
    assert "Nothing was cleared" in page.text
    assert "1 May 2019 00:00 EDT 2 May 2019 00:00 EDT 24 infeasible made up" in page.text
    assert page.figures == {}

    made_up(tmp_path, "other")
    assert Page(write_report(workspace, ["s", "other"])).figures["net_revenue"] == [None, pytest.approx(-672)]


@pytest.mark.parametrize(("hours_lacking", "system_saving"), [(4, pytest.approx(33 * 20)), (24, None)])
def test_hours_without_a_grid_only_case_are_left_out_of_comparisons(tmp_path, hours_lacking, system_saving):
    workspace = made_up(tmp_path)
    change(
        workspace,
        "UPDATE dso_revenue SET grid_only_revenue = NULL, grid_only_wem_cost = NULL "
        f"WHERE hour(interval_start) < {hours_lacking}",
    )
    page = Page(write_report(workspace, ["s"]))
    assert page.figures["system_saving"] == [system_saving]
    assert page.figures["net_revenue"] == pytest.approx([-672])
    assert f"Comparisons with the grid-only case leave out {hours_lacking} hours" in page.text


def test_a_large_feeder_gives_a_small_page(tmp_path):
    page = write_report(made_up(tmp_path, buses=5000, options={"minutes": 720}), ["s"])
    assert page.stat().st_size < 600_000
    assert "A row is the mean of up to 39 buses" in Page(page).text


def test_of_many_feeders_some_are_drawn_and_all_are_counted(tmp_path):
    page = Page(write_report(made_up(tmp_path, feeders=tuple("abcdef")), ["s"]))
    assert page.figures["net_revenue"] == pytest.approx([-672 * 6])
    assert "Of 6 feeders, the page draws the 4" in page.text
    assert page.text.count("The feeder, coloured by price") == 4


def test_a_comparison_keeps_currencies_and_periods_apart(comparison, cleared):
    page = Page(comparison)
    query = "SELECT sum(net_revenue) FROM dso_revenue WHERE scenario = ?"
    expected = [one(cleared, query, name) for name in ("new-england", AWKWARD)]
    assert page.figures["net_revenue"] == pytest.approx(expected)
    assert "The currencies differ (USD, JPY)" in page.text
    assert "The periods differ" in page.text
    assert "B less A" not in page.text
    assert "B: The totals leave out 8 of 146 feeder-hours" in page.text


def test_only_scenarios_that_cover_the_same_hours_are_subtracted(tmp_path):
    for name, hour in (("early", 3), ("late", 20)):
        made_up(tmp_path, name, options={"not_cleared": {hour: "failed"}})
    workspace = made_up(tmp_path, "larger", buses=4, options={"not_cleared": {3: "no_data"}})

    alike = Page(write_report(workspace, ["early", "larger"])).text
    assert "Consumers’ savings 2,760.00 USD 4,140.00 USD +1,380.00 USD" in alike
    assert "The periods differ" not in alike
    unlike = Page(write_report(workspace, ["early", "late"])).text
    assert "The periods differ" in unlike
    assert "B less A" not in unlike


def test_a_comparison_names_a_difference_that_long_lists_would_hide(tmp_path):
    study = load_study("new-england")
    for name, last_peak_mw, buses in (("a", 5, 3), ("b", 6, 3), ("c", 5, 4)):
        feeders = [
            study.feeders[0].model_copy(update={"peak_load_mw": mw}) for mw in (1, 2, 3, 4, last_peak_mw)
        ]
        workspace = made_up(
            tmp_path, name, study=study.model_copy(update={"feeders": tuple(feeders)}), buses=buses
        )

    other_peak, other_tables = (Page(write_report(workspace, ["a", name])).text for name in "bc")
    assert "Regional load" in other_peak and "tables differ" not in other_peak
    assert "Regional load" not in other_tables and "tables differ" in other_tables


def test_the_database_is_free_while_the_page_is_drawn(tmp_path, monkeypatch):
    workspace = made_up(tmp_path)

    def draw_after_a_write(results):
        change(workspace, "DELETE FROM dso_revenue")
        return str(results.totals["net_revenue"])

    monkeypatch.setattr(run, "scenario_page", draw_after_a_write)
    assert float(write_report(workspace, ["s"]).read_text()) == pytest.approx(-672)
