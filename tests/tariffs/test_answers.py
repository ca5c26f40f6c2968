"""The first screen and the terminal's summary, on the line whose figures are worked out on paper."""

from datetime import date

import pytest

from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.report.summary import read_totals
from feedermarket.tasks.workspace import Workspace
from tests.report.studies import Page, made_up
from tests.tariffs.test_bills import ROOFS, TARIFF, run

DAY = date(2021, 6, 1)


def test_the_page_and_the_summary_give_the_same_answers(tmp_path):
    tariff = TARIFF | {"name": "<b>Homes</b>", "country": "USA", "servicetype": "Delivery"}
    options = {"market": 'delivery_charge = "none"', "generators": ROOFS.replace(",2,", ",4,")}
    run(tmp_path, [40] * 48, tariff, rating_mva=2, **options)
    page = Page(write_report(Workspace(tmp_path), ["line"], DAY, DAY))
    totals = read_totals(Workspace(tmp_path), "line", "Europe/Paris", DAY, DAY)
    adds, gains, keeps = (answer.text for answer in totals.answers)
    assert adds.startswith(
        "It raises the cost of supply by 80.00 EUR (10%). In return it ends 4 hours of broken limits."
    )
    assert "save 640.00 EUR with no market at all" in adds
    assert "Net metering pays 2,400.00 EUR for exports that are worth 0.00 EUR" in gains
    assert "With no delivery charge, the network operator loses" in gains
    assert "these cover 1 Jun 2021 to 2 Jun 2021. Part months are prorated." in gains
    assert "overload at root → end: 2.5 MVA against a limit of 2." in keeps
    assert all(text in page.text for text in (adds, gains, keeps))
    assert (totals.market_saving, totals.breach_hours) == pytest.approx((-80, 4), abs=0.01)
    assert "Tariff rate.json: it is for delivery alone" in page.text
    assert "another currency (USD)" in page.text and "<b>Homes</b>" in page.text


def test_days_without_todays_case_give_no_figure(tmp_path):
    page = Page(write_report(made_up(tmp_path), ["s"]))
    assert page.text.count("Not known for days stored by an earlier version") == 3
    assert "market_saving" not in page.figures
