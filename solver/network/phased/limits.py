"""The limits of an unbalanced feeder as one list, in the order of every [interval, limit] array."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from feedermarket.solver.network.phased.feeder import PhasedFeeder
from feedermarket.solver.numerics.arrays import Floats, Ints, Texts


@dataclass(frozen=True, eq=False)
class Limits:
    """First the lower voltage limits, then the upper ones across the same pairs, then the ratings."""

    kind: Texts
    """`v_min_pu`, `v_max_pu` or `rating_ka`."""
    place: Texts
    """A bus with its nodes, as in `671.1.2`, or an element and the node, as in `line.l1 at 632.1`."""
    bus: Ints
    bound: Floats
    across: Ints
    """[pair, 2]. Resources on the same pair share their limits."""
    nominal_kv: Floats
    conductors: Ints
    """[rating, 2]: the element, and its conductor."""

    @property
    def sign(self) -> Floats:
        """1 where a larger value breaks the limit, and -1 where a smaller one does."""
        return np.where(np.arange(len(self.bound)) < len(self.across), -1.0, 1.0)

    def excess(self, value: Floats) -> Floats:
        """In pu for a voltage, and as a share of the rating for a current."""
        unit = np.where(np.arange(len(self.bound)) < 2 * len(self.across), 1.0, self.bound)
        return (value - self.bound) * (self.sign / unit)

    def sentence(self, limit: int, value: float) -> str:
        kind, place, bound = self.kind[limit], self.place[limit], self.bound[limit]
        subject, unit = (
            (f"{place} carries", "kA") if kind == "rating_ka" else (f"the voltage at bus {place} is", "pu")
        )
        side = "below" if kind == "v_min_pu" else "above"
        return f"{subject} {value:.5g} {unit}, {abs(value - bound):.3g} {unit} {side} its {kind} of {bound:g}"


@lru_cache(maxsize=16)
def limits_of(feeder: PhasedFeeder) -> Limits:
    terminals, bus = feeder.load_terminals, feeder.loads.bus
    for more, at in (
        (feeder.generator_terminals, feeder.generators.bus),
        (feeder.battery_terminals, feeder.batteries.bus),
        (feeder.charger_terminals, feeder.chargers.bus),
    ):
        terminals, bus = terminals.followed_by(more, len(bus)), np.r_[bus, at]
    bus = bus.astype(np.int64)[terminals.owner]
    key = np.column_stack([np.sort(terminals.nodes, axis=1), terminals.nominal_kv])
    distinct = np.sort(np.unique(key, axis=0, return_index=True)[1])
    across, bus = terminals.nodes[distinct], bus[distinct]
    pairs = [
        ".".join([feeder.buses.name[at], *(str(feeder.nodes.number[node]) for node in pair if node >= 0)])
        for at, pair in zip(bus, across, strict=True)
    ]
    rated = [
        (index, conductor, f"{element.name} at {feeder.node_name(element.nodes[conductor])}", rating)
        for index, element in enumerate(feeder.elements)
        if element.rating_ka is not None
        for conductor, rating in enumerate(element.rating_ka.tolist())
        if rating < np.inf
    ]
    # As on a balanced feeder, a rating is counted at the bus that its element feeds.
    ends = [feeder.elements[row[0]].nodes for row in rated]
    fed = [feeder.nodes.bus[nodes[nodes >= 0]].max() for nodes in ends]
    kinds = np.array(["v_min_pu", "v_max_pu", "rating_ka"], dtype=object)
    return Limits(
        kind=np.repeat(kinds, [len(pairs), len(pairs), len(rated)]),
        place=np.array([*pairs, *pairs, *(row[2] for row in rated)], dtype=object),
        bus=np.r_[bus, bus, fed].astype(np.int64),
        bound=np.r_[feeder.buses.v_min_pu[bus], feeder.buses.v_max_pu[bus], [row[3] for row in rated]],
        across=across,
        nominal_kv=terminals.nominal_kv[distinct],
        conductors=np.array([row[:2] for row in rated], dtype=np.int64).reshape(-1, 2),
    )
