"""Time the whole `report` command, start-up included, against the targets for a year.

    python -m benchmarks.report [--days 365]
    python -m benchmarks.report WORKSPACE [SCENARIO]

Without a workspace it first backtests IEEE 123 at five minutes in a temporary one, which takes minutes and
about 1 GB of disk. The default scenario is the largest.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.watched import FEEDERMARKET
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

TARGETS = {"seconds": 20.0, "MB of memory": 1000.0, "MB of HTML": 5.0}
_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("workspace", type=Path, nargs="?")
    parser.add_argument("scenario", nargs="?")
    parser.add_argument("--days", type=int, default=365, help="how many to backtest, without a workspace")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(arguments.workspace or backtest_five_minutes(Path(folder), arguments.days))
        sys.exit(0 if meets_targets(workspace, arguments.scenario) else 1)


def backtest_five_minutes(folder: Path, days: int) -> Path:
    series = folder / "five-minutes.csv"
    study = write_study(folder, series, write_five_minutes(HOURLY, series), days)
    subprocess.run([*FEEDERMARKET, "backtest", study, "--workspace", folder, "--no-report"], check=True)
    return folder


def meets_targets(workspace: Workspace, scenario: str | None) -> bool:
    with reading(workspace) as connection:
        sizes = dict(connection.execute("SELECT scenario, count(*) FROM dlmps GROUP BY ALL").fetchall())
    scenario = scenario or max(sizes, key=sizes.__getitem__)

    started = time.perf_counter()
    command = [*FEEDERMARKET, "report", "--workspace", str(workspace.root), "--", scenario]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        # The system's own count of the peak, which polling could miss.
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            raise SystemExit("The report failed.")
        page = Path(process.communicate()[0].strip())

    print(f"{scenario}: {sizes[scenario]:,} rows of dlmps, {usage.ru_utime + usage.ru_stime:.1f} CPU seconds")
    measured = (seconds, usage.ru_maxrss * _MAXRSS_BYTES / 1e6, page.stat().st_size / 1e6)
    met = [value < target for value, target in zip(measured, TARGETS.values(), strict=True)]
    for (unit, target), value, good in zip(TARGETS.items(), measured, met, strict=True):
        print(f"{value:8.2f} {unit:13} target under {target:g}: {'met' if good else 'MISSED'}")
    return all(met)


if __name__ == "__main__":
    main()
