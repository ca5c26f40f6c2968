"""What a circuit's nodes are: which of them the source feeds, which float, and their voltages at no load."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from feedermarket.solver.numerics.arrays import Bools, Complexes, Ints
from feedermarket.tasks.feeders.phased.parts import Node, Part

_NEUTRAL_SHARE = 0.3
"""A node below this share of its bus's highest voltage is no phase."""


@dataclass(frozen=True, eq=False)
class Wiring:
    parts: Mapping[str, Part]
    """At their nominal ratios."""
    sources: list[tuple[Part, Complexes]]
    """Each with its nominal voltages to ground, in kV."""

    @cached_property
    def index(self) -> dict[Node, int]:
        """Every node but the ground, which comes after them all."""
        parts = (*(part for part, _ in self.sources), *self.parts.values())
        return {node: at for at, node in enumerate(sorted({n for part in parts for n in part.nodes if n[1]}))}

    @cached_property
    def numbers(self) -> dict[str, list[int]]:
        """By bus."""
        numbers = defaultdict(list)
        for bus, number in self.index:
            numbers[bus].append(number)
        return dict(numbers)

    def floating(self) -> list[list[Node]]:
        """Groups of nodes with no admittance to ground, whose voltages are therefore undefined."""
        ground = len(self.index)
        edges = self._wires(self.parts) + [(at, ground) for at in self._source_places]
        edges += [(self._places[name][at], ground) for name, part in self.parts.items() for at in part.leaks]
        label = self._components(edges)
        groups = defaultdict(list)
        for node, at in self.index.items():
            if label[at] != label[ground]:
                groups[label[at]].append(node)
        return list(groups.values())

    def is_grounded(self, bus: str) -> bool:
        """Whether current can return through the ground. Charging and capacitors do not count."""
        return any(self._grounded[self.index[bus, number]] for number in self.phases[bus])

    def is_phase(self, node: Node) -> bool:
        return node[1] in self.phases.get(node[0], ())

    def is_fed(self, node: Node) -> bool:
        return bool(self._fed[self.index[node]])

    def is_earthed(self, node: Node) -> bool:
        """As a neutral wire is, which the source need not feed."""
        return not node[1] or bool(self._grounded[self.index[node]])

    def kv(self, bus: str, one: int, other: int) -> float:
        """The voltage between two nodes, with no load and every tap at 1."""
        ends = [self.no_load_kv[self.index[bus, number]] if number else 0j for number in (one, other)]
        return float(abs(ends[0] - ends[1]))

    @cached_property
    def phases(self) -> dict[str, list[int]]:
        """Each bus's nodes that the source feeds, but for its neutrals."""
        phases = {}
        for bus, numbers in self.numbers.items():
            kv = {number: self.kv(bus, number, 0) for number in numbers if self.is_fed((bus, number))}
            phases[bus] = [number for number in kv if kv[number] > _NEUTRAL_SHARE * max(kv.values())]
        return phases

    @cached_property
    def neutrals(self) -> dict[str, int]:
        """The node of each bus's neutral wire, if a line brings one beside its phases."""
        found: dict[str, int] = {}
        for name, part in self.parts.items():
            for end in part.ends if name.startswith("line.") else ():
                phases = self.phases.get(end[0][0], [])
                if any(number in phases for _, number in end):
                    for bus, number in end:
                        if number and number not in phases and self.is_earthed((bus, number)):
                            found[bus] = max(number, found.get(bus, 0))
        return found

    @cached_property
    def no_load_kv(self) -> Complexes:
        """Raises RuntimeError if the equations are singular."""
        size = len(self.index)
        # A capacitor would lift the voltages, but a trace of it keeps its star point defined.
        blocks = [
            (self._places[name], part.admittance_s * (1e-3 if _is_shunt_capacitor(name, part) else 1))
            for name, part in self.parts.items()
        ]
        current = np.zeros(size + 1, np.complex128)
        for part, voltage_kv in self.sources:
            blocks.append((self._place(part), part.admittance_s))
            current[self._place(part)] += part.admittance_s @ voltage_kv
        rows = np.concatenate([np.repeat(places, len(places)) for places, _ in blocks])
        columns = np.concatenate([np.tile(places, len(places)) for places, _ in blocks])
        values = np.concatenate([block.ravel() for _, block in blocks])
        admittance = sparse.csc_array((values, (rows, columns)), (size + 1, size + 1))[:size, :size]
        return np.asarray(splu(admittance).solve(current[:size]), np.complex128)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        return {name: self._place(part) for name, part in self.parts.items()}

    @cached_property
    def _source_places(self) -> list[int]:
        return [at for part, _ in self.sources for at in self._place(part)]

    @cached_property
    def _carriers(self) -> list[str]:
        return [name for name, part in self.parts.items() if not _is_shunt_capacitor(name, part)]

    @cached_property
    def _grounded(self) -> Bools:
        ground = len(self.index)
        edges = self._wires(self._carriers) + [(at, ground) for at in self._source_places]
        for name in self._carriers:
            values = self.parts[name].admittance_s
            # An element given by its matrix has no conductor for the ground: its rows do not sum to 0.
            if not self.parts[name].couples and not name.startswith("line."):
                solid = np.abs(values.sum(axis=1)) > 1e-3 * np.abs(values).max(axis=1)
                edges += [(self._places[name][at], ground) for at in np.flatnonzero(solid)]
        label = self._components(edges)
        return np.asarray(label == label[ground])

    @cached_property
    def _fed(self) -> Bools:
        ground, first = len(self.index), self._source_places[0]
        edges = self._wires(self._carriers) + [(first, at) for at in self._source_places]
        edges += [(at[i], at[j]) for name, at in self._places.items() for i, j in self.parts[name].couples]
        label = self._components([edge for edge in edges if ground not in edge])
        return np.asarray(label == label[first])

    def _place(self, part: Part) -> list[int]:
        return [self.index.get(node, len(self.index)) for node in part.nodes]

    def _wires(self, names: Iterable[str]) -> list[tuple[int, int]]:
        return [
            (self._places[name][i], self._places[name][j])
            for name in names
            for i, j in self.parts[name].wires
        ]

    def _components(self, edges: list[tuple[int, int]]) -> Ints:
        size, ends = len(self.index) + 1, np.array(edges, np.int64).reshape(-1, 2)
        graph = sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (size, size))
        return np.asarray(connected_components(graph, directed=False)[1], np.int64)


def _is_shunt_capacitor(name: str, part: Part) -> bool:
    """A capacitor in series has as many nodes at its far end as at its near one."""
    return name.startswith("capacitor.") and (len(part.ends) == 1 or len(part.ends[1]) < len(part.ends[0]))
