"""Lines, capacitors and the source, each as the admittance between its conductors.

A part's admittance Y, in siemens, gives the currents into its conductors from their voltages to ground.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from feedermarket.solver.numerics.arrays import Complexes, Floats
from feedermarket.tasks.feeders.phased.cells import Cells, RowFault, choice, matrix, nodes

Node = tuple[str, int]
"""A bus and a node's number. Number 0 is the ground, at any bus."""

SWITCH_OHM = 1e-6
"""Stands for no impedance, which nodal equations cannot hold."""
ENDS = ("from", "to", "third")
CONNECTIONS = ("wye", "delta", "open-delta")


@dataclass(frozen=True, eq=False)
class Part:
    ends: list[list[Node]]
    """The conductors at each end, in the order of the admittance's rows."""
    admittance_s: Complexes
    wires: list[tuple[int, int]]
    """Pairs of conductors that current passes between."""
    leaks: list[int] = field(default_factory=list)
    """Conductors with an admittance of their own to ground."""
    rating_ka: dict[int, float] = field(default_factory=dict)
    """By conductor."""
    couples: list[tuple[int, int]] = field(default_factory=list)
    """Pairs of conductors on coils that share a core."""

    @property
    def nodes(self) -> list[Node]:
        return [node for end in self.ends for node in end]


def line(cells: Cells) -> Part:
    """A π section, with half of its charging at each end."""
    near = nodes(cells, "nodes")
    far = nodes(cells, "to_nodes") if cells["to_nodes"] else near
    size = len(near)
    if len(far) != size:
        raise RowFault(f"nodes lists {size} conductors, but to_nodes lists {len(far)}")
    ends = [[(cells["from_bus"], node) for node in near], [(cells["to_bus"], node) for node in far]]
    if ends[0] == ends[1]:
        raise RowFault("both of its ends are on the same nodes")
    series = _series(cells, size)
    shunt = np.asarray(0.5e-6j * matrix(cells, "b_us", size), np.complex128)
    own = series + shunt
    if cells["open_at"]:
        # The closed end still charges the whole line.
        closed = 1 - ENDS.index(choice(cells, "open_at", *ENDS[:2]))
        charging = shunt + series @ np.linalg.solve(own, shunt)
        return Part([ends[closed]], charging, [], _leaking(shunt))
    leaks = [at + offset for at in _leaking(shunt) for offset in (0, size)]
    wires = [(at, at + size) for at in range(size)]
    return Part(ends, np.block([[own, -series], [-series, own]]), wires, leaks, _rated(cells, ends[0]))


def capacitor(cells: Cells) -> Part:
    """A bank with every step on. It gives `mvar` in all at `kv`."""
    connection = choice(cells, "connection", *CONNECTIONS)
    pairs = terminals(nodes(cells, "nodes"), connection, cells["neutral"])
    in_wye = connection == "wye" and len(pairs) > 1
    susceptance_s = cells["mvar"] / len(pairs) / (cells["kv"] ** 2 / (3 if in_wye else 1))
    numbers = list(dict.fromkeys(number for pair in pairs for number in pair))
    wires = [(numbers.index(one), numbers.index(other)) for one, other in pairs]
    across = incidence(wires, len(numbers))
    return Part(
        [[(cells["bus"], number) for number in numbers]], 1j * susceptance_s * across.T @ across, wires
    )


def admittance(cells: Cells) -> Part:
    """Any other element, given by the matrix itself."""
    ends = []
    for end in ENDS:
        if bool(cells[f"{end}_bus"]) != bool(cells[f"{end}_nodes"]):
            raise RowFault(f"give both {end}_bus and {end}_nodes, or neither")
        if cells[f"{end}_bus"]:
            ends.append([(cells[f"{end}_bus"], node) for node in nodes(cells, f"{end}_nodes")])
    size = sum(map(len, ends))
    values = matrix(cells, "g_s", size) + 1j * matrix(cells, "b_s", size)
    wires = [(int(i), int(j)) for i, j in np.argwhere(np.triu(values, 1))]
    leaks = np.flatnonzero(np.abs(values.sum(axis=1)) > 1e-13 * np.abs(values).max(axis=1)).tolist()
    return Part(ends, values, wires, leaks, _rated(cells, ends[0]))


def source(cells: Cells) -> Part:
    """The grid's impedance, between its fixed voltage and its bus."""
    numbers = nodes(cells, "nodes")
    if len(set(numbers) - {0}) != len(numbers) or len(numbers) > 3:
        raise RowFault("nodes must list one to three different phases, such as 1 2 3")
    return Part([[(cells["bus"], number) for number in numbers]], _series(cells, len(numbers)), [])


def terminals(numbers: list[int], connection: str, neutral: float | None) -> list[tuple[int, int]]:
    """The pairs of nodes that a load, a generator or a capacitor lies between."""
    if connection == "wye":
        pairs = [(number, int(neutral or 0)) for number in numbers]
    elif neutral:
        raise RowFault("a delta connection has no neutral")
    elif len(numbers) not in (2, 3):
        raise RowFault(f"a delta connection lies between two or three nodes, not {len(numbers)}")
    else:
        is_closed = len(numbers) == 3 and connection == "delta"
        pairs = list(pairwise(numbers)) + [(numbers[-1], numbers[0])] * is_closed
    if shorted := [one for one, other in pairs if one == other]:
        raise RowFault(f"it is connected between node {shorted[0]} and itself")
    if repeated := [number for number in numbers if numbers.count(number) > 1]:
        raise RowFault(f"nodes lists {repeated[0]} twice")
    return pairs


def incidence(pairs: list[tuple[int, int]], size: int) -> Floats:
    """The matrix that gives the voltage across each pair of conductors."""
    across = np.zeros((len(pairs), size))
    for row, (one, other) in enumerate(pairs):
        across[row, one], across[row, other] = 1, -1
    return across


def _series(cells: Cells, size: int) -> Complexes:
    z_ohm = matrix(cells, "r_ohm", size, "r0_ohm") + 1j * matrix(cells, "x_ohm", size, "x0_ohm")
    if (z_ohm.real.diagonal() < 0).any():
        raise RowFault("r_ohm must not be negative")
    if np.linalg.eigvalsh(z_ohm.real)[0] < -1e-3 * np.abs(z_ohm.real).max():
        raise RowFault("r_ohm is too large off its diagonal: some mix of currents would make power")
    if not z_ohm.any():
        z_ohm += SWITCH_OHM * np.eye(size)
    try:
        values = np.linalg.inv(z_ohm).astype(np.complex128)
    except np.linalg.LinAlgError:
        values = np.full_like(z_ohm, np.inf)
    if not np.abs(values).max() * np.abs(z_ohm).max() < 1e12:
        raise RowFault("r_ohm and x_ohm make a singular matrix: some mix of currents would meet no impedance")
    return (values + values.T) / 2


def _leaking(shunt_s: Complexes) -> list[int]:
    return [at for at, total in enumerate(shunt_s.sum(axis=1).tolist()) if total]


def _rated(cells: Cells, end: list[Node]) -> dict[int, float]:
    rating_ka: float = cells["rating_ka"] or 0.0
    return dict.fromkeys(range(len(end)), rating_ka) if rating_ka else {}
