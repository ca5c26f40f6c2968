"""Turn an inexact relaxation into a physical schedule, with its prices.

The relaxation lets a line carry more current than its flows need, and uses that whenever current is
worth having: at a negative price, or to pull a voltage down. The repair charges each line

    κ·(l − the tangent of (P² + Q²)/u at the last schedule),

which is never negative, and zero only for a physical flow at that schedule. The problem stays convex and
local to each atom. Where the schedule stops moving, the charge and its slope vanish, so the schedule and
its duals meet the optimality conditions of the exact AC problem. That optimum is a local one.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.bound import bound_per_h
from feedermarket.solver.clearing.confirm import Verdict, confirm
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Engine, Problem, Solution, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.network.powerflow import State
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

MAX_ROUNDS = 150
LEAST_MARGIN = 0.05
MAX_MARGIN = 1e4


class _Course(NamedTuple):
    """How each interval's repair has gone so far."""

    row: Ints
    margin: Floats
    least_margin: Floats
    kappa: Floats
    point: Floats
    """The last schedule's P, Q, l and v: [interval, 4, bus]."""
    step: Floats
    """Its change from the round before, or 0 unless both were physical."""
    physical: Bools


def repair(model: Model, solve: Engine, problem: Problem, solution: Solution) -> Clearings:
    """Go on from `solution`'s schedule, round by round. The intervals that end confirmed are `optimal`."""
    network, count = model.network, len(problem.low)
    result, iterations = Clearings.blank(model.feeder, count), np.zeros(count, dtype=np.int64)
    verdict = confirm(model, problem, solution)
    margin, nothing = np.full(count, LEAST_MARGIN), np.zeros_like(problem.line_cost)
    course = _Course(
        np.arange(count), margin, margin, nothing[:, 0], nothing, nothing, np.zeros(count, np.bool_)
    )
    going = np.ones(count, np.bool_)
    most_iterations = getattr(solve, "repair_iterations", np.inf)
    for rounds in range(MAX_ROUNDS):
        if not going.any():
            break
        course, rate = _follow(network, course, solution, verdict, rounds)
        # Where the rounds creep, going on along their last step saves most of them.
        ahead = course.point + np.minimum(rate, rounds / (rounds + 3))[:, None, None] * course.step
        line_cost = tangent_charge(network, State(*ahead.swapaxes(0, 1)), course.kappa)
        problem, course = take(problem._replace(line_cost=line_cost), going), take(course, going)
        solution = solve(problem, take(solution, going))
        iterations[course.row] += solution.iterations
        verdict = confirm(model, problem, solution)
        good = verdict.confirmed
        verdict.figures.relaxed_cost_per_h = bound_per_h(network, problem, verdict)
        result.put(course.row[good], verdict.figures.take(good))
        result.status[course.row[good]] = "optimal"
        # The slower the rounds, the more the prices have yet to move for a given residual.
        settled = good & (verdict.price_gap <= 2 * (1 - np.minimum(rate[going], 0.9)))
        going = ~settled & solution.solved & (course.margin < MAX_MARGIN)
        going &= good | (iterations[course.row] < most_iterations)
    result.iterations = iterations
    return result


def _follow(
    network: Network, last: _Course, solution: Solution, verdict: Verdict, rounds: int
) -> tuple[_Course, Floats]:
    """Take in a round's answer. Also gives the share of the last step that this one repeats."""
    physical = verdict.physical
    # The solver's own flows stand in where the power flow has no solution.
    exact, own = (
        np.stack(state, axis=1) for state in (verdict.state, (solution.p, solution.q, solution.l, solution.v))
    )
    point = np.where(np.isfinite(exact), exact, own)
    step = np.where((physical & last.physical)[:, None, None], point - last.point, 0.0)
    rate = (step * last.step)[:, :2].sum(axis=(1, 2)) / ((last.step[:, :2] ** 2).sum(axis=(1, 2)) + 1e-300)

    # κ is just above what a unit of l is worth on each line. More than that only slows the rounds down.
    least = np.where(last.physical & ~physical, 2 * last.margin, last.least_margin)
    margin = np.where(physical, np.maximum(last.margin / 2, least), last.margin * (4 if rounds else 1))
    worth = np.nan_to_num(np.maximum(-verdict.prices.w, 0.0))
    # Invented losses can drive a limit that offsets their worth, and that limit goes when they do.
    worth = np.where(physical[:, None], worth, np.fmax(np.maximum(worth, last.kappa), -verdict.prices.w_loss))
    scale = np.maximum(np.hypot(solution.mu_p, solution.mu_q).max(axis=1), 0.1)
    kappa = worth + (margin * scale)[:, None] * np.hypot(network.r, network.x)
    return _Course(last.row, margin, least, kappa, point, step, physical), np.clip(rate, 0.0, 1.0)


def tangent_charge(network: Network, at: State, kappa: Floats) -> Floats:
    """The charge as linear costs on each line's P, Q, u and l."""
    u = network.tap_squared * at.v[:, np.maximum(network.parent, 0)]
    slopes = -2 * at.p / u, -2 * at.q / u, (at.p**2 + at.q**2) / u**2, np.ones_like(u)
    return np.ascontiguousarray(np.stack(slopes, axis=1) * kappa[:, None, :])
