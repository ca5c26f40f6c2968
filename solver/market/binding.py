"""The limits that bind in a block of clearings, as one list on any feeder."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.market.results import Clearings, PhasedClearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.limits import limits_of
from feedermarket.solver.numerics.arrays import Floats, Ints, Texts


class Binding(NamedTuple):
    """An entry for each limit and interval."""

    row: Ints
    kind: Texts
    """`v_min`, `v_max`, `rating_mva` or `rating_ka`."""
    bus: Ints
    element: Texts
    limit_value: Floats
    shadow_price: Floats
    """The saving per hour for each pu, MVA or kA by which the limit is eased."""


def binding_limits(feeder: AnyFeeder, clearings: Clearings) -> Binding:
    if isinstance(feeder, Feeder):
        return _balanced(feeder, clearings)
    assert isinstance(clearings, PhasedClearings)
    return _phased(feeder, clearings)


def _balanced(feeder: Feeder, clearings: Clearings) -> Binding:
    buses, lines = feeder.buses, feeder.lines
    limits = {
        "v_min": (-clearings.voltage_limit_price, buses.v_min_pu),
        "v_max": (clearings.voltage_limit_price, buses.v_max_pu),
        "rating_mva": (clearings.rating_mva_price, lines.rating_mva),
        "rating_ka": (clearings.rating_ka_price, lines.rating_ka),
    }
    prices, values = (np.stack(each) for each in zip(*limits.values(), strict=True))
    kind, row, bus = np.nonzero(prices > 0)
    kinds = np.array(list(limits), dtype=object)[kind]
    elements = [
        buses.name[at] if name.startswith("v_") else feeder.line_name(at)
        for name, at in zip(kinds, bus.tolist(), strict=True)
    ]
    return Binding(
        row, kinds, bus, np.array(elements, dtype=object), values[kind, bus], prices[kind, row, bus]
    )


def _phased(feeder: PhasedFeeder, clearings: PhasedClearings) -> Binding:
    limits = limits_of(feeder)
    row, at = np.nonzero(clearings.limit_price > 0)
    kinds = np.array([kind.removesuffix("_pu") for kind in limits.kind[at]], dtype=object)
    return Binding(
        row, kinds, limits.bus[at], limits.place[at], limits.bound[at], clearings.limit_price[row, at]
    )
