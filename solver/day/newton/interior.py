"""Mehrotra's interior-point method for the program of `program`, whose prices are about 1."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.newton.program import Duals, Equations, Factor
from feedermarket.solver.numerics.arrays import Floats

MAX_ITERATIONS = 80
MAX_GRADIENT_STEPS = 40
FIRST_GAP = 0.1
LAST_GAP = 1e-11
PRICE_RESIDUAL = 1e-5
POWER_RESIDUAL = 1e-8
LEAST_CURVATURE = 1e-8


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


class Answer(NamedTuple):
    solved: bool
    iterations: int
    u: Floats
    duals: Duals


def solve(program: Program) -> Answer:
    equations, span = program.equations, program.high - program.low
    free = (span > 1e-9 * program.size).astype(np.float64)
    size = np.minimum(program.size, span) * free
    unit = np.where(free, size, 1.0)
    u, slack, z = _start(program, size, free)
    duals = Duals(*(np.zeros_like(side) for side in program.bound))
    diagonal, side = equations.loss_diagonal(len(u)), np.array([[1.0], [-1.0]])
    power_allowed, per_pair = POWER_RESIDUAL * program.size.max(), 1 / (unit * max(2 * free.sum(), 1))

    for iteration in range(MAX_ITERATIONS):
        slope = equations.add_loss_slopes(
            u, program.cost + program.curvature * u + equations.transpose(duals)
        )
        residual = (slope - z[0] + z[1]) * free
        miss = Duals(*(right - left for right, left in zip(program.bound, equations.apply(u), strict=True)))
        product = slack * z
        gap = float((product @ per_pair).sum())
        priced = np.abs(residual).max() < PRICE_RESIDUAL
        met = max(np.abs(each).max(initial=0.0) for each in miss) < power_allowed
        if (gap < LAST_GAP and priced and met) or not gap > 1e-4 * LAST_GAP:
            return Answer(bool(priced and met), iteration, u, duals)
        # Chasing an error in prices that no longer matters would jam the last steps.
        force = z[1] - z[0] - (0.0 if priced else residual)
        ratio = z / slack
        stiffness = ratio[0] + ratio[1] + program.curvature + LEAST_CURVATURE / unit
        try:
            newton = _Newton(Factor(equations, free / (stiffness + diagonal)), stiffness, diagonal, free)
        except np.linalg.LinAlgError:
            return Answer(gap < 1e3 * LAST_GAP and priced and met, iteration, u, duals)

        allowed = max(gap, 0.1 * PRICE_RESIDUAL)
        step, _ = newton.step(force, miss, 10 * allowed)
        d_slack = side * step
        d_z = -z - ratio * d_slack
        length = _longest(slack, d_slack, z, d_z)
        reached = float((((slack + length * d_slack) * (z + length * d_z)) @ per_pair).sum())
        aim = (max((reached / gap) ** 3 * gap, 0.1 * LAST_GAP) * size - length * d_slack * d_z) / slack

        step, d_duals = newton.step(force + aim[0] - aim[1], miss, allowed)
        d_slack = side * step
        d_z = aim - z - ratio * d_slack
        length = min(1.0, 0.995 * _longest(slack, d_slack, z, d_z, 2.0))
        u, slack, z = u + length * step, slack + length * d_slack, z + length * d_z
        duals = Duals(duals.energy + length * d_duals.energy, duals.row + length * d_duals.row)
    return Answer(False, MAX_ITERATIONS, u, duals)


def _start(program: Program, size: Floats, free: Floats) -> tuple[Floats, Floats, Floats]:
    """Each variable where its own cost and its barrier balance. Slacks and duals are [bound, variable]."""
    span, barrier = np.where(free, program.high - program.low, 2.0), FIRST_GAP * np.where(free, size, 1.0)
    slope = program.cost + program.curvature * (program.low + program.high) / 2
    push = np.abs(slope) * span / (2 * barrier) * free
    near = span / (1 + push + np.hypot(1, push))
    slack = np.where(slope > 0, [near, span - near], [span - near, near])
    return program.low + free * slack[0], slack, free * barrier / slack


def _longest(slack: Floats, d_slack: Floats, z: Floats, d_z: Floats, most: float = 1.0) -> float:
    return 1 / max(1 / most, -float((d_slack / slack).min()), -float((d_z / (z + 1e-300)).min()))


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
        direction, last, metric = 0 * step, np.inf, self.stiffness + self.diagonal
        for _ in range(MAX_GRADIENT_STEPS):
            if np.abs(residual).max() < allowed:
                break
            guess, taken = factor.solve(residual)
            energy, row, residual = energy + taken.energy, row + taken.row, metric * guess
            agreement = float(residual @ guess)
            direction, last = guess + agreement / last * direction, agreement
            pushed = equations.add_loss_slopes(direction, self.stiffness * direction) * self.free
            if not (bend := float(direction @ pushed)) > 0:
                break
            step += agreement / bend * direction
            residual -= agreement / bend * pushed
        return step, Duals(energy, row)
