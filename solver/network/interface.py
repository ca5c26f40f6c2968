"""What the market asks of any feeder, balanced or three-phase: its power flow and its broken limits."""

from typing import overload

import numpy as np

from feedermarket.solver.network import limits, powerflow
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.phased.feeder import AnyFeeder as AnyFeeder
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.grid import grid_of
from feedermarket.solver.network.phased.powerflow import PhasedFlow, acted_flow, held_flow
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.solver.numerics.arrays import Bools, Floats

AnyFlow = PowerFlow | PhasedFlow
"""Both have `converged`, `import_mw`, `import_mvar`, `losses_mw` and each bus's `voltage_pu`."""


@overload
def power_flow(feeder: Feeder, *schedules: Floats, control_state: Floats | None = None) -> PowerFlow: ...
@overload
def power_flow(
    feeder: PhasedFeeder, *schedules: Floats, control_state: Floats | None = None
) -> PhasedFlow: ...
def power_flow(feeder: AnyFeeder, *schedules: Floats, control_state: Floats | None = None) -> AnyFlow:
    """The flow of the loads' MW and Mvar, [interval, load], and the generators', [interval, generator].

    Regulators and capacitors are held at `control_state`. Without it they start from the model's, and act.
    """
    if isinstance(feeder, Feeder):
        return powerflow.power_flow(feeder, *schedules)
    load_p, load_q, generator_p, generator_q = schedules
    widths = (len(feeder.loads.name),) * 2 + (len(feeder.generators.name),) * 2 + (len(feeder.controls),)
    for values, width in zip((*schedules, control_state), widths, strict=True):
        if values is not None and values.shape != (len(load_p), width):
            raise ValueError(f"A schedule has shape {values.shape}, not {(len(load_p), width)}")
    grid = grid_of(feeder)
    power = np.ascontiguousarray(
        np.hstack([load_p + 1j * load_q, -generator_p - 1j * generator_q]) / grid.base_mva
    )
    if control_state is not None or not feeder.controls:
        return held_flow(grid, power, np.zeros((len(power), 0)) if control_state is None else control_state)
    acted = acted_flow(grid, power)
    flow = held_flow(grid, power, acted.control_state, acted.v)
    flow.hunting[:] = acted.hunting
    return flow


def within_limits(feeder: AnyFeeder, flow: AnyFlow) -> Bools:
    if isinstance(flow, PhasedFlow):
        return np.asarray(flow.converged & (flow.excess.max(axis=1, initial=0.0) <= TOLERANCE))
    assert isinstance(feeder, Feeder)
    return limits.within_limits(feeder, flow)


def broken_limits(feeder: AnyFeeder, flow: AnyFlow, row: int, tolerance: float = TOLERANCE) -> list[str]:
    """A sentence for each limit that interval `row` breaks, the worst first."""
    if isinstance(flow, PowerFlow):
        assert isinstance(feeder, Feeder)
        return limits.broken_limits(feeder, flow, row, tolerance)
    if not flow.converged[row]:
        return ["the power flow has no solution (voltage collapse)"]
    table, value = flow.grid.limits, flow.limit_value[row]
    excess = table.excess(value)
    broken = np.flatnonzero(excess > tolerance)
    return [table.sentence(k, value[k]) for k in broken[np.argsort(-excess[broken], kind="stable")]]
