"""Whole backtests with a battery and a charger, read back from the database."""

from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest

import feedermarket
from feedermarket.tasks.errors import FeedermarketError
from feedermarket.tasks.workspace import Workspace
from tests.feeders.folders import write_tables
from tests.report.backtests import backtest

TABLES = {
    "buses": "bus,kv,v_set_pu\nroot,11,1\nend,11,\n",
    "lines": "from_bus,to_bus,r_ohm,x_ohm\nroot,end,0,0\n",
    "loads": "load,bus,p_mw\ntown,end,2\n",
    "generators": "generator,bus,p_max_mw\npv,end,0.5\n",
    "batteries": "battery,bus,power_mw,energy_mwh,efficiency,initial_share,wear_per_mwh\n"
    "shed,end,1,0.9,0.81,0,2\n",
    "chargers": "charger,bus,power_mw,energy_mwh,arrive,leave\nvan,end,0.2,0.2,18:00,07:00\n",
}
STUDY = """name = "town"
currency = "USD"
timezone = "America/New_York"
data = ["series.csv"]
{top}
[market]
retail_price = 100
{market}
[[feeders]]
name = "north"
path = "feeder"
region = "mine"
peak_load_mw = 100
{end}
"""
MAY = datetime(2019, 5, 14, 4, tzinfo=UTC)


def prices(cheap=3, dear=18, hours=24):
    return [10 if hour == cheap else 90 if hour == dear else 40 for hour in range(hours)]


def run(folder, series, first=MAY, top="", market="", end="", ahead=None, solver="newton", **tables):
    write_tables(folder / "feeder", **TABLES | tables)
    rows = [
        f"mine,{(first + timedelta(hours=hour)).isoformat()},{price},100,{product}\n"
        for product, values in (("real-time", series), ("day-ahead", ahead or []))
        for hour, price in enumerate(values)
        if price is not None
    ]
    (folder / "series.csv").write_text(
        "region,interval_start,price_per_mwh,load_mw,product\n" + "".join(rows)
    )
    (folder / "study.toml").write_text(
        STUDY.format(top=top, market=f'product = "real-time"\n{market}', end=end)
    )
    backtest(Workspace(folder), folder / "study.toml", "town", solver)
    return lambda sql: feedermarket.query(sql, workspace=folder)


def powers(query, kind):
    return query(f"SELECT p_mw FROM schedules WHERE kind = '{kind}' ORDER BY interval_start")[
        "p_mw"
    ].to_numpy()


def test_a_day_worked_on_paper(tmp_path):
    # The battery buys 1 MWh at 10 and sells 0.81 at 90. The van charges at 10, not on arrival at 90.
    query = run(tmp_path, prices())
    sums = query("SELECT sum(COLUMNS('battery_|charger_')) FROM dso_revenue").row(0)
    assert sums == pytest.approx((0.81 * 90 - 10, 0.81 * 2, 0.2 * 10), abs=1e-4)
    assert query("SELECT max(stored_mwh) FROM schedules").item() == pytest.approx(0.9)
    sunshine = 0.5 * sum(prices())
    saving = query("SELECT sum(system_saving) FROM system_saving").item()
    assert saving == pytest.approx(sunshine + 0.81 * 88 - 10 + 0.2 * 80, abs=1e-3)
    cost = query("SELECT sum(objective) FROM intervals").item()
    assert cost == pytest.approx(1.5 * sum(prices()) - 0.81 * 88 + 10 + 2, abs=1e-3)


def test_day_ahead_foresight_schedules_on_one_price_and_settles_on_the_other(tmp_path):
    ahead = prices(cheap=5, dear=20)
    ahead[12] = None
    query = run(tmp_path, prices(), market='foresight = "day-ahead"', ahead=ahead)
    assert np.flatnonzero(powers(query, "battery")).tolist() == [5, 20]
    assert query("SELECT sum(battery_payment) FROM dso_revenue").item() == pytest.approx(-0.19 * 40, abs=1e-4)
    assert "no day-ahead price" in query("SELECT message FROM intervals WHERE message NOT NULL").item()


def test_day_ahead_foresight_is_refused_without_its_prices(tmp_path):
    with pytest.raises(FeedermarketError, match=r"(?s)no day-ahead price.*market\.foresight"):
        run(tmp_path, prices(), market='foresight = "day-ahead"')


@pytest.mark.parametrize(
    ("first", "hours"),
    [(datetime(2019, 3, 10, 5, tzinfo=UTC), 23), (datetime(2019, 11, 3, 4, tzinfo=UTC), 25)],
)
def test_a_window_follows_the_clock_when_it_changes(tmp_path, first, hours):
    # The cheapest hour begins at 07:00, when the van has left. The next cheapest is the one before.
    seven, series = 7 + hours - 24, [40] * hours
    series[seven - 1 : seven + 1] = 20, 10
    drawn_mw = powers(run(tmp_path, series, first), "charger")
    assert len(drawn_mw) == hours and np.flatnonzero(drawn_mw).tolist() == [seven - 1]


def test_devices_rest_in_a_gap_and_a_short_day_says_what_a_charger_lacks(tmp_path):
    series = [*prices(cheap=1, dear=8, hours=10)]
    series[4] = None
    query = run(tmp_path, series, MAY + timedelta(hours=7))
    assert powers(query, "battery")[[1, 7]] == pytest.approx([-1, 0.81], abs=1e-5)
    messages = " ".join(query("SELECT message FROM intervals WHERE message NOT NULL")["message"])
    assert "rest in this interval" in messages and "van could get only 0 of its 0.2 MWh" in messages


@pytest.mark.parametrize("sun", [(1, 1), (1, 0.6)])
def test_the_held_import_is_set_with_the_devices(tmp_path, sun):
    # Where the sun changes inside an hour, the devices make up the difference.
    shares = [sun[k % 2] if k // 2 == 3 else 1 for k in range(48)]
    (tmp_path / "feeder").mkdir()
    rows = "".join(f"{k // 2:02}:{k % 2 * 30:02},{share}\n" for k, share in enumerate(shares))
    (tmp_path / "feeder/sun.csv").write_text("time_of_day,availability\n" + rows)
    tables = {
        "generators": "generator,bus,p_max_mw,profile\npv,end,0.5,sun.csv\n",
        "batteries": TABLES["batteries"].replace("end,1,", "end,1.5,"),
    }
    query = run(tmp_path, prices(), top="clearing_minutes = 30", market="hold_import = true", **tables)
    cheap_mw = 3.2 - sum(sun) / 4
    imports = query("SELECT import_mw FROM intervals ORDER BY interval_start")["import_mw"].to_numpy()
    assert imports[[6, 7, 36, 37]] == pytest.approx([cheap_mw, cheap_mw, 0.69, 0.69], abs=1e-4)


@pytest.mark.parametrize(("minutes", "award_mw"), [(60, 0.5), (180, 0.27)])
def test_a_battery_covers_an_alert_as_far_as_its_energy_lasts(tmp_path, minutes, award_mw):
    (tmp_path / "helper").mkdir()
    alert = f'[[contingencies]]\nfeeder = "south"\nat = "10:00"\nminutes = {minutes}\n'
    alert += 'kind = "generation"\nmw = 0.5'
    south = '[[feeders]]\nname = "south"\npath = "helper"\nregion = "mine"\npeak_load_mw = 100\n'
    write_tables(tmp_path / "helper", **TABLES | {"batteries": None, "chargers": None})
    query = run(tmp_path, prices(), top="sweep = true", end=south + alert)
    awards = query("SELECT resource, kind, award_mw FROM ancillary_awards").rows()
    assert awards == [("shed", "battery", pytest.approx(award_mw, abs=1e-5))] * (minutes // 60)
    assert query("SELECT DISTINCT generator FROM outage_sweep").item() == "pv"


def test_a_solver_that_cannot_plan_is_refused(tmp_path):
    with pytest.raises(FeedermarketError, match="admm cannot schedule batteries"):
        run(tmp_path, prices(), solver="admm")


def test_the_report_gives_earnings_cycles_and_the_saving_on_charging(tmp_path):
    run(tmp_path, prices())
    page = feedermarket.report("town", workspace=tmp_path)
    battery, charger = (
        pl.read_parquet(page.parent / f"tables/{name}.parquet") for name in ("batteries", "chargers")
    )
    assert battery.select("cycles", "earnings_per_kw").row(0) == pytest.approx(
        (1, (0.81 * 88 - 10) / 1000), abs=1e-5
    )
    assert charger["saving"].item() == pytest.approx(0.2 * 80, abs=1e-4)
    text = page.read_text(encoding="utf-8")
    assert "perfect foresight, which flatters storage" in text and "Batteries on 14 May 2019" in text
