"""Kill a backfill at seeded random moments, and check that nothing is lost, repeated or left running.

    python -m benchmarks.kills [--kills 20] [--days 30] [--seed 0]

Half of the kills fall anywhere in the command, start-up included. The others wait for the clearing to begin.
Once half of the days are stored, runs use --force, so that kills also fall while days are replaced. After
every fifth kill a plain run must complete the backfill, and the trial starts over in an empty workspace.
"""

import argparse
import os
import random
import shutil
import tempfile
from collections.abc import Callable, Mapping
from datetime import date
from pathlib import Path

from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.watched import FEEDERMARKET, Watched
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

# A figure from each table that every day fills. Its sum shows a row that changed, as the count does not.
_FIGURES = {
    "days": "1",
    "intervals": "import_mw",
    "dlmps": "dlmp_p",
    "schedules": "p_mw",
    "dso_revenue": "load_revenue",
    "consumer_savings": "saving",
    "wholesale_exchange": "import_mw",
}
_CLEARING = "Clearing "
_KILLS_PER_WORKSPACE = 5

Contents = dict[date, dict[str, tuple[int, float]]]


class TrialError(Exception):
    """A promise was broken."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--days", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--hourly", type=Path, default=HOURLY, help="an SMD hourly sheet for ISO NE CA")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        first = write_five_minutes(arguments.hourly, folder / "five-minutes.csv")
        study = write_study(folder / "study", folder / "five-minutes.csv", first, arguments.days)
        environment = {**os.environ, "PREFECT_API_URL": "", "PREFECT_HOME": str(folder / "prefect")}
        trial(study, folder, arguments.kills, arguments.seed, environment, print)
    print(f"{arguments.kills} kills: nothing lost, nothing repeated, no process left")


def trial(
    study: Path,
    folder: Path,
    kills: int,
    seed: int,
    environment: Mapping[str, str],
    say: Callable[[str], None],
) -> None:
    def start(workspace: str, *options: str) -> Watched:
        command = [*FEEDERMARKET, "backtest", str(study), "--no-report", *options]
        return Watched([*command, "--workspace", str(folder / workspace)], environment)

    reference = start("undisturbed")
    _await_clearing(reference)
    lead_seconds = reference.seconds
    _complete(reference)
    work_seconds = reference.seconds - lead_seconds
    expected = contents(Workspace(folder / "undisturbed"))

    workspace, chance, done = Workspace(folder / "killed"), random.Random(seed), 0
    stored: Contents = {}
    while done < kills:
        force = 2 * len(stored) > len(expected)
        run = start("killed", *(["--force"] if force else []))
        left_seconds = work_seconds * (1 if force else 1 - len(stored) / len(expected))
        if done % 2:
            moment = chance.uniform(0, lead_seconds + left_seconds)
        else:
            _await_clearing(run)
            moment = run.seconds + chance.uniform(0, left_seconds)
        while run.seconds < moment and run.running(moment - run.seconds):
            pass
        if killed := run.process.poll() is None:
            run.process.kill()
            run.process.wait()
            done += 1
        else:
            _complete(run)
            # Later runs are quicker than the first, which may have compiled the kernels.
            work_seconds *= 0.7
        if survivors := run.left_behind():
            raise TrialError(f"Processes were left behind: {survivors}")
        before, stored = stored, contents(workspace)
        if lost := before.keys() - stored.keys():
            raise TrialError(f"Stored days were lost: {sorted(lost)}")
        _compare(stored, expected)
        if not killed:
            continue
        say(f"kill {done:2} at {run.seconds:5.1f} s: {len(stored)} of {len(expected)} days, each whole")
        if done % _KILLS_PER_WORKSPACE == 0 or done == kills:
            _complete(start("killed"))
            stored = contents(workspace)
            _compare(stored, expected)
            if missing := expected.keys() - stored.keys():
                raise TrialError(f"The completing run left out {sorted(missing)}")
            if done < kills:
                shutil.rmtree(workspace.root)
                stored = {}


def contents(workspace: Workspace) -> Contents:
    """For each day and table, its rows and the sum of one figure."""
    found: Contents = {}
    if workspace.database.exists():
        with reading(workspace) as connection:
            for table, figure in _FIGURES.items():
                query = f"SELECT local_date, count(*), sum(abs({figure})) FROM {table} GROUP BY local_date"
                for day, rows, total in connection.execute(query).fetchall():
                    found.setdefault(day, {})[table] = rows, total
    return found


def _compare(stored: Contents, expected: Contents) -> None:
    for day, tables in stored.items():
        for table, (rows, total) in expected[day].items():
            found_rows, found_total = tables.get(table, (0, 0.0))
            if found_rows != rows or abs(found_total - total) > 1e-6 * total:
                raise TrialError(f"{table} on {day} has {found_rows, found_total}, not {rows, total}")


def _await_clearing(run: Watched) -> None:
    while run.running() and _CLEARING not in run.output:
        pass


def _complete(run: Watched) -> None:
    if run.finish() != 0:
        raise TrialError(f"The backtest ended with status {run.process.returncode}:\n{run.output}")


if __name__ == "__main__":
    main()
