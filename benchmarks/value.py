"""Time marginal value and hosting capacity for every bus of IEEE 123, against its backtest and OpenDSS.

    python -m benchmarks.value [--quick] [--keep DIR]

Times are CPU seconds of whole commands on one core. OpenDSS's bisection is timed on a sample and scaled up.
"""

import argparse
import subprocess
import sys
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

import feedermarket
from benchmarks.machine import children_seconds, keep_to_one_core, scratch_folder
from benchmarks.scale import FEEDERMARKET
from benchmarks.scale_inputs import HOURLY
from benchmarks.targets import Target, judge
from benchmarks.three_phase_command import IEEE_123, backtest
from feedermarket.solver.value.probe import probe_of
from feedermarket.tasks.value.stored import Stored
from feedermarket.tasks.workspace import Workspace
from tests.value.bisection import OpenDssSite, bisect

_SAMPLED_BUSES, _SAMPLED_INTERVALS = 8, 4


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="60 days in place of a year")
    parser.add_argument("--keep", type=Path, help="a new folder to keep the workspace in")
    arguments = parser.parse_args()
    keep_to_one_core()
    with scratch_folder() as scratch:
        folder = arguments.keep or scratch
        days = 60 if arguments.quick else 365
        # The first runs compile the kernels and create Prefect's database, as happens once per install.
        backtest(folder / "warm-up", IEEE_123, date(2019, 1, 1), 5)
        value_seconds(folder / "warm-up", "battery")
        _, backtest_seconds = backtest(folder / "year", IEEE_123, date(2019, 1, 1), days)
        seconds = {kind: value_seconds(folder / "year", kind) for kind in ("generator", "load", "battery")}
        targets = [
            Target(f"A {kind}: time over the backtest's", each / backtest_seconds, "at most", 1.0)
            for kind, each in seconds.items()
        ]
        targets += balanced(folder / "balanced", days)
        targets += against_opendss(folder / "year", seconds["generator"])
    sys.exit(0 if judge(targets) else 1)


def value_seconds(workspace: Path, kind: str) -> float:
    return command_seconds(workspace, "value", "phases", "--kind", kind, "--mw", "0.1", "--top", "0")


def balanced(workspace: Path, days: int) -> list[Target]:
    """The default study, with its default solver."""
    command_seconds(workspace / "warm-up", "backtest", "--no-report")
    period = "--start", "2019-01-01", "--end", str(date(2019, 1, 1) + timedelta(days - 1))
    cleared = command_seconds(workspace, "backtest", "--data", str(HOURLY), *period)
    valued = command_seconds(
        workspace, "value", "new-england", "--kind", "battery", "--mw", "0.1", "--top", "0"
    )
    return [Target("A battery, balanced: time over the backtest's", valued / cleared, "at most", 1.0)]


def command_seconds(workspace: Path, *arguments: str) -> float:
    before = children_seconds()
    subprocess.run(
        [*FEEDERMARKET, *arguments, "--workspace", str(workspace)], check=True, capture_output=True
    )
    seconds = children_seconds() - before
    print(f"{' '.join(arguments[:4])[:39]:40}{seconds:7.1f} CPU s", flush=True)
    return seconds


def against_opendss(workspace: Path, seconds: float) -> list[Target]:
    """At sampled buses, bisect in the interval that sets the size and in a few more, and try the rest."""
    stored, rng = Stored.open(Workspace(workspace), "phases", None, None), np.random.default_rng(0)
    feeder, spans = stored.feeder("feeder"), list(stored.spans("feeder"))
    injection = np.vstack([span.injection_mva() for span in spans])
    taps, minutes = np.vstack([span.control_state() for span in spans]), stored.cleared("feeder")["minute"]
    sites = feedermarket.query("FROM site_values WHERE kind = 'generator' ORDER BY bus", workspace=workspace)
    sample = sites.filter(pl.col("hosting_mw") > 0).sample(_SAMPLED_BUSES, seed=0)
    spent, worst, broken = 0.0, 0.0, 0
    for name, mw, moment in sample.select("bus", "hosting_mw", "limit_interval").rows():
        bus = feeder.buses.name.index(name)
        site, sizes = OpenDssSite(IEEE_123, feeder, bus), []
        for row in (
            minutes.index_of(int(moment.timestamp() // 60)),
            *rng.integers(len(minutes), size=_SAMPLED_INTERVALS),
        ):
            site.hold(feeder, -injection[row], taps[row])
            started = time.process_time()
            bisect(site.fits, 1.0, precision=0.01)
            spent += time.process_time() - started
            sizes.append(bisect(site.fits, 1.0, precision=1e-4))
        worst = max(worst, abs(mw / min(sizes) - 1))
        broken += breaches_in_all(feeder, bus, 0.999 * mw, injection, taps)
    each = spent / (_SAMPLED_BUSES * (1 + _SAMPLED_INTERVALS))
    whole = each * len(sites) * len(minutes)
    print(f"OpenDSS: {1000 * each:.1f} ms for a bus and interval, so {whole:,.0f} s for all")
    return [
        Target("OpenDSS's bisection over ours", whole / seconds, "at least", 100.0),
        Target("Largest gap from OpenDSS's size, %", 100 * worst, "at most", 1.0),
        Target("Intervals that break a limit at 99.9% of it", broken, "at most", 0.0),
    ]


def breaches_in_all(feeder, bus, mw, injection, taps) -> int:
    """By an exact power flow of every interval, with no sensitivities."""
    probe, rows = probe_of(feeder, np.array([bus]), None, may_export=True), np.arange(len(injection))
    probe.hold(injection, taps)
    excess = probe.sign * (np.abs(probe.phasors(rows, 0 * rows, np.full(len(rows), mw))) - probe.bound)
    return int((~(excess.max(axis=1) <= 4e-5)).sum())


if __name__ == "__main__":
    main()
