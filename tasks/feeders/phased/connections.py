"""The pairs of nodes that resources lie between and that prices are given at, and their nominal voltages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations

from feedermarket.tasks.feeders.phased import parts
from feedermarket.tasks.feeders.phased.cells import Cells, RowFault, choice, nodes, write_nodes
from feedermarket.tasks.feeders.phased.wiring import Wiring

Pair = tuple[int, int]

_ROOT_3 = math.sqrt(3)
_USUAL = (1.0, _ROOT_3, 2.0)
"""In per unit of kv/√3: a phase to its neutral, two phases, and the two legs of a split phase."""
_CENTRE_TAPPED = (_ROOT_3 / 2, 1.5)
"""To ground, where `kv` spans a winding whose centre is grounded: its ends, and a delta's high leg."""
_FARTHEST = 1.3


@dataclass(frozen=True, eq=False)
class Connections:
    wiring: Wiring
    bus_kv: Mapping[str, float]

    def priced(self, bus: str) -> dict[str, Pair]:
        """The bus's phases by name."""
        phases = self.wiring.phases[bus]
        if len(phases) == 1 or self.wiring.is_grounded(bus):
            return {str(number): (number, self.wiring.neutrals.get(bus, 0)) for number in phases}
        return {f"{one}.{other}": (one, other) for one, other in parts.terminals(phases[:3], "delta", None)}

    def of(self, cells: Cells) -> list[Pair]:
        """A resource's terminals. What its row leaves empty follows the bus's own phases."""
        bus, wiring = cells["bus"], self.wiring
        if not (phases := wiring.phases.get(bus)):
            raise RowFault(f"the source feeds no phase of bus {bus!r}")
        usual = "wye" if wiring.is_grounded(bus) or cells["neutral"] else "delta"
        connection = choice(cells, "connection", *parts.CONNECTIONS) if cells["connection"] else usual
        numbers = nodes(cells, "nodes") if cells["nodes"] else phases
        neutral = cells["neutral"]
        if neutral is None and connection == "wye":
            neutral = wiring.neutrals.get(bus)
        if len(numbers) == 1 and connection != "wye" and not cells["connection"]:
            connection = "wye"
        pairs = parts.terminals(numbers, connection, neutral)
        for pair in pairs:
            self.check(bus, pair)
        return pairs

    def check(self, bus: str, pair: Pair) -> None:
        """Raises RowFault unless power can be drawn between these nodes."""
        wiring = self.wiring
        phases = wiring.phases.get(bus, [])
        for number in pair:
            node = (bus, number)
            if number and not (node in wiring.index and (wiring.is_fed(node) or wiring.is_earthed(node))):
                raise RowFault(
                    f"it is on node {number}, which bus {bus!r} lacks or the source does not feed. "
                    f"The bus's phases are {write_nodes(phases)}"
                )
        if not set(pair) & set(phases):
            raise RowFault(f"neither node {pair[0]} nor {pair[1]} is a phase of bus {bus!r}")
        if 0 in pair and not wiring.is_grounded(bus):
            raise RowFault(
                f"it returns through the ground, but bus {bus!r} has no path to ground. Connect it in delta"
            )
        self.nominal_kv(bus, pair)

    def nominal_kv(self, bus: str, pair: Pair) -> float:
        base_kv, found_kv = self.bus_kv[bus] / _ROOT_3, self.wiring.kv(bus, *pair)
        found = max(found_kv / base_kv, 1e-9)
        # One leg alone looks like a phase that is 13% low, so there it must be nearly exact.
        window = math.inf if self._has_both_legs(bus) else 0.025
        ratios = [*_USUAL, *(ratio for ratio in _CENTRE_TAPPED if abs(found / ratio - 1) < window)]
        nearest = min(ratios, key=lambda ratio: abs(math.log(found / ratio)))
        if not 1 / _FARTHEST < found / nearest < _FARTHEST:
            other = f"node {pair[1]}" if pair[1] else "the ground"
            raise RowFault(
                f"with no load, bus {bus!r} has {found_kv:.4g} kV between node {pair[0]} and {other}, which "
                f"does not suit its kv of {self.bus_kv[bus]:g} line to line. Check kv in buses.csv, "
                "and the kv and the nodes of what feeds it"
            )
        return nearest * base_kv

    def _has_both_legs(self, bus: str) -> bool:
        """Of a winding whose centre is grounded: two phases that are opposite."""
        kv = partial(self.wiring.kv, bus)
        pairs = combinations(self.wiring.phases[bus], 2)
        return any(kv(one, other) > 0.99 * (kv(one, 0) + kv(other, 0)) for one, other in pairs)
