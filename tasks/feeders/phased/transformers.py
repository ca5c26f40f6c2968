"""A transformer of any number of windings, from the rows that describe them. The model is OpenDSS's."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from feedermarket.solver.numerics.arrays import Complexes, Floats
from feedermarket.tasks.feeders.phased.cells import Cells, RowFault, choice, nodes, number_list
from feedermarket.tasks.feeders.phased.parts import Node, Part, incidence

WHOLE_UNIT = (
    "phases",
    "mva",
    "core_loss_percent",
    "magnetising_percent",
    "shift",
    "ground_ppm",
    "in_service",
)
"""Columns that describe the whole transformer, and are read from its first winding's row."""


@dataclass(frozen=True, eq=False)
class Transformer:
    ends: list[list[Node]]
    """Each winding's phase conductors, and then its neutral or return."""
    coils: list[list[tuple[int, int]]]
    """For each phase and winding, the two conductors that the coil lies between."""
    coil_kv: Floats
    tap: Floats
    coupling_mva: Complexes
    """One phase's admittance between its windings, were each rated at 1 kV."""
    to_ground_s: Complexes
    rating_ka: dict[int, float]

    def part(self, untapped: Collection[int] = ()) -> Part:
        """With the windings in `untapped`, counted from 0, at a tap of 1."""
        tap = np.array([1.0 if winding in untapped else own for winding, own in enumerate(self.tap)])
        admittance_s = np.diag(self.to_ground_s)
        for pairs in self.coils:
            per_turn = incidence(pairs, len(admittance_s)) / (self.coil_kv * tap)[:, None]
            admittance_s += per_turn.T @ self.coupling_mva @ per_turn
        wires = [pair for pairs in self.coils for pair in pairs]
        couples = [(i, j) for pairs in self.coils for pair in pairs[1:] for i in pairs[0] for j in pair]
        leaks = np.flatnonzero(self.to_ground_s).tolist()
        return Part(self.ends, admittance_s, wires, leaks, self.rating_ka, couples)


def transformer(windings: Sequence[Cells]) -> Transformer:
    first = windings[0]
    if len(windings) < 2 or [each["winding"] for each in windings] != list(range(1, len(windings) + 1)):
        raise RowFault("it needs one row for each of its two or more windings, numbered from 1")
    if first["mva"] is None:
        raise RowFault("mva is empty on winding 1")
    phases = int(first["phases"])
    width = phases + 1
    delta = [choice(each, "connection", "wye", "delta") == "delta" for each in windings]
    turn = _delta_turn(windings, delta)
    coils = [
        [
            (k * width + phase, k * width + _other_end(phase, phases, turn, is_delta))
            for k, is_delta in enumerate(delta)
        ]
        for phase in range(phases)
    ]
    coil_kv = np.array([each["kv"] for each in windings])
    coil_kv[~np.array(delta) & (phases > 1)] /= np.sqrt(3)
    ends = [_end(each, phases) for each in windings]

    # A trace of reactance from each coil to ground gives a winding that has no ground a defined voltage.
    trace_s = -0.5e-6j * first["ground_ppm"] * first["mva"] / phases / coil_kv**2
    to_ground_s = np.zeros(width * len(windings), np.complex128)
    for pairs in coils:
        np.add.at(to_ground_s, np.array(pairs), trace_s[:, None])
    to_ground_s[phases::width] += np.where(delta, 0, trace_s)

    rating_ka = {
        k * width + phase: each["rating_ka"]
        for k, each in enumerate(windings)
        # A winding such as the second half of a centre tap has its live end last.
        for phase in ([1] if phases == 1 and not ends[k][0][1] else range(phases))
        if each["rating_ka"]
    }
    taps = np.array([each["tap"] for each in windings])
    coupling_mva = _coupling(windings) * first["mva"] / phases
    return Transformer(ends, coils, coil_kv, taps, coupling_mva, to_ground_s, rating_ka)


def _end(winding: Cells, phases: int) -> list[Node]:
    numbers = nodes(winding, "nodes") if winding["nodes"] else list(range(1, phases + 1))
    if len(numbers) not in (phases, phases + 1):
        raise RowFault(
            f"winding {winding['winding']:g} lists {len(numbers)} nodes, but phases is {phases}. "
            "List a node for each phase, and then the neutral if it is not the ground"
        )
    return [(winding["bus"], number) for number in [*numbers, 0][: phases + 1]]


def _delta_turn(windings: Sequence[Cells], delta: list[bool]) -> int:
    """1 if a delta's coils run to the next phase, and -1 if to the one before."""
    leads = choice(windings[0], "shift", "lag", "lead") == "lead"
    if delta[0] == delta[1]:
        return 1
    high_is_delta = delta[0 if windings[0]["kv"] >= windings[1]["kv"] else 1]
    return 1 if high_is_delta == leads else -1


def _other_end(phase: int, phases: int, turn: int, is_delta: bool) -> int:
    return (phase + turn) % 3 if is_delta and phases > 1 else phases


def _coupling(windings: Sequence[Cells]) -> Complexes:
    """Per unit, from the short-circuit impedance of each pair of windings. The core is on winding 2."""
    count = len(windings)
    pair_pu = np.zeros((count, count), np.complex128)
    for k, each in enumerate(windings):
        reactances = number_list(each["x_percent"] or "", "x_percent")
        if len(reactances) != k:
            raise RowFault(
                f"x_percent of winding {k + 1} must hold {k} number{'s' * (k != 1)}, "
                f"the reactance to each earlier winding, but it holds {len(reactances)}"
            )
        for earlier, x_percent in enumerate(reactances):
            r_percent = each["r_percent"] + windings[earlier]["r_percent"]
            pair_pu[k, earlier] = pair_pu[earlier, k] = complex(r_percent, x_percent) / 100
    from_first = (pair_pu[0, 1:, None] + pair_pu[None, 0, 1:] - pair_pu[1:, 1:]) / 2
    across = incidence([(k, 0) for k in range(1, count)], count)
    try:
        coupling = across.T @ np.linalg.solve(from_first, across)
    except np.linalg.LinAlgError:
        raise RowFault("its windings have no impedance between them. Give r_percent or x_percent") from None
    coupling[1, 1] += complex(windings[0]["core_loss_percent"], -windings[0]["magnetising_percent"]) / 100
    return coupling.astype(np.complex128)
