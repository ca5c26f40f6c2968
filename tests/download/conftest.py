import pytest

from feedermarket.tasks.workspace import Workspace
from tests.download.publisher import Publisher


@pytest.fixture(autouse=True)
def site(monkeypatch):
    """Used by every test here, so that none can reach a real site."""
    with Publisher() as publisher:
        for name, value in publisher.environment.items():
            monkeypatch.setenv(name, value)
        yield publisher


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path)
