"""What all but the solver costs for a five-minute day of IEEE 123, beside an earlier commit, on one core.

    python -m benchmarks.store [--days 120] [--against aa577e9]

Each version runs the whole command on a few days and on many. The difference is the cost of further days.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.machine import keep_to_one_core, scratch_folder
from benchmarks.scale import loop_seconds_per_case
from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.targets import Target, judge
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace

FEW_DAYS = 4
# The command, with a stopwatch round the solver. The earlier commit had other import names.
TIMED = """
import atexit, importlib, json, os, sys, time
blocks, cli = (importlib.import_module(sys.argv.pop(1)) for _ in range(2))
clear, solving = blocks.clear, []

def timed(*arguments):
    started = time.thread_time()
    try:
        return clear(*arguments)
    finally:
        solving.append(time.thread_time() - started)

blocks.clear = timed
atexit.register(lambda: print(json.dumps([sum(os.times()[:4]) - sum(solving), time.thread_time()])))
cli.main()
"""
NOW = ["feedermarket.tasks.clearing.blocks", "feedermarket.flows.cli"]
THEN = ["tasks.clearing", "flows.cli"]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all but the solver, Prefect's server included."""
    main_thread_seconds: float
    database_mb: float


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=120, help="further days; few drown in start-up noise")
    parser.add_argument("--against", default="aa577e9", help="a commit with the first release's layout")
    parser.add_argument("--hourly", type=Path, default=HOURLY, help="an SMD hourly sheet for ISO NE CA")
    arguments = parser.parse_args()
    keep_to_one_core()
    days = arguments.days
    with scratch_folder() as folder:
        first = write_five_minutes(arguments.hourly, folder / "five-minutes.csv")
        export(arguments.against, folder / "source")
        then = further_day(folder / "then", first, days, THEN, {"PYTHONPATH": str(folder / "source")})
        now = further_day(folder / "now", first, days, NOW, {})
        with reading(Workspace(folder / "now" / "many")) as connection:
            rows = np.array(connection.execute("SELECT alpha, lmp FROM intervals ORDER BY ALL").fetchall())
        loop_seconds = 288 * loop_seconds_per_case(folder / "now" / "many" / "feeder-0", rows, 200)
    print(f"{'A further day':24}{arguments.against:>10}{'now':>10}")
    for label, before, after in zip(Cost._fields, then, now, strict=True):
        print(f"{label:24}{before:10.3f}{after:10.3f}")
    targets = [
        Target("CPU but the solver's, of the earlier", now.cpu_seconds / then.cpu_seconds, "at most", 1 / 3),
        Target(
            "the main thread's, of the same", now.main_thread_seconds / then.cpu_seconds, "at most", 1 / 6
        ),
        Target("MB of database", now.database_mb, "at most", 2.0),
        Target("times faster than the CVXPY loop, by pac", loop_seconds / now.seconds, "at least", 7.0),
    ]
    sys.exit(0 if judge(targets) else 1)


def export(commit: str, folder: Path) -> None:
    packed = subprocess.check_output(["git", "archive", commit], cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(folder, filter="data")


def further_day(folder: Path, first: date, days: int, modules: list[str], variables: dict[str, str]) -> Cost:
    def run(label: str, days: int) -> Cost:
        study = write_study(folder / label, folder.parent / "five-minutes.csv", first, days)
        command = [sys.executable, "-P", "-c", TIMED, *modules, "backtest", study, "--no-report"]
        started = os.times().elapsed
        done = subprocess.run(
            command, cwd=study.parent, env=os.environ | variables, capture_output=True, text=True
        )
        if done.returncode:
            raise SystemExit(done.stdout + done.stderr)
        cpu_seconds, main_thread_seconds = json.loads(done.stdout.splitlines()[-1])
        size_mb = Workspace(study.parent).database.stat().st_size / 1e6
        return Cost(os.times().elapsed - started, cpu_seconds, main_thread_seconds, size_mb)

    # The first run compiles the kernels, those for negative prices included.
    run("warm-up", FEW_DAYS + days)
    few, many = run("few", FEW_DAYS), run("many", FEW_DAYS + days)
    return Cost(*((more - less) / days for less, more in zip(few, many, strict=True)))


if __name__ == "__main__":
    main()
