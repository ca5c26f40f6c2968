"""Time PAC beside CVXPY with Clarabel and pandapower's AC OPF, on a day of 288 distinct intervals.

    python -m benchmarks.speed [--matpower FOLDER] [--only ieee123]

PAC's time is the whole of `clear`: posing, solving, the power flow, price parts, repairs and fallbacks.
CVXPY's is the solves alone, of a program built once, at Clarabel's default tolerances.
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.days import INTERVALS, copies_on_one_root, five_minute_day, matpower_market
from benchmarks.targets import Target, judge
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.engines.central import Central
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import pose
from feedermarket.solver.network.feeder import Feeder
from tests.solver.feeders import changed, ieee123, random_feeder
from tests.solver.promises import price_error_share

MATPOWER = Path(__file__).parents[2] / "shared/data/feeders/matpower"
_OPF_SAMPLE = 12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--matpower", type=Path, default=MATPOWER, help="holds case33bw, case69, case533mt_hi"
    )
    parser.add_argument("--only", choices=["ieee123"], help="run the first comparison alone")
    arguments = parser.parse_args()
    feeder, day = ieee123(), five_minute_day()
    print(f"{'':24}  PAC ms  CVXPY ms  ratio  iterations  worst price error  fallbacks")
    targets = against_cvxpy("IEEE 123", feeder, day, 10)
    if not arguments.only:
        targets += against_cvxpy("IEEE 123, prices x 6", feeder, five_minute_day(6), None)
        for name in ("case33bw", "case69", "case533mt_hi"):
            path = arguments.matpower / f"{name}.m"
            if not path.is_file():
                raise SystemExit(f"{path} is missing. Give --matpower, or --only ieee123.")
            targets += against_cvxpy(name, matpower_market(path), day, 5)
        targets += [against_runopp(feeder, day), on_two_cores(feeder, day), *ten_times_the_buses(day)]
    sys.exit(0 if judge(targets) else 1)


def best_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def against_cvxpy(name: str, feeder: Feeder, day: Cases, least: float | None) -> list[Target]:
    result, exact = clear(feeder, day), clear(feeder, day, "central")
    model = Model.of(feeder)
    central, problem = Central(model), pose(feeder, model.network, model.layout, day)
    central.settings = [{}]
    ours, theirs = best_seconds(lambda: clear(feeder, day), 3), best_seconds(lambda: central(problem), 3)
    error, share = np.abs(result.dlmp_p - exact.dlmp_p).max(), price_error_share(result, exact).max()
    print(
        f"{name:24}{1e3 * ours / INTERVALS:8.3f}{1e3 * theirs / INTERVALS:10.2f}{theirs / ours:7.1f}"
        f"{result.iterations.mean():12.0f}{error:19.1e}{(result.solver != 'pac').sum():11}",
        flush=True,
    )
    accuracy = Target(f"{name}: error over the promise", share, "at most", 1)
    return (
        [accuracy, Target(f"{name}: times CVXPY", theirs / ours, "at least", least)] if least else [accuracy]
    )


def against_runopp(feeder: Feeder, day: Cases) -> Target:
    import pandapower

    from tests.solver.peer import peer_market

    # An admittance matrix cannot hold a switch's near-zero ohms.
    ohms = {name: np.maximum(getattr(feeder.lines, name), 1e-4) for name in ("r_ohm", "x_ohm")}
    # With fixed loads, which is the easier problem for pandapower.
    easier = changed(changed(feeder, "lines", **ohms), "loads", flexible_share=0.0)
    nets = [peer_market(easier, day, row) for row in range(0, INTERVALS, INTERVALS // _OPF_SAMPLE)]
    theirs = best_seconds(lambda: [pandapower.runopp(net) for net in nets], 2) / len(nets)
    print(f"pandapower's runopp: {1e3 * theirs:.0f} ms an interval", flush=True)
    ours = best_seconds(lambda: clear(feeder, day), 3) / INTERVALS
    return Target("IEEE 123: times runopp", theirs / ours, "at least", 100)


def on_two_cores(feeder: Feeder, day: Cases) -> Target:
    halves = [day.take(slice(first, None, 2)) for first in (0, 1)]
    with ThreadPoolExecutor(2) as threads:
        two = best_seconds(lambda: list(threads.map(clear, [feeder] * 2, halves)), 15)
    return Target(
        "IEEE 123: two cores over one", best_seconds(lambda: clear(feeder, day), 15) / two, "at least", 1.7
    )


def ten_times_the_buses(day: Cases) -> list[Target]:
    def random_trees(buses: int) -> list[Feeder]:
        # Several, since iterations differ from one feeder to the next.
        return [random_feeder(seed, buses, depth=25, generators=buses // 25) for seed in range(5)]

    pairs = {
        "ten IEEE 123s on one root": ([ieee123()], [copies_on_one_root(ieee123(), 10)]),
        "random trees, 1,230 over 123": (random_trees(123), random_trees(1230)),
    }
    targets = []
    for name, (small, large) in pairs.items():
        seconds, memory = seconds_and_bytes(large, day) / seconds_and_bytes(small, day)
        targets += [
            Target(f"{name}: time", seconds, "at most", 15),
            Target(f"{name}: memory", memory, "at most", 12),
        ]
    return targets


def seconds_and_bytes(feeders: list[Feeder], day: Cases) -> np.ndarray:
    total = np.zeros(2)
    for feeder in feeders:
        seconds = best_seconds(partial(clear, feeder, day), 3)
        tracemalloc.start()
        clear(feeder, day)
        total += seconds, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return total


if __name__ == "__main__":
    main()
