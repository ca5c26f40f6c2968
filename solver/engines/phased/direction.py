"""Newton's step towards given products s·z, and how far it can be taken."""

import numpy as np

from feedermarket.solver.engines.phased.links import Links, push
from feedermarket.solver.network.phased.equations import Work
from feedermarket.solver.network.phased.grid import Network
from feedermarket.solver.numerics.block_ldl import descend, dot
from feedermarket.solver.numerics.compiled import compiled
from feedermarket.solver.numerics.quads import put, row


@compiled
def direction(network: Network, work: Work, links: Links, movers: int, count: int) -> float:
    """Set every step for `links.aim`. Gives the share of it that would take the first s or z to 0."""
    s, z, aim, step = links.s, links.z, links.aim, work.step
    for node in range(len(step)):
        put(step, node, row(work.residual, node))
    for link in range(count):
        a, b = np.uint64(2 * link), np.uint64(2 * link + 1)
        if link < movers:
            barrier = (aim[b] * s[a] - aim[a] * s[b]) / (s[a] * s[b])
        else:
            barrier = (aim[a] * z[b] - aim[b] * z[a]) / (z[a] * z[b])
        links.step[link] = links.kappa[link] * (links.force[link] + barrier)
        push(links, link, links.step[link], step)
    descend(network.pattern, work.blocks, step)
    for link in range(count):
        slope = 0.0
        for entry in range(links.start[link], links.start[link + 1]):
            slope += dot(row(links.gradient, entry), row(step, links.node[np.uint64(entry)]))
        links.step[link] += links.kappa[link] * slope
    # The unknown moves one side of each pair, and the aim gives the other.
    fastest = 1e-9
    for first, end, own, d_own, mate, d_mate in (
        (0, movers, s, links.ds, z, links.dz),
        (movers, count, z, links.dz, s, links.ds),
    ):
        for pair in range(np.uint64(2 * first), np.uint64(2 * end)):
            change = links.step[pair >> np.uint64(1)] * (-1.0 if pair & np.uint64(1) else 1.0)
            per_product = 1 / (own[pair] * mate[pair])
            own_rate = change * mate[pair] * per_product
            mate_rate = aim[pair] * per_product - own_rate - 1
            d_own[pair], d_mate[pair] = change, mate_rate * mate[pair]
            fastest = max(fastest, max(-own_rate, -mate_rate))
    return 1 / fastest


@compiled
def gap(links: Links, count: int, share: float) -> float:
    """The mean of s·z against its start, after that share of the step."""
    total = 0.0
    for pair in range(2 * count):
        s, z = links.s[pair] + share * links.ds[pair], links.z[pair] + share * links.dz[pair]
        total += s * z * links.per_weight[pair]
    return total / max(2 * count, 1)


@compiled
def set_aim(links: Links, count: int, target: float, correction: float) -> None:
    """Mehrotra's corrector allows for the product of the last direction's steps."""
    for pair in range(2 * count):
        links.aim[pair] = target / links.per_weight[pair] - correction * links.ds[pair] * links.dz[pair]


@compiled
def advance(work: Work, links: Links, count: int, share: float) -> None:
    for node in range(len(work.x)):
        for k in range(4):
            work.x[node, k] += share * work.step[node, k]
    for link in range(count):
        links.unknown[link] += share * links.step[link]
    for pair in range(2 * count):
        links.s[pair] += share * links.ds[pair]
        links.z[pair] += share * links.dz[pair]
