"""Backtests on one almost lossless line, small enough to work out on paper."""

import json
from datetime import date

import numpy as np
import pytest

from feedermarket.tasks.settlement import bills as billing
from feedermarket.tasks.store.connection import writing
from feedermarket.tasks.workspace import Workspace
from tests.feeders.folders import refusal
from tests.flows.studies import column, rows, write_series, write_study
from tests.report.backtests import backtest

SUN = "time_of_day,availability\n" + "".join(f"{hour}:00,{int(10 <= hour < 14)}\n" for hour in range(24))
TARIFF = {
    "energyratestructure": [[{"rate": 0.1, "max": 300_000}, {"rate": 0.2}]],
    "fixedchargefirstmeter": 300,
    "fixedchargeunits": "$/month",
    "flatdemandstructure": [[{"rate": 3}]],
}
LOADS = "load,bus,p_mw,customers,tariff\nhomes,end,1,2,rate.json\nshop,end,0.5,,\n"
ROOFS = "generator,bus,p_max_mw,profile,owner\nroofs,end,2,sun,homes\n"


def write(folder, prices, tariff=TARIFF, *, market="", rating_mva="", **tables):
    study = write_study(folder, prices, [100] * len(prices), market=market, rating_mva=rating_mva)
    lines = folder / "feeder/lines.csv"
    lines.write_text(lines.read_text().replace("0.002", "0.00001"))
    for name, text in ({"loads": LOADS, "generators": ROOFS, "sun": SUN} | tables).items():
        (folder / f"feeder/{name}.csv").write_text(text)
    (folder / "feeder/rate.json").write_text(json.dumps(tariff))
    return study


def run(folder, *arguments, **options):
    backtest(Workspace(folder), write(folder, *arguments, **options), "line")


def figures(folder, query):
    return pytest.approx(np.array(rows(folder, query), dtype=float), abs=0.02)


def test_sunshine_alone_is_no_credit_to_the_market(tmp_path):
    run(tmp_path, [40] * 24)
    saved = "SELECT sum(der_saving), sum(market_saving), sum(system_saving) FROM system_saving"
    assert figures(tmp_path, saved) == [[2 * 4 * 40, 0, 320]]
    assert column(tmp_path, "SELECT max(abs(market_saving)) FROM system_saving")[0] < 1e-4
    assert not rows(tmp_path, "FROM breaches")


@pytest.mark.parametrize(
    ("recovered", "homes_share"),
    [("per-mwh", 20 / 32), ("per-customer", 2 / 3), ("per-peak-mw", 1 / 1.5), ("none", None)],
)
def test_one_day_on_paper(tmp_path, recovered, homes_share):
    run(tmp_path, [40] * 24, market=f'delivery_charge = "{recovered}"')
    # Each home nets 8,000 kWh, within 1/30 of the first tier, and pays 1/30 of the fixed and demand charges.
    homes, shop = 2 * (800 + 10 + 500 * 3 / 30), 12 * 100
    margin = homes + shop - 28 * 40
    charges = [0, 0] if homes_share is None else [margin * homes_share, margin * (1 - homes_share)]
    query = "SELECT tariff_bill, market_bill, export_mwh, export_credit, export_value FROM bills"
    query += " ORDER BY resource"
    # Without its exports a home would take 10,000 kWh, which just fills the first tier.
    assert figures(tmp_path, query) == [
        [homes, 640 + charges[0], 4, 400, 160],
        [shop, 480 + charges[1], 0, 0, 0],
    ]
    marked = rows(tmp_path, "SELECT DISTINCT month, is_part_month, month_share FROM bills")
    assert marked == [(date(2021, 6, 1), True, pytest.approx(1 / 30))]


def test_keeping_a_limit_costs_what_it_curtails_and_the_breach_is_counted(tmp_path):
    roofs = ROOFS.replace(",2,", ",4,") + "engine,end,1,,shop\n"
    roofs = (
        roofs.replace("owner\n", "owner,cost_per_mwh\n")
        .replace("homes\n", "homes,0\n")
        .replace("shop\n", "shop,60\n")
    )
    run(tmp_path, [40] * 24, rating_mva=2, generators=roofs)
    # Today the engine runs all day at 20 above the wholesale price, since it earns the retail one.
    # The market stops it, and curtails 0.5 MW of sun for 4 hours.
    saved = "SELECT sum(der_saving), sum(market_saving) FROM system_saving"
    assert figures(tmp_path, saved) == [[16 * 40 - 24 * 20, 24 * 20 - 2 * 40]]
    assert rows(tmp_path, "SELECT kind, element, hours, round(worst_value, 3) FROM breaches") == [
        ("rating_mva", "root → end", 4, 3.5)
    ]


def test_a_month_is_the_same_whichever_runs_stored_or_revised_its_days(tmp_path):
    prices = list(np.random.default_rng(0).uniform(20, 60, 24 * 33).round())
    sunny = {"generators": ROOFS.replace(",2,", ",7,"), "sun": SUN}
    query = "SELECT tariff_bill, market_bill, carried_mwh, month_share FROM bills ORDER BY month, resource"
    run(tmp_path / "once", prices, **sunny)
    pieces = Workspace(tmp_path / "pieces")
    study = write(pieces.root, [99] * 24 + prices[24:], **sunny)
    backtest(pieces, study, "line", start=date(2021, 6, 20))
    backtest(pieces, study, "line", end=date(2021, 6, 19))
    assert figures(pieces.root, query) != np.array(rows(tmp_path / "once", query))
    write_series(pieces.root / "series.csv", prices, [100] * len(prices))
    backtest(pieces, study, "line", end=date(2021, 6, 1))
    assert figures(pieces.root, query) == np.array(rows(tmp_path / "once", query))
    assert np.array(rows(pieces.root, query))[::2, 2:] == pytest.approx(np.array([[120, 1], [132, 3 / 31]]))


def test_a_month_with_a_day_from_before_todays_case_has_null_bills(tmp_path):
    study, workspace = write(tmp_path, [40] * 48), Workspace(tmp_path)
    backtest(workspace, study, "line", end=date(2021, 6, 1))
    with writing(workspace) as connection:
        connection.execute("DELETE FROM today; DELETE FROM customer_days; DELETE FROM meter_readings")
    backtest(workspace, study, "line", start=date(2021, 6, 2))
    assert rows(tmp_path, "SELECT tariff_bill, market_bill FROM bills") == [(None, None)] * 2
    assert column(tmp_path, "SELECT count(market_saving) FROM system_saving") == [24]


def test_bills_that_do_not_balance_are_not_stored(tmp_path, monkeypatch):
    def overcharged(*arguments, honest=billing.with_delivery_charges):
        bills, charges = honest(*arguments)
        return bills.with_columns(bills["delivery_charge"] + 0.01), charges

    monkeypatch.setattr(billing, "with_delivery_charges", overcharged)
    assert "2021-06 failed the check of its money balance" in refusal(run, tmp_path, [40] * 24)
    assert column(tmp_path, "SELECT count(market_bill) FROM bills") == [0]
