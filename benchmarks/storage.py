"""Days with batteries and chargers on IEEE 123, through the whole command.

python -m benchmarks.storage speed [--quick]    a further 96-interval day, beside Clarabel's solve
python -m benchmarks.storage years [--quick]    every day of ISO-NE's 2018 and 2019, under both foresights
python -m benchmarks.storage memory [--quick]   a five-minute year
python -m benchmarks.storage kills [--quick]    kill a backfill, and check that no stored day is lost
"""

import argparse
import os
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import cvxpy as cp
import numpy as np
import polars as pl

import feedermarket
from benchmarks.kills import trial
from benchmarks.machine import children_seconds, keep_to_one_core, scratch_folder
from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.targets import Target, judge
from benchmarks.watched import FEEDERMARKET, Watched
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.feeders.writer import write_feeder
from tests.solver.day.days import a_day, whole_day_program, with_devices
from tests.solver.feeders import ieee123

_FIRST = date(2019, 5, 1)
_QUARTER_HOURS = ("--set", "clearing_minutes=15", "--set", "wholesale_minutes=15")


def main() -> None:
    trials = {each.__name__: each for each in (speed, years, memory, kills)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("trial", choices=trials, nargs="?", default="speed")
    parser.add_argument("--quick", action="store_true", help="fewer days")
    arguments = parser.parse_args()
    for solver in ("newton", "pac"):
        clear(with_devices(ieee123(), 1, 1), a_day(level=-1.0, export="none"), solver)
    with scratch_folder() as folder:
        write_five_minutes(HOURLY, folder / "five-minutes.csv")
        targets = trials[arguments.trial](folder, arguments.quick)
    sys.exit(0 if judge(targets) else 1)


def speed(folder: Path, quick: bool) -> list[Target]:
    """In processor seconds, of the command and of its Prefect server."""
    keep_to_one_core()
    days = 12 if quick else 40

    def seconds(devices: int, solver: str, count: int) -> float:
        place = Path(tempfile.mkdtemp(dir=folder))
        study = _study(place, folder / "five-minutes.csv", _FIRST, count, devices)
        before = children_seconds()
        _backtest(study, "--solver", solver, "--workers", "1", *_QUARTER_HOURS)
        return children_seconds() - before

    # The first command makes Prefect's database.
    seconds(20, "newton", 1)
    further = {}
    for devices, solver, more in ((20, "newton", 2 * days), (200, "newton", days), (20, "pac", days)):
        further[devices, solver] = (seconds(devices, solver, 1 + more) - seconds(devices, solver, 1)) / more
        print(f"{solver}, {devices} devices: {further[devices, solver]:.3f} s for a further day", flush=True)
    sample = (_FIRST + timedelta(day) for day in range(1, days, days // (1 if quick else 3)))
    clarabel = float(np.mean([_clarabel_seconds(folder / "five-minutes.csv", day) for day in sample]))
    print(f"Clarabel, 20 devices: {clarabel:.3f} s for its solve alone")
    return [
        Target("Clarabel over newton", clarabel / further[20, "newton"], "at least", 10),
        Target("Clarabel over pac", clarabel / further[20, "pac"], "at least", 1),
        Target("200 devices over 20", further[200, "newton"] / further[20, "newton"], "at most", 10),
    ]


def years(folder: Path, quick: bool) -> list[Target]:
    targets = []
    for year in (2018, 2019):
        sheet = HOURLY.with_name(HOURLY.name.replace("2019", str(year)))
        for foresight in ("perfect", "day-ahead"):
            study = _study(folder / f"{year}-{foresight}", sheet, date(year, 1, 1), 20 if quick else 365)
            _backtest(study, "--solver", "newton", "--set", f"market.foresight={foresight}")
            hours, left, noted, paid = feedermarket.query(
                """SELECT count(*), count(*) FILTER (status NOT IN ('optimal', 'repaired')), count(message),
                    (SELECT sum(battery_payment - battery_wear) FROM dso_revenue) FROM intervals""",
                workspace=study.parent,
            ).row(0)
            print(
                f"{year}, {foresight}: {hours} hours, {noted} with a message. Batteries earn {paid:,.0f}",
                flush=True,
            )
            targets.append(Target(f"{year}, {foresight}: hours not cleared", left, "at most", 0))
    return targets


def memory(folder: Path, quick: bool) -> list[Target]:
    study = _study(folder / "study", folder / "five-minutes.csv", date(2019, 1, 1), 30 if quick else 365)
    run = _backtest(study, "--solver", "newton")
    query = "SELECT status, solver, count(*), count(message) FROM intervals GROUP BY ALL"
    print(
        f"{run.cpu_seconds:.0f} processor seconds", feedermarket.query(query, workspace=study.parent).rows()
    )
    return [Target("Peak memory in GB, with Prefect's server", run.peak_bytes / 1e9, "at most", 2)]


def kills(folder: Path, quick: bool) -> list[Target]:
    study = _study(folder / "study", folder / "five-minutes.csv", _FIRST, 6 if quick else 12)
    trial(study, folder, 2 if quick else 10, 0, os.environ, print)
    print("Nothing lost, nothing repeated, no process left")
    return []


def _study(folder: Path, series: Path, first: date, days: int, devices: int = 20) -> Path:
    study, feeder = (
        write_study(folder, series, first, days),
        with_devices(ieee123(), devices // 2, devices // 2),
    )
    tables = {}
    for table, key, columns in (
        ("batteries", "battery", feeder.batteries),
        ("chargers", "charger", feeder.chargers),
    ):
        frame = pl.DataFrame(vars(columns) | {"bus": [feeder.buses.name[bus] for bus in columns.bus]})
        clock = pl.selectors.ends_with("_hour")
        times = (clock * 3600e9).cast(pl.Int64).cast(pl.Time).dt.to_string("%H:%M")
        frame = frame.with_columns(times.name.map(lambda name: name.removesuffix("_hour"))).drop(clock)
        tables[table] = frame.rename({"name": key}).to_dicts()
    write_feeder(folder / "feeder-0", tables)
    return study


def _backtest(study: Path, *options: str) -> Watched:
    run = Watched([*FEEDERMARKET, "backtest", study, "--no-report", "--workspace", study.parent, *options])
    if run.finish():
        raise SystemExit(run.output)
    return run


def _clarabel_seconds(series: Path, day: date) -> float:
    """One program for the same day, at Clarabel's default tolerances. Building it is not counted."""
    local = pl.col("interval_start").str.to_datetime(time_zone="UTC").dt.convert_time_zone("America/New_York")
    records = pl.read_csv(series).filter(local.dt.date() == day)
    load_mw, price = (
        records[name].to_numpy().reshape(96, 3).mean(axis=1) for name in ("load_mw", "price_per_mwh")
    )
    cases = Cases(load_mw / 24_000, price, reactive_price_per_mvarh=1.0)
    program = whole_day_program(with_devices(ieee123(), 10, 10), cases)[0]
    data, chain, _ = program.get_problem_data(cp.CLARABEL, solver_opts={})
    started = time.process_time()
    answer = chain.solve_via_data(program, data, solver_opts={})
    return float(min(answer.solve_time, time.process_time() - started))


if __name__ == "__main__":
    main()
