"""A three-phase feeder as the kernels read it.

Voltages stay in kV. Powers are in units of `base_mva`, so currents and admittances are divided by it too.
Nodes are renumbered: first those that are solved for, then the ground, then the eliminated ones.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.phased.feeder import GROUND, Element, PhasedFeeder, Terminals
from feedermarket.solver.network.phased.limits import Limits, limits_of
from feedermarket.solver.network.phased.reduction import (
    Eliminated,
    Matrix,
    eliminate_empty,
    elimination_order,
)
from feedermarket.solver.numerics.arrays import Complexes, Floats, Indices, Ints
from feedermarket.solver.numerics.block_ldl import Pattern, pattern_of

_LEAST_DROP_PU, _LEAST_RATED_DROP_PU = 1e-7, 1e-6
"""Across a switch, at the feeder's whole load and at its own rating."""

Term = tuple[int, complex, int, int]
"""A place, a value, and the two gains that multiply it. Gain 0 is always 1, and gain c + 1 is control c's."""


class Rows(NamedTuple):
    """Linear forms: row k is the sum of `Term`s `start[k]` to `start[k + 1]`."""

    start: Indices
    place: Indices
    value: Complexes
    first: Indices
    second: Indices


class Pairs(NamedTuple):
    """Terminals in the order of their owners. Owner k has `start[k]` to `start[k + 1]`."""

    start: Indices
    high: Indices
    low: Indices


class Network(NamedTuple):
    """What is left once the empty nodes are eliminated."""

    pattern: Pattern
    admittance: Complexes
    """[slot], with the source's and without what controls change."""
    varying: Rows
    """One row, whose places are slots."""
    source: Indices
    source_kv: Complexes
    source_admittance: Complexes
    terminals: Pairs
    """The loads' and then the generators'."""


class Empties(NamedTuple):
    """The eliminated nodes, the last to go first, so that each one's voltage follows from earlier nodes'."""

    ratio: Rows
    impedance: Complexes


@dataclass(frozen=True, eq=False)
class Grid:
    feeder: PhasedFeeder
    base_mva: float
    number: Ints
    """Each node's new number. The last entry is the ground's, so `GROUND` finds it."""
    network: Network
    empties: Empties
    limits: Limits
    limit_rows: Rows
    """The magnitude of each row is a limit's value as a share of its bound."""
    reduced_limit_rows: Rows
    """The same, without eliminated nodes."""
    sensor_rows: Rows
    """For each phase that a control watches, its kV and then its kA."""
    phases: Pairs
    """One for each of the feeder's `phases`."""
    phase_rows: Rows
    """Their voltages in per unit."""

    def gains(self, control_state: Floats) -> Floats:
        """[interval, 1 + control]: what each control multiplies its conductors' rows and columns by."""
        taps = len(self.feeder.regulators)
        ones = np.ones((len(control_state), 1))
        return np.hstack([ones, 1 / control_state[:, :taps], np.sqrt(control_state[:, taps:])])


@lru_cache(maxsize=16)
def grid_of(feeder: PhasedFeeder) -> Grid:
    loads, source, limits = feeder.loads, feeder.source, limits_of(feeder)
    base = float(np.hypot(loads.p_mw, loads.q_mvar).sum() or np.abs(feeder.generators.p_max_mw).sum() or 1)
    terminals = feeder.load_terminals.followed_by(feeder.generator_terminals, len(loads.name))
    gains, source_admittance = (
        _gains(feeder),
        np.linalg.inv(source.impedance_ohm * base).astype(np.complex128),
    )
    primitives = [_measurable(feeder, element, base) for element in feeder.elements]
    matrix, varying = _admittances(feeder, primitives, gains, source_admittance, terminals, base)

    empty = np.ones(len(matrix) + 1, dtype=np.bool_)
    empty[
        np.concatenate([source.nodes, terminals.nodes.ravel(), *(feeder.elements[k].nodes for k in gains)])
    ] = False
    gone = eliminate_empty(matrix, empty[:-1], feeder.nodes.bus, feeder.node_name)[::-1]
    # A rule on the import is stiff. With the source last, its rounding reaches no other node.
    order = elimination_order(matrix, set(source.nodes.tolist()))
    number = np.argsort(np.array([*order, len(matrix), *(each.node for each in gone)]))
    new, old = number.tolist(), list(order)
    later = [sorted(new[other] for other in around) for around in order.values()]
    slots = [(old[i], old[j]) for i, others in enumerate(later) for j in (i, *others)]
    slot = {pair: index for index, pair in enumerate(slots)}

    def rows(forms: Iterable[Sequence[Term]]) -> Rows:
        table = _rows(forms)
        return table._replace(place=number[table.place].astype(np.uint32))

    def current(element: int, conductor: int, scale: float) -> list[Term]:
        part = feeder.elements[element]
        gain = gains.get(element) or [0] * len(part.nodes)
        terms = zip(part.nodes.tolist(), (primitives[element][conductor] * scale).tolist(), gain, strict=True)
        return [(node, value, gain[conductor], own) for node, value, own in terms if node != GROUND and value]

    scales, pairs = 1 / np.maximum(limits.bound, 1e-9), 2 * len(limits.across)
    across = zip(limits.across.tolist() * 2, scales[:pairs] / np.tile(limits.nominal_kv, 2), strict=True)
    limit_forms = [_voltage(*each) for each in across]
    limit_forms += [
        current(at[0], at[1], scale)
        for at, scale in zip(limits.conductors.tolist(), scales[pairs:], strict=True)
    ]
    sensor_forms = [
        form
        for sensor in (control.sensor for control in feeder.controls)
        for pair, conductor in zip(sensor.across, sensor.conductors, strict=True)
        for form in (_voltage(pair, 1.0), current(sensor.element, conductor, 1.0))
    ]
    return Grid(
        feeder=feeder,
        base_mva=base,
        number=number,
        network=Network(
            pattern=pattern_of(later),
            admittance=np.array([matrix[i].get(j, 0) for i, j in slots], dtype=np.complex128),
            varying=_rows([[(slot[i, j], y, a, b) for i, j, y, a, b in varying if (i, j) in slot]]),
            source=number[source.nodes].astype(np.uint32),
            source_kv=np.array(source.voltage_kv, dtype=np.complex128),
            source_admittance=np.ascontiguousarray(source_admittance),
            terminals=pairs_of(terminals.owner, number[terminals.nodes]),
        ),
        empties=Empties(
            rows([(other, value, 0, 0) for other, value in each.ratio.items()] for each in gone),
            np.array([each.impedance for each in gone], dtype=np.complex128),
        ),
        limits=limits,
        limit_rows=rows(limit_forms),
        reduced_limit_rows=rows(_without_empties(limit_forms, gone)),
        phase_rows=rows(map(_voltage, feeder.phases.nodes.tolist(), 1 / feeder.phases.nominal_kv)),
        sensor_rows=rows(sensor_forms),
        phases=pairs_of(np.arange(len(feeder.phase_names)), number[feeder.phases.nodes]),
    )


def pairs_of(owner: Ints, nodes: Ints) -> Pairs:
    high, low = nodes[np.argsort(owner, kind="stable")].T
    start = np.r_[0, np.cumsum(np.bincount(owner))]
    return Pairs(*(np.array(part, dtype=np.uint32) for part in (start, high, low)))


def _measurable(feeder: PhasedFeeder, element: Element, base_mva: float) -> Complexes:
    """Its admittance. An ideal switch gets just enough impedance to tell its current from rounding."""
    admittance = element.admittance_s
    largest, kv = np.abs(admittance).max(), feeder.buses.kv[feeder.nodes.bus[element.nodes.max()]]
    most = base_mva / (_LEAST_DROP_PU * kv**2)
    if element.rating_ka is not None:
        most = min(most, element.rating_ka.min() * np.sqrt(3) / (_LEAST_RATED_DROP_PU * kv))
    is_ideal = largest > most and np.abs(admittance.sum(axis=1)).max() < 1e-9 * largest
    return admittance * (most / largest) if is_ideal else admittance


def _gains(feeder: PhasedFeeder) -> dict[int, list[int]]:
    """For each element that a control changes, the gain of each conductor."""
    gains: dict[int, list[int]] = {}
    for index, control in enumerate(feeder.controls):
        element = feeder.elements[control.element]
        gain = gains.setdefault(control.element, [0] * len(element.nodes))
        for conductor in getattr(control, "conductors", range(len(gain))):
            if gain[conductor]:
                raise ValueError(f"Two controls move {element.name}. Keep one")
            gain[conductor] = index + 1
    return gains


def _admittances(
    feeder: PhasedFeeder,
    primitives: list[Complexes],
    gains: dict[int, list[int]],
    source: Complexes,
    terminals: Terminals,
    base: float,
) -> tuple[Matrix, list[tuple[int, int, complex, int, int]]]:
    """The fixed matrix, and the entries that controls change. A resource joins all of its nodes."""
    matrix: Matrix = [{} for _ in range(len(feeder.nodes.bus))]
    varying = []
    parts = [(part.nodes, primitives[k] / base, gains.get(k)) for k, part in enumerate(feeder.elements)]
    parts.append((feeder.source.nodes, source, None))
    for name, (_, admittance, _) in zip(
        [*(part.name for part in feeder.elements), "the source"], parts, strict=True
    ):
        if not np.abs(admittance - admittance.T).max() <= 1e-7 * np.abs(admittance).max():
            raise ValueError(f"The matrix of {name} is not symmetric, or holds a value that is not a number")
    by_owner = pairs_of(terminals.owner, terminals.nodes + 1)
    ends = np.column_stack(by_owner[1:]).astype(np.int64) - 1
    parts += [
        (own.ravel(), np.zeros((own.size, own.size), np.complex128), None)
        for own in np.split(ends, by_owner.start[1:-1])
    ]
    for nodes, admittance, gain in parts:
        live = [(k, node) for k, node in enumerate(nodes.tolist()) if node != GROUND]
        values = admittance.tolist()
        for a, i in live:
            line = matrix[i]
            for b, j in live:
                line[j] = line.get(j, 0) + (0 if gain else values[a][b])
                if gain:
                    varying.append((i, j, values[a][b], gain[a], gain[b]))
    return matrix, varying


def _voltage(pair: Sequence[int], scale: float) -> list[Term]:
    return [(node, sign * scale, 0, 0) for node, sign in zip(pair, (1, -1), strict=True) if node != GROUND]


def _without_empties(forms: list[list[Term]], gone: list[Eliminated]) -> list[list[Term]]:
    """Each form with every eliminated node's voltage written out in those that are left."""
    made_of: dict[int, dict[int, complex]] = {}

    def written_out(terms: Iterable[tuple[int, complex]]) -> dict[int, complex]:
        total: dict[int, complex] = {}
        for node, value in terms:
            for other, share in made_of.get(node, {node: 1}).items():
                total[other] = total.get(other, 0) + value * share
        return total

    for each in gone:
        made_of[each.node] = written_out(each.ratio.items())
    return [
        [(node, value, 0, 0) for node, value in written_out(term[:2] for term in form).items()]
        if any(term[0] in made_of for term in form)
        else form
        for form in forms
    ]


def _rows(forms: Iterable[Sequence[Term]]) -> Rows:
    listed = list(forms)
    place, value, first, second = ([term[k] for form in listed for term in form] for k in range(4))
    start = np.cumsum([0, *map(len, listed)])
    starts, places, firsts, seconds = (
        np.array(part, dtype=np.uint32) for part in (start, place, first, second)
    )
    return Rows(starts, places, np.array(value, dtype=np.complex128), firsts, seconds)
