"""A feeder as the interval engines see it: each battery and charger is one more generator."""

from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np

from feedermarket.solver.market.cases import Cases, Range
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.devices import NO_BATTERIES, NO_CHARGERS
from feedermarket.solver.network.feeder import Feeder, Generators
from feedermarket.solver.network.interface import AnyFeeder, AnyFlow, power_flow
from feedermarket.solver.network.phased.feeder import Terminals
from feedermarket.solver.numerics.arrays import Floats

SomeClearings = TypeVar("SomeClearings", bound=Clearings)


def bid_size_mw(feeder: AnyFeeder) -> Floats:
    """Each device's power, brought within what suits the feeder. Tolerances on power are shares of this."""
    power_mw = np.r_[feeder.batteries.power_mw, feeder.chargers.power_mw]
    peak_mw = feeder.peak_load_mw or power_mw.sum()
    least_mw = min(2e-3, 0.1 / len(power_mw)) * peak_mw
    return np.asarray(np.maximum(power_mw * min(1.0, 0.5 * peak_mw / power_mw.sum()), least_mw))


@lru_cache(maxsize=32)
def twin_of(feeder: AnyFeeder, level_per_mwh: float = 0.0) -> AnyFeeder:
    """The feeder with its batteries and then its chargers as its last generators, at unity power factor.

    Moving one by its `bid_size_mw` changes its marginal cost by twice `level_per_mwh`.
    """
    if not feeder.has_devices:
        return feeder
    batteries, chargers, own = feeder.batteries, feeder.chargers, vars(feeder.generators)
    power_mw = np.r_[batteries.power_mw, chargers.power_mw]
    added = dict.fromkeys(own, 0 * power_mw) | {
        "bus": np.r_[batteries.bus, chargers.bus],
        "p_min_mw": -power_mw,
        "p_max_mw": power_mw,
        "beta_p": level_per_mwh / bid_size_mw(feeder),
    }
    columns = {name: np.r_[own[name], added[name]] for name in own if name != "name"}
    generators = Generators(own["name"] + batteries.name + chargers.name, **columns)
    if isinstance(feeder, Feeder):
        return replace(feeder, generators=generators, batteries=NO_BATTERIES, chargers=NO_CHARGERS)
    none = Terminals.none()
    bare = replace(
        feeder, batteries=NO_BATTERIES, battery_terminals=none, chargers=NO_CHARGERS, charger_terminals=none
    )
    return bare.with_generators(
        generators, feeder.battery_terminals.followed_by(feeder.charger_terminals, len(batteries.name))
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class Bids(Cases):
    """A twin's cases. Each device has a range, and a power at which its cost is 0: [interval, device]."""

    low_mw: Floats
    costless_mw: Floats
    high_mw: Floats

    @classmethod
    def of(cls, cases: Cases, low_mw: Floats, costless_mw: Floats, high_mw: Floats) -> "Bids":
        given = {field.name: getattr(cases, field.name) for field in fields(Cases)}
        given |= dict.fromkeys(("clock_hour", "day_ahead_price_per_mwh", "held_device_mw"))
        if cases.availability is not None:
            given["availability"] = np.hstack([cases.availability, np.ones_like(low_mw)])
        return cls(**given, low_mw=low_mw, costless_mw=costless_mw, high_mw=high_mw)

    @classmethod
    def held(cls, cases: Cases, device_mw: Floats) -> "Bids":
        return cls.of(cases, device_mw, device_mw, device_mw)

    @property
    def arrays(self) -> dict[str, Any]:
        return super().arrays | {name: getattr(self, name) for name in ("low_mw", "costless_mw", "high_mw")}

    def generator_range(self, p_min_mw: Floats, p_max_mw: Floats) -> Range:
        usual = vars(super().generator_range(p_min_mw, p_max_mw)).values()
        own, bid = len(p_max_mw) - self.low_mw.shape[1], (self.low_mw, self.costless_mw, self.high_mw)
        return Range(*(np.hstack([left[:, :own], right]) for left, right in zip(usual, bid, strict=True)))


def device_injections(clearings: Clearings) -> Floats:
    """[interval, device]"""
    return np.hstack([clearings.battery_p_mw, 0.0 - clearings.charger_p_mw])


def twin_clearings(clearings: SomeClearings) -> SomeClearings:
    """A feeder's clearings as those of its twin."""
    device_mw = device_injections(clearings)
    if not device_mw.shape[1]:
        return clearings
    none = device_mw[:, :0]
    return replace(
        clearings,
        generator_p_mw=np.hstack([clearings.generator_p_mw, device_mw]),
        generator_q_mvar=np.hstack([clearings.generator_q_mvar, 0 * device_mw]),
        battery_p_mw=none,
        battery_stored_mwh=none,
        charger_p_mw=none,
    )


def device_prices(feeder: AnyFeeder, clearings: Clearings) -> tuple[Floats, Floats]:
    """The real and reactive price at each battery and then each charger, [interval, device]."""
    real, reactive = clearings.resource_prices(twin_of(feeder))[2:]
    return real[:, len(feeder.generators.name) :], reactive[:, len(feeder.generators.name) :]


def flow_with_devices(feeder: AnyFeeder, *schedules: Floats) -> AnyFlow:
    """The power flow of the loads' MW and Mvar, the generators', the batteries' MW and the chargers'.

    Its limits are those of the twin.
    """
    load_p, load_q, generator_p, generator_q, battery_p, charger_p = schedules
    real = np.hstack([generator_p, battery_p, -charger_p])
    reactive = np.hstack([generator_q, np.zeros_like(battery_p), np.zeros_like(charger_p)])
    return power_flow(twin_of(feeder), load_p, load_q, real, reactive)
