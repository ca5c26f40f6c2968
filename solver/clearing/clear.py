"""Clear a block of one feeder's intervals: solve, confirm, repair, fall back, and explain what is left."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.clearing.confirm import IMPORT_TOLERANCE_SHARE
from feedermarket.solver.clearing.exact import grade, solve_exactly
from feedermarket.solver.clearing.infeasible import diagnose, plain_faults
from feedermarket.solver.engines.registry import SolverName, entry
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model, model_of
from feedermarket.solver.market.problem import Problem, pose, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.numerics.arrays import Ints


def clear(feeder: Feeder, cases: Cases, solver: SolverName = "pac") -> Clearings:
    """Schedules and d-LMPs for every interval. One that cannot be cleared gets a status and a message."""
    if cases.availability is not None and cases.availability.shape[1:] != (len(feeder.generators.name),):
        raise ValueError(
            f"availability has shape {cases.availability.shape} for {len(feeder.generators.name)} generators"
        )
    if not len(cases):
        return Clearings.blank(feeder, 0)
    if feeder.has_devices:
        # It calls this function, for a feeder in which the devices are generators.
        from feedermarket.solver.day.clear import clear_day

        return clear_day(feeder, cases, solver)
    distinct, original = _distinct(cases)
    with np.errstate(invalid="ignore"):
        return _clear_distinct(model_of(feeder), cases.take(distinct), solver).take(original)


def _distinct(cases: Cases) -> tuple[Ints, Ints]:
    """One row for each different case, and where each row's case is among them."""
    # Dear hours take the most iterations. With them first, no lane runs on alone at the end.
    arrays = cases.arrays.values()
    key = np.column_stack([-np.abs(cases.price_per_mwh), *(each for each in arrays if each.ndim == 1)])
    if tables := [each for each in arrays if each.ndim == 2]:
        # As one column, since sorting on thousands of them is slow.
        seen: dict[bytes, int] = {}
        key = np.c_[key, [seen.setdefault(row.tobytes(), len(seen)) for row in np.hstack(tables)]]
    _, distinct, original = np.unique(key, axis=0, return_index=True, return_inverse=True)
    return distinct, original.ravel()


def _clear_distinct(model: Model, cases: Cases, solver: SolverName) -> Clearings:
    feeder, network, layout = model.feeder, model.network, model.layout
    free = pose(feeder, network, layout, replace(cases, held_import_mw=None))
    result = _either_direction(model, free, solver)
    posed = free
    if cases.held_import_mw is not None:
        # A hold that the free schedule meets anyway can leave the price open, so the free prices stand.
        gap_mw = np.abs(result.import_mw - cases.held_import_mw)
        rows = np.flatnonzero(~(gap_mw <= IMPORT_TOLERANCE_SHARE * network.base_mva))
        posed = pose(feeder, network, layout, cases)
        if len(rows):
            held = take(posed, rows)
            price = np.where(held.import_low > 0, held.import_price, held.export_price)
            result.put(
                rows, _with_fallback(model, held._replace(import_price=price, export_price=price), solver)
            )
    if len(rows := np.flatnonzero(~result.cleared)):
        left = take(posed, rows)
        result.status[rows], result.message[rows] = diagnose(
            model, left._replace(export_price=left.import_price)
        )
    return result


def _either_direction(model: Model, problem: Problem, solver: SolverName) -> Clearings:
    """Unpaid exports at a negative price make the cost concave, so each direction is solved apart."""
    concave = problem.import_price < problem.export_price
    importing = problem._replace(
        export_price=np.minimum(problem.import_price, problem.export_price),
        import_low=np.where(concave, 0.0, problem.import_low),
    )
    result = _with_fallback(model, importing, solver)
    rows = np.flatnonzero(concave)
    if len(rows):
        exporting = take(problem, rows)
        exporting = exporting._replace(import_price=exporting.export_price, import_high=np.zeros(len(rows)))
        other = _with_fallback(model, exporting, solver)
        bound_per_h = result.relaxed_cost_per_h.copy()
        bound_per_h[rows] = np.fmin(bound_per_h[rows], other.relaxed_cost_per_h)
        better = other.cleared & ~(result.cost_per_h[rows] <= other.cost_per_h)
        result.put(rows[better], other.take(better))
        grade(model, result, bound_per_h)
    return result


def _with_fallback(model: Model, problem: Problem, solver: SolverName) -> Clearings:
    result = solve_exactly(model, solver, problem)
    result.solver[:] = solver
    rows = np.flatnonzero(~result.cleared)
    if len(rows) and not entry(solver).relaxes:
        # What is plainly infeasible need not wait for the slow solver to find that out.
        rows = rows[plain_faults(model, take(problem, rows)) == ""]
    if len(rows) and (successor := entry(solver).fallback):
        fallback = _with_fallback(model, take(problem, rows), successor)
        fallback.message[:] = [
            f"{solver} gave no confirmed answer in {count} iterations" + (f"; {later}" if later else "")
            for count, later in zip(result.iterations[rows], fallback.message, strict=True)
        ]
        result.put(rows[fallback.cleared], fallback.take(fallback.cleared))
    return result
