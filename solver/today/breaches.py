"""The limits that a power flow breaks: counted, where the market would keep them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.interface import AnyFeeder, AnyFlow
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints

_EXPORT_TOLERANCE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Breach:
    kind: str
    """`v_min`, `v_max`, `rating_mva`, `rating_ka`, or `export` where exports are not allowed."""
    element: str
    limit_value: float
    worst_value: float
    rows: Ints
    """The intervals in which it is broken."""


def breaches(feeder: AnyFeeder, flow: AnyFlow, *, may_export: bool) -> list[Breach]:
    if isinstance(flow, PhasedFlow):
        found = list(_phased(flow))
    else:
        assert isinstance(feeder, Feeder)
        found = list(_balanced(feeder, flow))
    exporting = flow.import_mw < -_EXPORT_TOLERANCE_MW
    if exporting.any() and not may_export:
        found.append(_breach("export", feeder.buses.name[0], 0.0, -flow.import_mw, exporting))
    return found


def _phased(flow: PhasedFlow) -> Iterator[Breach]:
    limits, broken = flow.grid.limits, flow.excess > TOLERANCE
    for at in np.flatnonzero(broken.any(axis=0)):
        kind = limits.kind[at].removesuffix("_pu")
        yield _breach(kind, limits.place[at], limits.bound[at], flow.limit_value[:, at], broken[:, at])


def _balanced(feeder: Feeder, flow: PowerFlow) -> Iterator[Breach]:
    buses, lines, margin = feeder.buses, feeder.lines, 1 + TOLERANCE
    for kind, values, limit, broken in (
        ("v_min", flow.voltage_pu, buses.v_min_pu, flow.voltage_pu < buses.v_min_pu - TOLERANCE),
        ("v_max", flow.voltage_pu, buses.v_max_pu, flow.voltage_pu > buses.v_max_pu + TOLERANCE),
        ("rating_mva", flow.line_mva, lines.rating_mva, flow.line_mva > lines.rating_mva * margin),
        ("rating_ka", flow.line_ka, lines.rating_ka, flow.line_ka > lines.rating_ka * margin),
    ):
        for bus in (1 + np.flatnonzero(broken[:, 1:].any(axis=0))).tolist():
            name = buses.name[bus] if kind.startswith("v_") else feeder.line_name(bus)
            yield _breach(kind, name, limit[bus], values[:, bus], broken[:, bus])


def _breach(kind: str, element: str, limit: float, values: Floats, broken: Bools) -> Breach:
    worst = values[broken].min() if kind == "v_min" else values[broken].max()
    return Breach(kind, element, float(limit), float(worst), np.flatnonzero(broken))
