"""A feeder's side of the ancillary market: what it can offer, and its schedule after an alert."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from feedermarket.solver.market.ancillary import DEMAND_RESPONSE, GENERATION
from feedermarket.solver.market.cases import Cases, offers
from feedermarket.solver.market.results import Clearings
from feedermarket.solver.network.interface import AnyFeeder, broken_limits, power_flow
from feedermarket.solver.numerics.arrays import Bools, Floats

# Less than a watt is a solver's rounding, not something to buy or to lose.
NEGLIGIBLE_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Pool:
    """A feeder's resources of one kind, [row, resource], and their one unit cost, [row]."""

    committed_mw: Floats
    spare_mw: Floats
    price_per_mwh: Floats

    def share_loss(self, shortfall_mw: Floats) -> Floats:
        """An alert names no resource, so each loses in proportion to what it had committed."""
        return _pro_rata(shortfall_mw, self.committed_mw)

    def share_award(self, award_mw: Floats) -> Floats:
        """In proportion to what each has spare, so none is asked for more than it can give."""
        return _pro_rata(award_mw, self.spare_mw)

    def without(self, resource: int) -> "Pool":
        """The pool once `resource` has tripped. The unit cost stays the one reported before."""
        left = np.arange(self.spare_mw.shape[1]) != resource
        return replace(self, committed_mw=self.committed_mw * left, spare_mw=self.spare_mw * left)


def pools(feeder: AnyFeeder, cases: Cases, clearings: Clearings) -> tuple[Pool, Pool]:
    """The generators' pool and the loads' pool, in the order of the alert codes."""
    offered, prices = offers(feeder, cases), clearings.resource_prices(feeder)
    capacity_mw, load = offered.generator_p_mw.high, offered.load_p_mw
    spare_mw = _significant(capacity_mw - clearings.generator_p_mw)
    # A device that must go on drawing has a capacity below 0. It weighs what it could give up.
    weight_mw = np.where(capacity_mw > 0, capacity_mw, spare_mw)
    return (
        Pool(
            committed_mw=_significant(clearings.generator_p_mw),
            spare_mw=spare_mw,
            price_per_mwh=_weighted_mean(prices.generator_p, weight_mw),
        ),
        Pool(
            committed_mw=_significant(load.baseline - clearings.load_p_mw),
            spare_mw=_significant(clearings.load_p_mw - load.low),
            price_per_mwh=_weighted_mean(prices.load_p, load.high - load.low),
        ),
    )


def check_redispatch(
    feeder: AnyFeeder, clearings: Clearings, change_mw: Sequence[Floats], dead: Bools | bool = False
) -> list[list[str]]:
    """For each row, the limits that a power flow breaks once resources have moved off the schedule.

    `change_mw` is the extra generation and the extra curtailment, [row, resource]. Only real power is
    traded, so reactive power stays as scheduled, except that a `dead` generator gives nothing at all.
    """
    flow = power_flow(
        feeder,
        clearings.load_p_mw - change_mw[DEMAND_RESPONSE],
        clearings.load_q_mvar,
        np.where(dead, 0.0, clearings.generator_p_mw + change_mw[GENERATION]),
        np.where(dead, 0.0, clearings.generator_q_mvar),
        control_state=clearings.held_controls,
    )
    return [broken_limits(feeder, flow, row) for row in range(len(clearings))]


def dead_generators(generation: Pool, lost_mw: Floats) -> Bools:
    """[row, generator]: where a loss takes all of the feeder's capacity, each generator that had some."""
    capacity_mw = generation.committed_mw + generation.spare_mw
    slack_mw = 2 * NEGLIGIBLE_MW * capacity_mw.shape[1]
    return np.asarray((capacity_mw > 0) & (lost_mw >= capacity_mw.sum(axis=1) - slack_mw)[:, None])


def _significant(power_mw: Floats) -> Floats:
    return np.where(power_mw > NEGLIGIBLE_MW, power_mw, 0.0)


def _pro_rata(total: Floats, weights: Floats) -> Floats:
    whole = weights.sum(axis=1, keepdims=True)
    return np.asarray(total[:, None] * weights / np.where(whole > 0, whole, 1.0))


def _weighted_mean(values: Floats, weights: Floats) -> Floats:
    whole = weights.sum(axis=1)
    return np.asarray((values * weights).sum(axis=1) / np.where(whole > 0, whole, np.nan))
