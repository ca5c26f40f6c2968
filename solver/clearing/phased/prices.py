"""Each three-phase price as the sum of four causes, from the limits' duals and the flow's sensitivities.

Where several duals are equally valid, each price goes to the top of its own range, as on a balanced feeder.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.phased.engine import PhasedModel, Schedule, import_rule
from feedermarket.solver.market.open_duals import Range, open_range, tops
from feedermarket.solver.market.prices import price_range_at
from feedermarket.solver.market.problem import Problem, can_move, marginal_gain, take
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.solver.network.phased.sensitivities import Duals, adjoint
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats

_AS_TIGHT = 1e-6
_UNFELT = 1e-5
_MOST_TIED = 400
"""Limits that bind in one interval. Each takes a solve of the whole network to test for a tie."""


class Prices(NamedTuple):
    """[interval, place], at the phases, the loads and the generators. The four parts are of `dlmp_p`."""

    energy: Floats
    loss: Floats
    voltage: Floats
    congestion: Floats
    dlmp_p: Floats
    dlmp_q: Floats


def explain(model: PhasedModel, problem: Problem, flow: PhasedFlow, dual: Floats) -> Prices:
    """Each cause is solved for alone, so none is a remainder."""
    root = problem.import_price + import_rule(problem)[:, 0] * dual[:, -1]
    row, limit = np.nonzero(dual[:, :-1])
    # An interval has up to three queries: its losses, its voltage limits and its ratings.
    cause = 3 * row + np.where(limit < 2 * len(model.grid.limits.across), 1, 2)
    queries = np.union1d(3 * np.arange(len(root)), cause)
    interval, kind = np.divmod(queries, 3)
    duals = Duals(np.searchsorted(queries, cause), limit, dual[row, limit] * model.market.sign[limit])
    weight = root + problem.loss_weight + 1j * problem.reactive_price
    slopes = adjoint(flow, interval, np.where(kind == 0, weight[interval], 0.0), duals)

    real, reactive = np.zeros((3, len(root), slopes.shape[1])), slopes.imag[kind == 0]
    real[kind, interval] = slopes.real
    real[0] -= weight.real[:, None]
    for limits in (kind == 1, kind == 2):
        reactive[interval[limits]] += slopes.imag[limits]
    energy = np.repeat(root[:, None], slopes.shape[1], axis=1)
    return Prices(energy, real[0], real[1], real[2], energy + real.sum(axis=0), reactive)


def gains(model: PhasedModel, problem: Problem, injection: Floats, prices: Prices) -> Floats:
    """What each resource would gain, at its own price, by injecting one more unit."""
    phases = len(model.feeder.phase_names)
    return marginal_gain(
        model.layout, problem, injection, prices.dlmp_p[:, phases:], prices.dlmp_q[:, phases:]
    )


def break_ties(
    model: PhasedModel, problem: Problem, schedule: Schedule, flow: PhasedFlow, prices: Prices, chosen: Bools
) -> None:
    """Raise the chosen intervals' open `prices` in place. The duals become those best for their sum."""
    layout, dual, slack = model.layout, schedule.dual[:, :-1], -schedule.excess[:, :-1]
    place = len(model.feeder.phase_names) + layout.bus
    lowest, highest = price_range_at(problem, flow.imported.real)
    binding = (dual > 0) | (slack <= _AS_TIGHT)
    count = binding.sum(axis=1) + (lowest < highest)
    rows = np.flatnonzero(chosen & (count > 0) & (count <= _MOST_TIED))
    rises, falls = can_move(take(problem, rows), schedule.injection[rows])
    # Most often one limit binds, and a marginal resource behind it settles its dual.
    reached = np.abs(prices.voltage[rows] + prices.congestion[rows])[:, place] > 1e-3
    reached |= (lowest < highest)[rows, None]
    is_open = ~((count[rows] == 1) & (rises & falls & ~layout.reactive & reached).any(axis=1))
    rows, rises, falls = rows[is_open], rises[is_open], falls[is_open]
    gain = gains(model, take(problem, rows), schedule.injection[rows], take(prices, rows))

    for at, row in enumerate(rows):
        # What a unit more of each binding limit's dual, and last of the import's price, adds: [place, dual].
        limits, root = np.flatnonzero(binding[row]), prices.energy[row, 0]
        units = Duals(np.arange(len(limits)), limits, model.market.sign[limits])
        weight = np.append(np.zeros(len(limits), dtype=np.complex128), 1.0)
        effect = adjoint(flow.take(rows[at : at + 1]), np.zeros(len(weight), np.int64), weight, units).T
        low = np.append(-dual[row, limits], lowest[row] - root)
        high = np.append(np.full(len(limits), np.inf), highest[row] - root)
        at_resource = np.where(layout.reactive[:, None], effect.imag[place], effect.real[place])
        shifts = open_range(
            at_resource, np.abs(effect).max(axis=0), gain[at], (rises[at], falls[at]), low, high
        )
        if shifts is None:
            continue
        real, reactive = effect.real, effect.imag
        for_real, for_reactive, for_sum = _best_shifts(model, shifts, effect, prices.dlmp_p[row])
        rise, is_voltage = for_real * real, limits < 2 * len(model.grid.limits.across)
        prices.energy[row] += for_real[:, -1]
        prices.loss[row] += rise[:, -1] - for_real[:, -1]
        prices.voltage[row] += rise[:, :-1] @ is_voltage
        prices.congestion[row] += rise[:, :-1] @ ~is_voltage
        prices.dlmp_p[row] += rise.sum(axis=1)
        prices.dlmp_q[row] += (for_reactive * reactive).sum(axis=1)
        dual[row, limits] = np.where(for_sum > low * (1 - 1e-9), for_sum - low, 0.0)[:-1]


def _best_shifts(
    model: PhasedModel, shifts: Range, effect: Complexes, price: Floats
) -> tuple[Floats, Floats, Floats]:
    """The duals' shift for each place's real price and for its reactive one, and that best for their sum.

    A bus's phases share the shift that raises their mean most. Where three equal phases bind together, each
    phase's own top would charge it for all three.
    """
    owner, buses = model.feeder.phases.owner, len(model.feeder.buses.name)
    target = np.r_[owner, buses + np.arange(len(effect) - len(owner))]
    size = np.bincount(target)
    means = np.zeros((len(size), effect.shape[1]), dtype=np.complex128)
    np.add.at(means, target, effect / size[target, None])
    wanted = np.vstack([means.real, means.imag, means.real.mean(axis=0) + 1e-3 * means.imag.mean(axis=0)])
    basis, rows, room = shifts
    felt_by = wanted @ basis
    strengths, directions = np.linalg.eigh(felt_by.T @ felt_by)
    is_felt = strengths > _UNFELT**2 * len(wanted)
    felt, unfelt = directions[:, is_felt], directions[:, ~is_felt]

    # A shift that only moves price between the phases of a bus goes to where they differ least.
    apart = price - (np.bincount(target, price) / size)[target]
    levelling = _nearest((effect - means[target]).real @ basis, -apart, unfelt, shifts)
    best = np.tile(basis @ levelling, (len(wanted), 1))
    if felt.size:
        left = Range(basis @ felt, rows @ felt, np.maximum(room - rows @ levelling, 0.0))
        best += tops(left, wanted, np.abs(price).max())
    return best[target], best[len(means) + target], best[-1]


def _nearest(effect: Floats, wanted: Floats, allowed: Floats, shifts: Range) -> Floats:
    """The x among the `allowed` directions with effect·x nearest `wanted`. A bound in its way is held."""
    while allowed.size:
        x = allowed @ np.linalg.lstsq(effect @ allowed, wanted, _UNFELT)[0]
        overshoot = shifts.rows @ x / (shifts.room + _UNFELT * np.abs(x).max() + 1e-12)
        if not overshoot.max(initial=0.0) > 1:
            return np.asarray(x)
        allowed = allowed @ np.linalg.svd(shifts.rows[overshoot.argmax(), None] @ allowed)[2][1:].T
    return np.zeros(effect.shape[1])
