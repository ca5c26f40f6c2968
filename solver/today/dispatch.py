"""What each device does with no market: it answers its owner's prices, or else the wholesale price."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.market.cases import Cases, Offers, Range
from feedermarket.solver.network.devices import Batteries, Chargers
from feedermarket.solver.network.feeder import Generators
from feedermarket.solver.network.interface import AnyFeeder
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints
from feedermarket.solver.today.battery import best_discharge_mw


@dataclass(frozen=True, eq=False)
class Retail:
    """The energy prices that loads face today, [interval, load], and who owns each device."""

    import_price_per_mwh: Floats
    export_price_per_mwh: Floats
    sells_all: Bools
    """For each load, whether its generators have a meter of their own."""
    owner: Mapping[str, Ints]
    """For `generator`, `battery` and `charger`: the load behind whose meter each one is, or -1."""


@dataclass(frozen=True, eq=False)
class Dispatch:
    """[interval, device], at unity power factor. Batteries discharge and chargers draw where positive."""

    generator_p_mw: Floats
    battery_p_mw: Floats
    charger_p_mw: Floats


@dataclass(frozen=True, eq=False)
class _Meters:
    """[interval, load], and a last column, which owner -1 finds, for the wholesale price."""

    buy: Floats
    sell: Floats
    net_mw: Floats

    def draw(self, owners: Ints, mw: Floats) -> None:
        self.net_mw[:, owners] += mw
        self.net_mw[:, -1] = 0.0


def dispatch(feeder: AnyFeeder, cases: Cases, offered: Offers, retail: Retail) -> Dispatch:
    """One day. Behind a meter, generators act first, then chargers, then batteries, each on what is left."""
    meters = _Meters(
        np.c_[retail.import_price_per_mwh, cases.price_per_mwh],
        np.c_[retail.export_price_per_mwh, cases.price_per_mwh],
        np.c_[offered.load_p_mw.baseline, np.zeros(len(cases))],
    )
    generators = feeder.generators, offered.generator_p_mw, retail, meters
    generator_mw = _generate(*generators, np.zeros_like(offered.generator_p_mw.high))
    if not feeder.has_devices or not len(cases):
        none = (np.zeros((len(cases), len(kind.name))) for kind in (feeder.batteries, feeder.chargers))
        return Dispatch(generator_mw, *none)
    clock_hour, hours = cases.clock()
    charger_mw = _charge(feeder.chargers, retail.owner["charger"], meters, clock_hour, hours)
    generator_mw = _generate(*generators, generator_mw)
    battery_mw = _cycle(feeder.batteries, retail.owner["battery"], meters, hours)
    if cases.day_ahead_price_per_mwh is not None:
        ahead = _a_day_ahead(feeder, cases.day_ahead_price_per_mwh, clock_hour, hours)
        battery_mw = np.where(retail.owner["battery"] < 0, ahead[0], battery_mw)
        charger_mw = np.where(retail.owner["charger"] < 0, ahead[1], charger_mw)
    return Dispatch(generator_mw, battery_mw, charger_mw)


def _a_day_ahead(feeder: AnyFeeder, price: Floats, clock_hour: Floats, hours: float) -> tuple[Floats, Floats]:
    """Batteries and chargers with no owner see no further than the market does, and rest where it would."""
    batteries, chargers, rows = feeder.batteries, feeder.chargers, np.flatnonzero(~np.isnan(price))
    battery_mw, charger_mw = (np.zeros((len(price), len(kind.name))) for kind in (batteries, chargers))
    if len(rows):
        meters = _Meters(price[rows, None], price[rows, None], np.zeros((len(rows), 1)))
        battery_mw[rows] = _cycle(batteries, np.full(len(batteries.name), -1), meters, hours)
        charger_mw[rows] = _charge(chargers, np.full(len(chargers.name), -1), meters, clock_hour[rows], hours)
    return battery_mw, charger_mw


def _in_turns(owner: Ints, order: Ints) -> Iterator[Ints]:
    """Groups of devices that can act at once, because no two of them share a meter."""
    while len(order):
        acts = owner[order] < 0
        acts[np.unique(owner[order], return_index=True)[1]] = True
        yield order[acts]
        order = order[~acts]


def _generate(
    generators: Generators, limits: Range, retail: Retail, meters: _Meters, so_far: Floats
) -> Floats:
    """Output that displaces an import earns the import price, and the rest earns the export price."""
    owner, output_mw = retail.owner["generator"], so_far.copy()
    for turn in _in_turns(owner, np.argsort(generators.cost_per_mwh, kind="stable")):
        owners, beta = owner[turn], generators.beta_p[turn]
        wanted_mw = []
        for price in (meters.buy, meters.sell):
            margin = price[:, owners] - generators.cost_per_mwh[turn]
            # A price per kWh times 1,000 may fall a rounding error short of an equal cost.
            mw = np.divide(margin, 2 * beta, where=beta > 0, out=np.where(margin >= -1e-9, np.inf, -np.inf))
            wanted_mw.append(np.clip(mw, limits.low[:, turn], limits.high[:, turn]))
        for_use, for_export = wanted_mw
        use_mw = meters.net_mw[:, owners] + so_far[:, turn]
        apart = np.r_[retail.sells_all, True][owners]
        output_mw[:, turn] = np.where(apart | (use_mw < for_export), for_export, np.minimum(use_mw, for_use))
        meters.draw(owners, np.where(apart, 0.0, so_far[:, turn] - output_mw[:, turn]))
    return output_mw


def _charge(chargers: Chargers, owner: Ints, meters: _Meters, clock_hour: Floats, hours: float) -> Floats:
    """Each interval has two offers: power that would be exported, at the export price, and the rest."""
    limit_mw, order = chargers.limit_mw(clock_hour, hours), chargers.arrival_order(clock_hour, hours)
    drawn_mw = np.zeros_like(limit_mw)
    for turn in _in_turns(owner, np.arange(len(owner))):
        at_meter, at_charger = (order[:, turn], owner[turn]), (order[:, turn], turn)
        surplus_mw = np.clip(-meters.net_mw[at_meter], 0.0, limit_mw[at_charger])
        sell = meters.sell[at_meter]
        # The grid's power comes only after the surplus, so it never counts as cheaper than that.
        buy = np.where(surplus_mw > 0, np.maximum(meters.buy[at_meter], sell), meters.buy[at_meter])
        price = np.stack([sell, buy], axis=1).reshape(-1, len(turn))
        size_mw = np.stack([surplus_mw, limit_mw[at_charger] - surplus_mw], axis=1).reshape(price.shape)
        cheapest = np.argsort(price, axis=0, kind="stable"), np.arange(len(turn))
        cheaper_mw = np.cumsum(size_mw[cheapest], axis=0) - size_mw[cheapest]
        size_mw[cheapest] = np.clip(chargers.energy_mwh[turn] / hours - cheaper_mw, 0.0, size_mw[cheapest])
        drawn_mw[at_charger] = size_mw[0::2] + size_mw[1::2]
        meters.draw(owner[turn], drawn_mw[:, turn])
    return drawn_mw


def _cycle(batteries: Batteries, owner: Ints, meters: _Meters, hours: float) -> Floats:
    discharge_mw = np.zeros((len(meters.buy), len(owner)))
    for turn in _in_turns(owner, np.arange(len(owner))):
        discharge_mw[:, turn] = best_discharge_mw(
            meters.buy[:, owner[turn]],
            hours,
            power_mw=batteries.power_mw[turn],
            energy_mwh=batteries.energy_mwh[turn],
            efficiency=batteries.efficiency[turn],
            initial_share=batteries.initial_share[turn],
            wear_per_mwh=batteries.wear_per_mwh[turn],
            export_price_per_mwh=meters.sell[:, owner[turn]],
            net_import_mw=meters.net_mw[:, owner[turn]],
        )
        meters.draw(owner[turn], -discharge_mw[:, turn])
    return discharge_mw
