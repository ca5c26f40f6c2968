"""Compare values with outside optimisers, and hosting capacities with bisection in pandapower and OpenDSS.

    python -m benchmarks.value_agreement [--seeds N]

Gaps are in per cent of the outside figure.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import feedermarket
from benchmarks.targets import Target, judge
from benchmarks.three_phase_command import MODELS
from feedermarket.solver.day.slopes import injections_of
from tests.feeders.phased.replay import IEEE
from tests.value.bisection import OpenDssSite, bisect, pandapower_fits
from tests.value.optimisers import fall_in_cost, seeded
from tests.value.valuing import hosting_of, rated_feeder, valued

_SHAPES = np.array([[0.8, 1.0], [-0.8, -1.0]])
_PRECISION = 2e-4
_BUSES = 25
# Below this, both programs are measuring their own tolerance at a limit that binds already.
_NOTHING_MW = 1e-3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as scratch:
        trials = (
            ("Value, from pandapower's or CVXPY's", values(Path(scratch), seeds), 0.1),
            ("Hosting, from pandapower's", balanced(seeds), 1.0),
            ("Hosting, from OpenDSS's", three_phases(Path(scratch)), 1.0),
        )
        targets = []
        for label, pairs, most in trials:
            ours, theirs = np.array(list(pairs)).T
            gap = np.abs(ours - theirs) / np.maximum(np.abs(theirs), _NOTHING_MW)
            print(f"{label}: {len(gap)} cases, {np.sum(ours == 0)} of them 0, off by {100 * gap.max():.4f}%")
            targets.append(Target(f"{label}, %", 100 * gap.max(), "at most", most))
    sys.exit(0 if judge(targets) else 1)


def values(folder: Path, seeds: range) -> Iterator[tuple[float, float]]:
    for seed in seeds:
        workspace = seeded(folder / f"seed-{seed}", seed)
        for kind, mw, hours in (("generator", 4.0, None), ("load", 0.2, None), ("battery", 1.0, 1)):
            valuation = valued(workspace, "line", kind, mw, hours=hours, buses=["b11"])
            (outcome,) = valuation.outcomes.values()
            yield outcome.value, fall_in_cost(valuation.stored.feeder("main"), "b11", kind, mw)


def balanced(seeds: range) -> Iterator[tuple[float, float]]:
    for seed in seeds:
        feeder = rated_feeder(seed)
        result = feedermarket.clear(feeder, feedermarket.Cases([0.3, 0.8], [4.0, 4.0]), "newton")
        for shape in _SHAPES:
            _, hosting = hosting_of(feeder, result, shape)
            for bus in (2, 5, 9):
                tests = (pandapower_fits(feeder, result, row, bus) for row in range(len(shape)))
                yield hosting.mw[bus], min(map(largest, tests, shape))


def three_phases(folder: Path) -> Iterator[tuple[float, float]]:
    for name in ("ieee13", "ieee34", "ieee37", "ieee123"):
        model = MODELS / name / IEEE[name]
        feedermarket.import_feeder(model, folder / name, phases=True)
        feeder = feedermarket.load_feeder(folder / name)
        result = feedermarket.clear(feeder, feedermarket.Cases([0.4, 0.7], [30.0, 30.0]))
        sizes = [hosting_of(feeder, result, shape)[1] for shape in _SHAPES]
        limited = np.flatnonzero((sizes[0].limit >= 0) & (sizes[1].limit >= 0))
        for bus in np.random.default_rng(0).permutation(limited)[:_BUSES]:
            site = OpenDssSite(model, feeder, bus)
            for shape, hosting in zip(_SHAPES, sizes, strict=True):
                found, on_the_edge = [], False
                for row, share in enumerate(shape):
                    site.hold(feeder, -injections_of(result)[row], result.held_controls[row])
                    on_the_edge |= site.is_on_the_edge()
                    found.append(largest(site.fits, share))
                if on_the_edge:
                    at = f"{name}, bus {feeder.buses.name[bus]}"
                    print(f"Left to tolerances: {at}, {hosting.mw[bus]:g} MW against {min(found):g}")
                else:
                    yield hosting.mw[bus], min(found)


def largest(fits, share: float) -> float:
    return bisect(lambda mw: fits(mw * share), 0.5, _PRECISION) if fits(0.0) else 0.0


if __name__ == "__main__":
    main()
