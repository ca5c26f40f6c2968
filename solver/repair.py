"""Turn an inexact relaxation into a physical schedule, with its prices.

The relaxation lets a line carry more current than its flows need, and uses that whenever current is
worth having: at a negative price, or to pull a voltage down. The repair charges each line

    κ·(l − the tangent of (P² + Q²)/u at the last schedule),

which is never negative, and zero only for a physical flow at that schedule. The problem stays convex and
local to each atom. Where the schedule stops moving, the charge and its slope vanish, so the schedule and
its duals meet the optimality conditions of the exact AC problem. That optimum is a local one.
"""

import numpy as np

from solver.arrays import Floats
from solver.confirm import Verdict, confirm
from solver.model import Model
from solver.network import Network
from solver.powerflow import State
from solver.problem import Engine, Problem, Solution, take
from solver.results import Clearings

MAX_ROUNDS = 60
MAX_MARGIN = 1e4
INVENTED_LOSS_TOLERANCE = 1e-6


def solve_exactly(model: Model, engine: Engine, problem: Problem) -> Clearings:
    """Solve the relaxation, and repair it where the power flow does not confirm it."""
    result = Clearings.blank(model.feeder, len(problem.low))
    solution = engine(problem, None)
    verdict = confirm(model, problem, solution)
    relaxed_cost_per_h, iterations = verdict.figures.relaxed_cost_per_h, solution.iterations.copy()
    inexact = _invented(model.network, solution) > INVENTED_LOSS_TOLERANCE
    rows = np.arange(len(result))
    margin = np.full(len(result), 0.05)
    kappa = np.zeros_like(solution.l)
    for rounds in range(MAX_ROUNDS + 1):
        done = verdict.confirmed
        result.put(rows[done], verdict.figures.take(done))
        result.status[rows[done]] = np.where(
            inexact[rows[done]] & (rounds > 0), "repaired", "optimal"
        ).tolist()
        if rounds:
            margin = np.where(verdict.physical, margin, 4 * margin)
        going = ~done & solution.solved & (margin < MAX_MARGIN)
        if rounds == MAX_ROUNDS or not going.any():
            break
        kappa = _kappa(model.network, problem, solution, verdict, kappa, margin)
        line_cost = tangent_charge(model.network, _expansion_point(solution, verdict.state), kappa)
        problem = take(problem._replace(line_cost=line_cost), going)
        rows, margin, kappa = rows[going], margin[going], kappa[going]
        solution = engine(problem, take(solution, going))
        iterations[rows] += solution.iterations
        verdict = confirm(model, problem, solution)
    result.iterations = iterations
    repaired = result.status == "repaired"
    result.relaxed_cost_per_h = np.where(
        repaired, np.minimum(relaxed_cost_per_h, result.cost_per_h), result.cost_per_h
    )
    return result


def _invented(network: Network, solution: Solution) -> Floats:
    """The apparent power that lines absorb beyond what their flows explain."""
    u = network.tap_squared * solution.v[:, np.maximum(network.parent, 0)]
    excess = solution.l - (solution.p**2 + solution.q**2) / u
    return np.asarray((np.hypot(network.r, network.x) * excess).sum(axis=1))


def tangent_charge(network: Network, at: State, kappa: Floats) -> Floats:
    """The charge as linear costs on each line's P, Q, u and l."""
    u = network.tap_squared * at.v[:, np.maximum(network.parent, 0)]
    slopes = -2 * at.p / u, -2 * at.q / u, (at.p**2 + at.q**2) / u**2, np.ones_like(u)
    return np.ascontiguousarray(np.stack(slopes, axis=1) * kappa[:, None, :])


def _expansion_point(solution: Solution, state: State) -> State:
    """The power flow of the last schedule, or the solver's own flows where that has no solution."""
    own = solution.p, solution.q, solution.l, solution.v
    return State(
        *(np.where(np.isfinite(exact), exact, guess) for exact, guess in zip(state, own, strict=True))
    )


def _kappa(
    network: Network, problem: Problem, solution: Solution, verdict: Verdict, last: Floats, margin: Floats
) -> Floats:
    """Just above what a unit of l is worth on each line. More than that only slows the rounds down."""
    scale = np.maximum(np.hypot(solution.mu_p, solution.mu_q).max(axis=1), 0.1)
    worth = np.nan_to_num(np.maximum(-verdict.prices.w, 0.0))
    worth = np.where(verdict.physical[:, None], worth, np.maximum(worth, last))
    return np.asarray(worth + (margin * scale)[:, None] * np.hypot(network.r, network.x))
