"""One step of sequential quadratic programming for the whole day, from a round's schedule.

The other resources take part so that the plan foresees how they answer. Only the devices' part is kept.
"""

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.newton.interior import Answer, Program, solve
from feedermarket.solver.day.newton.network import (
    Columns,
    Rows,
    columns_of,
    import_curvature,
    import_rows,
    limit_rows,
)
from feedermarket.solver.day.newton.program import Duals, Equations, Parts, flatten
from feedermarket.solver.day.rounds import Plan, Round
from feedermarket.solver.day.slopes import injections_of, slopes_at
from feedermarket.solver.market.problem import take
from feedermarket.solver.numerics.arrays import Bools, Floats

# As multiples of the dearest price. A charger goes short before a limit is broken.
_SHORTAGE_FINE = 1e2
_BREACH_FINE = 1e4
_NEGLIGIBLE = 1e-6
"""As a share of a device's power."""


class NewtonPlanner:
    def __init__(self) -> None:
        self.known: tuple[Columns, Floats, Bools] | None = None
        self.rating_prices: dict[tuple[int, int], float] = {}

    def __call__(self, fleet: Fleet, last: Round) -> Plan | None:
        injection_mva = injections_of(last.cleared)
        slopes = slopes_at(last.twin, injection_mva, last.cleared)
        if self.known is None:
            columns = columns_of(last)
            self.known = columns, import_curvature(last, columns), np.zeros(slopes.excess.shape, np.bool_)
        columns, hessian, watched = self.known
        rows = _in_reach([limit_rows(slopes, watched), *import_rows(last, slopes)], columns, fleet)
        # With no limit in reach, the stiff resources hardly notice the devices.
        columns = columns if len(rows.limit) else columns.first(columns.soft)
        bids = last.bids
        # Unpaid exports at a negative price are concave, so an interval keeps to the side that it is on.
        unpaid = (bids.export == "unpaid") & (bids.price_per_mwh < 0) & (last.cleared.import_mw < 0)
        bill = slopes.of_bill(
            bids.price_per_mwh * ~unpaid, bids.reactive_price_per_mvarh, bids.loss_weight_per_mwh
        )
        keys = list(zip(rows.interval.tolist(), rows.limit.tolist(), strict=True))
        bend = np.array([self.rating_prices.get(key, 0.0) for key in keys])
        model = _Model(fleet, last, columns, columns.of(injection_mva), columns.of(bill), hessian, rows, bend)
        answer = solve(model.program)
        plan = model.plan(answer)
        if plan.attainable:
            self.rating_prices = dict(zip(keys, answer.duals.row[model.is_limit].tolist(), strict=True))
        return plan if answer.solved else None


def _in_reach(kinds: list[Rows], columns: Columns, fleet: Fleet) -> Rows:
    """The rows that the devices could bring to bind."""
    rows = Rows._make(np.concatenate(column) for column in zip(*kinds, strict=True))
    levers = np.abs(rows.slopes.real[:, columns.index[: len(fleet.power_mw)]])
    reach = (levers * (fleet.charge_mw + fleet.discharge_mw)[rows.interval]).sum(axis=1)
    return take(rows, (rows.excess + 1.5 * reach > -1e-3 * fleet.power_mw.mean()) & (rows.fine > 0))


class _Model:
    """The program, in MW and intervals, with prices as shares of the day's level."""

    def __init__(
        self,
        fleet: Fleet,
        last: Round,
        columns: Columns,
        now: Floats,
        bill: Floats,
        hessian: Floats,
        rows: Rows,
        rating_price: Floats,
    ) -> None:
        self.fleet, self.level, self.now = fleet, last.level_per_mwh, now
        self.reluctance_per_mwh = last.reluctance_per_mwh
        bids, level, devices, power = last.bids, self.level, len(fleet.power_mw), float(fleet.power_mw.mean())
        dearest = max(float(last.largest_per_mwh.max()) / level, 1.0)

        # A rating is a circle. Its bend is a second row along the tangent, whose room costs its square.
        bent = np.flatnonzero((rating_price > 1e-4) & np.isfinite(rows.rating_mva))
        interval = np.r_[rows.interval, rows.interval[bent]]
        order = np.argsort(interval, kind="stable")
        self.is_limit = np.argsort(order)[: len(rows.limit)]
        is_tangent = order >= len(rows.limit)
        slopes = columns.of(np.vstack([rows.slopes, 1j * rows.slopes[bent]])[order])
        interval, excess = interval[order], np.r_[rows.excess, np.zeros(len(bent))][order]
        fine = np.r_[rows.fine / level, np.zeros(len(bent))][order]
        self.hard = np.isinf(fine)
        bend = np.r_[np.zeros(len(rows.limit)), (rating_price / rows.rating_mva)[bent]][order]
        spans = np.hstack([fleet.charge_mw + fleet.discharge_mw, (columns.high - columns.low)[:, devices:]])
        reach = np.einsum("rk,rk->r", np.abs(slopes), spans[interval]) + np.abs(excess) + power

        # Losses cost what power does where they arise. Lines lose about two Mvar for each MW.
        loss_price = (
            last.price_per_mwh.mean(axis=1) + bids.loss_weight_per_mwh + 2 * bids.reactive_price_per_mvarh
        )
        equations = Equations(fleet.one_way, np.maximum(loss_price, 0.0) / level, hessian, interval, slopes)
        self.bill = bill / level
        linear = self.bill.copy()
        linear[:, : columns.soft] -= equations.loss_prices(now)
        own = (np.arange(len(columns.index)) >= columns.soft) * columns.loss_curvature / level
        curvature = (2 * columns.beta / level + own)[devices:]
        offer = (columns.cost - 2 * columns.beta * columns.baseline) / level - own * now

        reluctance, nothing = last.reluctance_per_mwh / level, np.zeros_like(fleet.charge_mw)
        least, empty, full, worth = self._stores(len(interval) > 0, _SHORTAGE_FINE * dearest)
        start, no_rows = nothing.copy(), np.zeros(len(interval))
        start[0] = fleet.start_mwh / fleet.hours
        size, no_others = nothing + fleet.power_mw, np.zeros_like(now[:, devices:])
        self.program = Program(
            equations,
            Duals(start, np.einsum("rk,rk->r", slopes, now[interval]) - excess),
            low=flatten(Parts(least, nothing, empty, columns.low[:, devices:], -reach * is_tangent, no_rows)),
            high=flatten(
                Parts(
                    fleet.charge_mw,
                    fleet.discharge_mw,
                    full,
                    columns.high[:, devices:],
                    reach,
                    reach * ~is_tangent,
                )
            ),
            cost=flatten(
                Parts(
                    reluctance - linear[:, :devices],
                    reluctance + linear[:, :devices] + fleet.wear_per_mwh / level,
                    -worth,
                    (linear + offer)[:, devices:],
                    no_rows,
                    np.where(self.hard, _BREACH_FINE * dearest, fine),
                )
            ),
            curvature=flatten(Parts(nothing, nothing, nothing, no_others + curvature, bend, no_rows)),
            size=flatten(Parts(size, size, size, no_others + power, no_rows + power, no_rows + power)),
        )

    def _stores(self, may_fall_short: bool, fine: float) -> tuple[Floats, Floats, Floats, Floats]:
        """The least charging, the bounds on stored energy, and what it is worth in itself."""
        fleet, chargers = self.fleet, slice(self.fleet.batteries, None)
        empty, worth = np.zeros_like(fleet.charge_mw), np.zeros_like(fleet.charge_mw)
        full = empty + fleet.capacity_mwh / fleet.hours
        # A charger's level only rises, so bounds on the way would only repeat those at the ends.
        empty[:, chargers] -= full[:, chargers]
        full[:, chargers] *= 2
        empty[-1] = full[-1] = fleet.end_mwh / fleet.hours
        if may_fall_short:
            empty[-1, chargers], worth[-1, chargers] = -fleet.power_mw[chargers], fine
        # With no choice left, a device's levels are known, and the program would have no interior.
        spare_mwh = (
            (fleet.charge_mw + fleet.discharge_mw).sum(axis=0) * fleet.hours - fleet.end_mwh + fleet.start_mwh
        )
        known = (spare_mwh < 1e-9 * fleet.capacity_mwh) & ~(may_fall_short & (fleet.end_mwh > 0))
        empty[:, known] = full[:, known] = fleet.stored_mwh(-fleet.charge_mw)[:, known] / fleet.hours
        return fleet.charge_mw * known, empty, full, worth

    def plan(self, answer: Answer) -> Plan:
        fleet, equations, devices = self.fleet, self.program.equations, len(self.fleet.power_mw)
        u = equations.parts(answer.u)
        cost = self.bill + equations.row_prices(answer.duals.row)
        price = -(cost[:, :devices] + equations.loss_prices(equations.injections(u) - self.now)[:, :devices])
        breach = np.zeros(len(price))
        np.maximum.at(breach, equations.interval, u.breach * self.hard)
        breach[breach < _NEGLIGIBLE * fleet.power_mw.mean()] = 0.0
        short_mwh = fleet.end_mwh - u.stored[-1] * fleet.hours
        # A little more comes off, so that what is left can be delivered at a finite price.
        short_mwh = np.where(
            short_mwh > _NEGLIGIBLE * fleet.capacity_mwh, short_mwh + 1e-3 * fleet.end_mwh, 0.0
        )
        return Plan(
            u.charge,
            u.discharge,
            price * self.level,
            self.reluctance_per_mwh,
            answer.iterations,
            breach if breach.any() else None,
            short_mwh if short_mwh.any() else None,
        )
