"""The `newton` solver."""

import numpy as np

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton.kernel import run
from feedermarket.solver.engines.newton.transfer import Block
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, take


class Newton:
    """With `elastic`, limits may be broken at a price of 1 per unit and resources cost nothing, which finds
    the schedule nearest to feasible. Use it from one thread at a time."""

    def __init__(self, model: Model, elastic: bool = False) -> None:
        self.model, self.elastic = model, elastic
        self.wiring = f.wire(model, elastic)
        self.tables = f.tables(self.wiring)
        self.max_iterations = 60
        offers = np.abs(self.wiring.cost[self.wiring.cost != 0])
        self.least_level = max(0.3 * float(np.median(offers)), 1.0) if len(offers) else 1.0

    def __call__(self, problem: Problem, earlier: Solution | None = None) -> Solution:
        solution = self.solve(problem, self.block(problem))
        if len(rows := np.flatnonzero(~solution.solved)):
            # Most often the prices had far to climb, so the second try comes down from the dearest offer.
            left = take(problem, rows)
            block = self.block(left)
            reach = np.abs([left.low, left.high] - left.baseline).max(axis=0)[:, self.wiring.injection]
            dearest = (2 * self.wiring.beta * np.minimum(reach, 1.0)).max(axis=1, initial=0.0)
            block.terms[:, f.LEVEL] = np.maximum(30 * block.terms[:, f.LEVEL], dearest)
            again = self.solve(left, block)
            again.iterations[:] += solution.iterations[rows]
            for column, other in zip(solution, again, strict=True):
                column[rows] = other
        return solution

    def solve(self, problem: Problem, block: Block) -> Solution:
        solution = Solution.blank(problem)
        run(self.model.network, self.wiring, self.tables, self.max_iterations, block, solution)
        return solution

    def block(self, problem: Problem) -> Block:
        """The import's cost has one kink: at 0, or at the one power that its bounds are set to."""
        floor, ceiling = np.isfinite(problem.import_low), np.isfinite(problem.import_high)
        terms = np.empty((len(floor), f.GOING + 1))
        terms[:, f.KINK] = np.where(floor, problem.import_low, np.where(ceiling, problem.import_high, 0.0))
        if self.elastic:
            terms[:, f.LOWEST], terms[:, f.HIGHEST] = -1.0 * floor, 1.0 * ceiling
            terms[:, [f.REACTIVE_PRICE, f.LOSS_WEIGHT, f.LEVEL, f.GOING]] = 0.0, 1e-3, 1.0, 0.0
        else:
            terms[:, f.LOWEST] = np.where(floor, -np.inf, problem.export_price)
            terms[:, f.HIGHEST] = np.where(ceiling, np.inf, problem.import_price)
            terms[:, f.REACTIVE_PRICE], terms[:, f.LOSS_WEIGHT] = problem.reactive_price, problem.loss_weight
            prices = np.abs([problem.import_price, problem.reactive_price])
            terms[:, f.LEVEL], terms[:, f.GOING] = (
                prices.max(axis=0, initial=self.least_level),
                problem.import_price,
            )
        layout = self.model.layout
        balance, movable = 2 * layout.bus + layout.reactive, layout.movable.astype(np.int64)
        return Block(problem.low, problem.baseline, problem.high, terms, balance, movable)


def elastic(model: Model) -> Newton:
    return Newton(model, elastic=True)
