"""How the import and the limits of a three-phase power flow answer one more MW or Mvar drawn anywhere."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.phased.equations import Work
from feedermarket.solver.network.phased.flow_kernel import solve_adjoints
from feedermarket.solver.network.phased.grid import Grid, Pairs
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints


class Duals(NamedTuple):
    """Weights on limits, as entries in the order of their queries."""

    query: Ints
    limit: Ints
    value: Floats


NO_DUALS = Duals(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64), np.zeros(0))


def adjoint(flow: PhasedFlow, interval: Ints, weight: Complexes, duals: Duals = NO_DUALS) -> Complexes:
    """The slope of weight.real·import P + weight.imag·import Q + Σ dual·(limit's value ÷ bound).

    Gives [query, place] in per unit, against P drawn + j·against Q drawn, with the controls held. The places
    are the phases, the loads and the generators. Adjacent queries of one interval share its factors.
    """
    grid = flow.grid
    return solve_adjoints(
        grid.network,
        grid.empties,
        Work.of(grid.network),
        grid.limit_rows,
        _places(grid),
        grid.gains(flow.control_state),
        flow.power,
        flow.v,
        np.array(interval, dtype=np.int64),
        np.conjugate(weight, dtype=np.complex128),
        np.searchsorted(duals.query, np.arange(len(interval) + 1)),
        np.array(duals.limit, dtype=np.int64),
        np.array(duals.value, dtype=np.float64),
    )


@lru_cache(maxsize=16)
def _places(grid: Grid) -> Pairs:
    phases, resources = grid.phases, grid.network.terminals
    return Pairs(
        np.r_[phases.start, phases.start[-1] + resources.start[1:]],
        np.r_[phases.high, resources.high],
        np.r_[phases.low, resources.low],
    )


class PhasedSlopes:
    """Slopes against one more MW + j·Mvar *injected* by each load and generator, with the controls held."""

    def __init__(self, flow: PhasedFlow) -> None:
        self.flow, self.excess, self.is_rating = flow, flow.excess, flow.grid.limits.kind == "rating_ka"

    def of_limits(self, intervals: Ints, limits: Ints) -> Complexes:
        table = self.flow.grid.limits
        scale = (table.sign * np.where(self.is_rating, 1.0, table.bound))[limits]
        duals = Duals(np.arange(len(limits)), limits, scale / -self.flow.grid.base_mva)
        return self._of_resources(adjoint(self.flow, intervals, np.zeros(len(limits), np.complex128), duals))

    def of_bill(self, real: Floats, reactive: float, losses: float) -> Complexes:
        # Losses are the import less what the resources draw.
        return losses - self._of_resources(
            adjoint(self.flow, np.arange(len(real)), np.asarray(real + losses + 1j * reactive))
        )

    def _of_resources(self, slopes: Complexes) -> Complexes:
        return slopes[:, len(self.flow.grid.feeder.phase_names) :]
