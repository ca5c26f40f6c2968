"""The limits that a power flow breaks: counted, where the market would keep them."""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.limits import TOLERANCE
from feedermarket.solver.network.powerflow import PowerFlow
from feedermarket.solver.numerics.arrays import Floats, Ints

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


def breaches(feeder: Feeder, flow: PowerFlow, *, may_export: bool) -> list[Breach]:
    buses, lines = feeder.buses, feeder.lines
    found = []
    for kind, values, limit in (
        ("v_min", flow.voltage_pu, buses.v_min_pu),
        ("v_max", flow.voltage_pu, buses.v_max_pu),
        ("rating_mva", flow.line_mva, lines.rating_mva),
        ("rating_ka", flow.line_ka, lines.rating_ka),
    ):
        of_voltage = kind.startswith("v_")
        excess = (values - limit) * (-1 if kind == "v_min" else 1)
        broken = excess > TOLERANCE * (1.0 if of_voltage else limit)
        for bus in 1 + np.flatnonzero(broken[:, 1:].any(axis=0)):
            name = buses.name[bus] if of_voltage else feeder.line_name(bus)
            found.append(_breach(kind, name, limit[bus], values[:, bus], np.flatnonzero(broken[:, bus])))
    exporting = np.flatnonzero(flow.import_mw < -_EXPORT_TOLERANCE_MW)
    if len(exporting) and not may_export:
        found.append(_breach("export", buses.name[0], 0.0, -flow.import_mw, exporting))
    return found


def _breach(kind: str, element: str, limit: float, values: Floats, rows: Ints) -> Breach:
    worst = values[rows].min() if kind == "v_min" else values[rows].max()
    return Breach(kind, element, float(limit), float(worst), rows)
