import pytest

from feedermarket.tasks.feeders.importers.opendss import convert
from feedermarket.tasks.feeders.importers.opendss.worker import run_job


@pytest.fixture
def in_process(monkeypatch):
    """Runs OpenDSS in the test's own process, which saves starting another for each model."""
    monkeypatch.setattr(convert, "in_worker", run_job)
