"""Mehrotra's interior-point method for the program of `program`, whose prices are about 1."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.newton.program import Duals, Equations, Factor
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled

MAX_ITERATIONS = 80
MAX_GRADIENT_STEPS = 40
MIDWAY_GAP = 2e-5
LAST_GAP = 1e-11
PRICE_RESIDUAL = 1e-5
POWER_RESIDUAL = 1e-8
LEAST_CURVATURE = 1e-7
LEAST_GIVE = 1e-10


class Program(NamedTuple):
    equations: Equations
    bound: Duals
    """The equations' right sides."""
    low: Floats
    high: Floats
    cost: Floats
    curvature: Floats
    size: Floats
    """Each variable's typical size. On the central path, slack times dual is in proportion to it."""
    first_gap: float


class Point(NamedTuple):
    u: Floats
    slack: Floats
    z: Floats
    """These two are [lower or upper bound, variable]. A variable that cannot move has a z of 0."""
    duals: Duals


class Answer(NamedTuple):
    iterations: int
    end: Point | None
    """None if it did not converge."""
    midway: Point | None
    """A start for a program with the same bounds and nearly the same costs."""


def solve(program: Program, midway: Point | None = None) -> Answer:
    """A start whose duals are far too small crawls, so it is soon given up for a wider one."""
    iterations = 0
    for widening in (0.0, 1.0, 1e2, 1e4)[midway is None :]:
        start = midway if midway and not widening else _start(program, widening * program.first_gap)
        answer = _solve_from(program, start, least_pace=0.1 if widening < 1e4 else 0.0)
        iterations += answer.iterations
        if answer.end:
            break
    return answer._replace(iterations=iterations)


def _sizes(program: Program) -> tuple[Floats, Floats]:
    """1 for each variable that can move, and its size."""
    span = program.high - program.low
    free = span > 1e-9 * program.size
    return free.astype(np.float64), np.where(free, np.minimum(program.size, span), 1.0)


def _start(program: Program, gap: float) -> Point:
    """Each variable where its own cost and its barrier balance."""
    free, size = _sizes(program)
    span = np.where(free, program.high - program.low, 2.0)
    slope = program.cost + program.curvature * (program.low + program.high) / 2
    push = np.abs(slope) * span / (2 * gap * size) * free
    near = span / (1 + push + np.sqrt(1 + push**2))
    slack = np.where(slope > 0, [near, span - near], [span - near, near])
    duals = Duals(*(np.zeros_like(side) for side in program.bound))
    return Point(program.low + free * slack[0], slack, free * gap * size / slack, duals)


def _solve_from(program: Program, point: Point, least_pace: float) -> Answer:
    equations, (free, size) = program.equations, _sizes(program)
    diagonal, curvature = equations.loss_diagonal(len(free)), program.curvature + LEAST_CURVATURE / size
    weight, least_give = free / (size * max(2 * free.sum(), 1)), LEAST_GIVE * float(program.size.min())
    end, midway, pace = None, None, 1.0
    for iteration in range(MAX_ITERATIONS):  # noqa: B007
        u, slack, z, duals = point
        slope = equations.add_loss_slopes(
            u, program.cost + program.curvature * u + equations.transpose(duals)
        )
        force, stiffness, inverse, gap, residual = _weigh(slope, slack, z, free, weight)
        miss = Duals(*(right - left for right, left in zip(program.bound, equations.apply(u), strict=True)))
        missed = max(np.abs(each).max(initial=0.0) for each in miss) / program.size.max()
        error = max(gap / LAST_GAP, missed / POWER_RESIDUAL)
        midway = point if midway is None and gap < MIDWAY_GAP else midway
        if residual < PRICE_RESIDUAL:
            # Chasing an error in prices that no longer matters would jam the last steps.
            force, end = z[1] - z[0], point if error < 100 else end
        if (end is point and error < 1) or not np.isfinite(error) or pace < least_pace:
            break
        stiffness += curvature
        try:
            factor = Factor(equations, free / (stiffness + diagonal), least_give)
        except np.linalg.LinAlgError:
            break
        newton, allowed = _Newton(factor, stiffness, diagonal, free), max(gap, 0.3 * PRICE_RESIDUAL)

        step, _ = newton.step(force, miss, 30 * allowed)
        aim = _aim(step, slack, z, inverse, weight, free * size, gap)
        step, change = newton.step(force + aim[0] - aim[1], miss, allowed)
        slack, z, length = _advance(step, slack, z, inverse, aim)
        duals = Duals(*(old + length * new for old, new in zip(duals, change, strict=True)))
        point, pace = Point(u + length * step, slack, z, duals), (2 * pace + length) / 3
    return Answer(iteration, end, midway)


@compiled
def _weigh(
    slope: Floats, slack: Floats, z: Floats, free: Floats, weight: Floats
) -> tuple[Floats, Floats, Floats, float, float]:
    """The force on each variable, its bounds' stiffness, 1/slack, the mean gap and the error in prices."""
    force, stiffness, inverse = -slope * free, np.empty_like(slope), 1 / slack
    gap = residual = 0.0
    for k in range(len(slope)):
        stiffness[k] = z[0, k] * inverse[0, k] + z[1, k] * inverse[1, k]
        gap += weight[k] * (slack[0, k] * z[0, k] + slack[1, k] * z[1, k])
        residual = max(residual, abs(force[k] + z[0, k] - z[1, k]))
    return force, stiffness, inverse, gap, residual


@compiled
def _aim(
    step: Floats, slack: Floats, z: Floats, inverse: Floats, weight: Floats, size: Floats, gap: float
) -> Floats:
    """What each z should come to, by how far the predictor's `step` gets."""
    pace, second_order, aim = 1.0, 0.0, np.empty_like(z)
    for side in range(2):
        for k in range(len(step)):
            share = (1 - 2 * side) * step[k] * inverse[side, k]
            pace = max(pace, -share, 1 + share)
            aim[side, k] = z[side, k] * share * (1 + share)
            second_order -= weight[k] * slack[side, k] * aim[side, k]
    reached = (1 - 1 / pace) * gap + second_order / pace**2
    target = max((reached / gap) ** 3 * gap, 0.1 * LAST_GAP)
    for side in range(2):
        for k in range(len(step)):
            aim[side, k] = target * size[k] * inverse[side, k] + aim[side, k] / pace
    return aim


@compiled
def _advance(
    step: Floats, slack: Floats, z: Floats, inverse: Floats, aim: Floats
) -> tuple[Floats, Floats, float]:
    """The new slacks and z, after as much of the step as keeps them above 0."""
    pace, new_slack, new_z = 0.995, np.empty_like(z), np.empty_like(z)
    for side in range(2):
        for k in range(len(step)):
            share = (1 - 2 * side) * step[k] * inverse[side, k]
            new_z[side, k] = aim[side, k] - z[side, k] * (1 + share)
            pace = max(pace, -share)
            if -new_z[side, k] > pace * z[side, k]:
                pace = -new_z[side, k] / z[side, k]
    length = 0.995 / pace
    for side in range(2):
        for k in range(len(step)):
            new_slack[side, k] = slack[side, k] + (1 - 2 * side) * length * step[k]
            new_z[side, k] = z[side, k] + length * new_z[side, k]
    return new_slack, new_z, length


class _Newton(NamedTuple):
    factor: Factor
    stiffness: Floats
    diagonal: Floats
    free: Floats

    def step(self, force: Floats, miss: Duals, allowed: float) -> tuple[Floats, Duals]:
        """Conjugate gradients bring in the losses' coupling. Each of their steps keeps the equations."""
        factor, equations = self.factor, self.factor.equations
        step, (energy, row) = factor.solve(force, miss)
        residual = -equations.add_loss_slopes(step, -self.diagonal * step) * self.free
        direction, last = step, np.inf
        for _ in range(MAX_GRADIENT_STEPS):
            if max(residual.max(), -residual.min()) < allowed:
                break
            guess, taken = factor.solve(residual)
            energy, row, residual = (
                energy + taken.energy,
                row + taken.row,
                (self.stiffness + self.diagonal) * guess,
            )
            agreement = float(residual @ guess)
            direction, last = guess + agreement / last * direction, agreement
            pushed = equations.add_loss_slopes(direction, self.stiffness * direction) * self.free
            if not (bend := float(direction @ pushed)) > 0:
                break
            step += agreement / bend * direction
            residual -= agreement / bend * pushed
        return step, Duals(energy, row)
