"""Draw the paper's Fig. 7 for the three iterative solvers, and turn iterations into its clearing time.

    python -m benchmarks.convergence [--out convergence.png]

The case is the paper's: the Tokyo network at 19:00. The warm start is the product's own, from two sweeps of
best responses. The cold one is the paper's, with every variable at its lower bound or at 0.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.days import tokyo_at_seven
from feedermarket.solver.engines.admm import Admm
from feedermarket.solver.engines.central import Central
from feedermarket.solver.engines.pac import start
from feedermarket.solver.engines.pac.basic import BasicPac
from feedermarket.solver.engines.pac.engine import Pac
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, cost, pose
from feedermarket.solver.market.timing import clearing_minutes
from feedermarket.solver.network.powerflow import State

SOLVERS = {"pac": (Pac, "#0072B2"), "pac-basic": (BasicPac, "#E69F00"), "admm": (Admm, "#009E73")}
STARTS = {"warm": start.warm, "cold": start.cold}
NEAR_OPTIMAL_SHARE = 0.01


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--out", type=Path, default=Path("convergence.png"))
    arguments = parser.parse_args()
    feeder, cases = tokyo_at_seven()
    model = Model.of(feeder)
    problem = pose(feeder, model.network, model.layout, cases)
    exact = Central(model)(problem)
    figure = Figure(figsize=(9, 6), layout="constrained")
    axes = figure.subplots(2, 2, sharex=True)
    print(f"{'':16}  cost within 1%  prices as promised  stops at  minutes  at 10 ms")
    for column, (start_name, begin) in enumerate(STARTS.items()):
        for name, (kind, colour) in SOLVERS.items():
            stop = int(kind(model).solve_from(problem, begin(model, problem)).iterations[0])
            counts, costs, errors = trace(kind, model, problem, begin(model, problem), exact, stop)
            near, promised = (
                settles_at(counts, within)
                for within in (abs(costs - 1) <= NEAR_OPTIMAL_SHARE, errors <= 5e-4)
            )
            print(
                f"{name:10}{start_name:6}{near:>16}{promised:>20}{stop:10}"
                f"{clearing_minutes(stop):9.1f}{clearing_minutes(stop, 0.01):10.2f}",
                flush=True,
            )
            axes[0, column].semilogx(counts, costs, color=colour, label=name)
            axes[1, column].loglog(counts, errors, color=colour)
        axes[0, column].set_title(f"{start_name.capitalize()} start")
        axes[0, column].axhline(1, color="black", linewidth=0.8, label="central")
        axes[1, column].axhline(5e-4, color="black", linewidth=0.8, linestyle=":", label="promised accuracy")
        axes[1, column].set_xlabel("Iteration")
        axes[1, column].set_ylim(3e-6, 3)
    axes[0, 0].set_ylabel("Cost ÷ optimal cost")
    axes[1, 0].set_ylabel("Worst d-LMP error ÷ largest d-LMP")
    for panel in (axes[0, 1], axes[1, 0]):
        panel.legend(frameon=False)
    figure.savefig(arguments.out, dpi=100)
    print(f"Wrote {arguments.out}")


def trace(
    kind: type[Pac | Admm], model: Model, problem: Problem, begin: start.Start, exact: Solution, stop: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cost and the price error at growing iteration counts. Each point is a run that was cut short."""
    counts, solutions = [], []
    for wanted in np.unique(np.geomspace(1, stop, 150).round().astype(int)):
        solver = kind(model)
        solver.limit(int(wanted))
        solutions.append(solver.solve_from(problem, begin))
        counts.append(solutions[-1].iterations[0])

    def objective(solution: Solution) -> float:
        state = State(solution.p, solution.q, solution.l, solution.v)
        return float(cost(model.network, model.layout, problem, solution.injection, state)[0])

    errors = [np.abs(np.r_[each.mu_p - exact.mu_p, each.mu_q - exact.mu_q]).max() for each in solutions]
    costs = np.array([objective(each) for each in solutions])
    return np.array(counts), costs / objective(exact), np.array(errors) / np.abs(exact.mu_p).max()


def settles_at(counts: np.ndarray, within: np.ndarray) -> str:
    """The first count from which every later point is within."""
    stays = np.logical_and.accumulate(within[::-1])[::-1]
    return str(counts[stays][0]) if stays.any() else "never"


if __name__ == "__main__":
    main()
