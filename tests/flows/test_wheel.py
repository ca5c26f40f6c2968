"""What `pip install` gives a user: one import name, which works beside modules of their own."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = ("flows", "tasks", "solver")
SCRIPT = """
import feedermarket, flows, solver, tasks

(result,) = feedermarket.backtest()
assert result.all_cleared and result.report.is_file()
assert (flows.OWNER, tasks.OWNER, solver.OWNER) == ("user",) * 3
print(feedermarket.__file__)
"""


def build(project, target, folder):
    command = [sys.executable, "-m", "hatchling", "build", "-t", target, "-d", folder]
    subprocess.run(command, cwd=project, check=True, capture_output=True)
    (built,) = folder.iterdir()
    return built


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return sorted((member.filename, member.CRC) for member in archive.infolist())


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """Built from the source archive, as pip does."""
    folder = tmp_path_factory.mktemp("sdist")
    with tarfile.open(build(ROOT, "sdist", folder / "archive")) as archive:
        assert all(member.isfile() for member in archive)
        archive.extractall(folder / "source", filter="data")
    (project,) = (folder / "source").iterdir()
    return build(project, "wheel", folder / "wheel")


def test_the_wheel_holds_all_of_feedermarket_and_no_other_name(wheel, tmp_path):
    assert contents(wheel) == contents(build(ROOT, "wheel", tmp_path))
    names = [name for name, _ in contents(wheel) if ".dist-info/" not in name]
    sources = {
        f"feedermarket/{path.relative_to(ROOT).as_posix()}"
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    sources |= {f"feedermarket/{path.name}" for path in (ROOT / "src/feedermarket").glob("*.*")}
    assert names == sorted(sources)


def test_a_script_beside_its_own_flows_tasks_and_solver_runs_the_default_backtest(wheel, api, tmp_path):
    site, project = tmp_path / "site-packages", tmp_path / "project"
    shutil.unpack_archive(wheel, site, "zip")
    # With the checkout's machine code, the solver is not compiled a second time.
    for cache in (ROOT / "solver").rglob("__pycache__"):
        copy = site / "feedermarket" / cache.relative_to(ROOT)
        shutil.copytree(cache, copy, ignore=shutil.ignore_patterns("*.pyc", "*.tmp*"))
    (project / "flows").mkdir(parents=True)
    for name in ("flows/__init__.py", "tasks.py", "solver.py"):
        (project / name).write_text('OWNER = "user"\n')
    (project / "mine.py").write_text(SCRIPT)

    environment = os.environ | {"PYTHONPATH": str(site)}
    ended = subprocess.run(
        [sys.executable, "mine.py"], cwd=project, env=environment, capture_output=True, text=True, check=False
    )
    assert (ended.returncode, ended.stderr) == (0, "")
    assert Path(ended.stdout.strip()).is_relative_to(site)
