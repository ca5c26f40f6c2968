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
    set_controls,
    set_drawn,
    set_residual,
    set_voltages,
    source_terms,
    squared,
    whole,
)
from feedermarket.solver.network.phased.grid import Empties, Network, Pairs, Rows
from feedermarket.solver.network.phased.injection import factorise_admittance, inject
from feedermarket.solver.numerics.arrays import Complexes, Floats, Ints
from feedermarket.solver.numerics.block_ldl import descend, factorise
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.quads import ZERO, put, row

MOST_STEPS = 40
_COLLAPSED_SHARE = 0.45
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
    """From the voltages `v`, or NaN for no start, which it overwrites. Gives the import, or NaN if none."""
    imports, terminals = np.empty(len(v), dtype=np.complex128), network.terminals
    factors, u = work.admittance.copy(), work.drawn.copy()
    for k in range(len(v)):
        moved, voltages = k == 0, v[k]
        for control in range(gain.shape[1]):
            moved |= gain[k, control] != gain[k - 1, control]
        if moved:
            set_controls(network, work, gain[k])
            _copy(work.admittance, factors)
            factorise_admittance(network.pattern, factors)
        set_drawn(terminals, work, power[k])
        if np.isnan(voltages[0].real):
            _copy(unloaded, voltages)
        # Near collapse there is a second, lower solution. Neither way leads to it from these starts.
        solved = inject(network, factors, work.drawn, voltages, u, tolerance)
        set_voltages(work.x, voltages if solved else unloaded, complex(0))
        if not solved and _settle(network, work, tolerance):
            get_voltages(work.x, voltages)
            solved = True
            for terminal in range(len(u)):
                idle = unloaded[terminals.high[terminal]] - unloaded[terminals.low[terminal]]
                solved &= squared(across(terminals, work.x, terminal)[0]) >= _COLLAPSED_SHARE**2 * squared(
                    idle
                )
        if solved:
            imports[k] = imported(network, work.x)
            spread(empties, voltages)
        else:
            imports[k] = voltages[:] = complex(np.nan, np.nan)
    return imports


@inlined
def _copy(source: Complexes, target: Complexes) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@compiled
def _settle(network: Network, work: Work, tolerance: float) -> bool:
    """Newton's method."""
    last, stale = 1.0, True
    for _ in range(MOST_STEPS):
        if stale:
            set_blocks(network, work, complex(0))
            if factorise(network.pattern, work.blocks, work.scratch) < 0:
                return False
        set_residual(network, work, complex(0), work.step)
        descend(network.pattern, work.blocks, work.step)
        change = largest_change(network.terminals, work.x, work.step)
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
def get_voltages(x: Floats, v: Complexes) -> None:
    for node in range(len(x)):
        v[node] = halves(row(x, node))[0]


@compiled
def spread(empties: Empties, v: Complexes) -> None:
    """The eliminated nodes' voltages, from the others'."""
    ratio, first = empties.ratio, len(v) - len(empties.impedance)
    for k in range(len(empties.impedance)):
        total = 0j
        for term in range(ratio.start[k], ratio.start[k + 1]):
            total += ratio.value[term] * v[ratio.place[term]]
        v[np.uint64(first + k)] = total


@inlined
def form_value(rows: Rows, form: int, gain: Floats, v: Complexes) -> complex:
    total = 0j
    for term in range(rows.start[np.uint64(form)], rows.start[np.uint64(form + 1)]):
        total += coefficient(rows, term, gain) * v[rows.place[term]]
    return total


@compiled
def measure(rows: Rows, gain: Floats, v: Complexes) -> Complexes:
    values = np.empty((len(v), len(rows.start) - 1), dtype=np.complex128)
    for k in range(len(v)):
        gains, voltages = gain[k], v[k]
        for form in range(values.shape[1]):
            values[k, form] = form_value(rows, form, gains, voltages)
    return values


@compiled
def magnitudes(rows: Rows, gain: Floats, v: Complexes) -> Floats:
    values = np.empty((len(v), len(rows.start) - 1))
    for k in range(len(v)):
        gains, voltages = gain[k], v[k]
        for form in range(values.shape[1]):
            values[k, form] = np.sqrt(squared(form_value(rows, form, gains, voltages)))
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
            set_controls(network, work, gains)
            set_voltages(work.x, voltages, complex(0))
            set_drawn(network.terminals, work, power[k])
            set_blocks(network, work, complex(0))
            singular = factorise(network.pattern, work.blocks, work.scratch) < 0
        m[:] = np.nan if singular else 0.0
        for node in range(len(network.source)):
            m[network.source[node]] += source_terms(network, work.x, node, weight[query])[1]
        for entry in range(start[query], start[query + 1]):
            value = form_value(limits, limit[entry], gains, voltages)
            value *= dual[entry] / np.sqrt(squared(value) + 1e-300)
            for term in range(limits.start[limit[entry]], limits.start[limit[entry] + 1]):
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
