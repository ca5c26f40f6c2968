import pytest

from feedermarket.tasks.report.run import write_report
from feedermarket.tasks.workspace import Workspace
from tests.report.backtests import backtest
from tests.report.studies import AWKWARD, write_awkward_study


@pytest.fixture(scope="session")
def cleared(tmp_path_factory):
    """A workspace with the default study and the awkward one, both really cleared."""
    workspace = Workspace(tmp_path_factory.mktemp("reported"))
    backtest(workspace, "new-england", "new-england")
    backtest(workspace, write_awkward_study(tmp_path_factory.mktemp("study")), AWKWARD)
    return workspace


@pytest.fixture(scope="session")
def default_report(cleared):
    return write_report(cleared, ["new-england"])


@pytest.fixture(scope="session")
def awkward_report(cleared):
    return write_report(cleared, [AWKWARD])


@pytest.fixture(scope="session")
def comparison(cleared):
    return write_report(cleared, ["new-england", AWKWARD])
