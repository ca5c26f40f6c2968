"""One solver's way to a confirmed schedule: the relaxation first, and its repair where that is needed."""

import numpy as np

from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE, confirm
from feedermarket.solver.clearing.repair import repair
from feedermarket.solver.engines.pac import start
from feedermarket.solver.engines.pac.answer import answer
from feedermarket.solver.engines.registry import SolverName, engine
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, only_bounds, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.numerics.arrays import Bools, Floats


def solve_exactly(model: Model, solver: SolverName, problem: Problem) -> Clearings:
    """Solve the relaxation, and repair it where the power flow does not confirm it."""
    solution = engine(model, solver)(problem, None)
    verdict = confirm(model, problem, solution)
    result = Clearings.blank(model.feeder, len(problem.low))
    result.put(np.flatnonzero(verdict.confirmed), verdict.figures.take(verdict.confirmed))
    result.status[verdict.confirmed] = "optimal"
    result.iterations = solution.iterations.copy()
    bound_per_h = verdict.figures.relaxed_cost_per_h

    afresh = only_bounds(problem) & ~verdict.confirmed
    if solver != "central" and len(slow := np.flatnonzero(afresh & ~solution.solved)):
        # Burning power is nearly a linear program, on which a first-order method can crawl.
        relaxed = engine(model, "central")(take(problem, slow), None)
        bound_per_h[slow] = confirm(model, take(problem, slow), relaxed).figures.relaxed_cost_per_h
        solution.solved[slow] = relaxed.solved
    if len(rows := np.flatnonzero(solution.solved & ~verdict.confirmed)):
        begin = _beginning(model, take(problem, rows), take(solution, rows), afresh[rows])
        repaired = repair(model, engine(model, solver), take(problem, rows), begin)
        repaired.iterations += result.iterations[rows]
        result.put(rows, repaired)

    grade(model, result, np.where(verdict.confirmed, result.cost_per_h, bound_per_h))
    return result


def grade(model: Model, result: Clearings, bound_per_h: Floats) -> None:
    """A schedule that meets the bound is the optimum, however it was reached. Any other is `repaired`."""
    slack_per_h = IMPORT_TOLERANCE_SHARE * model.network.base_mva * np.abs(result.dlmp_p).max(axis=1) + 1e-9
    inexact = result.cost_per_h - bound_per_h > slack_per_h
    result.status[inexact] = "repaired"
    result.relaxed_cost_per_h = np.where(inexact, bound_per_h, result.cost_per_h)


def _beginning(model: Model, problem: Problem, relaxed: Solution, afresh: Bools) -> Solution:
    """Where losses pay, the relaxed schedule is arbitrary, and would lead each solver to its own optimum."""
    state, injection = start.warm(model, problem)
    neutral = answer(model.network, problem, state, injection, relaxed.iterations, relaxed.solved)
    for column, other in zip(relaxed, neutral, strict=True):
        if column.shape == other.shape:
            column[afresh] = other[afresh]
    return relaxed
