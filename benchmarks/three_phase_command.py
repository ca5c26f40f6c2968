"""Time the whole `backtest` command on three phases against OpenDSS, and weigh a month of IEEE 8500.

    python -m benchmarks.three_phase_command [--quick] [--only speed|memory] [--keep DIR]

Everything runs on one core. Times are CPU seconds of the command and all that it starts, report included.
"""

import argparse
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import opendssdirect
import polars as pl

import feedermarket
from benchmarks.machine import children_seconds, keep_to_one_core, scratch_folder
from benchmarks.scale import backtest_command, measure
from benchmarks.scale_inputs import HOURLY
from benchmarks.targets import Target, judge
from benchmarks.watched import Watched

MODELS = Path(__file__).parents[2] / "shared/data/feeders"
IEEE_123, IEEE_8500 = MODELS / "ieee123/IEEE123Master.dss", MODELS / "ieee8500/Master.dss"
_FLOWS = 2000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="90 days of IEEE 123, and 3 of IEEE 8500")
    parser.add_argument("--only", choices=("speed", "memory"))
    parser.add_argument("--keep", type=Path, help="a new folder to keep the studies and reports in")
    arguments = parser.parse_args()
    keep_to_one_core()
    with scratch_folder() as scratch:
        folder = arguments.keep or scratch
        # The first run compiles the kernels and creates Prefect's database, as happens once per install.
        backtest(folder / "warm-up", IEEE_123, date(2019, 1, 1), 1)
        targets = [] if arguments.only == "memory" else speed(folder, 90 if arguments.quick else 365)
        targets += [] if arguments.only == "speed" else memory(folder, 3 if arguments.quick else 31)
    sys.exit(0 if judge(targets) else 1)


def speed(folder: Path, days: int) -> list[Target]:
    _, short_seconds = backtest(folder / "short", IEEE_123, date(2019, 1, 1), 2)
    _, long_seconds = backtest(folder / "long", IEEE_123, date(2019, 1, 1), days)
    intervals = feedermarket.query("FROM intervals ORDER BY interval_start", workspace=folder / "long")
    each_ms = 1000 * (long_seconds - short_seconds) / (len(intervals) - 48)
    flow_ms = opendss_ms(IEEE_123, intervals["alpha"].to_numpy())
    print(f"IEEE 123: {each_ms:.3f} ms for each further interval, and {flow_ms:.3f} ms for OpenDSS's flow")
    return [
        Target("IEEE 123: intervals not cleared", _uncleared(folder / "long"), "at most", 0.0),
        Target("IEEE 123: a further interval, in power flows", each_ms / flow_ms, "at most", 20.0),
    ]


def memory(folder: Path, days: int) -> list[Target]:
    run, _ = backtest(folder / "8500", IEEE_8500, date(2019, 7, 1), days)
    page = next((folder / "8500" / "reports").glob("*/index.html"))
    return [
        Target("IEEE 8500: intervals not cleared", _uncleared(folder / "8500"), "at most", 0.0),
        Target(f"IEEE 8500, {days} days: MB of memory", run.peak_bytes / 1e6, "at most", 2000.0),
        Target("IEEE 8500: MB in the report's page", page.stat().st_size / 1e6, "at most", 2.0),
    ]


def backtest(folder: Path, model: Path, first: date, days: int) -> tuple[Watched, float]:
    """Hourly, with every load flexible. Gives the CPU seconds too."""
    feedermarket.import_feeder(model, folder / "feeder", phases=True)
    loads = pl.read_csv(
        folder / "feeder" / "loads.csv", schema_overrides={"load": pl.String, "bus": pl.String}
    )
    # Each sheds its whole share at 80 per MWh.
    beta = 80 / (2 * 0.2 * pl.col("p_mw"))
    loads.with_columns(flexible_share=0.2, beta_p=beta, beta_q=beta).write_csv(
        folder / "feeder" / "loads.csv"
    )
    study = folder / "study.toml"
    study.write_text(
        f'name = "phases"\ncurrency = "USD"\nstart = {first}\nend = {first + timedelta(days - 1)}\n'
        f"data = ['{HOURLY}']\n[market]\nretail_price = 110.0\n"
        '[[feeders]]\nname = "feeder"\npath = "feeder"\nregion = "isone/hub"\n'
    )
    before = children_seconds()
    run = measure(f"{model.parent.name}, {days} days", backtest_command(study))
    return run, children_seconds() - before


def opendss_ms(model: Path, alpha: np.ndarray, flows: int = _FLOWS) -> float:
    """A snapshot at each hour's load in turn, each from the last one's voltages and taps."""
    dss = opendssdirect.NewContext()
    dss.Basic.AllowChangeDir(False)
    dss.Text.Command(f'redirect "{model}"')
    dss.Text.Command("set maxcontroliter=100")
    dss.Solution.Solve()
    started = time.process_time()
    for scale in np.resize(alpha, flows).tolist():
        dss.Solution.LoadMult(scale)
        dss.Solution.Solve()
    return 1000 * (time.process_time() - started) / flows


def _uncleared(workspace: Path) -> float:
    return float(
        feedermarket.query("SELECT count_if(status <> 'optimal') FROM intervals", workspace=workspace).item()
    )


if __name__ == "__main__":
    main()
