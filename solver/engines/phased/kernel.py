"""The interior-point iteration, one interval after another. Costs are in units of the interval's `scale`."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.phased.direction import advance, direction, gap, set_aim
from feedermarket.solver.engines.phased.links import (
    GIVE,
    Links,
    Market,
    fold,
    linearise_limits,
    linearise_resources,
    push,
)
from feedermarket.solver.network.phased.equations import (
    Work,
    across,
    imported,
    largest_change,
    reciprocal,
    set_blocks,
    set_controls,
    set_residual,
    set_voltages,
    squared,
)
from feedermarket.solver.network.phased.flow_kernel import get_voltages, spread
from feedermarket.solver.network.phased.grid import Empties, Network
from feedermarket.solver.numerics.arrays import Bools, Complexes, Floats, Ints
from feedermarket.solver.numerics.block_ldl import factorise
from feedermarket.solver.numerics.compiled import compiled

MOST_ITERATIONS, MOST_CAUTIOUS_ITERATIONS = 120, 600
"""Where thousands of limits are watched, each step may pass only a few of them."""
PENALTY = 1e3
"""A limit gives way once it would move prices by about this many scales."""
_LONGEST_VOLTAGE_STEP = 0.2


class Posed(NamedTuple):
    """Arrays have a row per interval."""

    low: Floats
    baseline: Floats
    high: Floats
    scale: Floats
    weight: Complexes
    """λᴾ + ξ − j·λᵠ. Losses are the import less what is drawn, so ξ also falls on each real injection."""
    loss_weight: Floats
    rule: Floats
    """On the import: its sign and bound, and the lowest and highest of its dual."""
    gain: Floats
    watched: Bools
    barrier: Floats
    """The first, in scales. A large one is slow and sure."""
    cautious: Bools
    tolerance: Floats


class Answer(NamedTuple):
    """Arrays have a row per interval. `injection` and `v` come in as the start."""

    injection: Floats
    v: Complexes
    imported: Complexes
    price: Complexes
    """μᴾ + j·μᵠ of each resource."""
    dual: Floats
    """For each share of a limit's bound, and last for each unit of import."""
    solved: Bools
    gave_way: Bools
    """It stopped early, because a limit was about to give way. A cautious solve goes on."""
    iterations: Ints


@compiled
def solve(
    network: Network, empties: Empties, market: Market, posed: Posed, work: Work, links: Links, answer: Answer
) -> None:
    for k in range(len(posed.scale)):
        weight, rule, gain, y = (
            posed.weight[k] / posed.scale[k],
            posed.rule[k],
            posed.gain[k],
            answer.injection[k],
        )
        set_controls(network, work, gain)
        set_voltages(work.x, answer.v[k], weight)
        movers, count = _choose(market, posed, k, links, y)
        extra, now, last_gap = 0.0, 1.0, posed.tolerance[k] / posed.barrier[k]
        for iteration in range(MOST_CAUTIOUS_ITERATIONS if posed.cautious[k] else MOST_ITERATIONS):
            answer.iterations[k] += 1
            linearise_resources(network, market, work, links, movers)
            linearise_limits(network, market, work, links, movers, count, gain, rule)
            if iteration == 0:
                _start_limits(market, posed, k, links, movers, count)
            _take_schedule(network, market, posed, k, work, links, movers, y)
            set_residual(network, work, weight, work.residual)
            for link in range(movers, count):
                push(links, link, links.unknown[link], work.residual)
            ruled = weight + (rule[0] * links.unknown[count - 1] if posed.watched[k, -1] else 0.0)

            # A minimum has two negative eigenvalues for each node. With more, the step leads uphill.
            extra = extra / 6 if extra > 1e-3 else 0.0
            while extra < 1e9:
                set_blocks(network, work, ruled)
                fold(network, market, work, links, movers, count, extra)
                if 0 <= factorise(network.pattern, work.blocks, work.scratch) <= 2 * (len(work.x) - 1):
                    break
                extra = max(4 * extra, 0.01)
            if not extra < 1e9:
                break

            set_aim(links, count, 0.0, 0.0)
            share = min(1.0, direction(network, work, links, movers, count))
            if count:
                centring = min(gap(links, count, share) / now, 1.0) ** (1 if posed.cautious[k] else 3)
                set_aim(links, count, max(centring * now, 0.2 * last_gap), share if share < 0.5 else 1.0)
                room = 0.9 if posed.cautious[k] else max(0.99, 1 - now * posed.barrier[k])
                share = min(1.0, min(room, 0.99999) * direction(network, work, links, movers, count))
            change = largest_change(network.terminals, work.x, work.step)
            if not change < np.inf:
                break
            share = min(share, _LONGEST_VOLTAGE_STEP / change)
            error = _error_left(network, work, links, movers, count, change, share, extra)
            advance(work, links, count, share)
            now = gap(links, count, 0.0)
            if now <= last_gap and error <= 1e4 * posed.tolerance[k]:
                answer.solved[k] = True
                break
            for link in range(movers, count):
                answer.gave_way[k] |= (
                    abs(links.unknown[link]) > 0.6 * PENALTY * links.reach[link] and not posed.cautious[k]
                )
            if answer.gave_way[k]:
                break
        _finish(network, market, posed, k, work, links, movers, count, answer)
        get_voltages(work.x, answer.v[k])
        spread(empties, answer.v[k])


@compiled
def _choose(market: Market, posed: Posed, k: int, links: Links, y: Floats) -> tuple[int, int]:
    """List the links, and start each resource as near its bounds as the barrier and its gain there allow."""
    count, barrier, scale = 0, posed.barrier[k], posed.scale[k]
    for j in range(len(y)):
        low, high = posed.low[k, j], posed.high[k, j]
        if not high > low:
            y[j] = low
            continue
        curvature = 2 * market.beta[j] / scale
        reach = min(high - low, 1 / max(curvature, 1.0))
        price = -posed.weight[k].imag if market.reactive[j] else posed.weight[k].real - posed.loss_weight[k]
        gain = (price - market.cost[j]) / scale - curvature * (y[j] - posed.baseline[k, j])
        usual = min(np.sqrt(barrier), 0.5)
        below = max(y[j] - low, reach * barrier / max(-gain, barrier / usual))
        above = max(high - y[j], reach * barrier / max(gain, barrier / usual))
        # Each slack is kept for itself, since a stiff load's is lost in the rounding of its power.
        if below < above:
            y[j], above = low + below, high - low - below
        else:
            y[j], below = high - above, high - low - above
        links.subject[count], links.unknown[count], links.reach[count] = j, y[j], reach
        links.stiffness[count] = curvature + GIVE / reach
        _start_pairs(links, count, below, reach * barrier / below, above, reach * barrier / above)
        count += 1
    movers = count
    for limit in range(len(market.sign)):
        if posed.watched[k, limit]:
            links.subject[count] = limit
            count += 1
    return movers, count


@compiled
def _start_limits(market: Market, posed: Posed, k: int, links: Links, movers: int, count: int) -> None:
    for link in range(movers, count):
        limit, h = links.subject[link], links.force[link]
        size, margin = market.size[limit], market.margin[limit]
        lowest, highest = 0.0, PENALTY * size
        if limit == len(market.sign) - 1:
            lowest, highest = (
                max(posed.rule[k, 2] / posed.scale[k], -highest),
                min(posed.rule[k, 3] / posed.scale[k], highest),
            )
        # Both pairs start with one product. Weights far apart would put a sharp corner in the path.
        product = posed.barrier[k] * size * max(h, margin) / np.sqrt(count - movers)
        dual = min(product / max(abs(h), margin), (lowest + highest) / 2)
        links.unknown[link], links.reach[link], links.stiffness[link] = dual, size, market.give[limit]
        above, below = dual - lowest, highest - dual
        _start_pairs(links, link, product / above, above, product / below, below)


@compiled
def _start_pairs(links: Links, link: int, s: float, z: float, other_s: float, other_z: float) -> None:
    for pair, slack, dual in ((2 * link, s, z), (2 * link + 1, other_s, other_z)):
        links.s[pair], links.z[pair], links.per_weight[pair] = slack, dual, 1 / (slack * dual)
        links.ds[pair] = links.dz[pair] = 0.0


@compiled
def _take_schedule(
    network: Network, market: Market, posed: Posed, k: int, work: Work, links: Links, movers: int, y: Floats
) -> None:
    """Draw the injections from the terminals, and add each resource's own marginal cost to its force."""
    per_scale, start = 1 / posed.scale[k], network.terminals.start
    for link in range(movers):
        j = links.subject[link]
        y[j] = links.unknown[link]
        marginal = market.cost[j] + 2 * market.beta[j] * (y[j] - posed.baseline[k, j])
        links.force[link] += (marginal + (0.0 if market.reactive[j] else posed.loss_weight[k])) * per_scale
    work.drawn[:] = 0
    for j in range(len(y)):
        first, end = start[market.owner[j]], start[market.owner[j] + 1]
        share = y[j] / (end - first)
        for terminal in range(first, end):
            work.drawn[terminal] -= complex(0.0, share) if market.reactive[j] else complex(share, 0.0)


@compiled
def _error_left(
    network: Network,
    work: Work,
    links: Links,
    movers: int,
    count: int,
    change: float,
    share: float,
    extra: float,
) -> float:
    """What the step leaves of the residuals: the part not taken, its square, and what regularising hid."""
    moved, hidden, price_step, price = 0.0, 0.0, 0.0, 1.0
    for link in range(movers):
        moved += abs(links.step[link])
        hidden = max(hidden, abs(links.step[link]) * (extra + GIVE / links.reach[link]))
    for link in range(movers, count):
        hidden = max(hidden, 10 * abs(links.step[link]) * links.stiffness[link])
        moved = max(moved, abs(links.ds[2 * link] - links.ds[2 * link + 1]) * (links.z[2 * link] > 1e-6))
    for terminal in range(len(work.drawn)):
        u, m = across(network.terminals, work.x, terminal)
        per_u = 1 / squared(u)
        price_step = max(price_step, squared(across(network.terminals, work.step, terminal)[1]) * per_u)
        price = max(price, squared(m) * per_u)
    primal = max(change, moved)
    return float((1 - share + primal) * max(primal, np.sqrt(price_step / price)) + hidden)


@compiled
def _finish(
    network: Network,
    market: Market,
    posed: Posed,
    k: int,
    work: Work,
    links: Links,
    movers: int,
    count: int,
    answer: Answer,
) -> None:
    """Put a resource that its bound holds on that bound, and give no dual to a limit that has slack."""
    s, z, terminals = links.s, links.z, network.terminals
    for link in range(movers):
        j, y = links.subject[link], links.unknown[link]
        y = posed.low[k, j] if z[2 * link] * links.reach[link] > s[2 * link] else y
        y = posed.high[k, j] if z[2 * link + 1] * links.reach[link] > s[2 * link + 1] else y
        answer.injection[k, j] = min(max(y, posed.low[k, j]), posed.high[k, j])
    answer.dual[k] = 0.0
    for link in range(movers, count):
        if z[2 * link] > s[2 * link] * links.reach[link] / np.sqrt(count - movers):
            answer.dual[k, links.subject[link]] = links.unknown[link] * posed.scale[k]
    for owner in range(len(terminals.start) - 1):
        first, end, total = terminals.start[owner], terminals.start[owner + 1], 0j
        for terminal in range(first, end):
            u, m = across(terminals, work.x, terminal)
            total += m * reciprocal(u)
        answer.price[k, owner] = total.conjugate() * (posed.scale[k] / (end - first)) - posed.loss_weight[k]
    answer.imported[k] = imported(network, work.x)
