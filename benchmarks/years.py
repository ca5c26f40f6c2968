"""Clear every hour of ISO-NE's 2018 and 2019 on IEEE 123 by `newton` and by `pac`, and compare the prices.

python -m benchmarks.years [--sheets FOLDER] [--quick]
"""

import argparse
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.scale_inputs import HOURLY
from benchmarks.targets import Target, judge
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.tasks.ingest.content import read_content
from feedermarket.tasks.study.load import load_study
from tests.solver.feeders import compile_solver, ieee123
from tests.solver.promises import price_error_share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--sheets", type=Path, default=HOURLY.parent, help="holds the SMD hourly sheets as CSV"
    )
    parser.add_argument("--quick", action="store_true", help="every seventh hour")
    arguments = parser.parse_args()
    feeder, targets = ieee123(), []
    compile_solver()
    for year in (2018, 2019):
        hours = year_of(arguments.sheets / f"{year}_smd_hourly_ISONE CA.csv")
        hours = hours.take(slice(None, None, 7 if arguments.quick else 1))
        results = {}
        for solver in ("newton", "pac"):
            started = time.process_time()
            result = results[solver] = clear(feeder, hours, solver)
            counts = Counter(zip(result.solver, result.status, strict=True))
            print(f"{year} {solver}: {time.process_time() - started:.1f} s, {dict(counts)}", flush=True)
        newton, pac = results.values()
        share, unique = price_error_share(newton, pac), newton.status == "optimal"
        print(f"{year}: the local optima differ in {np.sum(share[~unique] > 1)} of {np.sum(~unique)} hours")
        targets += [
            Target(
                f"{year}: hours not cleared by newton",
                np.sum(~newton.cleared | (newton.solver != "newton")),
                "at most",
                0,
            ),
            Target(f"{year}: gap to pac over the promise", share[unique].max(), "at most", 1),
        ]
    sys.exit(0 if judge(targets) else 1)


def year_of(sheet: Path) -> Cases:
    """The hub's real-time prices and loads, under the terms of the `new-england` study."""
    (part,) = read_content(sheet.read_bytes(), sheet.name)
    if part.values is None:
        raise SystemExit(part.refusal)
    values, study = part.values.filter(region="isone/hub"), load_study("new-england")
    hours = values.filter(kind="price", product="real-time").join(
        values.filter(kind="load"), "interval_start"
    )
    market, (entry,) = study.market, study.feeders
    alpha = hours["value_right"].to_numpy() / entry.peak_load_mw
    return Cases(alpha, hours["value"].to_numpy(), market.reactive_price, market.loss_weight, market.export)


if __name__ == "__main__":
    main()
