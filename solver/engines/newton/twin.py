"""One iteration of `newton` in dense matrices, for reading. From the same point it gives the kernel's next.

The problem is: least cost(x) with equations(x) = 0 and limits(x) ≤ 0. Slopes come from complex steps, so
nothing here shares the kernel's algebra. It leaves out only the kernel's guard on negative curvature.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from feedermarket.solver.engines.newton import interior, kernel
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem
from feedermarket.solver.numerics.arrays import Floats

Vector = NDArray[Any]


class Point(NamedTuple):
    x: Floats
    """P, Q and v of every bus, and then each movable injection, in the order of their buses."""
    dual: Floats
    """μᴾ, μᵠ and η of every bus."""
    s: Floats
    z: Floats
    """Each limit's slack and dual."""
    length: float
    """Of the step that led here."""


@dataclass
class Interval:
    """The first interval of a problem, with its import free."""

    model: Model
    problem: Problem

    def __post_init__(self) -> None:
        layout = self.model.layout
        self.moves = np.array(sorted(np.flatnonzero(layout.movable), key=lambda k: layout.bus[k]), dtype=int)

    def parts(self, x: Vector) -> tuple[Vector, ...]:
        network = self.model.network
        p, q, v, moved = np.split(x, len(network.parent) * np.arange(1, 4))
        injection = self.problem.low[0].astype(x.dtype)
        injection[self.moves] = moved
        u = np.append(network.v_root, (network.tap_squared * v[network.parent])[1:])
        return p, q, v, u, (p**2 + q**2) / u, injection

    def cost(self, x: Vector) -> Vector:
        (p, q, _, _, l, y), layout, problem = self.parts(x), self.model.layout, self.problem
        traded = problem.import_price[0] * p[0] + problem.reactive_price[0] * q[0]
        resources = layout.cost @ y + layout.beta @ (y - problem.baseline[0]) ** 2
        return np.array([traded + resources + problem.loss_weight[0] * self.model.network.r @ l])

    def equations(self, x: Vector) -> Vector:
        (p, q, v, u, l, y), network, layout = self.parts(x), self.model.network, self.model.layout
        buses = np.arange(len(v))[:, None]
        children, at_bus = network.parent == buses, layout.bus == buses
        real = children @ p - p + network.r * l - at_bus @ (y * ~layout.reactive)
        reactive = children @ q - q + network.x * l - at_bus @ (y * layout.reactive) - network.shunt * v
        drop = v - u + 2 * (network.r * p + network.x * q) - (network.r**2 + network.x**2) * l
        return np.concatenate([real, reactive, drop])

    def limits(self, x: Vector) -> Vector:
        (p, q, v, _, l, y), network, problem = self.parts(x), self.model.network, self.problem
        voltages = np.c_[network.v_min - v, v - network.v_max][1:]
        ratings = np.c_[((p**2 + q**2) * network.s_max**-2.0 - 1) / 2, l * network.l_max**-1.0 - 1]
        bounds = np.c_[problem.low[0] - y, y - problem.high[0]][self.moves]
        rated = np.isfinite(np.c_[network.s_max, network.l_max])
        return np.concatenate([voltages.ravel(), ratings[rated], bounds.ravel()])


def slopes(function: Callable[[Vector], Vector], x: Floats) -> Floats:
    return np.column_stack([function(x + 1e-30j * unit).imag * 1e30 for unit in np.eye(len(x))])


def iterate(interval: Interval, point: Point, weight: Floats) -> Point:
    x, dual, s, z, last_length = point
    buses = len(dual) // 3

    def lagrangian(x: Vector) -> Vector:
        return np.asarray(interval.cost(x) + dual @ interval.equations(x) + z @ interval.limits(x))

    gradient, nudges = slopes(lagrangian, x)[0], 1e-5 * np.eye(len(x))
    hessian = np.vstack([slopes(lagrangian, x + h) - slopes(lagrangian, x - h) for h in nudges]) / 2e-5
    c, g = interval.equations(x), interval.limits(x)
    dc, dg = slopes(interval.equations, x), slopes(interval.limits, x)
    matrix = np.block([[hessian + dg.T @ ((z / s)[:, None] * dg), dc.T], [dc, np.zeros((len(c), len(c)))]])

    def direction(aim: Floats) -> tuple[Floats, ...]:
        """Newton's step towards s·z = aim."""
        residual = np.r_[gradient + dg.T @ ((aim + z * g) / s), c]
        dx, d_dual = np.split(np.linalg.solve(matrix, -residual), [len(x)])
        ds = -g - s - dg @ dx
        return dx, d_dual, ds, (aim - z * ds) / s - z

    def longest(ds: Floats, dz: Floats, share: float) -> float:
        return share / max(share, *(-ds / s), *(-dz / z))

    # Mehrotra's predictor, and then his corrector.
    tau, price = s @ z / weight.sum(), max(np.abs(dual[: 2 * buses]).max(), kernel.PRICE_FLOOR_PER_MWH)
    _, _, ds, dz = direction(0 * s)
    reach = longest(ds, dz, 1.0)
    left = min(float((s + reach * ds) @ (z + reach * dz) / (s @ z)), 1.0)
    of_p, of_q, of_v, of_moved = np.split(np.abs(gradient), buses * np.arange(1, 4))
    dual_residual = (of_p + of_q + 0.1 * of_v)[1:].sum() + of_moved.max(initial=0.0)
    least = interior.least_tau(
        tau, (np.abs(c).sum() + np.abs(g + s).max()) * price, dual_residual, last_length
    )
    aim = max(left**3 * tau, least, 0.1 * kernel.FINAL_TAU * price) * weight - min(2 * reach, 1) * ds * dz
    dx, d_dual, ds, dz = direction(aim)
    swing = np.abs(dx / x.clip(1e-9))[2 * buses : 3 * buses].max()
    length = min(longest(ds, dz, interior.boldness(tau / price)), kernel.MOST_SWING / swing)
    return Point(x + length * dx, dual + length * d_dual, s + length * ds, z + length * dz, length)
