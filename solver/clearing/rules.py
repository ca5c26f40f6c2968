"""The rules on the import that take more than one solve, on any feeder: the hold, and unpaid exports."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE
from feedermarket.solver.clearing.exact import grade
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.problem import Problem, take
from feedermarket.solver.market.results import Clearings

Solve = Callable[[Problem], Clearings]


def clear_by_rules(
    cases: Cases, pose: Callable[[Cases], Problem], solve: Solve, base_mva: float
) -> Clearings:
    result = _either_direction(pose(replace(cases, held_import_mw=None)), solve, base_mva)
    if cases.held_import_mw is not None:
        # A hold that the free schedule meets anyway can leave the price open, so the free prices stand.
        gap_mw = np.abs(result.import_mw - cases.held_import_mw)
        if len(rows := np.flatnonzero(~(gap_mw <= IMPORT_TOLERANCE_SHARE * base_mva))):
            held = pose(cases.take(rows))
            price = np.where(held.import_low > 0, held.import_price, held.export_price)
            result.put(rows, solve(held._replace(import_price=price, export_price=price)))
    return result


def _either_direction(problem: Problem, solve: Solve, base_mva: float) -> Clearings:
    """Unpaid exports at a negative price make the cost concave, so each direction is solved apart."""
    concave = problem.import_price < problem.export_price
    importing = problem._replace(
        export_price=np.minimum(problem.import_price, problem.export_price),
        import_low=np.where(concave, 0.0, problem.import_low),
    )
    result = solve(importing)
    rows = np.flatnonzero(concave)
    if len(rows):
        exporting = take(problem, rows)
        other = solve(
            exporting._replace(import_price=exporting.export_price, import_high=np.zeros(len(rows)))
        )
        bound_per_h = result.relaxed_cost_per_h.copy()
        bound_per_h[rows] = np.fmin(bound_per_h[rows], other.relaxed_cost_per_h)
        better = other.cleared & ~(result.cost_per_h[rows] <= other.cost_per_h)
        result.put(rows[better], other.take(better))
        if np.isfinite(bound_per_h).any():
            grade(base_mva, result, bound_per_h)
    return result
