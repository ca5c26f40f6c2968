"""The day plan of `central`: every interval's program and the devices' energy, as one CVXPY problem."""

import cvxpy as cp
import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.relaxed import RelaxedDay
from feedermarket.solver.day.rounds import Plan, Round
from feedermarket.solver.engines.central import Central, solve


class CentralPlanner:
    def __call__(self, fleet: Fleet, last: Round) -> Plan | None:
        model, problem, columns = RelaxedDay.at(fleet, last)
        intervals = [Central(model) for _ in problem.low]
        for row, interval in enumerate(intervals):
            interval.pose(problem, row)
        base, moves = model.network.base_mva, np.searchsorted(intervals[0].moves, columns)

        charge, discharge = (cp.Variable(fleet.charge_mw.shape, nonneg=True) for _ in range(2))
        gained = charge @ np.diag(fleet.one_way) - discharge @ np.diag(1 / fleet.one_way)
        added = fleet.hours * cp.cumsum(gained, axis=0)
        constraints = [
            cp.vstack([interval.shift[moves] for interval in intervals]) == discharge - charge,
            charge <= fleet.charge_mw / base,
            discharge <= fleet.discharge_mw / base,
            added >= np.broadcast_to(-fleet.start_mwh / base, added.shape),
            added <= np.broadcast_to((fleet.capacity_mwh - fleet.start_mwh) / base, added.shape),
            added[-1] == (fleet.end_mwh - fleet.start_mwh) / base,
        ]
        own_cost = cp.sum(discharge @ fleet.wear_per_mwh) + last.reluctance_per_mwh * cp.sum(
            charge + discharge
        )
        day = cp.Problem(
            cp.Minimize(
                own_cost + cp.sum(cp.hstack([interval.program.objective.expr for interval in intervals]))
            ),
            constraints + [each for interval in intervals for each in interval.program.constraints],
        )
        if not solve(day, intervals[0].settings, afresh=True):
            return None
        price = np.array([interval.balance_p.dual_value[model.layout.bus[columns]] for interval in intervals])
        powers = (base * np.asarray(each.value) for each in (charge, discharge))
        return Plan(
            next(powers), next(powers), price, last.reluctance_per_mwh, day.solution.attr["num_iters"]
        )
