"""The compiled power flow and its adjoint. Arrays have a row per interval, and voltages are at every node."""

import numpy as np

from feedermarket.solver.network.phased.equations import (
    Work,
    across,
    add,
    coefficient,
    halves,
    imported,
    largest_change,
    reciprocal,
    set_blocks,
    set_drawn,
    set_interval,
    set_residual,
    source_terms,
    squared,
    whole,
)
from feedermarket.solver.network.phased.grid import Empties, Network, Pairs, Rows
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints
from feedermarket.solver.numerics.block_ldl import descend, factorise
from feedermarket.solver.numerics.compiled import compiled
from feedermarket.solver.numerics.quads import ZERO, put, row

MOST_STEPS = 40
_DOUBTFUL_SHARE, _COLLAPSED_SHARE = 0.75, 0.45
"""Of a terminal's voltage at no load."""
_ROUNDING = 1e-6
"""A step this small that no longer shrinks is rounding, which a switch of a microohm magnifies."""


@compiled
def solve_flows(
    network: Network,
    empties: Empties,
    work: Work,
    gain: Floats,
    power: Complexes,
    v: Complexes,
    unloaded: Complexes,
    tolerance: float,
) -> Complexes:
    """Newton's method from the voltages `v`, which it overwrites. Gives the import, or NaN if none."""
    imports, terminals = np.empty(len(v), dtype=np.complex128), network.terminals
    for k in range(len(v)):
        set_drawn(terminals, work, power[k])
        imports[k] = complex(np.nan, np.nan)
        # Near collapse the equations have a second, lower solution. A start from no load finds the upper.
        for start, least_share in ((v[k], _DOUBTFUL_SHARE), (unloaded, _COLLAPSED_SHARE)):
            if np.isnan(start[0].real):
                continue
            set_interval(network, work, gain[k], start, complex(0))
            solved = _settle(network, work, tolerance)
            for terminal in range(len(work.drawn)):
                idle = unloaded[terminals.high[terminal]] - unloaded[terminals.low[terminal]]
                solved &= squared(across(terminals, work.x, terminal)[0]) >= least_share**2 * squared(idle)
            if solved:
                imports[k] = imported(network, work.x)
                spread(empties, work.x, v[k])
                break
        if np.isnan(imports[k].real):
            v[k] = np.nan
    return imports


@compiled
def _settle(network: Network, work: Work, tolerance: float) -> bool:
    last, stale, loaded = 1.0, True, False
    for drawn in work.drawn:
        loaded |= drawn != 0
    for _ in range(MOST_STEPS):
        if stale:
            set_blocks(network, work, complex(0))
            if factorise(network.pattern, work.blocks, work.scratch) < 0:
                return False
        set_residual(network, work, complex(0), work.step)
        descend(network.pattern, work.blocks, work.step)
        change = largest_change(network.terminals, work.x, work.step) if loaded else 0.0
        for node in range(len(work.x) - 1):
            add(work.x, node, min(1.0, 0.5 / change), row(work.step, node))
        rate = change / last
        if change * min(1.0, max(rate, 0.1)) < tolerance or (rate > 0.5 and change < _ROUNDING):
            return True
        if not change < 1e3:
            return False
        # The factors are kept while they still shrink the step fast.
        last, stale = change, rate > 0.15
    return False


@compiled
def spread(empties: Empties, x: Floats, v: Complexes) -> None:
    """Every node's voltage, from those that were solved for."""
    ratio = empties.ratio
    for node in range(len(x)):
        v[node] = halves(row(x, node))[0]
    for k in range(len(empties.impedance)):
        total = 0j
        for term in range(ratio.start[k], ratio.start[k + 1]):
            total += ratio.value[term] * v[ratio.place[term]]
        v[len(x) + k] = total


@compiled
def measure(rows: Rows, gain: Floats, v: Complexes) -> Complexes:
    values = np.empty((len(v), len(rows.start) - 1), dtype=np.complex128)
    for k in range(len(v)):
        gains, voltages = gain[k], v[k]
        for form in range(values.shape[1]):
            total = 0j
            for term in range(rows.start[form], rows.start[form + 1]):
                total += coefficient(rows, term, gains) * voltages[rows.place[term]]
            values[k, form] = total
    return values


@compiled
def solve_adjoints(
    network: Network,
    empties: Empties,
    work: Work,
    limits: Rows,
    places: Pairs,
    gain: Floats,
    power: Complexes,
    v: Complexes,
    interval: Ints,
    weight: Complexes,
    start: Ints,
    limit: Ints,
    dual: Floats,
) -> Complexes:
    """[query, place]: the slope of Re(weight·import) + Σ dual·|limit| against P drawn there, + j· against Q.

    Query q is at row `interval[q]` of the flows, and its duals are `start[q]` to `start[q + 1]`.
    """
    slopes = np.empty((len(interval), len(places.start) - 1), dtype=np.complex128)
    m, ratio, ground, singular = (
        np.empty(v.shape[1], dtype=np.complex128),
        empties.ratio,
        len(work.x) - 1,
        False,
    )
    for query in range(len(interval)):
        k = interval[query]
        gains, voltages = gain[k], v[k]
        if query == 0 or k != interval[query - 1]:
            set_interval(network, work, gains, voltages, complex(0))
            set_drawn(network.terminals, work, power[k])
            set_blocks(network, work, complex(0))
            singular = factorise(network.pattern, work.blocks, work.scratch) < 0
        m[:] = np.nan if singular else 0.0
        for node in range(len(network.source)):
            m[network.source[node]] += source_terms(network, work.x, node, weight[query])[1]
        for entry in range(start[query], start[query + 1]):
            terms, value = range(limits.start[limit[entry]], limits.start[limit[entry] + 1]), 0j
            for term in terms:
                value += coefficient(limits, term, gains) * voltages[limits.place[term]]
            value *= dual[entry] / np.sqrt(squared(value) + 1e-300)
            for term in terms:
                m[limits.place[term]] += value * coefficient(limits, term, gains).conjugate()
        # The gradient moves onto the nodes that are solved for, and their multipliers come back the same way.
        for empty in range(len(empties.impedance) - 1, -1, -1):
            own = m[ground + 1 + empty]
            if own != 0:
                for term in range(ratio.start[empty], ratio.start[empty + 1]):
                    m[ratio.place[term]] += ratio.value[term].conjugate() * own
        for node in range(ground):
            put(work.step, node, whole(m[node], 0j))
        put(work.step, ground, ZERO)
        descend(network.pattern, work.blocks, work.step)
        for node in range(ground + 1):
            m[node] = halves(row(work.step, node))[1]
        for empty in range(len(empties.impedance)):
            own = -empties.impedance[empty].conjugate() * m[ground + 1 + empty]
            for term in range(ratio.start[empty], ratio.start[empty + 1]):
                own += ratio.value[term].conjugate() * m[ratio.place[term]]
            m[ground + 1 + empty] = own
        for place in range(slopes.shape[1]):
            first, end, total = places.start[place], places.start[place + 1], 0j
            for terminal in range(first, end):
                high, low = places.high[terminal], places.low[terminal]
                total += (m[high] - m[low]) * reciprocal(voltages[high] - voltages[low])
            slopes[query, place] = total.conjugate() * (1 / (end - first))
    return slopes
