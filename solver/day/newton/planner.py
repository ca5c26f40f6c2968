"""Each plan is one step of sequential quadratic programming for the whole day."""

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.newton.columns import Columns, columns_of, import_curvature
from feedermarket.solver.day.newton.interior import Point, solve
from feedermarket.solver.day.newton.model import DayModel
from feedermarket.solver.day.newton.rows import RowPrices, rows_in_reach
from feedermarket.solver.day.rounds import Plan, Round
from feedermarket.solver.day.slopes import injections_of, slopes_at
from feedermarket.solver.numerics.arrays import Bools, Floats

_MVAR_LOST_PER_MW = 2.0


class NewtonPlanner:
    def __init__(self) -> None:
        self.known: tuple[Columns, Floats, Bools] | None = None
        self.row_prices: RowPrices = {}
        self.midway: Point | None = None
        self.bounds = np.empty(0)

    def __call__(self, fleet: Fleet, last: Round) -> Plan | None:
        bids, slopes = last.bids, slopes_at(last.twin, injections_of(last.cleared), last.cleared)
        if self.known is None:
            columns = columns_of(last)
            self.known = columns, import_curvature(last, columns), np.zeros(slopes.excess.shape, np.bool_)
        columns, hessian, watched = self.known
        rows = rows_in_reach(fleet, last, slopes, watched, self.row_prices)
        # With no limit in reach, the stiff resources hardly notice the devices.
        columns = columns if len(rows.limit) else columns.first(columns.soft)
        # Unpaid exports at a negative price are concave, so an interval keeps to the side that it is on.
        unpaid = (bids.export == "unpaid") & (bids.price_per_mwh < 0) & (last.cleared.import_mw < 0)
        bill = slopes.of_bill(
            bids.price_per_mwh * ~unpaid, bids.reactive_price_per_mvarh, bids.loss_weight_per_mwh
        )

        # Losses cost what power does where they arise. Only their convex part is kept.
        others = bids.loss_weight_per_mwh + _MVAR_LOST_PER_MW * bids.reactive_price_per_mvarh
        loss_price = np.maximum(last.price_per_mwh.mean(axis=1) + others, 0.0)

        model = DayModel(fleet, last, columns, rows, bill, hessian, loss_price)
        program = model.program()
        bounds = np.r_[program.low, program.high, last.level_per_mwh]
        iterations, end, self.midway = solve(
            program, self.midway if np.array_equal(bounds, self.bounds) else None
        )
        self.bounds = bounds
        if end is None:
            return None
        plan = model.plan(end, iterations)
        if plan.attainable:
            keys = zip(rows.interval.tolist(), rows.limit.tolist(), strict=True)
            self.row_prices = dict(zip(keys, (end.duals.row * last.level_per_mwh).tolist(), strict=True))
        return plan
