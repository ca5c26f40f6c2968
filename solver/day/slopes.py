"""All that planning a day asks of a network: how its limits and its bill answer each resource.

A slope is complex: against one more MW injected, and against one more Mvar. Resources are the loads and
then the generators.
"""

from typing import Protocol

import numpy as np

from feedermarket.solver.market.model import model_of
from feedermarket.solver.market.prices import markup
from feedermarket.solver.market.problem import take
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.interface import AnyFeeder, power_flow
from feedermarket.solver.network.per_unit import sum_by_bus
from feedermarket.solver.network.phased.sensitivities import PhasedSlopes
from feedermarket.solver.network.powerflow import sweep
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints


class Slopes(Protocol):
    excess: Floats
    """[interval, limit]: in pu or as a share of the rating, and below 0 inside the limit."""
    is_rating: Bools

    def of_limits(self, intervals: Ints, limits: Ints) -> Complexes:
        """Of `excess`, [pair, resource]."""

    def of_bill(self, real: Floats, reactive: float, losses: float) -> Complexes:
        """Of the import at each interval's `real` price, and the rest at theirs: [interval, resource]."""


def slopes_at(feeder: AnyFeeder, injection_mva: Complexes, like: Clearings) -> Slopes:
    """`like` has the same intervals, and gives the state of any controls."""
    if isinstance(feeder, Feeder):
        return _Balanced(feeder, injection_mva)
    loads, generators = np.split(injection_mva, [len(feeder.loads.name)], axis=1)
    schedules = -loads.real, -loads.imag, generators.real, generators.imag
    return PhasedSlopes(power_flow(feeder, *schedules, control_state=like.held_controls))


def injections_of(clearings: Clearings) -> Complexes:
    loads = clearings.load_p_mw + 1j * clearings.load_q_mvar
    return np.hstack([-loads, clearings.generator_p_mw + 1j * clearings.generator_q_mvar])


class _Balanced:
    """Limits come in four runs of buses: lower voltage, upper voltage, apparent power and current."""

    def __init__(self, feeder: Feeder, injection_mva: Complexes) -> None:
        network = self.network = model_of(feeder).network
        self.bus, count = np.r_[feeder.loads.bus, feeder.generators.bus].astype(np.int64), len(network.parent)
        parts = (part / network.base_mva for part in (injection_mva.real, injection_mva.imag))
        state = self.state = sweep(network, *(sum_by_bus(part, self.bus, count) for part in parts))
        kinds = (
            (network.v_min - state.v) / 2,
            (state.v - network.v_max) / 2,
            np.sqrt(state.p**2 + state.q**2) / network.s_max - 1,
            np.sqrt(state.l / network.l_max) - 1,
        )
        self.excess = np.hstack(kinds)
        self.excess[:, ::count] = -np.inf
        self.is_rating = np.arange(4 * count) >= 2 * count

    def of_limits(self, intervals: Ints, limits: Ints) -> Complexes:
        network, state = self.network, take(self.state, intervals)
        unit = np.zeros((4, *state.v.shape))
        kind, bus = np.divmod(limits, len(network.parent))
        unit[kind, np.arange(len(bus)), bus] = 1.0
        per_l = unit[3] / (2 * np.sqrt(np.maximum(state.l, 1e-12) * network.l_max))
        free = np.zeros(len(bus))
        rise = markup(network, state, free, free, per_l, (unit[1] - unit[0]) / 2, unit[2] / network.s_max)
        return np.asarray((rise[0] + 1j * rise[1])[:, self.bus] / -network.base_mva)

    def of_bill(self, real: Floats, reactive: float, losses: float) -> Complexes:
        nothing = np.zeros_like(self.state.v)
        per_l = nothing + losses * self.network.r
        rise = markup(self.network, self.state, real, np.full(len(real), reactive), per_l, nothing, nothing)
        return np.asarray(-(rise[0] + 1j * rise[1])[:, self.bus] - (real + 1j * reactive)[:, None])
