"""Compare `newton`'s local optima at negative prices with those of the first release's repair.

    git worktree add ../first aa577e9
    python -m benchmarks.optima ../first [--feeders 1000] [--solver pac]

The markets are the seeded set's intervals with a price below 0. That checkout clears them in a process of its
own. Both must also agree on which intervals are infeasible.
"""

import argparse
import pickle
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.targets import Target, judge
from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.network.feeder import Feeder
from tests.solver.promises import price_allowance
from tests.solver.seeded import same_cost_per_h, seeded_market

IN_THE_CHECKOUT = """
import dataclasses, pickle, sys
from solver.cases import Cases
from solver.clearing import clear
from solver.feeder import Buses, Feeder, Generators, Lines, Loads

def made(kind, values):
    return kind(**{field.name: values[field.name] for field in dataclasses.fields(kind)})

answers = []
for v_set_pu, *tables, cases in pickle.load(sys.stdin.buffer):
    feeder = Feeder(v_set_pu, *map(made, (Buses, Lines, Loads, Generators), tables))
    result = clear(feeder, made(Cases, cases), sys.argv[1])
    answers.append((result.status, result.cost_per_h, result.dlmp_p))
pickle.dump(answers, sys.stdout.buffer)
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path, help="of the first release")
    parser.add_argument("--feeders", type=int, default=1000)
    parser.add_argument("--solver", default="pac", help="the one that repairs there")
    arguments = parser.parse_args()
    markets = {}
    for seed in range(arguments.feeders):
        feeder, cases = seeded_market(seed)
        if len(rows := np.flatnonzero(cases.price_per_mwh < 0)):
            markets[seed] = feeder, cases.take(rows)
    counts: Counter[str] = Counter()
    theirs = repaired(arguments.checkout, arguments.solver, list(markets.values()))
    for (seed, (feeder, cases)), (status, cost_per_h, dlmp_p) in zip(markets.items(), theirs, strict=True):
        ours = clear(feeder, cases, "newton")
        more = (ours.cost_per_h - cost_per_h) / same_cost_per_h(feeder, ours)
        found = {
            "both cleared": np.isfinite(more),
            "dearer": more > 1,
            "dearer, at other prices": (more > 1)
            & (np.abs(ours.dlmp_p - dlmp_p) > price_allowance(ours)).any(axis=1),
            "cheaper": more < -1,
            "only the repair cleared": np.isfinite(cost_per_h) & ~ours.cleared,
            "only newton cleared": np.isnan(cost_per_h) & ours.cleared,
            "both infeasible": (status == "infeasible") & (ours.status == "infeasible"),
        }
        for finding, flags in found.items():
            counts[finding] += int(flags.sum())
            if finding not in ("both cleared", "both infeasible") and flags.any():
                print(f"seed {seed}: {finding}, {ours.cost_per_h[flags]} against {cost_per_h[flags]} an hour")
    print(dict(counts))
    no_dearer = 100 - 100 * counts["dearer"] / counts["both cleared"]
    targets = [
        Target("No dearer than the repair, %", no_dearer, "at least", 99),
        Target(
            "No dearer, or the same optimum by its prices, %",
            100 - 100 * counts["dearer, at other prices"] / counts["both cleared"],
            "at least",
            99,
        ),
        Target("Cleared only by the repair", counts["only the repair cleared"], "at most", 0),
    ]
    sys.exit(0 if judge(targets) else 1)


def repaired(checkout: Path, solver: str, markets: list[tuple[Feeder, Cases]]) -> list[Any]:
    """Each market's statuses, costs and prices. It travels as plain values, since the classes have moved."""
    if not (checkout / "solver/repair.py").is_file():
        raise SystemExit(f"{checkout} is no checkout of the first release: it lacks solver/repair.py.")
    plain = [
        (feeder.v_set_pu, *map(vars, (feeder.buses, feeder.lines, feeder.loads, feeder.generators, cases)))
        for feeder, cases in markets
    ]
    command = [sys.executable, "-c", IN_THE_CHECKOUT, solver]
    return list(pickle.loads(subprocess.check_output(command, input=pickle.dumps(plain), cwd=checkout)))


if __name__ == "__main__":
    main()
