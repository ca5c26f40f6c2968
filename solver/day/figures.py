"""From a twin's clearings to the feeder's own."""

from dataclasses import replace

import numpy as np

from feedermarket.solver.day.fleet import Fleet
from feedermarket.solver.day.twin import Bids
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints


def day_figures(
    twin: AnyFeeder, bids: Bids, cleared: Clearings, fleet: Fleet, device_mw: Floats
) -> Clearings:
    """The devices get their planned powers, and their wear in place of what they bid.

    The clearing leaves them a few watts from the plan. The import takes those, so that energy adds up.
    """
    own, batteries = len(twin.generators.name) - len(fleet.power_mw), fleet.batteries
    given_mw, mask = cleared.generator_p_mw[:, own:], np.where(cleared.cleared, 1.0, np.nan)[:, None]
    extra_mw = (given_mw - device_mw).sum(axis=1)
    change_per_h = fleet.wear_per_h(device_mw) + extra_mw * cleared.dlmp_p[:, 0]
    change_per_h -= (given_mw - bids.costless_mw) ** 2 @ twin.generators.beta_p[own:]
    return replace(
        cleared,
        import_mw=cleared.import_mw + extra_mw,
        import_residual_mw=cleared.import_residual_mw + np.abs(extra_mw),
        cost_per_h=cleared.cost_per_h + change_per_h,
        relaxed_cost_per_h=cleared.relaxed_cost_per_h + change_per_h,
        generator_p_mw=cleared.generator_p_mw[:, :own],
        generator_q_mvar=cleared.generator_q_mvar[:, :own],
        battery_p_mw=mask * device_mw[:, :batteries],
        battery_stored_mwh=mask * fleet.stored_mwh(device_mw)[:, :batteries],
        charger_p_mw=0.0 - mask * device_mw[:, batteries:],
    )


def note(result: Clearings, rows: Ints | slice, text: str) -> None:
    result.message[rows] = [f"{earlier}. {text}" if earlier else text for earlier in result.message[rows]]


def note_short_chargers(feeder: AnyFeeder, cases: Cases, result: Clearings) -> None:
    """Say so in the last interval that a charger could use, or else in the day's last."""
    chargers, (clock_hour, hours) = feeder.chargers, cases.clock()
    drawn_mwh = np.nansum(result.charger_p_mw, axis=0) * hours
    usable = (chargers.limit_mw(clock_hour, hours) > 0) & result.cleared[:, None]
    for k in np.flatnonzero(drawn_mwh < chargers.energy_mwh - 1e-7):
        row = np.array([len(cases) - 1 - usable[::-1, k].argmax()])
        got = f"{drawn_mwh[k]:.6g} of its {chargers.energy_mwh[k]:g} MWh"
        note(result, row, f"Charger {chargers.name[k]} could get only {got} on this day")
