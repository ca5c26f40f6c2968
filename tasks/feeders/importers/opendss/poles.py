"""Parts a bus whose phases arrive by different ways and never touch, as two laterals on one pole do."""

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from feedermarket.tasks.feeders.importers.opendss.model import Model
from feedermarket.tasks.feeders.tree import Graph

Node = tuple[str, int]


def part_buses(model: Model, volts: dict[str, dict[int, complex]]) -> dict[Node, str]:
    """A new bus name for each live node that is fed from elsewhere than the first of its bus."""
    dss = model.dss
    together = DisjointSet([(bus, node) for bus, nodes in volts.items() for node in nodes])
    spans: list[tuple[Node, Node]] = []
    for collection in (dss.PDElements, dss.Loads, dss.Generators, dss.PVsystems, dss.Storages, dss.Vsources):
        for name in model.each(collection):
            terminals = [] if model.is_open(name) else _live_terminals(model, volts)
            for nodes in terminals:
                for node in nodes:
                    together.merge(nodes[0], node)
            spans += [(terminals[0][0], nodes[0]) for nodes in terminals[1:]]
    groups = {f"{bus}.{node}": (bus, node) for bus, node in map(min, together.subsets())}
    group_of = {node: name for name, first in groups.items() for node in together.subset(first)}
    graph = Graph([(group_of[one], group_of[other]) for one, other in spans])
    sources = [nodes[0] for _ in model.each(dss.Vsources) for nodes in _live_terminals(model, volts)]
    named: dict[str, str] = {}
    fed_from: dict[str, dict[str | None, str]] = {}
    for source in sources:
        for group, parent in graph.tree(group_of[source]).parent.items():
            if group not in named:
                ways = fed_from.setdefault(bus := groups[group][0], {})
                named[group] = ways.setdefault(parent and named[parent], group if ways else bus)
    return {node: named[group] for node, group in group_of.items() if named.get(group, node[0]) != node[0]}


def _live_terminals(model: Model, volts: dict[str, dict[int, complex]]) -> list[list[Node]]:
    element = model.dss.CktElement
    terminals = zip(
        model.ends(), np.reshape(element.NodeOrder(), (element.NumTerminals(), -1)).tolist(), strict=True
    )
    return [
        live for bus, nodes in terminals if (live := [(bus, node) for node in nodes if node in volts[bus]])
    ]
