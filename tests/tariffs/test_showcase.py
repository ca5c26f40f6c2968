import pytest

from feedermarket.tasks.workspace import Workspace
from tests.flows.studies import column, rows
from tests.report.backtests import backtest


def test_limits_bind_at_noon_and_dusk_and_some_gain_while_others_pay(tmp_path):
    backtest(Workspace(tmp_path), "showcase", "showcase", "newton", end="2019-07-16")
    assert column(tmp_path, "SELECT DISTINCT status FROM intervals") == ["optimal"]
    binding = rows(
        tmp_path, "SELECT kind, hour(timezone('America/New_York', interval_start)) FROM binding_limits"
    )
    assert {("v_max", 12), ("rating_ka", 19)} <= set(binding)
    assert {"v_max", "rating_ka"} <= set(column(tmp_path, "SELECT kind FROM breaches"))
    changes = "SELECT sum(market_bill - tariff_bill) FROM bills GROUP BY has_generator ORDER BY has_generator"
    without_solar, with_solar = column(tmp_path, changes)
    assert without_solar < 0 < with_solar
    charged = "SELECT sum(charger_mw * hours) FROM today"
    assert column(tmp_path, charged) == pytest.approx([2 * 0.75])
