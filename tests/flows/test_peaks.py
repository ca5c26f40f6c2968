"""A workspace whose days were cleared with an estimated reference peak, before it was measured."""

import pytest
from pytest import approx

from tests.flows.studies import day, rows, write_series, write_study

FEEDER = 'name = "main"\npath = "feeder"\nregion = "town"\nload_region = "jepx/hokkaido"\n'
LOAD_MW = 4000


@pytest.fixture
def study(backtest, tmp_path):
    """Three days stored with the estimate. A default peak is stored as if the study had given it."""
    top = 'data = ["series.csv", "hokkaido.csv"]'
    path = write_study(tmp_path / "study", [40] * 72, [1] * 72, feeders=[FEEDER + "peak_load_mw = 5200"])
    loads = write_series(path.with_name("hokkaido.csv"), [""] * 72, [LOAD_MW] * 72, region="jepx/hokkaido")
    loads.write_text(loads.read_text().replace(",price_per_mwh", "").replace(",,", ","))
    path.write_text(path.read_text().replace('data = ["series.csv"]', top))
    backtest(path)
    path.write_text(path.read_text().replace("peak_load_mw = 5200", ""))
    return path


def peaks_mw(workspace):
    query = f"SELECT {LOAD_MW} / avg(alpha) FROM intervals GROUP BY local_date ORDER BY local_date"
    return [peak_mw for (peak_mw,) in rows(workspace, query)]


def said(ended):
    return " ".join(ended.err.split())


def test_a_run_of_some_days_clears_them_again_says_why_and_keeps_the_rest(backtest, command, study, tmp_path):
    def report_warns():
        assert command("report", "line").status == 0
        return "round estimate" in (tmp_path / "reports/line/index.html").read_text(encoding="utf-8")

    note = said(backtest(study, "--start", day(3)))
    assert "jepx/hokkaido is now the measured 5,116 MW" in note and "estimate of 5,200 MW" in note
    assert f"on {day(3)} are cleared again" in note and f"--start {day(1)} --end {day(2)}" in note
    assert peaks_mw(tmp_path) == approx([5200, 5200, 5116]) and report_warns()

    assert "are cleared again" in said(backtest(study, "--start", day(1), "--end", day(2)))
    assert peaks_mw(tmp_path) == approx([5116] * 3) and not report_warns()
    again = backtest(study)
    assert "0 days stored" in again.out and "peak" not in again.err


def test_a_study_that_has_changed_as_well_is_still_not_mixed(backtest, study, tmp_path):
    study.write_text(study.read_text().replace("retail_price = 100.0", "retail_price = 90.0"))
    assert "never mixed" in said(backtest(study, "--start", day(3), status=1))
    assert peaks_mw(tmp_path) == approx([5200] * 3)
