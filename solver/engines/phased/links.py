"""The resources that can move and the limits that are watched, each folded into the network's equations.

Either is a link: one unknown with two complementary pairs (s, z), and a gradient g on a few nodes.

    a resource   the unknown is its injection y    s = y − low, high − y     z = the bounds' duals
    a limit      the unknown is its dual ν         s = slack, breach         z = ν − lowest, highest − ν

A limit reads h + slack − breach = 0. It may be broken at the price `highest`, so that a schedule always
exists. With s·z aimed at a target, a link's step is κ·(force + g·Δx), and it adds κ·g·gᵀ to the Hessian.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.phased.equations import (
    Work,
    across,
    add,
    coefficient,
    halves,
    imported,
    reciprocal,
    source_terms,
    squared,
    terminal_gradient,
    whole,
)
from feedermarket.solver.network.phased.grid import Network, Rows
from feedermarket.solver.numerics.arrays import Bools, Floats, Indices, Ints
from feedermarket.solver.numerics.block_ldl import add_outer, slot_of
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.quads import ZERO, plus, put, row

GIVE = 1e-6
"""Caps every κ without moving the answer. Rounding grows with a limit's κ times a resource's."""


class Market(NamedTuple):
    """What is the same in every interval. The last limit is the rule on the import."""

    owner: Ints
    reactive: Bools
    cost: Floats
    beta: Floats
    """The four are by injection."""
    rows: Rows
    sign: Floats
    size: Floats
    """Roughly the power that would move the limit's h by 1."""
    margin: Floats
    """The least slack that it starts with."""
    give: Floats


class Links(NamedTuple):
    """Resources come first. Link k has entries `start[k]` to `start[k + 1]`, and pairs 2k and 2k + 1."""

    subject: Indices
    """Its injection or its limit."""
    start: Indices
    node: Indices
    gradient: Floats
    unknown: Floats
    force: Floats
    """Before the pairs' part: what a resource's next unit costs, or a limit's h."""
    stiffness: Floats
    """A resource's own curvature, or the little give of a limit that keeps κ finite."""
    reach: Floats
    """The size of a move that matters to it."""
    kappa: Floats
    step: Floats
    s: Floats
    z: Floats
    per_weight: Floats
    """1 / (s·z at the start). Every pair's s·z is aimed at the same share of that."""
    aim: Floats
    ds: Floats
    dz: Floats

    @classmethod
    def of(cls, network: Network, market: Market) -> "Links":
        count = len(market.owner) + len(market.sign)
        entries = 4 * len(network.terminals.high) + len(market.rows.place) + len(network.source)
        indices = [np.zeros(size, dtype=np.uint32) for size in (count, count + 1, entries)]
        figures = [np.zeros(size) for size in (count,) * 6 + (2 * count,) * 6]
        return cls._make([*indices, np.zeros((entries, 4)), *figures])


@compiled
def linearise_resources(network: Network, market: Market, work: Work, links: Links, movers: int) -> None:
    """Set each one's entries, and as its force what the network charges for its next unit."""
    terminals, ground, entry = network.terminals, len(work.x) - 1, 0
    for link in range(movers):
        owner, force = market.owner[links.subject[link]], 0.0
        first, end = terminals.start[owner], terminals.start[owner + 1]
        drawn = (1j if market.reactive[links.subject[link]] else 1 + 0j) * (-1 / (end - first))
        for terminal in range(first, end):
            u, m = across(terminals, work.x, terminal)
            per_u = reciprocal(u)
            gradient = terminal_gradient(per_u, m, drawn)
            force += (m * drawn * per_u).real
            for node, sign in ((terminals.high[terminal], 1.0), (terminals.low[terminal], -1.0)):
                if node != ground:
                    links.node[entry] = node
                    put(links.gradient, entry, plus(ZERO, sign, gradient))
                    entry += 1
        links.force[link], links.start[link + 1] = force, entry


@compiled
def linearise_limits(
    network: Network,
    market: Market,
    work: Work,
    links: Links,
    movers: int,
    count: int,
    gain: Floats,
    rule: Floats,
) -> None:
    """Set each one's entries and its h. `rule` starts with the import's sign and bound."""
    rows = market.rows
    for link in range(movers, count):
        limit, entry = links.subject[link], int(links.start[link])
        if limit == len(market.sign) - 1:
            links.force[link] = rule[0] * (imported(network, work.x).real - rule[1])
            for k in range(len(network.source)):
                links.node[entry] = network.source[k]
                put(links.gradient, entry, whole(source_terms(network, work.x, k, complex(rule[0]))[1], 0j))
                entry += 1
        else:
            value = 0j
            for term in range(rows.start[limit], rows.start[limit + 1]):
                value += coefficient(rows, term, gain) * halves(row(work.x, rows.place[term]))[0]
            size = np.sqrt(squared(value) + 1e-12)
            links.force[link] = market.sign[limit] * (size - 1)
            value *= market.sign[limit] / size
            for term in range(rows.start[limit], rows.start[limit + 1]):
                links.node[entry] = rows.place[term]
                put(links.gradient, entry, whole(value * coefficient(rows, term, gain).conjugate(), 0j))
                entry += 1
        links.start[link + 1] = entry


@compiled
def fold(
    network: Network, market: Market, work: Work, links: Links, movers: int, count: int, extra: float
) -> None:
    """Add every link to the Hessian. `extra` is curvature given to each resource, where losses pay."""
    s, z = links.s, links.z
    for link in range(count):
        a, b, bend = np.uint64(2 * link), np.uint64(2 * link + 1), 0.0
        if link < movers:
            both = s[a] * s[b]
            kappa = -both / (z[a] * s[b] + z[b] * s[a] + both * (links.stiffness[link] + extra))
        else:
            both, limit = z[a] * z[b], links.subject[link]
            kappa = both / (s[a] * z[b] + s[b] * z[a] + both * links.stiffness[link])
            if limit < len(market.sign) - 1:
                # A magnitude curves at right angles to its gradient.
                bend = links.unknown[link] / (market.sign[limit] + links.force[link])
        links.kappa[link] = kappa
        for one in range(links.start[link], links.start[link + 1]):
            left = row(links.gradient, one)
            for other in range(links.start[link], links.start[link + 1]):
                i, j = links.node[np.uint64(one)], links.node[np.uint64(other)]
                if i <= j:
                    slot, right = slot_of(network.pattern, i, j), row(links.gradient, other)
                    add_outer(work.blocks, slot, left, plus(ZERO, kappa, right))
                    if bend:
                        turned = -bend * right[1], bend * right[0], 0.0, 0.0
                        add_outer(work.blocks, slot, (-left[1], left[0], 0.0, 0.0), turned)


@inlined
def push(links: Links, link: int, scale: float, table: Floats) -> None:
    """Add `scale` times the link's gradient to a table of nodes."""
    for entry in range(links.start[link], links.start[link + 1]):
        add(table, links.node[np.uint64(entry)], scale, row(links.gradient, entry))
