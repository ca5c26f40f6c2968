"""`feedermarket report`."""

from datetime import date

import pytest
from typer.testing import CliRunner

from feedermarket.flows.cli import app
from feedermarket.tasks.errors import FeedermarketError
from tests.report.studies import made_up


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("command")
    made_up(folder, "may")
    return made_up(folder, "june", stored=[date(2019, 6, 1)])


def report(workspace, *arguments):
    arguments = ["report", *arguments, "--workspace", str(workspace.root)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False).stdout.splitlines()


def test_with_no_name_each_scenario_in_the_dates_gets_its_report(workspace):
    assert report(workspace, "--start", "2019-05-20") == [str(workspace.reports / "june" / "index.html")]
    assert (workspace.reports / "june" / "index.html").is_file()


def test_several_names_give_one_comparison(workspace):
    [page] = report(workspace, "may", "june")
    assert page.startswith(str(workspace.reports / "may-vs-june~"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["jun"], "no scenario 'jun'. Did you mean 'june'. Stored scenarios: 'june', 'may'"),
        (["may", "--start", "2019-06-01"], "'may' has no day between .* It covers 1 May 2019"),
        (["may", "--start", "2019-05-02", "--end", "2019-05-01"], "start, 2019-05-02, is after the end"),
        (["--end", "2018-01-01"], "has no results between the dates"),
    ],
)
def test_refusals_say_what_is_stored(workspace, arguments, message):
    with pytest.raises(FeedermarketError, match=message):
        report(workspace, *arguments)
