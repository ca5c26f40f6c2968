"""The day as `central` and `pac` receive it: each interval's relaxed problem, with the devices free."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedermarket.solver.clearing.repair import tangent_charge
from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.rounds import Round
from feedermarket.solver.day.slopes import injections_of
from feedermarket.solver.day.twin import twin_of
from feedermarket.solver.market.model import Model, model_of
from feedermarket.solver.market.problem import Problem, pose
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import sum_by_bus
from feedermarket.solver.network.powerflow import sweep
from feedermarket.solver.numerics.arrays import Floats, Ints

_MARGIN = 0.1


class RelaxedDay(NamedTuple):
    model: Model
    problem: Problem
    columns: Ints
    """The devices' real powers among the injections. They cost nothing there."""

    @classmethod
    def at(cls, fleet: Fleet, last: Round) -> "RelaxedDay":
        twin = twin_of(last.feeder)
        assert isinstance(twin, Feeder), "only a balanced feeder has a relaxation"
        model, nothing = model_of(twin), 0 * fleet.charge_mw
        free = replace(last.bids, low_mw=-fleet.charge_mw, costless_mw=nothing, high_mw=fleet.discharge_mw)
        problem = pose(twin, model.network, model.layout, free)
        # Unpaid exports at a negative price are concave, so an interval keeps to the side that it is on.
        side = np.where(last.cleared.import_mw < 0, problem.export_price, problem.import_price)
        concave = problem.import_price < problem.export_price
        problem = problem._replace(
            import_price=np.where(concave, side, problem.import_price),
            export_price=np.where(concave, side, problem.export_price),
            line_cost=_repair_costs(model, last),
        )
        columns = 2 * len(twin.loads.name) + np.arange(len(twin.generators.name))[last.devices]
        return cls(model, problem, columns)


def _repair_costs(model: Model, last: Round) -> Floats:
    """The repair's charge at the last schedule, in the intervals where the relaxation would invent losses."""
    network, cleared, twin = model.network, last.cleared, model.feeder
    bus, injection = np.r_[twin.loads.bus, twin.generators.bus], injections_of(cleared) / network.base_mva
    state = sweep(
        network, *(sum_by_bus(part.copy(), bus, len(network.r)) for part in (injection.real, injection.imag))
    )
    size, loss_price = np.hypot(network.r, network.x), cleared.dlmp_p + last.bids.loss_weight_per_mwh
    worth = (
        cleared.voltage_drop_price / network.base_mva * size**2
        - loss_price * network.r
        - cleared.dlmp_q * network.x
    )
    kappa = np.maximum(worth, 0.0) + _MARGIN * last.largest_per_mwh[:, None] * size
    inexact = (cleared.status == "repaired") | (loss_price.min(axis=1) < 0.01 * last.largest_per_mwh)
    return tangent_charge(network, state, kappa * inexact[:, None])
