"""A run on inputs a thousand times off says so in its report, and gaps tell the two 01:00s apart."""

import pytest

from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.report.summary import read_totals
from feedermarket.tasks.store.coverage import read_coverage
from feedermarket.tasks.workspace import Workspace
from tests.feeders.folders import write_tables
from tests.ingest.test_markets import local_day
from tests.report.backtests import backtest
from tests.report.studies import Page
from tests.report.test_caveats import STUDY

NIGHT = local_day("2019-11-03", "America/New_York", 60)[:4]


def run(folder, price, load_mw, rows=NIGHT):
    workspace = Workspace(folder)
    workspace.raw.mkdir(parents=True)
    write_tables(folder / "feeder")
    (folder / "study.toml").write_text(STUDY)
    lines = "".join(f"isone/hub,{row.start},{price},{load_mw}\n" for row in rows)
    (workspace.raw / "hub.csv").write_text(f"region,interval_start,price_per_mwh,load_mw\n{lines}")
    backtest(workspace, folder, "s")
    return workspace


@pytest.mark.parametrize(
    ("price", "load_mw", "words"), [(0.03, 12, ["per kWh", "in GW"]), (30, 12e6, ["in kW"])]
)
def test_the_report_names_the_likely_unit(tmp_path, price, load_mw, words):
    text = Page(write_report(run(tmp_path, price, load_mw), ["s"])).text
    assert text.count("They are probably") == len(words)
    assert all(f"They are probably {each}" in text for each in words)


def test_a_gap_on_the_night_that_clocks_change_has_its_offsets(tmp_path):
    workspace, day = run(tmp_path, 30, 12_000, [NIGHT[0], *NIGHT[2:]]), NIGHT[0].start.date()
    (gap,) = read_totals(workspace, "s", "America/New_York", day, day).gaps
    (stretch,) = read_coverage(workspace)[0].not_cleared
    span = ("2019-11-03 01:00-04:00", "2019-11-03 01:00-05:00")
    assert (gap.start, gap.end) == (stretch.start, stretch.end) == span
