"""One solver's way to a confirmed schedule: the relaxation first, and its repair where that is needed."""

import numpy as np

from feedermarket.solver.clearing.bound import bound_per_h
from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE, confirm
from feedermarket.solver.clearing.repair import repair
from feedermarket.solver.engines.pac import start
from feedermarket.solver.engines.pac.answer import answer
from feedermarket.solver.engines.registry import SolverName, engine, entry
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, only_bounds, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.numerics.arrays import Bools, Floats


def solve_exactly(model: Model, solver: SolverName, problem: Problem) -> Clearings:
    """Solve and confirm. An answer to the relaxation that the power flow does not confirm is repaired."""
    solution = engine(model, solver)(problem, None)
    verdict = confirm(model, problem, solution)
    relaxes = entry(solver).relaxes
    result = verdict.figures
    bound = result.relaxed_cost_per_h.copy() if relaxes else bound_per_h(model.network, problem, verdict)
    if len(rows := np.flatnonzero(~verdict.confirmed)):
        result.put(rows, Clearings.blank(model.feeder, len(rows)))
    result.status[verdict.confirmed] = "optimal"
    result.iterations = solution.iterations.copy()

    if relaxes:
        bound = np.where(verdict.confirmed, result.cost_per_h, bound)
        afresh = only_bounds(problem) & ~verdict.confirmed
        # Burning power is nearly a linear program, on which a first-order method can crawl. The repair does
        # not need that answer, and brings a bound of its own.
        worth_repair = solution.solved | (afresh & (solver != "central"))
        if len(rows := np.flatnonzero(worth_repair & ~verdict.confirmed)):
            begin = _beginning(model, take(problem, rows), take(solution, rows), afresh[rows])
            repaired = repair(model, engine(model, solver), take(problem, rows), begin)
            repaired.iterations += result.iterations[rows]
            result.put(rows, repaired)
            bound[rows] = np.where(solution.solved[rows], bound[rows], repaired.relaxed_cost_per_h)

    grade(model.network.base_mva, result, bound)
    return result


def grade(base_mva: float, result: Clearings, least_per_h: Floats) -> None:
    """A schedule that meets the bound is the optimum, however it was reached. Any other is `repaired`."""
    slack_per_h = IMPORT_TOLERANCE_SHARE * base_mva * np.abs(result.dlmp_p).max(axis=1) + 1e-9
    inexact = result.cost_per_h - least_per_h > slack_per_h
    result.status[inexact] = "repaired"
    result.relaxed_cost_per_h = np.where(inexact, least_per_h, result.cost_per_h)


def _beginning(model: Model, problem: Problem, relaxed: Solution, afresh: Bools) -> Solution:
    """Where losses pay, the relaxed schedule is arbitrary, and would lead each solver to its own optimum."""
    state, injection = start.warm(model, problem)
    neutral = answer(model.network, problem, state, injection, relaxed.iterations, afresh)
    for column, other in zip(relaxed, neutral, strict=True):
        if column.shape == other.shape:
            column[afresh] = other[afresh]
    return relaxed
