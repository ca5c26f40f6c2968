"""The resources that answer the devices near a round's schedule, and the curvature of the losses."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.day.rounds import Round
from feedermarket.solver.day.slopes import injections_of, slopes_at
from feedermarket.solver.market.cases import offers
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints

_MOST_SOFT = 300


class Columns(NamedTuple):
    """Every power that can move: the devices', then the others' from the readiest to the stiffest."""

    place: Ints
    """Among all resources' real powers and then their reactive ones."""
    low: Floats
    baseline: Floats
    high: Floats
    """These three are [interval, column]."""
    cost: Floats
    beta: Floats
    soft: int
    """The columns before this one move enough with the losses for that to matter."""
    loss_curvature: float
    """A rough figure for any one column, per MWh and MW."""

    def of(self, by_resource: Complexes) -> Floats:
        return np.hstack([by_resource.real, by_resource.imag])[:, self.place]

    def first(self, count: int) -> "Columns":
        arrays = {name: values for name, values in self._asdict().items() if np.ndim(values)}
        return self._replace(**{name: values[..., :count] for name, values in arrays.items()})


def columns_of(last: Round) -> Columns:
    loads, generators, offered = last.twin.loads, last.twin.generators, offers(last.twin, last.bids)
    ranges = offered.load_p_mw, offered.generator_p_mw, offered.load_q_mvar, offered.generator_q_mvar

    def joined(of_loads: str, of_generators: str) -> Floats:
        names = of_loads, of_generators
        return np.hstack([(-1, 1)[k % 2] * getattr(each, names[k % 2]) for k, each in enumerate(ranges)])

    low, baseline, high = joined("high", "low"), joined("baseline", "baseline"), joined("low", "high")
    beta = np.r_[loads.beta_p, generators.beta_p, loads.beta_q, generators.beta_q]
    cost = np.r_[0 * loads.p_mw, generators.cost_per_mwh, np.zeros(len(beta) // 2)]
    devices = np.arange(len(beta) // 2)[last.devices]
    others = np.setdiff1d(np.flatnonzero((high > low).any(axis=0)), devices)
    others = others[np.argsort(beta[others], kind="stable")]
    # Marginal losses come to about a tenth of the price at full load.
    curvature = (
        0.1 * last.level_per_mwh / max(last.twin.peak_load_mw, generators.p_max_mw[last.devices].sum())
    )
    answer = np.cumsum((curvature / (2 * beta[others] + 1e-9))[::-1])
    at, soft = np.r_[devices, others], len(devices) + min(int(np.sum(answer > 0.05)), _MOST_SOFT)
    return Columns(at, low[:, at], baseline[:, at], high[:, at], cost[at], beta[at], soft, curvature)


def import_curvature(last: Round, columns: Columns) -> Floats:
    """The second derivatives of the import against the soft columns, in the interval of median import."""
    typical = last.cleared.take(
        np.full(columns.soft + 1, np.argsort(last.cleared.import_mw)[len(last.bids) // 2])
    )
    injection_mva, step_mw = injections_of(typical), 1e-2 * last.twin.generators.p_max_mw[last.devices].min()
    part, resource = np.divmod(columns.place[: columns.soft], injection_mva.shape[1])
    injection_mva[1 + np.arange(columns.soft), resource] += step_mw * 1j**part
    bill = slopes_at(last.twin, injection_mva, typical).of_bill(np.ones(len(typical)), 0.0, 0.0)
    slopes = columns.first(columns.soft).of(bill)
    change = np.nan_to_num(slopes[1:] - slopes[0]) / step_mw
    strengths, directions = np.linalg.eigh(change + change.T)
    return np.asarray(directions * np.maximum(strengths / 2, 0.0) @ directions.T)
