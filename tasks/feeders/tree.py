"""Walks a network from its root."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Tree:
    """The buses that a root reaches, each after its parent."""

    parent: dict[str, str | None]
    edge: dict[str, int]
    """The position of the edge that feeds each bus but the root."""
    closing: list[int]
    """The edges that the tree does not need. Each closes a loop."""

    def path(self, one: str, other: str) -> list[int]:
        """The tree's edges between two buses."""
        up, down = self._to_root(one), self._to_root(other)
        while up and down and up[-1] == down[-1]:
            up.pop()
            down.pop()
        return up + down[::-1]

    def _to_root(self, bus: str) -> list[int]:
        edges = []
        while (parent := self.parent[bus]) is not None:
            edges.append(self.edge[bus])
            bus = parent
        return edges


class Graph:
    def __init__(self, edges: Sequence[tuple[str, str]]) -> None:
        self._neighbours: dict[str, list[tuple[str, int]]] = defaultdict(list)
        for position, (one, other) in enumerate(edges):
            self._neighbours[one].append((other, position))
            self._neighbours[other].append((one, position))

    def tree(self, root: str) -> Tree:
        parent: dict[str, str | None] = {root: None}
        edge: dict[str, int] = {}
        closing = set()
        queue = [root]
        for bus in queue:
            # In order of name, so that the order of a table's rows changes nothing.
            for neighbour, position in sorted(self._neighbours[bus]):
                if neighbour not in parent:
                    parent[neighbour], edge[neighbour] = bus, position
                    queue.append(neighbour)
                elif position != edge.get(bus):
                    closing.add(position)
        return Tree(parent, edge, sorted(closing))
