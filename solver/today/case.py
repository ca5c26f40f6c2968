"""Today's case for one day: what the devices do, and what that costs and breaks on the network."""

from dataclasses import dataclass

import numpy as np

from feedermarket.solver.day.twin import twin_of
from feedermarket.solver.market.cases import Cases, Offers, offers
from feedermarket.solver.network.interface import AnyFeeder, power_flow
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.today.breaches import Breach, breaches
from feedermarket.solver.today.dispatch import Dispatch, Retail, dispatch


@dataclass(frozen=True, eq=False)
class Today:
    """Arrays are [interval]. The import and its cost are NaN where the power flow has no solution."""

    offered: Offers
    dispatch: Dispatch
    import_mw: Floats
    wem_cost_per_h: Floats
    running_cost_per_h: Floats
    """The generators' own costs and the batteries' wear."""
    breaches: list[Breach]


def today(feeder: AnyFeeder, cases: Cases, retail: Retail) -> Today:
    offered, generators = offers(feeder, cases), feeder.generators
    done = dispatch(feeder, cases, offered, retail)
    output_mw = done.generator_p_mw
    twin, given_mw = twin_of(feeder), np.hstack([output_mw, done.battery_p_mw, -done.charger_p_mw])
    loads = offered.load_p_mw.baseline, offered.load_q_mvar.baseline
    flow = power_flow(twin, *loads, given_mw, np.zeros_like(given_mw))
    # As in the grid-only case, an export that nothing prevents is unpaid where exports are not allowed.
    billed_mw = flow.import_mw if cases.export == "paid" else np.maximum(flow.import_mw, 0.0)
    wear_per_h = np.maximum(done.battery_p_mw, 0.0) @ feeder.batteries.wear_per_mwh
    return Today(
        offered,
        done,
        flow.import_mw,
        wem_cost_per_h=cases.price_per_mwh * billed_mw + cases.reactive_price_per_mvarh * flow.import_mvar,
        running_cost_per_h=output_mw @ generators.cost_per_mwh
        + output_mw**2 @ generators.beta_p
        + wear_per_h,
        breaches=breaches(twin, flow, may_export=cases.export != "none"),
    )
