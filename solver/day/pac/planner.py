"""Set the day up for the kernel, restart it until every interval is done, and read the plan."""

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.pac.kernel import Devices, run_to_restart
from feedermarket.solver.day.pac.store import Stores, nearest
from feedermarket.solver.day.relaxed import RelaxedDay
from feedermarket.solver.day.rounds import Plan, Round
from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac import start
from feedermarket.solver.engines.pac.engine import Pac
from feedermarket.solver.engines.pac.kernel import RESTART_SHARE, empty, fill
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.lanes import LANES, table

FIRST_ERROR = 2.0
"""As a multiple of what one interval is allowed. The round's own clearing has the last word."""


class PacPlanner:
    def __init__(self) -> None:
        self.memory: start.Start | None = None
        self.iterations = 0
        self.allowed = FIRST_ERROR

    def __call__(self, fleet: Fleet, last: Round) -> Plan | None:
        model, problem, columns = day = RelaxedDay.at(fleet, last)
        network, base, count = model.network, model.network.base_mva, len(problem.low)
        pac, stores = Pac(model), _stores(fleet, base, last.reluctance_per_mwh)
        wiring, settings = pac.wiring, pac.settings
        block = pac.block(problem, self.memory or _first_start(day, stores, last))
        groups = -(-count // LANES)
        tables = f.Tables._make(
            table(groups * len(each), each.shape[1]).reshape(groups, *each.shape) for each in pac.tables()
        )
        by_group = [f.Tables._make(each[g] for each in tables) for g in range(groups)]
        for slot in range(groups * LANES):
            fill(network, wiring, by_group[slot // LANES], problem, block, min(slot, count - 1), slot % LANES)
        rows = np.argmax(wiring.injection == columns[:, None], axis=1)
        devices, done = Devices(stores, rows, model.layout.bus[columns]), 0

        error = np.inf
        while not error <= self.allowed:
            largest = tables.feeder[:, 0, f.LARGEST_PRICE].ravel()[:count]
            if (
                np.isnan(error)
                or self.iterations + done > settings.max_iterations
                or any(largest > block.hopeless_price.max())
            ):
                return None
            length = max(settings.period, int(RESTART_SHARE * done))
            run_to_restart(network, wiring, tables, devices, length)
            error, done = float(tables.feeder[:, 0, f.ERROR].max()), done + length

        for t in range(count):
            empty(wiring, by_group[t // LANES], block, t, t % LANES)
        self.memory, self.iterations = start.Start(block.state, block.injection), self.iterations + done
        self.allowed = max(self.allowed / 2, 0.25)
        device_mw, price = block.injection[:, columns] * base, block.state[:, f.MU_P, devices.bus]
        return Plan(np.maximum(-device_mw, 0.0), np.maximum(device_mw, 0.0), price, stores.reluctance, done)


def _stores(fleet: Fleet, base_mva: float, reluctance_per_mwh: float) -> Stores:
    charge, discharge = (
        np.ascontiguousarray(mw.T) / base_mva for mw in (fleet.charge_mw, fleet.discharge_mw)
    )
    full, first, end = (
        mwh / (fleet.hours * base_mva) for mwh in (fleet.capacity_mwh, fleet.start_mwh, fleet.end_mwh)
    )
    return Stores(charge, discharge, fleet.one_way, full, first, end, fleet.wear_per_mwh, reluctance_per_mwh)


def _first_start(day: RelaxedDay, stores: Stores, last: Round) -> start.Start:
    """Each device answers the prices that its bus had while it rested, and the others answer that."""
    model, problem, columns = day
    price: Floats = np.ascontiguousarray(last.price_per_mwh.T)
    power, work = np.empty_like(price), np.empty((6, 12 * price.shape[1] + 2))
    for k, limit in enumerate(stores.charge.max(axis=1)):
        # As if its whole power moved its price by a fiftieth.
        step = (limit + 1e-9) / (0.02 * last.largest_per_mwh)
        nearest(stores, k, step * price[k], step, power[k], work)
    low, high = problem.low.copy(), problem.high.copy()
    low[:, columns] = high[:, columns] = power.T
    return start.warm(model, problem._replace(low=low, high=high))
