"""Time the whole `backtest` command on a year, on ten times the days or feeders, and on an unchanged year.

    python -m benchmarks.scale [--days 365] [--feeders 100] [--sample 200]

Each run has a new workspace and its own temporary Prefect server. Memory counts that server too.
"""

import argparse
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from benchmarks.machine import scratch_folder
from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.targets import Target, judge
from benchmarks.watched import FEEDERMARKET, Watched
from feedermarket.flows.cli.backtest import NOT_ALL_CLEARED
from feedermarket.flows.runtime.workers import cores
from feedermarket.solver.engines.central import Central
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import pose
from feedermarket.tasks.feeders.tables import read_feeder
from feedermarket.tasks.store.connection import reading
from feedermarket.tasks.workspace import Workspace


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=365, help="the long run; the short one has a tenth")
    parser.add_argument("--feeders", type=int, default=100, help="the wide run; the narrow one has a tenth")
    parser.add_argument("--sample", type=int, default=200, help="cases per core for the CVXPY loop")
    parser.add_argument("--hourly", type=Path, default=HOURLY, help="an SMD hourly sheet for ISO NE CA")
    arguments = parser.parse_args()
    if min(arguments.days, arguments.feeders) < 10:
        parser.error("--days and --feeders must be at least 10")
    with scratch_folder() as folder:
        series = folder / "five-minutes.csv"
        first = write_five_minutes(arguments.hourly, series)
        met = run_all(series, first, arguments.days, arguments.feeders, arguments.sample)
    sys.exit(0 if met else 1)


def run_all(series: Path, first: date, days: int, feeders: int, sample: int) -> bool:
    def backtest(label: str, days: int, feeders: int, *options: str) -> tuple[Path, Watched]:
        study = write_study(series.parent / label, series, first, days, feeders)
        return study, measure(
            f"{label} ({days} days x {feeders} feeders)", [*backtest_command(study), *options]
        )

    # The first run compiles the kernels and creates Prefect's database, as happens once per install.
    backtest("warm-up", 1, 1)
    backtest("warm-up by newton", 1, 1, "--solver", "newton")
    _, short = backtest("short", days // 10, 1)
    study, long = backtest("long", days, 1)
    again = measure("long again, unchanged", backtest_command(study))
    status = measure("status", [*FEEDERMARKET, "status", "--workspace", str(study.parent)])
    _, newton = backtest("long by newton", days, 1, "--solver", "newton")
    narrow_study, narrow = backtest("narrow", 1, feeders // 10)
    wide_study, wide = backtest("wide", 1, feeders)

    with reading(Workspace(study.parent)) as connection:
        query = "SELECT count(*), count(DISTINCT (alpha, lmp)), count(DISTINCT run_id) FROM intervals"
        ((cases, distinct, runs_that_solved),) = connection.execute(query).fetchall()
        query = "SELECT solver, count(*) FROM intervals WHERE status IN ('optimal', 'repaired') GROUP BY 1"
        solvers = dict(connection.execute(query).fetchall())
        rows = np.array(connection.execute("SELECT alpha, lmp FROM intervals ORDER BY ALL").fetchall())
    loop_seconds = cases * loop_seconds_per_case(study.parent / "feeder-0", rows, sample)
    print(f"\n{cases:,} cases, {distinct:,} distinct, cleared by {solvers}, on {cores()} cores")
    print(f"The CVXPY and Clarabel loop would take {loop_seconds:,.0f} s on the same cores")

    targets = [
        Target("long: intervals not cleared", cases - sum(solvers.values()), "at most", 0.0),
        Target("long: times faster than the loop", loop_seconds / long.seconds, "at least", 7.0),
        Target("long: MB of memory", long.peak_bytes / 1e6, "at most", 2000.0),
        Target("by newton: times faster than the loop", loop_seconds / newton.seconds, "at least", 14.0),
        Target("by newton: MB of memory", newton.peak_bytes / 1e6, "at most", 2000.0),
        Target("ten times the days: time ratio", long.seconds / short.seconds, "at most", 11.0),
        Target("ten times the days: memory ratio", memory_ratio(long, short), "at most", 1.5),
        Target("ten times the feeders: time ratio", wide.seconds / narrow.seconds, "at most", 11.0),
        Target("ten times the feeders: memory ratio", memory_ratio(wide, narrow), "at most", 1.5),
        Target("unchanged: runs that solved again", runs_that_solved - 1, "at most", 0.0),
        Target("unchanged: times as long as status", again.seconds / status.seconds, "at most", 5.0),
    ]
    met = judge(targets)

    narrow_bytes, wide_bytes = (
        Workspace(each.parent).database.stat().st_size for each in (narrow_study, wide_study)
    )
    print(f"\nA day of 288 intervals on feeders of 123 buses, on {cores()} cores:")
    print(f"{'':40}{f'{feeders} feeders':>14}{'each further':>14}{'1,000 would':>14}")
    for label, few, many in [
        ("seconds", narrow.seconds, wide.seconds),
        ("CPU seconds", narrow.cpu_seconds, wide.cpu_seconds),
        ("  of them storing and reporting", narrow.main_thread_seconds, wide.main_thread_seconds),
        ("MB of memory", narrow.peak_bytes / 1e6, wide.peak_bytes / 1e6),
        ("MB of database", narrow_bytes / 1e6, wide_bytes / 1e6),
    ]:
        each = (many - few) / (feeders - feeders // 10)
        print(f"{label:40}{many:14,.1f}{each:14,.3f}{many + each * (1000 - feeders):14,.0f}")
    return met


def memory_ratio(large: Watched, small: Watched) -> float:
    """With the temporary server or without it, whichever is worse."""
    return max(large.peak_bytes / small.peak_bytes, large.own_peak_bytes / small.own_peak_bytes)


def backtest_command(study: Path) -> list[str]:
    return [*FEEDERMARKET, "backtest", str(study), "--workspace", str(study.parent)]


def measure(label: str, command: list[str]) -> Watched:
    run = Watched(command)
    if run.finish() not in (0, NOT_ALL_CLEARED):
        raise SystemExit(f"{label} ended with status {run.process.returncode}:\n{run.output}")
    memory = f"{run.peak_bytes / 1e6:7.0f} MB ({run.own_peak_bytes / 1e6:.0f} without the server)"
    print(f"{label:40}{run.seconds:7.1f} s{run.cpu_seconds:7.1f} CPU s{memory}", flush=True)
    return run


def loop_seconds_per_case(feeder: Path, rows: np.ndarray, sample: int) -> float:
    """A process per core runs the loop at the same time, on a seeded sample of the same cases."""
    chosen = np.random.default_rng(0).choice(rows, (cores(), sample))
    with ProcessPoolExecutor(cores(), mp_context=get_context("spawn")) as pool:
        return 1 / sum(sample / seconds for seconds in pool.map(_loop, [feeder] * cores(), chosen))


def _loop(folder: Path, rows: np.ndarray) -> float:
    """Only the solves are timed: no building, power flow, settlement or storage."""
    model = Model.of(read_feeder(folder).feeder)
    cases = Cases(rows[:, 0], rows[:, 1], reactive_price_per_mvarh=1.0)
    loop = Central(model)
    # One try at Clarabel's default tolerances, which is faster than the fallback's own.
    loop.settings = [{}]
    loop(pose(model.feeder, model.network, model.layout, cases.take(slice(1))))
    problem = pose(model.feeder, model.network, model.layout, cases)
    started = time.perf_counter()
    loop(problem)
    return time.perf_counter() - started


if __name__ == "__main__":
    main()
