"""Time `newton` and `pac` beside CVXPY with Clarabel, on a day of 288 distinct intervals.

    python -m benchmarks.speed [--quick] [--only ieee123] [--feeders FOLDER]

Our time is the whole of `clear`: posing, solving, the power flow, price parts, ties and fallbacks. CVXPY's is
the solves alone, of a program built once, at Clarabel's default tolerances. Times are those of one core. To
hold numba to AVX2 on a processor that has more, set NUMBA_CPU_NAME=haswell and NUMBA_CPU_FEATURES=+avx2,+fma.
"""

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import days
from benchmarks.peers import batch_power_flow, cvxpy_loop, pandapower_opf
from benchmarks.targets import Target, judge
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.feeder import Feeder
from tests.solver.feeders import ieee123, random_feeder
from tests.solver.promises import price_error_share

FEEDERS = Path(__file__).parents[2] / "shared/data/feeders"
Work = Callable[[], object]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--feeders", type=Path, default=FEEDERS, help="holds matpower/ and ieee8500/")
    parser.add_argument("--only", choices=["ieee123"], help="run the comparisons on that feeder alone")
    parser.add_argument("--quick", action="store_true", help="leave out MATPOWER, pandapower and two cores")
    arguments = parser.parse_args()
    if not arguments.only and not (arguments.feeders / "ieee8500").is_dir():
        raise SystemExit(f"{arguments.feeders / 'ieee8500'} is missing. Give --feeders, or --only ieee123.")
    feeder, day = ieee123(), days.five_minute_day()
    print(f"{'':32}  ms an interval  CVXPY ms  ratio  iterations  worst price error  fallbacks")
    targets = against_cvxpy("IEEE 123", feeder, day, {"newton": 60, "pac": 10})
    targets += against_cvxpy("IEEE 123, prices x 6", feeder, days.five_minute_day(6))
    ours, floor = best_seconds(partial(clear, feeder, day, "newton"), batch_power_flow(feeder, day))
    print(f"power-grid-model's flow: {1e3 * floor / len(day):.3f} ms, newton {ours / floor:.1f} times that")
    targets += per_bus("IEEE 123, negative prices", feeder, days.five_minute_day(-1), 3)
    if not arguments.only:
        targets += per_bus("Chain 500 deep, at its limit", *days.chain_at_its_limit(), 4)
        largest = days.imported_market(arguments.feeders / "ieee8500/Master.dss")
        targets += per_bus("IEEE 8500, negative prices", largest, days.five_minute_day(-1), 4)
        targets += ten_times_the_buses(day)
    if not arguments.only and not arguments.quick:
        for name in ("case33bw", "case69", "case533mt_hi"):
            targets += against_cvxpy(
                name, days.imported_market(arguments.feeders / f"matpower/{name}.m"), day
            )
        targets += [against_runopp(feeder, day), *on_two_cores(feeder, day)]
    sys.exit(0 if judge(targets) else 1)


def best_seconds(
    *works: Work, repeats: int = 5, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The works take turns, so that a busy moment falls on all of them alike."""
    times = np.empty((repeats, len(works)))
    for turn, which in np.ndindex(times.shape):
        started = clock()
        works[which]()
        times[turn, which] = clock() - started
    return list(times.min(axis=0))


def against_cvxpy(
    name: str, feeder: Feeder, day: Cases, least: dict[str, float] | None = None
) -> list[Target]:
    sample, solvers = slice(None, None, 12), ("newton", "pac")
    exact, targets = clear(feeder, day.take(sample), "central"), []
    *times, theirs = best_seconds(
        *(partial(clear, feeder, day, solver) for solver in solvers), cvxpy_loop(feeder, day.take(sample))
    )
    theirs_ms = 1e3 * theirs / len(exact)
    for solver, seconds in zip(solvers, times, strict=True):
        result, ms, label = clear(feeder, day, solver), 1e3 * seconds / len(day), f"{name}, {solver}"
        error = np.abs(result.dlmp_p[sample] - exact.dlmp_p).max()
        print(
            f"{label:32}{ms:16.3f}{theirs_ms:10.2f}{theirs_ms / ms:7.1f}{result.iterations.mean():12.1f}"
            f"{error:19.1e}{(result.solver != solver).sum():11}",
            flush=True,
        )
        share = price_error_share(result.take(sample), exact).max()
        targets.append(Target(f"{label}: error over the promise", share, "at most", 1))
        if least:
            targets.append(Target(f"{label}: times CVXPY", theirs_ms / ms, "at least", least[solver]))
    return targets


def per_bus(name: str, feeder: Feeder, day: Cases, most: float) -> list[Target]:
    """`newton`'s time for each bus, over that on IEEE 123's ordinary day."""
    result, usual = clear(feeder, day, "newton"), ieee123()
    seconds, usual_seconds = best_seconds(
        partial(clear, feeder, day, "newton"),
        partial(clear, usual, days.five_minute_day(), "newton"),
        repeats=3,
    )
    buses = len(feeder.buses.name)
    at_limit = result.voltage_limit_price.any(axis=1).mean()
    print(
        f"{name}: {buses} buses, {1e3 * seconds / len(day):.3f} ms each, {result.iterations.mean():.1f} "
        f"iterations, a voltage limit binds in {at_limit:.0%}",
        flush=True,
    )
    return [
        Target(
            f"{name}: time a bus", seconds / buses / (usual_seconds / len(usual.buses.name)), "at most", most
        ),
        Target(f"{name}: not by newton", (~result.cleared | (result.solver != "newton")).sum(), "at most", 0),
    ]


def against_runopp(feeder: Feeder, day: Cases) -> Target:
    sample = day.take(slice(None, None, 24))
    ours, theirs = best_seconds(partial(clear, feeder, day), pandapower_opf(feeder, sample), repeats=2)
    print(f"pandapower's runopp: {1e3 * theirs / len(sample):.0f} ms an interval", flush=True)
    return Target("IEEE 123, pac: times runopp", theirs / len(sample) / (ours / len(day)), "at least", 100)


def on_two_cores(feeder: Feeder, day: Cases) -> list[Target]:
    other = replace(day, alpha=0.99 * day.alpha)

    def ratio(solver: str) -> float:
        work = partial(clear, feeder, solver=solver)
        with ThreadPoolExecutor(2) as threads:
            runs = lambda: list(map(work, (day, other))), lambda: list(threads.map(work, (day, other)))
            one, two = best_seconds(*runs, repeats=10, clock=time.perf_counter)
        return one / two

    return [
        Target(f"IEEE 123, {name}: two cores over one", ratio(name), "at least", 1.7)
        for name in ("newton", "pac")
    ]


def ten_times_the_buses(day: Cases) -> list[Target]:
    def random_trees(buses: int) -> list[Feeder]:
        # Several, since iterations differ from one feeder to the next.
        return [random_feeder(seed, buses, depth=25, generators=buses // 25) for seed in range(3)]

    pairs = {
        "Ten IEEE 123s on one root": ([ieee123()], [days.copies_on_one_root(ieee123(), 10)]),
        "Random trees, 1,230 over 123": (random_trees(123), random_trees(1230)),
    }
    targets = []
    for name, sets in pairs.items():
        small, large = (partial(clear_all, feeders, day) for feeders in sets)
        small_seconds, large_seconds = best_seconds(small, large)
        targets += [
            Target(f"{name}: time", large_seconds / small_seconds, "at most", 12),
            Target(f"{name}: memory", peak_bytes(large) / peak_bytes(small), "at most", 12),
        ]
    return targets


def clear_all(feeders: list[Feeder], day: Cases) -> None:
    for feeder in feeders:
        clear(feeder, day, "newton")


def peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    main()
