import pytest

from feedermarket.tasks.workspace import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "it's a 市場 [x]*")
