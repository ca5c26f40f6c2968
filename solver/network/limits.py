"""Which of a feeder's limits a power flow breaks, and by how much."""

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.solver.numerics.arrays import Bools, Floats

TOLERANCE = 2e-5
"""In pu for a voltage, and as a share of the rating for a line."""


def within_limits(feeder: Feeder, flow: PowerFlow) -> Bools:
    return np.asarray(_excess(feeder, flow, slice(None)).max(axis=(0, 2)) <= TOLERANCE)


def broken_limits(feeder: Feeder, flow: PowerFlow, row: int, tolerance: float = TOLERANCE) -> list[str]:
    """A sentence for each limit that interval `row` breaks, the worst first."""
    if not flow.converged[row]:
        return ["the power flow has no solution (voltage collapse)"]
    excess = _excess(feeder, flow, slice(row, row + 1))[:, 0]
    kinds, buses = np.nonzero(excess > tolerance)
    order = np.argsort(-excess[kinds, buses], kind="stable")
    return [_sentence(feeder, flow, row, int(kinds[k]), int(buses[k])) for k in order]


def _excess(feeder: Feeder, flow: PowerFlow, rows: slice) -> Floats:
    """[kind of limit, interval, bus]. The root's voltage is set, and it has no line."""
    excess = np.stack(
        [
            feeder.buses.v_min_pu - flow.voltage_pu[rows],
            flow.voltage_pu[rows] - feeder.buses.v_max_pu,
            flow.line_mva[rows] / np.r_[np.inf, feeder.lines.rating_mva[1:]] - 1,
            flow.line_ka[rows] / np.r_[np.inf, feeder.lines.rating_ka[1:]] - 1,
        ]
    )
    excess[:2, :, 0] = -1.0
    return excess


def _sentence(feeder: Feeder, flow: PowerFlow, row: int, kind: int, j: int) -> str:
    bus, line = f"the voltage at bus {feeder.buses.name[j]} is", f"line {feeder.line_name(j)} carries"
    subject, value, limit, unit, relation = (
        (bus, flow.voltage_pu, feeder.buses.v_min_pu, "pu", "below its v_min_pu"),
        (bus, flow.voltage_pu, feeder.buses.v_max_pu, "pu", "above its v_max_pu"),
        (line, flow.line_mva, feeder.lines.rating_mva, "MVA", "above its rating_mva"),
        (line, flow.line_ka, feeder.lines.rating_ka, "kA", "above its rating_ka"),
    )[kind]
    size = abs(value[row, j] - limit[j])
    return f"{subject} {value[row, j]:.5g} {unit}, {size:.3g} {unit} {relation} of {limit[j]:g}"
