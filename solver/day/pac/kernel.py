"""PAC for a whole day. Every interval takes each iteration together, in groups of eight lanes.

A device is one of its atom's injections, as a generator is. Its step couples the intervals, so it is taken
first, and the atom's iteration is left no other choice for it. The messages are those of one interval.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.pac.store import Stores, nearest
from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.iteration import iterate
from feedermarket.solver.engines.pac.kernel import end_period
from feedermarket.solver.engines.pac.steps import set_steps
from feedermarket.solver.engines.pac.stopping import remember
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats, Ints
from feedermarket.solver.numerics.compiled import compiled
from feedermarket.solver.numerics.lanes import LANES, spread


class Devices(NamedTuple):
    stores: Stores
    row: Ints
    """Each one's row in the table of injections."""
    bus: Ints


@compiled
def run_to_restart(network: Network, wiring: f.Wiring, day: f.Tables, devices: Devices, length: int) -> None:
    """`length` iterations from one restart to the next. Each of `day`'s tables has a first axis of groups."""
    groups, count = len(day.atoms), devices.stores.charge.shape[1]
    for k, row in enumerate(devices.row):
        for slot in range(groups * LANES):
            # A device's step follows from its range.
            t, injection = min(slot, count - 1), day.injections[slot // LANES, row]
            injection[f.Y_LOW, slot % LANES] = -devices.stores.charge[k, t] - 1e-9
            injection[f.Y_HIGH, slot % LANES] = devices.stores.discharge[k, t]
    for g in range(groups):
        set_steps(network, wiring, _group(day, g))
    series, work = np.empty((3, count)), np.empty((6, 12 * count + 2))
    for age in range(length):
        _step_devices(day, devices, series, work)
        plain = age == length - 1
        anchor = 0.0 if plain else 1 / (age + 2)
        old = 0.0 if plain else anchor - 1
        for g in range(groups):
            tables = _group(day, g)
            if plain:
                remember(tables)
            iterate(network, wiring, tables, (spread(1 - old - anchor), spread(old), spread(anchor), 1.0))
    for g in range(groups):
        day.feeder[g, 0, f.RESTARTING] = 1.0
        end_period(network, wiring, _group(day, g), length > 0)


@compiled
def _group(day: f.Tables, g: int) -> f.Tables:
    return f.Tables(day.atoms[g], day.injections[g], day.feeder[g], day.scratch[g])


@compiled
def _step_devices(day: f.Tables, devices: Devices, series: Floats, work: Floats) -> None:
    """Each reads only its own powers and its own bus's prices. Idle lanes repeat the last interval."""
    (wanted, step, power), rows, count = (series[0], series[1], series[2]), day.injections, series.shape[1]
    for k, row in enumerate(devices.row):
        for t in range(count):
            g, lane = t // LANES, t % LANES
            step[t] = rows[g, row, f.Y_STEP, lane]
            wanted[t] = rows[g, row, f.Y, lane] + step[t] * day.atoms[g, devices.bus[k], f.MU_P, lane]
        nearest(devices.stores, k, wanted, step, power, work)
        for slot in range(len(rows) * LANES):
            g, lane = slot // LANES, slot % LANES
            rows[g, row, f.Y_LOW, lane] = rows[g, row, f.Y_HIGH, lane] = power[min(slot, count - 1)]
