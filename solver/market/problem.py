"""The relaxed clearing problem (1)-(5) as every solver receives it, and the answer that each gives back.

Powers are per-unit and prices are per MWh, so a cost times `base_mva` is currency per hour.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

from feedermarket.solver.market.cases import Cases, offers
from feedermarket.solver.network.feeder import Feeder
from feedermarket.solver.network.per_unit import Network, sum_below, sum_by_bus
from feedermarket.solver.network.phased.feeder import AnyFeeder
from feedermarket.solver.network.powerflow import State
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints

ON_A_BOUND_PU = 1e-5


class Injections(NamedTuple):
    """Every power that a resource injects, a load's being negative: loads' p, loads' q, generators' p, q.

    An injection y costs `cost`·y + `beta`·(y − baseline)².
    """

    bus: Ints
    reactive: Bools
    movable: Bools
    cost: Floats
    beta: Floats
    line_size: Floats
    """A typical flow on each line: the peak load and generation below it."""


class Problem(NamedTuple):
    """Arrays have a row per interval."""

    low: Floats
    baseline: Floats
    high: Floats
    import_price: Floats
    export_price: Floats
    import_low: Floats
    import_high: Floats
    reactive_price: Floats
    loss_weight: Floats
    l_ceiling: Floats
    """A squared current above any physical one. It bounds the relaxation on lines without impedance."""
    line_cost: Floats
    """The repair's linear costs on each line's P, Q, u and l: [interval, 4, bus]."""


class Solution(NamedTuple):
    """A solver's own primal and dual figures. Arrays have a row per interval."""

    solved: Bools
    iterations: Ints
    injection: Floats
    p: Floats
    q: Floats
    l: Floats
    v: Floats
    mu_p: Floats
    mu_q: Floats
    v_dual: Floats
    """Above 0 at the upper voltage limit and below 0 at the lower."""
    s_dual: Floats
    l_dual: Floats
    memory: Floats
    """What the solver needs to go on from here when the costs change."""

    @classmethod
    def blank(cls, problem: Problem) -> "Solution":
        count = len(problem.low)
        flags = np.zeros(count, dtype=np.bool_), np.zeros(count, dtype=np.int64)
        per_bus = (np.full(problem.l_ceiling.shape, np.nan) for _ in range(9))
        return cls._make((*flags, np.full(problem.low.shape, np.nan), *per_bus, np.empty((count, 0))))


Engine = Callable[[Problem, Solution | None], Solution]
"""A solver made for one feeder. It may start from its own earlier answers to the same intervals."""

Rows = TypeVar("Rows", bound=tuple[Any, ...])


def take(table: Rows, rows: Ints | Bools | slice) -> Rows:
    """Some intervals of a named tuple of arrays."""
    return type(table)(*(column[rows] for column in table))


def layout_of(feeder: AnyFeeder, base_mva: float, load_places: Ints, generator_places: Ints) -> Injections:
    """Without `line_size`. The places are where each resource's price is found."""
    loads, generators = feeder.loads, feeder.generators
    sizes = np.repeat([len(loads.name), len(generators.name)], 2)
    flexible = loads.flexible_share > 0
    return Injections(
        bus=np.concatenate([load_places, load_places, generator_places, generator_places]).astype(np.int64),
        reactive=np.repeat([False, True, False, True], sizes),
        movable=np.concatenate(
            [
                flexible & (loads.p_mw > 0),
                flexible & (loads.q_mvar > 0),
                generators.p_min_mw < generators.p_max_mw,
                generators.q_min_mvar < generators.q_max_mvar,
            ]
        ),
        cost=np.concatenate([np.zeros(sizes[:2].sum()), generators.cost_per_mwh, np.zeros(sizes[3])]),
        beta=base_mva * np.concatenate([loads.beta_p, loads.beta_q, generators.beta_p, generators.beta_q]),
        line_size=np.zeros(0),
    )


def injections(feeder: Feeder, network: Network) -> Injections:
    loads, generators, base = feeder.loads, feeder.generators, network.base_mva
    layout = layout_of(feeder, base, loads.bus, generators.bus)
    reach = np.concatenate(
        [
            np.abs(loads.p_mw),
            np.abs(loads.q_mvar),
            np.maximum(np.abs(generators.p_min_mw), np.abs(generators.p_max_mw)),
            np.maximum(np.abs(generators.q_min_mvar), np.abs(generators.q_max_mvar)),
        ]
    )
    # A capacity far above the feeder's load usually stands for "unlimited", and says nothing of flows.
    at_bus = sum_by_bus(np.minimum(reach / base, 2.0)[None], layout.bus, len(network.parent))
    at_bus += np.abs(network.shunt)
    below = sum_below(at_bus, network.parent, np.ones(len(network.parent)))[0]
    return layout._replace(line_size=np.maximum(below, 0.1 / len(below)))


def pose(feeder: Feeder, network: Network, layout: Injections, cases: Cases) -> Problem:
    problem = pose_market(feeder, network.base_mva, layout, cases)
    return problem._replace(
        l_ceiling=_l_ceiling(network, layout, np.maximum(-problem.low, problem.high)),
        line_cost=np.zeros((len(cases), 4, len(network.parent))),
    )


def pose_market(feeder: AnyFeeder, base: float, layout: Injections, cases: Cases) -> Problem:
    """All but the relaxation's own arrays, which have no columns."""
    offered, count = offers(feeder, cases), len(cases)
    loads = offered.load_p_mw, offered.load_q_mvar
    generators = offered.generator_p_mw, offered.generator_q_mvar

    def joined(of_loads: str, of_generators: str) -> Floats:
        parts = [-getattr(r, of_loads) for r in loads] + [getattr(r, of_generators) for r in generators]
        return np.ascontiguousarray(np.hstack(parts) / base)

    low, high = joined("high", "low"), joined("low", "high")
    held = cases.held_import_mw
    # Where nothing could be exported, a rule on exports would only add work.
    can_export = high[:, ~layout.reactive].sum(axis=1) > 0
    free_low = np.where(can_export & (cases.export == "none"), 0.0, -np.inf)
    return Problem(
        low=low,
        baseline=joined("baseline", "baseline"),
        high=high,
        import_price=cases.price_per_mwh.copy(),
        export_price=np.where(can_export & (cases.export == "unpaid"), 0.0, cases.price_per_mwh),
        import_low=free_low if held is None else held / base,
        import_high=np.full(count, np.inf) if held is None else held / base,
        reactive_price=np.full(count, float(cases.reactive_price_per_mvarh)),
        loss_weight=np.full(count, float(cases.loss_weight_per_mwh)),
        l_ceiling=np.zeros((count, 0)),
        line_cost=np.zeros((count, 4, 0)),
    )


def by_bus(network: Network, layout: Injections, injection: Floats) -> tuple[Floats, Floats]:
    """The real and the reactive power injected at each bus."""
    count = len(network.parent)
    both = sum_by_bus(injection, layout.bus + count * layout.reactive, 2 * count)
    return both[:, :count].copy(), both[:, count:].copy()


def pull(layout: Injections, problem: Problem) -> Floats:
    """At price μ, one more unit of an injection y gains μ + pull − 2β·y."""
    return np.asarray(2 * layout.beta * problem.baseline - layout.cost)


def marginal_gain(
    layout: Injections, problem: Problem, injection: Floats, mu_p: Floats, mu_q: Floats
) -> Floats:
    """What each resource would gain, at its bus's price, by injecting one more unit."""
    price = np.where(layout.reactive, mu_q[:, layout.bus], mu_p[:, layout.bus])
    return np.asarray(price + pull(layout, problem) - 2 * layout.beta * injection)


def can_move(problem: Problem, injection: Floats) -> tuple[Bools, Bools]:
    """Whether each injection has room to rise, and to fall."""
    return problem.high - injection > ON_A_BOUND_PU, injection - problem.low > ON_A_BOUND_PU


def only_bounds(problem: Problem) -> Bools:
    """Where losses pay and nothing charges for invented ones, the answer is a bound and not a schedule."""
    losses_pay = problem.import_price + problem.loss_weight < 0
    return np.asarray(losses_pay & ~problem.line_cost.any(axis=(1, 2)))


def _l_ceiling(network: Network, layout: Injections, reach: Floats) -> Floats:
    # By Kirchhoff's law a line carries at most the sum of the largest currents drawn below it.
    real, reactive = by_bus(network, layout, reach)
    drawn = np.sqrt((real**2 + reactive**2) / np.maximum(network.v_min, 0.1))
    drawn += np.abs(network.shunt) * np.sqrt(network.v_max)
    current = sum_below(drawn, network.parent, np.sqrt(network.tap_squared))
    return np.asarray((1.1 * current + 0.1 * layout.line_size) ** 2)


def cost(network: Network, layout: Injections, problem: Problem, injection: Floats, state: State) -> Floats:
    """The objective (5), without the repair's costs."""
    imported, losses = state.p[:, 0] + 1j * state.q[:, 0], np.einsum("ij,j->i", state.l, network.r)
    return objective(layout, problem, injection, np.asarray(imported), losses)


def objective(
    layout: Injections, problem: Problem, injection: Floats, imported: Complexes, losses: Floats
) -> Floats:
    shift = injection - problem.baseline
    return np.asarray(
        np.where(imported.real > 0, problem.import_price, problem.export_price) * imported.real
        + problem.reactive_price * imported.imag
        # Not matrix products, whose rounding would depend on the other rows.
        + np.einsum("ik,k->i", injection, layout.cost)
        + np.einsum("ik,ik,k->i", shift, shift, layout.beta)
        + problem.loss_weight * losses
    )
