"""The three studies under both scenarios, and the figures that docs/paper.md gives for them."""

import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from benchmarks.days import tokyo_at_seven
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.network.per_unit import sum_below
from feedermarket.tasks.workspace import Workspace
from tests.report.backtests import backtest
from tests.store.days import rows

PAGE = (Path(__file__).resolve().parents[2] / "docs/paper.md").read_text(encoding="utf-8")
STUDIES = {
    "Tokyo": ("paper-tokyo", 10000),
    "IEEE 123": ("paper-ieee123", 30),
    "IEEE 13": ("paper-ieee13x3", 30),
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("paper"))
    for name, (study, price) in STUDIES.items():
        backtest(workspace, study, f"{name} 2b")
        backtest(workspace, study, f"{name} 2a", settings=[f"market.fixed_price={price}"])
    return workspace


def test_every_interval_clears_and_the_dso_earns_less_in_each(workspace):
    counts = rows(
        workspace, "SELECT scenario, count(*) FROM dso_revenue WHERE revenue_increase < 0 GROUP BY 1"
    )
    intervals = {"Tokyo": 1440, "IEEE 123": 288, "IEEE 13": 3 * 288}
    assert dict(counts) == {f"{name} 2{case}": count for name, count in intervals.items() for case in "ab"}


def test_the_pages_table_is_what_its_query_gives(workspace):
    results = PAGE.split("## Our results")[1].split("\n## ")[0]
    header, _, *table = (
        re.findall(r"\|([^|]+)", line) for line in results.splitlines() if line.startswith("|")
    )
    found = {
        name: figures for name, *figures in rows(workspace, re.search(r"```sql(.*?)```", results, re.S)[1])
    }
    assert len(found) == len(header) - 1
    for column, name in enumerate((name.strip() for name in header[1:]), start=1):
        for (label, *cells), figure in zip(table, found[name], strict=True):
            text = cells[column - 1].strip().replace("−", "-").replace(",", "")
            scale = 1000 if "Tokyo" in name and not re.search(r", (MWh|%)", label) else 1
            last_digit = 0.1 if "." in text else 1
            assert figure / scale == approx(float(text), abs=last_digit, rel=1e-3), (name, label)


def test_feeder_2_covers_feeder_3_and_the_cost_is_a_column_of_its_own(workspace):
    where = "WHERE scenario = 'IEEE 13 2b'"
    ((time, shortfall_mw, generation_mw, unserved_mw, cost, booked),) = rows(
        workspace,
        "SELECT strftime(timezone('America/New_York', span_start), '%H:%M'), shortfall_mw, generation_mw, "
        "unserved_mw, cost, ancillary_cost "
        "FROM alerts JOIN intervals USING (scenario, feeder, interval_start) "
        f"JOIN dso_revenue USING (scenario, feeder, interval_start) {where} AND feeder = 'feeder-3'",
    )
    assert (time, unserved_mw, booked) == ("19:05", 0, cost)
    assert shortfall_mw == approx(generation_mw)
    assert rows(workspace, f"SELECT sum(ancillary_cost) FROM dso_revenue {where}") == [(cost,)]
    awards = rows(
        workspace, f"SELECT feeder, sum(award_mw), sum(payment) FROM ancillary_awards {where} GROUP BY 1"
    )
    assert awards == [("feeder-2", approx(shortfall_mw), approx(cost))]
    assert rows(workspace, f"SELECT count(*) FROM outage_sweep {where}") == [(14 * 288,)]


def test_the_voltage_multiplier_follows_the_losses_beyond_a_bus_and_not_its_voltage(workspace):
    stored = rows(
        workspace,
        "SELECT bus, voltage_pu, voltage_drop_price FROM dlmps WHERE scenario = 'Tokyo 2b' "
        "AND strftime(timezone('Asia/Tokyo', interval_start), '%H:%M') = '19:00'",
    )
    feeder, cases = tokyo_at_seven()
    by_name = {bus: figures for bus, *figures in stored}
    voltage_pu, multiplier = np.array([by_name[bus] for bus in feeder.buses.name[1:]]).T
    assert np.corrcoef(voltage_pu, multiplier)[0, 1] == approx(0.1, abs=0.02)

    lost_mw = 3 * clear(feeder, cases).line_ka ** 2 * feeder.lines.r_ohm
    beyond_mw = sum_below(lost_mw, feeder.lines.parent, np.ones(84)) - lost_mw
    assert np.corrcoef(beyond_mw[0, 1:], multiplier)[0, 1] > 0.99
