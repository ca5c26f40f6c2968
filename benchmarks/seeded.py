"""Clear the seeded set of hostile feeders by `newton`, and check every price from outside it.

    python -m benchmarks.seeded [--feeders 10000] [--first 0] [--outside 25] [--quick]

Every interval must be physical, by a power flow on complex numbers, and in each resource's interest. On each
feeder, one random bus's price must be the rise in cost for a little more load there. One feeder in
`--outside` is also cleared by `central`, which must agree on all prices where the optimum is unique. So is
every interval that `newton` calls infeasible.
"""

import argparse
import sys
from collections import Counter

from benchmarks.targets import Target, judge
from tests.solver.seeded import examine


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--feeders", type=int, default=10_000, help="each has eight intervals")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--outside", type=int, default=25, help="compare one feeder in this many with central"
    )
    parser.add_argument("--quick", action="store_true", help="200 feeders")
    arguments = parser.parse_args()
    counts: Counter[str] = Counter()
    for done, seed in enumerate(
        range(arguments.first, arguments.first + (200 if arguments.quick else arguments.feeders)), 1
    ):
        for finding, rows in examine(seed, with_central=seed % arguments.outside == 0).items():
            counts[finding] += int(rows.sum())
            if finding in ("wrong", "fell back", "failed") and rows.any():
                print(f"seed {seed}: {finding} in intervals {rows.nonzero()[0].tolist()}", flush=True)
        if done % 500 == 0:
            print(f"{done} feeders: {dict(counts)}", flush=True)
    print(dict(counts))
    by_newton = 100 - 100 * counts["fell back"] / counts["feasible"]
    targets = [
        Target("Intervals with a wrong price or status", counts["wrong"], "at most", 0),
        Target("Feasible intervals cleared by newton, %", by_newton, "at least", 99.9),
    ]
    sys.exit(0 if judge(targets) else 1)


if __name__ == "__main__":
    main()
