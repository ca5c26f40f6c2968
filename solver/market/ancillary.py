"""Alg_EX (17): the feeders of one substation cover a shortfall at least cost.

A row is one state of the substation. The last axis of an array is the kind of resource, in the order of
the paper's alert codes: 0 for generation and 1 for demand response.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.numerics.arrays import Floats

GENERATION, DEMAND_RESPONSE = 0, 1


@dataclass(frozen=True, eq=False)
class Reserves:
    """What each feeder reports to the substation's worker, [row, feeder, kind]."""

    committed_mw: Floats
    """Generation or curtailment that the energy market has bought."""
    spare_mw: Floats
    """Uncommitted generation, or curtailment that is still possible."""
    price_per_mwh: Floats
    """NaN where the feeder has nothing of that kind."""


@dataclass(frozen=True, eq=False)
class Alert:
    feeder: int
    kind: int
    lost_mw: Floats
    """ΔP in each row, and 0 in the rows where the alert is not raised."""


@dataclass(frozen=True, eq=False)
class Cover:
    """The answer to one alert. `award_mw` and `cost_per_h` are [row, feeder, kind], the others [row]."""

    shortfall_mw: Floats
    unserved_mw: Floats
    award_mw: Floats
    cost_per_h: Floats


def alg_ex(shortfall_mw: Floats, spare_mw: Floats, price_per_mwh: Floats) -> Cover:
    """Solve (17). With one balance row and simple bounds, its optimum is the merit order.

    At equal prices the earlier feeder comes first, and generation before load.
    """
    rows, feeders, kinds = spare_mw.shape
    order = np.argsort(price_per_mwh.reshape(rows, feeders * kinds), axis=1, kind="stable")
    offered_mw = np.take_along_axis(spare_mw.reshape(order.shape), order, axis=1)
    reach_mw = np.cumsum(offered_mw, axis=1)
    cheaper_mw = np.pad(reach_mw[:, :-1], ((0, 0), (1, 0)))
    award_mw = np.empty(order.shape)
    np.put_along_axis(award_mw, order, np.clip(shortfall_mw[:, None] - cheaper_mw, 0.0, offered_mw), axis=1)
    awards = award_mw.reshape(spare_mw.shape)
    return Cover(
        shortfall_mw=shortfall_mw,
        unserved_mw=np.maximum(shortfall_mw - reach_mw[:, -1], 0.0),
        award_mw=awards,
        cost_per_h=np.where(awards > 0, awards * price_per_mwh, 0.0),
    )


def cover_alerts(reserves: Reserves, alerts: Sequence[Alert]) -> list[Cover]:
    """Cover alerts that may overlap, in the order given. Each gets what the earlier ones left."""
    committed_mw, spare_mw = reserves.committed_mw.copy(), reserves.spare_mw.copy()
    # Every loss is taken off first, so that no alert is covered by what a later one reports lost.
    shortfalls_mw = []
    for alert in alerts:
        at = np.s_[:, alert.feeder, alert.kind]
        shortfall_mw = np.minimum(alert.lost_mw, committed_mw[at])
        committed_mw[at] -= shortfall_mw
        spare_mw[at] = np.maximum(spare_mw[at] - (alert.lost_mw - shortfall_mw), 0.0)
        shortfalls_mw.append(shortfall_mw)
    covers = []
    for shortfall_mw in shortfalls_mw:
        covers.append(alg_ex(shortfall_mw, spare_mw, reserves.price_per_mwh))
        spare_mw -= covers[-1].award_mw
    return covers
