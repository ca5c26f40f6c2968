"""A feeder's wires in per-unit values, as the kernels read them."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.numerics.compiled import compiled


class Network(NamedTuple):
    """Entry j is bus j and the line that feeds it. `v` is squared voltage and `l` squared current."""

    parent: Ints
    r: Floats
    x: Floats
    tap_squared: Floats
    shunt: Floats
    v_min: Floats
    v_max: Floats
    s_max: Floats
    l_max: Floats
    base_ka: Floats
    v_root: float
    base_mva: float


def per_unit(feeder: Feeder) -> Network:
    """Scale by the feeder's own size, so that a 100 kW feeder and a 50 MW one look alike to a solver."""
    buses, lines = feeder.buses, feeder.lines
    base_mva = float(
        np.hypot(feeder.loads.p_mw, feeder.loads.q_mvar).sum()
        or np.abs(feeder.generators.p_max_mw).sum()
        or 1
    )
    base_ohm = buses.kv**2 / base_mva
    base_ka = base_mva / (np.sqrt(3) * buses.kv)
    is_line = np.arange(len(buses.name)) > 0
    v_min, v_max = _voltage_limits(feeder)
    return Network(
        parent=np.array(lines.parent, dtype=np.int64),
        r=np.where(is_line, lines.r_ohm / base_ohm, 0.0),
        x=np.where(is_line, lines.x_ohm / base_ohm, 0.0),
        tap_squared=np.where(is_line, lines.tap**2, 1.0),
        shunt=buses.shunt_mvar / base_mva,
        v_min=v_min,
        v_max=v_max,
        s_max=np.where(is_line, lines.rating_mva / base_mva, np.inf),
        l_max=np.where(is_line, (lines.rating_ka / base_ka) ** 2, np.inf),
        base_ka=base_ka,
        v_root=float(feeder.v_set_pu) ** 2,
        base_mva=base_mva,
    )


def _voltage_limits(feeder: Feeder) -> tuple[Floats, Floats]:
    """Squared limits, without those that a bus at the end of an empty branch only repeats from its parent.

    Such a pair would bind together, which slows PAC. `break_ties` brings them back for the empty bus's price.
    """
    parent, gain = np.array(feeder.lines.parent, dtype=np.int64), feeder.lines.tap**2
    v_min, v_max = feeder.buses.v_min_pu**2.0, feeder.buses.v_max_pu**2.0
    v_min[0] = v_max[0] = feeder.v_set_pu**2
    used = np.abs(feeder.buses.shunt_mvar, dtype=np.float64)
    used[np.r_[0, feeder.loads.bus, feeder.generators.bus].astype(np.int64)] = 1.0
    empty = sum_below(used[None], parent, np.ones(len(parent)))[0] == 0
    return (
        np.where(empty & (v_min <= gain * v_min[parent]), 0.0, v_min),
        np.where(empty & (v_max >= gain * v_max[parent]), 2 * v_max, v_max),
    )


@compiled
def sum_by_bus(values: Floats, bus: Ints, bus_count: int) -> Floats:
    """Turn [interval, resource] into [interval, bus]."""
    total = np.zeros((len(values), bus_count))
    for row in range(len(values)):
        for k in range(len(bus)):
            total[row, bus[k]] += values[row, k]
    return total


@compiled
def sum_below(values: Floats, parent: Ints, gain: Floats) -> Floats:
    """Each bus's value plus those of its subtree, [interval, bus]. Line j passes on `gain[j]` of its sum."""
    total = values.copy()
    for row in range(len(values)):
        for j in range(len(parent) - 1, 0, -1):
            total[row, parent[j]] += gain[j] * total[row, j]
    return total


@compiled
def sum_above(values: Floats, parent: Ints) -> Floats:
    """Each bus's value plus those on its way to the root."""
    total = values.copy()
    for j in range(1, len(parent)):
        total[j] += total[parent[j]]
    return total
