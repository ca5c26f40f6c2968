"""Time billing against PySAM, and weigh a year of 2,000 customers with their own shapes and five tariffs.

    python -m benchmarks.tariffs [--quick] [--customers 2000] [--days 365] [--sample 20]

Times are of the processor. The share of today's case and the bills is taken without Prefect or the report,
which makes it larger than in the whole command.
"""

import argparse
import json
import shutil
import sys
import time
from contextlib import ExitStack
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.machine import scratch_folder
from benchmarks.scale_inputs import HOURLY, write_five_minutes, write_study
from benchmarks.targets import Target, judge
from benchmarks.watched import FEEDERMARKET, Watched
from feedermarket.tasks.cases.feeder_day import build_batch
from feedermarket.tasks.cases.market_data import read_market_data
from feedermarket.tasks.cases.plan import plan_days
from feedermarket.tasks.cases.scenario import Prepared
from feedermarket.tasks.clearing.jobs import Job, run_job
from feedermarket.tasks.clearing.market import feeder_markets
from feedermarket.tasks.ingest.inputs import gather_inputs
from feedermarket.tasks.settlement import days as settling
from feedermarket.tasks.settlement.bills import update_bills
from feedermarket.tasks.settlement.tariffs.meter_data import bill
from feedermarket.tasks.store.writer import start_run
from feedermarket.tasks.study.catalogue import BUILTIN
from feedermarket.tasks.study.load import load_study
from feedermarket.tasks.workspace import Workspace
from tests.tariffs.sam import HOURS, sam_bills, sam_model, uneven_year

TARIFFS = [
    *sorted((HOURLY.parents[2] / "tariffs").glob("*.json")),
    *(BUILTIN / f"showcase/feeder/tariffs/{name}.json" for name in ("home-evening", "business")),
]
_ONE_IN_WITH_SOLAR = 10
_DAYS_AT_A_TIME = 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--customers", type=int, default=2000)
    parser.add_argument("--days", type=int, default=365, help="of the whole command")
    parser.add_argument("--sample", type=int, default=20, help="customers that PySAM bills on each tariff")
    parser.add_argument("--quick", action="store_true", help="200 customers and 7 days")
    given = parser.parse_args()
    customers, days, sample = (200, 7, 4) if given.quick else (given.customers, given.days, given.sample)
    with scratch_folder() as folder:
        speed_up, gap = against_sam(customers, sample)
        first = write_five_minutes(HOURLY, folder / "five-minutes.csv")
        plain = write_study(folder / "plain", folder / "five-minutes.csv", first, min(days, 14))
        month = write_customers(folder / "month", customers, min(days, 28))
        added = [added_share(study) for study in (plain, month)]
        year = write_customers(folder / "year", customers, days)
        command = Watched([*FEEDERMARKET, "backtest", year, "--workspace", year.parent])
        if command.finish():
            sys.exit(command.output)
        print(f"{customers:,} customers for {days} days: {command.cpu_seconds:.0f} s of CPU")
    targets = [
        Target("Billing, times as fast as PySAM", speed_up, "at least", 10),
        Target("Largest gap to PySAM in a month's bill, cents", 100 * gap, "at most", 1),
        Target("Today and bills add, IEEE 123 at 5 minutes", added[0], "at most", 0.25),
        Target(f"Today and bills add, {customers:,} customers", added[1], "at most", 0.25),
        Target("Memory of the command, GB", command.peak_bytes / 1e9, "at most", 2),
    ]
    sys.exit(0 if judge(targets) else 1)


def against_sam(customers: int, sample: int) -> tuple[float, float]:
    """How many times as fast a customer's year is billed, and the largest difference in a month."""
    random, ours_s, theirs_s, gap = np.random.default_rng(0), 0.0, 0.0, 0.0
    meters = customers // len(TARIFFS)
    for path in TARIFFS:
        use, sun = np.array([uneven_year(random) for _ in range(meters)]).transpose(1, 0, 2)
        sun[::2] = 0
        frames = [pl.DataFrame(kw.T).with_columns(interval_start=HOURS) for kw in (use, sun)]
        started = time.process_time()
        ours = bill(path, *frames)["bill"].to_numpy().reshape(12, meters)
        ours_s += (time.process_time() - started) / meters
        record = json.loads(path.read_text(encoding="utf-8"))
        model, started = sam_model(record.get("items", [record])[0]), time.process_time()
        theirs = np.column_stack([sam_bills(model, use[at], sun[at]) for at in range(sample)])
        theirs_s += (time.process_time() - started) / sample
        gap = max(gap, np.abs(ours[:, :sample] - theirs).max())
    print(f"A year: {1e3 * ours_s / len(TARIFFS):.2f} ms, PySAM {1e3 * theirs_s / len(TARIFFS):.1f} ms")
    return theirs_s / ours_s, gap


def write_customers(folder: Path, customers: int, days: int) -> Path:
    """IEEE 123 with its load parted among single meters, each with an hourly shape of its own."""
    feeder, random = folder / "feeder", np.random.default_rng(1)
    shutil.copytree(BUILTIN / "new-england/feeder", feeder)
    for path in TARIFFS:
        shutil.copyfile(path, feeder / path.name)
    shutil.copyfile(BUILTIN / "showcase/feeder/solar.csv", feeder / "solar.csv")
    loads, names = pl.read_csv(feeder / "loads.csv"), [f"meter-{at}" for at in range(customers)]
    loads = loads[np.arange(customers) % len(loads)].with_columns(
        pl.col("p_mw", "q_mvar") * len(loads) / customers,
        pl.col("beta_p", "beta_q") * customers / len(loads),
        load=pl.Series(names),
        shape=pl.Series(names),
        tariff=pl.Series([TARIFFS[at].name for at in random.integers(len(TARIFFS), size=customers)]),
    )
    loads.write_csv(feeder / "loads.csv")
    roofs = loads.gather_every(_ONE_IN_WITH_SOLAR).select(
        "bus", generator=pl.col("load") + "-roof", p_max_mw="p_mw", profile=pl.lit("solar.csv"), owner="load"
    )
    roofs.write_csv(feeder / "generators.csv")
    first = date(2019, 1, 1)
    starts = pl.datetime_range(first, first + timedelta(days), "1h", time_zone="America/New_York", eager=True)
    shapes = {name: np.minimum(uneven_year(random, 0.35)[0], 1.0)[: len(starts) - 1] for name in names}
    pl.DataFrame({"interval_start": starts[:-1], **shapes}).write_csv(
        feeder / "shapes.csv", datetime_format="%Y-%m-%dT%H:%M%:z", float_precision=3
    )
    (folder / "study.toml").write_text(
        f"name = 'customers'\ncurrency = 'USD'\nstart = {first}\nend = {first + timedelta(days - 1)}\n"
        f"data = ['{HOURLY}']\n[market]\nretail_price = 110.0\n"
        "[[feeders]]\nname = 'ieee123'\npath = 'feeder'\nregion = 'isone/hub'\n"
    )
    return folder / "study.toml"


def added_share(path: Path) -> float:
    """What today's case and the bills add to reading the feeder, clearing, settling and storing."""
    workspace, study = Workspace(path.parent), load_study(path)
    data = read_market_data(workspace, gather_inputs(workspace, study), study)

    def seconds(name: str, *, with_today: bool) -> float:
        started = time.process_time()
        prepared = Prepared.read(name, study, "pac")
        run = start_run(workspace, prepared.stored(), data.first_day, data.last_day, [])
        (market,), due = feeder_markets(prepared).values(), plan_days(prepared, data, {}).due
        with ExitStack() as stack:
            if not with_today:
                stack.enter_context(patch.object(settling, "today_rows", return_value={}))
            for first in range(0, len(due), _DAYS_AT_A_TIME):
                batch = due[first : first + _DAYS_AT_A_TIME]
                (days,) = build_batch(prepared, data, [day.timeline for day in batch])
                settled = [
                    settling.SettledDay(prepared, day.timeline, day.fingerprint, {market.name: rows})  # type: ignore[arg-type]
                    for day, rows in zip(batch, run_job(Job(market.packed, days)), strict=True)
                ]
                settling.store_days(run, settled)
        if with_today:
            update_bills(workspace, prepared)
        return time.process_time() - started

    seconds("warm-up", with_today=True)
    without, whole = seconds("without", with_today=False), seconds("with", with_today=True)
    print(f"{study.name}: {without:.2f} s without today's case and the bills, {whole:.2f} s with them")
    return whole / without - 1


if __name__ == "__main__":
    main()
