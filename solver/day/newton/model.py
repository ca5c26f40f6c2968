"""The day's program from a round's schedule, in MW and intervals, with prices as shares of the day's level.

The other resources take part so that the plan foresees how they end. Only the devices' part is kept.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.newton.columns import Columns
from feedermarket.solver.day.newton.interior import Point, Program
from feedermarket.solver.day.newton.program import Duals, Equations
from feedermarket.solver.day.newton.rows import Rows
from feedermarket.solver.day.rounds import Plan, Round
from feedermarket.solver.day.slopes import injections_of
from feedermarket.solver.numerics.arrays import Complexes, Floats

# As multiples of the dearest price. A charger goes short before a limit is broken.
_SHORTAGE_FINE = 1e2
_BREACH_FINE = 1e4
_NEGLIGIBLE = 1e-6
"""As a share of a device's size."""


class _Variables(NamedTuple):
    """One of `Parts`. The other fields broadcast to the shape of `high`."""

    low: Floats | float
    high: Floats
    cost: Floats | float
    curvature: Floats | float
    size: Floats | float


class DayModel:
    def __init__(
        self,
        fleet: Fleet,
        last: Round,
        columns: Columns,
        rows: Rows,
        bill: Complexes,
        hessian: Floats,
        scale: Floats,
    ) -> None:
        """`bill` has the slopes of the wholesale bill, and `hessian` times `scale` is its curvature."""
        self.fleet, self.last, self.columns, self.rows = fleet, last, columns, rows
        self.level, self.devices = last.level_per_mwh, len(fleet.size_mw)
        self.dearest = max(float(last.largest_per_mwh.max()) / self.level, 1.0)
        self.now, self.bill = columns.of(injections_of(last.cleared)), columns.of(bill) / self.level
        self.equations = Equations(
            fleet.one_way, scale / self.level, hessian, rows.interval, columns.of(rows.slopes)
        )

    def program(self) -> Program:
        cost = self.bill.copy()
        cost[:, : self.columns.soft] -= self.equations.loss_prices(self.now)
        parts = [*self._devices(cost[:, : self.devices]), self._others(cost), *self._rows()]
        low, high, linear, curvature, size = (
            np.concatenate([np.broadcast_to(part[k], part.high.shape).ravel() for part in parts])
            for k in range(5)
        )
        start = np.zeros_like(self.fleet.charge_mw)
        start[0] = self.fleet.start_mwh / self.fleet.hours
        bound = np.einsum("rk,rk->r", self.equations.slopes, self.now[self.rows.interval]) - self.rows.excess
        first_gap = self.dearest * (3.0 if len(bound) else 0.03)
        return Program(self.equations, Duals(start, bound), low, high, linear, curvature, size, first_gap)

    def _devices(self, cost: Floats) -> list[_Variables]:
        fleet, chargers = self.fleet, slice(self.fleet.batteries, None)
        empty, shortage_cost = np.zeros_like(cost), np.zeros_like(cost)
        full = empty + fleet.capacity_mwh / fleet.hours
        # A charger's level only rises, so bounds on the way would only repeat those at the ends.
        empty[:, chargers] -= full[:, chargers]
        full[:, chargers] *= 2
        empty[-1] = full[-1] = fleet.end_mwh / fleet.hours
        if may_fall_short := len(self.rows.limit) > 0:
            empty[-1, chargers] = -fleet.size_mw[chargers]
            shortage_cost[-1, chargers] = -_SHORTAGE_FINE * self.dearest
        # With no choice left, a device's levels are known, and the program would have no interior.
        reach_mwh = fleet.start_mwh + (fleet.charge_mw + fleet.discharge_mw).sum(axis=0) * fleet.hours
        known = (reach_mwh - fleet.end_mwh < 1e-9 * fleet.capacity_mwh) & ~(
            may_fall_short & (fleet.end_mwh > 0)
        )
        empty[:, known] = full[:, known] = fleet.stored_mwh(-fleet.charge_mw)[:, known] / fleet.hours

        reluctance, wear = self.last.reluctance_per_mwh / self.level, fleet.wear_per_mwh / self.level
        return [
            _Variables(fleet.charge_mw * known, fleet.charge_mw, reluctance - cost, 0.0, fleet.size_mw),
            _Variables(0.0, fleet.discharge_mw, reluctance + wear + cost, 0.0, fleet.size_mw),
            _Variables(empty, full, shortage_cost, 0.0, fleet.size_mw),
        ]

    def _others(self, cost: Floats) -> _Variables:
        columns, at = self.columns, np.s_[..., self.devices :]
        rough = (np.arange(len(columns.place)) >= columns.soft) * columns.loss_curvature
        own = columns.cost - 2 * columns.beta * columns.baseline - rough * self.now
        linear, curvature = cost + own / self.level, (2 * columns.beta + rough) / self.level
        return _Variables(
            columns.low[at], columns.high[at], linear[at], curvature[at], self.fleet.size_mw.mean()
        )

    def _rows(self) -> list[_Variables]:
        fleet, columns, rows, size = self.fleet, self.columns, self.rows, self.fleet.size_mw.mean()
        spans = columns.high - columns.low
        spans[:, : self.devices] = fleet.charge_mw + fleet.discharge_mw
        reach = (
            np.einsum("rk,rk->r", np.abs(self.equations.slopes), spans[rows.interval])
            + np.abs(rows.excess)
            + size
        )
        fine = np.where(np.isinf(rows.fine), _BREACH_FINE * self.dearest, rows.fine / self.level)
        is_tangent = rows.bend > 0
        return [
            _Variables(-reach * is_tangent, reach, 0.0, rows.bend / self.level, size),
            _Variables(0.0, reach * ~is_tangent, fine, 0.0, size),
        ]

    def plan(self, end: Point, iterations: int) -> Plan:
        fleet, equations, u = self.fleet, self.equations, self.equations.parts(end.u)
        costs = (
            self.bill,
            equations.row_prices(end.duals.row),
            equations.loss_prices(equations.injections(u) - self.now),
        )
        breach = np.zeros(len(self.now))
        np.maximum.at(breach, equations.interval, u.breach * np.isinf(self.rows.fine))
        breach[breach < _NEGLIGIBLE * fleet.size_mw.mean()] = 0.0
        short_mwh = fleet.end_mwh - u.stored[-1] * fleet.hours
        # A little more comes off, so that what is left can be delivered at a finite price.
        short_mwh = (short_mwh + 1e-3 * fleet.end_mwh) * (short_mwh > _NEGLIGIBLE * fleet.capacity_mwh)
        return Plan(
            charge_mw=u.charge,
            discharge_mw=u.discharge,
            price_per_mwh=-self.level * np.sum([cost[:, : self.devices] for cost in costs], axis=0),
            reluctance_per_mwh=self.last.reluctance_per_mwh,
            iterations=iterations,
            breach=breach if breach.any() else None,
            short_mwh=short_mwh if short_mwh.any() else None,
        )
