"""The cheapest schedule of a three-phase feeder with its controls held.

Only the limits that the start comes near are watched. If the answer breaks another, it is solved again.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.phased.kernel import Answer, Posed, solve
from feedermarket.solver.engines.phased.links import GIVE, Links, Market
from feedermarket.solver.market.problem import Injections, Problem, Rows, layout_of, take
from feedermarket.solver.network.phased.equations import Work
from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.network.phased.flow_kernel import magnitudes
from feedermarket.solver.network.phased.grid import Grid, grid_of
from feedermarket.solver.network.phased.powerflow import PhasedFlow
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints

_VOLTAGE_MARGIN_PU, _RATING_MARGIN, _IMPORT_MARGIN = 0.005, 0.05, 0.1
_VOLTAGE_SIZE = 10.0
"""The feeder's whole load drops its voltage by about a tenth."""
_ROUNDING = 2.5e-16
_BROKEN = 1e-7


class Effort(NamedTuple):
    barrier: float
    """The first, where the start breaks no limit."""
    barrier_if_broken: float
    tolerance: float
    cautious: bool = False


ROUGH, USUAL, FINE = Effort(1e-4, 0.1, 2e-4), Effort(1e-4, 0.1, 1e-10), Effort(1e-2, 1.0, 1e-12)
SURE = Effort(10.0, 300.0, 1e-11, cautious=True)


@dataclass(frozen=True, eq=False)
class PhasedModel:
    feeder: PhasedFeeder
    grid: Grid
    layout: Injections
    """Its `bus` is each injection's resource, since every resource has a price of its own."""
    market: Market

    def drawn(self, injection: Floats) -> Complexes:
        """[interval, resource]"""
        loads, count = len(self.feeder.loads.name), injection.shape[1] // 2
        power = np.empty((len(injection), count), dtype=np.complex128)
        load_p, load_q, generator_p, generator_q = np.split(
            -injection, [loads, 2 * loads, loads + count], axis=1
        )
        power.real[:, :loads], power.imag[:, :loads] = load_p, load_q
        power.real[:, loads:], power.imag[:, loads:] = generator_p, generator_q
        return power


@lru_cache(maxsize=16)
def phased_model_of(feeder: PhasedFeeder) -> PhasedModel:
    grid, loads = grid_of(feeder), len(feeder.loads.name)
    layout = layout_of(
        feeder, grid.base_mva, np.arange(loads), loads + np.arange(len(feeder.generators.name))
    )
    limits = grid.limits
    is_rating = limits.kind == "rating_ka"
    # A transformer's rating is at the voltage of its own winding, and not of the bus that it feeds.
    node_kv = np.append(feeder.buses.kv[feeder.nodes.bus] / np.sqrt(3), 0.0)
    size = np.full(len(is_rating) + 1, _VOLTAGE_SIZE)
    size[-1] = 1.0
    for limit, (element, conductor) in zip(np.flatnonzero(is_rating), limits.conductors, strict=True):
        nodes = feeder.elements[element].nodes
        size[limit] = (
            limits.bound[limit] * (node_kv[nodes[conductor]] or node_kv[nodes].max()) / grid.base_mva
        )
    # The current in a switch is a small difference of large terms, whose rounding κ would magnify.
    rows, leverage = grid.reduced_limit_rows, np.zeros(len(is_rating))
    terms = np.abs(rows.value) * node_kv[np.argsort(grid.number)[rows.place]]
    np.maximum.at(leverage, np.repeat(np.arange(len(is_rating)), np.diff(rows.start)), terms)
    market = Market(
        owner=layout.bus,
        reactive=layout.reactive,
        cost=layout.cost,
        beta=layout.beta,
        rows=rows,
        sign=np.r_[limits.sign, 1.0],
        size=size,
        give=np.maximum(GIVE / size, _ROUNDING * np.r_[leverage, 0.0] ** 2),
        margin=np.r_[np.where(is_rating, _RATING_MARGIN, _VOLTAGE_MARGIN_PU), _IMPORT_MARGIN],
    )
    return PhasedModel(feeder, grid, layout, market)


class Schedule(NamedTuple):
    """An `Answer`'s arrays, and then those that go with it. Arrays have a row per interval."""

    injection: Floats
    v: Complexes
    imported: Complexes
    price: Complexes
    dual: Floats
    solved: Bools
    gave_way: Bools
    iterations: Ints
    control_state: Floats
    excess: Floats
    """[interval, limit]: by what share of its bound each is broken, and last the rule on the import."""

    @classmethod
    def starting(
        cls, model: PhasedModel, problem: Problem, injection: Floats, flow: PhasedFlow
    ) -> "Schedule":
        count, limits = len(injection), len(model.market.sign)
        return cls(
            injection,
            flow.v,
            flow.imported,
            np.zeros(flow.power.shape, dtype=np.complex128),
            np.zeros((count, limits)),
            np.zeros(count, dtype=np.bool_),
            np.zeros(count, dtype=np.bool_),
            np.zeros(count, dtype=np.int64),
            flow.control_state,
            _excess(model, problem, flow.control_state, flow.v, flow.imported),
        )

    def put(self, rows: Ints, other: "Schedule") -> None:
        for values, new in zip(self, other, strict=True):
            values[rows] = new


def some(table: Rows, rows: Ints) -> Rows:
    """As `take`, for rows in order that are only read: all of them need no copy."""
    return table if len(rows) == len(table[0]) else take(table, rows)


def price_scale(model: PhasedModel, problem: Problem) -> Floats:
    prices = problem.import_price, problem.reactive_price, problem.loss_weight
    scale = np.maximum(np.abs(prices).max(axis=0), 1.0)
    return np.asarray(np.clip(np.abs(model.layout.cost).max(initial=0.0), scale, 100 * scale))


def import_rule(problem: Problem) -> Floats:
    """[interval, 4]: the sign and bound of h = sign·(import − bound), and the range of its dual.

    Unpaid exports are a limit at 0 that may be broken at the price which they forgo.
    """
    capped, floored = np.isfinite(problem.import_high), np.isfinite(problem.import_low)
    return np.column_stack(
        [
            np.where(capped, 1.0, -1.0),
            np.where(capped, problem.import_high, np.where(floored, problem.import_low, 0.0)),
            np.where(capped & floored, -np.inf, 0.0),
            np.where(capped | floored, np.inf, problem.import_price - problem.export_price),
        ]
    )


def cheapest(
    model: PhasedModel,
    problem: Problem,
    start: Schedule,
    effort: Effort,
    scale: Floats,
    rule_dual: Floats | float = 0.0,
) -> Schedule:
    """A limit is broken only where keeping it would cost about a thousand `scale`s for each MWh moved.

    Where the dual of the import's rule is known to be near `rule_dual`, `scale` need not cover it.
    """
    network, market, rule = model.grid.network, model.market, import_rule(problem)
    watched = start.excess > -2 * market.margin
    watched[:, -1] = rule[:, 3] > 0
    broken = (start.excess > 1e-4).any(axis=1) | (
        watched[:, -1] & (rule[:, 0] * (start.imported.real - rule[:, 1]) > 1e-4)
    )
    rule[:, 2:] -= np.reshape(rule_dual, (-1, 1))
    import_price = problem.import_price + rule[:, 0] * rule_dual
    posed = Posed(
        low=problem.low,
        baseline=problem.baseline,
        high=problem.high,
        scale=scale,
        weight=np.asarray(import_price + problem.loss_weight - 1j * problem.reactive_price),
        loss_weight=problem.loss_weight,
        rule=rule,
        gain=model.grid.gains(start.control_state),
        watched=watched,
        barrier=np.where(broken, effort.barrier_if_broken, effort.barrier),
        cautious=np.full(len(scale), effort.cautious),
        tolerance=np.full(len(scale), effort.tolerance),
    )
    work, links, rows = Work.of(network), Links.of(network, market), np.arange(len(scale))
    result = None
    while result is None or len(rows):
        part = take(start, rows)
        if result is not None:
            part.iterations[:] = result.iterations[rows]
        solve(network, model.grid.empties, market, some(posed, rows), work, links, Answer._make(part[:-2]))
        part.excess[:] = _excess(model, some(problem, rows), part.control_state, part.v, part.imported)
        if result is None:
            result = part
        else:
            result.put(rows, part)
        # An answer that ran away may show which limit would have stopped it.
        missed = ((part.excess > _BROKEN) & ~watched[rows]).any(axis=1) & ~part.gave_way
        watched[rows, :-1] |= (part.excess > -2 * market.margin)[:, :-1]
        rows = rows[missed]
        posed.barrier[rows] = effort.barrier_if_broken
    result.dual[:, -1] += rule_dual
    return result


def _excess(model: PhasedModel, problem: Problem, state: Floats, v: Complexes, imported: Complexes) -> Floats:
    shares = magnitudes(model.grid.limit_rows, model.grid.gains(state), v)
    of_import = np.maximum(problem.import_low - imported.real, imported.real - problem.import_high)
    return np.column_stack([(shares - 1) * model.market.sign[:-1], of_import])
