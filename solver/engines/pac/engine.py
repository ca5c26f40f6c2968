"""The `pac` solver: the kernel with per-atom steps and restarts."""

import numpy as np

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac import start
from feedermarket.solver.engines.pac.answer import answer
from feedermarket.solver.engines.pac.kernel import Block, Settings, run
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, by_bus, only_bounds, pull
from feedermarket.solver.network.per_unit import sum_above
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.lanes import table

BOUND_ITERATIONS = 6000
"""The most that is spent on a relaxation which gives only a bound."""
HOPELESS_MULTIPLE = 1000.0
"""An infeasible interval's prices grow without end. This far above every offer, the fallback takes over."""


class Pac:
    repair_iterations: float = 40_000
    """A repair that is not confirmed after this many has stalled, and the fallback takes over."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.wiring = f.wire(model.network, model.layout)
        parent = model.network.parent
        # News crosses one line per iteration or two, so the depth sets every time scale.
        self.depth = int(sum_above(np.ones(len(parent)), parent).max())
        self.settings = Settings(
            accelerated=True,
            theta=1.0,
            period=25 + 3 * self.depth,
            max_iterations=20_000 + 200 * self.depth,
            patience=5000 + 30 * self.depth,
        )

    def limit(self, iterations: int) -> None:
        """Stop at the first look at the residuals after this many iterations."""
        period = min(self.settings.period, iterations)
        self.settings = self.settings._replace(period=period, max_iterations=iterations)

    def __call__(self, problem: Problem, earlier: Solution | None = None) -> Solution:
        if earlier is None:
            return self.solve_from(problem, start.warm(self.model, problem))
        return self.solve_from(problem, start.Start(earlier.memory, earlier.injection))

    def solve_from(self, problem: Problem, begin: start.Start) -> Solution:
        network, block = self.model.network, self.block(problem, begin)
        run(network, self.wiring, self.tables(), self.settings, problem, block)
        return answer(network, problem, block.state, block.injection, block.iterations, block.converged)

    def block(self, problem: Problem, begin: start.Start) -> Block:
        network, layout, count = self.model.network, self.model.layout, len(problem.low)
        state = begin.state.copy()
        # A solve that goes on from an earlier one keeps the scales that were found there.
        scales = state[:, f.SCALE_FLOW : f.KEPT]
        scales[:] = np.where(scales > 0, scales, self.scales(problem))
        fixed_p, fixed_q = by_bus(network, layout, np.where(layout.movable, 0.0, problem.low))
        most = self.settings.max_iterations
        return Block(
            state,
            begin.injection.copy(),
            fixed_p,
            fixed_q,
            pull(layout, problem),
            max_iterations=np.where(only_bounds(problem), min(most, BOUND_ITERATIONS), most),
            hopeless_price=HOPELESS_MULTIPLE * _dearest_offer(self.model, problem),
            iterations=np.zeros(count, dtype=np.int64),
            converged=np.zeros(count, dtype=np.bool_),
        )

    def tables(self) -> f.Tables:
        buses, moving = len(self.model.network.parent), len(self.wiring.injection)
        return f.Tables(
            table(buses, f.ATOM_FIELDS),
            table(moving, f.INJECTION_FIELDS),
            table(1, f.FEEDER_FIELDS),
            table(buses, f.SCRATCH_FIELDS),
        )

    def scales(self, problem: Problem) -> Floats:
        level = start.price_level(problem)[:, None] ** np.array([0, 1, 0, 1])
        return np.asarray(level[:, :, None] * start.scale_shapes(self.model))


def _dearest_offer(model: Model, problem: Problem) -> Floats:
    reach = np.maximum(problem.high - problem.baseline, problem.baseline - problem.low)
    marginal = np.abs(model.layout.cost) + 2 * model.layout.beta * reach
    return np.asarray(start.price_level(problem) + marginal.max(axis=1, initial=0.0))
