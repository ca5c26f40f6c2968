"""The day's quadratic program, and the linear algebra that its shape allows.

Every variable has two bounds. With x the injections, which are discharge − charge for a device,

    minimise    cost·u + ½·Σ curvature·u² + ½·Σ_t scale_t·x_tᵀ·H·x_t
    subject to  stored_t − stored_(t−1) = η·charge_t − discharge_t/η     for each device
                slopes·x_t + room − breach = bound                      for each row

H is the curvature of the losses. It is left to conjugate gradients, and only its diagonal is factorised.
That leaves a tridiagonal system for each device and one small dense system for the rows, so the work
is linear in the devices.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.numerics.compiled import compiled


class Parts(NamedTuple):
    """Views of one flat vector of variables."""

    charge: Floats
    discharge: Floats
    stored: Floats
    """These three are [interval, device]."""
    others: Floats
    """[interval, other injection]"""
    room: Floats
    breach: Floats
    """These two are [row]."""


class Duals(NamedTuple):
    """A figure for each equation."""

    energy: Floats
    row: Floats


@dataclass(frozen=True, eq=False)
class Equations:
    """All of the program that ties one variable to another."""

    one_way: Floats
    scale: Floats
    hessian: Floats
    """H, over the devices and the first of the others."""
    interval: Ints
    slopes: Floats
    """Each row's interval, and its slopes: [row, device or other]."""

    def parts(self, flat: Floats) -> Parts:
        count, devices, (rows, columns) = len(self.scale), len(self.one_way), self.slopes.shape
        own, tail = 3 * count * devices, len(flat) - 2 * rows
        charge, discharge, stored = flat[:own].reshape(3, count, devices)
        others = flat[own:tail].reshape(count, columns - devices)
        return Parts(charge, discharge, stored, others, flat[tail : tail + rows], flat[tail + rows :])

    def injections(self, u: Parts) -> Floats:
        return np.concatenate([u.discharge - u.charge, u.others], axis=1)

    def apply(self, flat: Floats) -> Duals:
        """The equations' left sides, from an empty store."""
        u = self.parts(flat)
        energy = u.stored - self.one_way * u.charge + u.discharge / self.one_way
        energy[1:] -= u.stored[:-1]
        if not len(self.interval):
            return Duals(energy, u.room)
        moved = np.einsum("rk,rk->r", self.slopes, self.injections(u)[self.interval])
        return Duals(energy, moved + u.room - u.breach)

    def transpose(self, duals: Duals) -> Floats:
        stored = duals.energy.copy()
        stored[:-1] -= duals.energy[1:]
        devices, pull = len(self.one_way), self.row_prices(duals.row)
        charge = -self.one_way * duals.energy - pull[:, :devices]
        discharge = duals.energy / self.one_way + pull[:, :devices]
        return flatten(Parts(charge, discharge, stored, pull[:, devices:], duals.row, -duals.row))

    def row_prices(self, row_duals: Floats) -> Floats:
        """What the rows charge for each injection, [interval, device or other]."""
        return _by_interval(self.slopes, row_duals, self.interval, len(self.scale))

    def loss_prices(self, injections: Floats) -> Floats:
        """H·x, for the injections that H covers."""
        return np.asarray(injections[:, : len(self.hessian)] @ self.hessian * self.scale[:, None])

    def add_loss_slopes(self, flat: Floats, target: Floats) -> Floats:
        u, slopes, devices = self.parts(flat), self.parts(target), len(self.one_way)
        soft = len(self.hessian) - devices
        prices = self.loss_prices(np.concatenate([u.discharge - u.charge, u.others[:, :soft]], axis=1))
        slopes.charge[:] -= prices[:, :devices]
        slopes.discharge[:] += prices[:, :devices]
        slopes.others[:, :soft] += prices[:, devices:]
        return target

    def loss_diagonal(self, size: int) -> Floats:
        flat, diagonal, devices = (
            np.zeros(size),
            np.outer(self.scale, self.hessian.diagonal()),
            len(self.one_way),
        )
        u = self.parts(flat)
        u.charge[:] = u.discharge[:] = diagonal[:, :devices]
        u.others[:, : len(self.hessian) - devices] = diagonal[:, devices:]
        return flat


def flatten(parts: Parts) -> Floats:
    return np.concatenate([part.ravel() for part in parts])


class Factor:
    """Solves u = give·(force − Eᵀ·duals) and E·u = miss, for the equations E and a diagonal `give`."""

    def __init__(self, equations: Equations, give: Floats, least_give: float) -> None:
        """Each equation yields by `least_give`, since it may repeat another or hold nothing that can move."""
        self.equations, self.give = equations, give
        parts, share = equations.parts(give), equations.one_way
        self.link = parts.stored
        self.pivot = _pivots(parts.charge * share**2 + parts.discharge / share**2 + least_give, self.link)
        # How a price on a device's power moves its energy equation.
        self.lever = parts.charge * share + parts.discharge / share
        if len(at := equations.interval):
            own = np.concatenate([parts.charge + parts.discharge, parts.others], axis=1)
            matrix = (equations.slopes * own[at]) @ equations.slopes.T * (at[:, None] == at)
            matrix[np.diag_indices(len(at))] += (
                parts.room + parts.breach + 1e-13 * matrix.diagonal() + least_give
            )
            levers = equations.slopes[:, : len(share)] * self.lever[at]
            self.rows = cho_factor(
                matrix - _through_time(levers, at, self.pivot, self.link), check_finite=False
            )

    def solve(self, force: Floats, miss: Duals | None = None) -> tuple[Floats, Duals]:
        equations = self.equations
        energy, row = equations.apply(self.give * force)
        if miss:
            energy, row = energy - miss.energy, row - miss.row
        duals = _substitute(self.pivot, self.link, energy)
        if len(at := equations.interval):
            devices = len(equations.one_way)
            row = row - np.einsum("rk,rk->r", equations.slopes[:, :devices], (self.lever * duals)[at])
            row = cho_solve(self.rows, row, check_finite=False)
            duals = _substitute(
                self.pivot, self.link, energy - self.lever * equations.row_prices(row)[:, :devices]
            )
        return self.give * (force - equations.transpose(Duals(duals, row))), Duals(duals, row)


@compiled
def _by_interval(slopes: Floats, weights: Floats, interval: Ints, count: int) -> Floats:
    total = np.zeros((count, slopes.shape[1]))
    for row, t in enumerate(interval):
        for k in range(slopes.shape[1]):
            total[t, k] += weights[row] * slopes[row, k]
    return total


@compiled
def _pivots(own: Floats, link: Floats) -> Floats:
    """The inverse pivots of a chain whose `link[t]` joins t to t + 1.

    They are summed as springs in series, since subtracting would cancel where a link is stiff.
    """
    inverse, behind = np.empty_like(own), np.zeros(own.shape[1])
    for t in range(len(own)):
        for k in range(own.shape[1]):
            held = own[t, k] + behind[k]
            inverse[t, k] = 1 / (held + link[t, k])
            behind[k] = held * link[t, k] * inverse[t, k]
    return inverse


@compiled
def _substitute(pivot: Floats, link: Floats, right: Floats) -> Floats:
    result, last = right.copy(), len(right) - 1
    for t in range(last):
        for k in range(right.shape[1]):
            result[t + 1, k] += link[t, k] * pivot[t, k] * result[t, k]
    for t in range(last, -1, -1):
        for k in range(right.shape[1]):
            result[t, k] = pivot[t, k] * (result[t, k] + (link[t, k] * result[t + 1, k] if t < last else 0.0))
    return result


@compiled
def _through_time(levers: Floats, interval: Ints, pivot: Floats, link: Floats) -> Floats:
    """Σ over devices of leverᵀ·(its chain's inverse)·lever, for rows in the order of their intervals."""
    (count, devices), rows = pivot.shape, len(interval)
    diagonal, result, reach = pivot.copy(), np.empty((rows, rows)), np.empty(devices)
    for t in range(count - 2, -1, -1):
        for k in range(devices):
            diagonal[t, k] += (link[t, k] * pivot[t, k]) ** 2 * diagonal[t + 1, k]
    for row in range(rows):
        t = interval[row]
        for k in range(devices):
            reach[k] = levers[row, k] * diagonal[t, k]
        for other in range(row, -1, -1):
            while t > interval[other]:
                t -= 1
                for k in range(devices):
                    reach[k] *= link[t, k] * pivot[t, k]
            total = 0.0
            for k in range(devices):
                total += reach[k] * levers[other, k]
            result[row, other] = result[other, row] = total
    return result
