"""Eliminate the nodes with nothing on them once, and order the rest so that factorising makes little fill."""

import heapq
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from feedermarket.solver.numerics.arrays import Bools, Ints

Matrix = list[dict[int, complex]]
"""A symmetric admittance matrix by rows. An entry of 0 still joins two nodes."""

_MOST_FILL = 0.62
"""New links for each one removed. Beyond it, as at a fork of three phases, factorising gets slower."""
_FLOATING = 1e-14


class Eliminated(NamedTuple):
    """With no current drawn there, the node's voltage is Σ ratio · its neighbours' voltages."""

    node: int
    ratio: dict[int, complex]
    impedance: complex


def eliminate_empty(matrix: Matrix, empty: Bools, bus: Ints, name: Callable[[int], str]) -> list[Eliminated]:
    """Kron's reduction in place, a bus at a time. Gives the nodes in the order that they went."""
    size = [abs(entries[node]) for node, entries in enumerate(matrix)]
    groups: dict[int, list[int]] = defaultdict(list)
    for node in np.flatnonzero(empty).tolist():
        groups[int(bus[node])].append(node)
    gone: list[Eliminated] = []
    waiting = [(0, at) for at in groups]
    while waiting:
        known, at = heapq.heappop(waiting)
        if at not in groups:
            continue
        nodes = groups[at]
        around = {other for node in nodes for other in matrix[node]}.difference(nodes)
        if len(around) > known:
            heapq.heappush(waiting, (len(around), at))
            continue
        fill = sum(len(around - matrix[other].keys()) for other in around) / 2
        removed = sum(
            1 if other in around else 0.5 for node in nodes for other in matrix[node] if other != node
        )
        if fill > _MOST_FILL * removed:
            continue
        for node in groups.pop(at):
            if not abs(matrix[node][node]) > _FLOATING * size[node]:
                raise ValueError(f"Node {name(node)} floats: nothing fixes its voltage")
            gone.append(_eliminate(matrix, node))
        for neighbour in {int(bus[other]) for other in around} & groups.keys():
            heapq.heappush(waiting, (0, neighbour))
    return gone


def _eliminate(matrix: Matrix, node: int) -> Eliminated:
    entries, matrix[node] = matrix[node], {}
    impedance = 1 / entries.pop(node)
    ratio = {other: -value * impedance for other, value in entries.items()}
    for other, value in entries.items():
        line = matrix[other]
        del line[node]
        for third, share in ratio.items():
            line[third] = line.get(third, 0) + value * share
    return Eliminated(node, ratio, impedance)


def elimination_order(matrix: Matrix, last: set[int]) -> dict[int, set[int]]:
    """The nodes that are left, fewest neighbours first, each with the neighbours that it has by then."""
    links = {node: set(entries) - {node} for node, entries in enumerate(matrix) if entries}
    waiting = [(node in last, len(others), -node) for node, others in links.items()]
    heapq.heapify(waiting)
    order: dict[int, set[int]] = {}
    while waiting:
        _, degree, key = heapq.heappop(waiting)
        node = -key
        if node in order or degree != len(links[node]):
            continue
        around = order[node] = links[node]
        for other in around:
            links[other] |= around
            links[other] -= {node, other}
            heapq.heappush(waiting, (other in last, len(links[other]), -other))
    return order
