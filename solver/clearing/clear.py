"""Clear a block of one feeder's intervals: solve, confirm, repair, fall back, and explain what is left."""

from functools import partial

import numpy as np

from feedermarket.solver.clearing.exact import solve_exactly
from feedermarket.solver.clearing.infeasible import diagnose, plain_faults
from feedermarket.solver.clearing.phased.clear import clear_phased
from feedermarket.solver.clearing.rules import clear_by_rules
from feedermarket.solver.engines.registry import SolverName, entry
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model, model_of
from feedermarket.solver.market.problem import Problem, pose, take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.phased.feeder import AnyFeeder, PhasedFeeder
from feedermarket.solver.numerics.arrays import Ints


def clear(feeder: AnyFeeder, cases: Cases, solver: SolverName | None = None) -> Clearings:
    """Schedules and d-LMPs for every interval. One that cannot be cleared gets a status and a message.

    Without a `solver`, a balanced feeder is cleared by `pac` and a three-phase one by `newton`.
    """
    solver = solver_for(solver, phased=isinstance(feeder, PhasedFeeder))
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
        if isinstance(feeder, PhasedFeeder):
            return clear_phased(feeder, cases.take(distinct)).take(original)
        return _clear_balanced(model_of(feeder), cases.take(distinct), solver).take(original)


def solver_for(name: SolverName | None, *, phased: bool) -> SolverName:
    """The engine that clears a feeder of that kind, where the user names one or none."""
    if name is None:
        return "newton" if phased else "pac"
    if entry(name).relaxes and phased:
        raise ValueError(
            f"The solver {name!r} cannot clear a three-phase feeder: it solves the branch-flow equations of "
            "a balanced tree. Choose newton, or name no solver"
        )
    return name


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


def _clear_balanced(model: Model, cases: Cases, solver: SolverName) -> Clearings:
    posed = partial(pose, model.feeder, model.network, model.layout)
    result = clear_by_rules(
        cases, posed, partial(_with_fallback, model, solver=solver), model.network.base_mva
    )
    if len(rows := np.flatnonzero(~result.cleared)):
        left = posed(cases.take(rows))
        result.status[rows], result.message[rows] = diagnose(
            model, left._replace(export_price=left.import_price)
        )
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
