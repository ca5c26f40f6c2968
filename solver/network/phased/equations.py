"""The exact nodal equations and their multipliers, as one symmetric system.

Each node has a voltage v and a multiplier m, four real numbers in all. With s the power that a terminal
draws, u and mᵤ the differences of v and m across it, and w = λᴾ − j·λᵠ the weight on the import,

    L = Re( w·import  +  mᴴ·(Y·v − source current)  +  Σ terminals mᵤ·s/u )

∂L/∂m = 0 is Kirchhoff's current law. ∂L/∂v = 0 makes mᵤ/u the cost of one more unit across any pair of
nodes: its real part for P, and minus its imaginary part for Q. A gradient is held as ∂/∂Re + j·∂/∂Im.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.network.phased.grid import Network, Pairs, Rows
from feedermarket.solver.numerics.arrays import Complexes, Floats
from feedermarket.solver.numerics.block_ldl import Block, Pattern, block, put_block, slot_of
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.quads import ZERO, Quad, plus, put, row


class Work(NamedTuple):
    """Room for one interval at a time. Tables of nodes end with the ground."""

    admittance: Complexes
    drawn: Complexes
    """[terminal]"""
    x: Floats
    """[node, 4]: v and m."""
    residual: Floats
    step: Floats
    blocks: Floats
    scratch: Floats

    @classmethod
    def of(cls, network: Network) -> "Work":
        nodes, slots = len(network.pattern.start), len(network.admittance)
        drawn = np.zeros(len(network.terminals.high), dtype=np.complex128)
        return cls(
            network.admittance.copy(), drawn, *(_aligned(n) for n in (nodes, nodes, nodes, 4 * slots, 8))
        )


def _aligned(rows: int) -> Floats:
    buffer = np.zeros(4 * rows + 8)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + 4 * rows].reshape(rows, 4)


@inlined
def halves(quad: Quad) -> tuple[complex, complex]:
    return complex(quad[0], quad[1]), complex(quad[2], quad[3])


@inlined
def whole(v: complex, m: complex) -> Quad:
    return v.real, v.imag, m.real, m.imag


@inlined
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def reciprocal(z: complex) -> complex:
    scale = 1 / squared(z)
    return complex(z.real * scale, -z.imag * scale)


@inlined
def across(pairs: Pairs, x: Floats, terminal: int) -> tuple[complex, complex]:
    at = np.uint64(terminal)
    return halves(plus(row(x, pairs.high[at]), -1.0, row(x, pairs.low[at])))


@inlined
def coefficient(rows: Rows, term: int, gain: Floats) -> complex:
    at = np.uint64(term)
    value, scale = rows.value[at], gain[rows.first[at]] * gain[rows.second[at]]
    return complex(value.real * scale, value.imag * scale)


@inlined
def add(table: Floats, node: int, scale: float, value: Quad) -> None:
    put(table, node, plus(row(table, node), scale, value))


@compiled
def set_controls(network: Network, work: Work, gain: Floats) -> None:
    varying = network.varying
    for slot in varying.place:
        work.admittance[slot] = network.admittance[slot]
    for term in range(len(varying.place)):
        work.admittance[varying.place[term]] += coefficient(varying, term, gain)


@compiled
def set_voltages(x: Floats, voltage: Complexes, weight: complex) -> None:
    """Every price starts at the import's."""
    for node in range(len(x) - 1):
        put(x, node, whole(voltage[node], weight * voltage[node]))


@compiled
def set_drawn(terminals: Pairs, work: Work, power: Complexes) -> None:
    for owner in range(len(terminals.start) - 1):
        first, end = terminals.start[owner], terminals.start[owner + 1]
        for terminal in range(first, end):
            work.drawn[terminal] = power[owner] * (1 / (end - first))


@compiled
def source_terms(network: Network, x: Floats, k: int, weight: complex) -> tuple[complex, complex]:
    """The current that the source gives its node k, and there the gradient of Re(weight·import)."""
    current, pull = 0j, 0j
    for j in range(len(network.source)):
        v, _ = halves(row(x, network.source[j]))
        current += network.source_admittance[k, j] * (network.source_kv[j] - v)
        pull += network.source_admittance[k, j].conjugate() * v
    return current, weight.conjugate() * current - weight * pull


@compiled
def imported(network: Network, x: Floats) -> complex:
    total = 0j
    for k in range(len(network.source)):
        v, _ = halves(row(x, network.source[k]))
        total += v * source_terms(network, x, k, complex(0))[0].conjugate()
    return total


@compiled
def set_residual(network: Network, work: Work, weight: complex, residual: Floats) -> None:
    """The gradient of L."""
    start, column, terminals, x = network.pattern.start, network.pattern.column, network.terminals, work.x
    # From the last node back, each row is set before anything is added to it.
    for node in range(len(start) - 2, -1, -1):
        own, y = row(x, node), work.admittance[start[node]]
        straight, turned = _straight(own), _turned(own)
        total = plus(plus(ZERO, y.real, straight), y.imag, turned)
        for slot in range(start[node] + 1, start[node + 1]):
            other, y = column[np.uint64(slot)], work.admittance[np.uint64(slot)]
            far = row(x, other)
            total = plus(plus(total, y.real, _straight(far)), y.imag, _turned(far))
            put(residual, other, plus(plus(row(residual, other), y.real, straight), y.imag, turned))
        put(residual, node, total)
    for k in range(len(network.source)):
        fixed = 0j
        for j in range(len(network.source)):
            fixed += network.source_admittance[k, j] * network.source_kv[j]
        add(residual, network.source[k], 1.0, whole(source_terms(network, x, k, weight)[1], -fixed))
    for terminal in range(len(work.drawn)):
        if work.drawn[terminal] != 0:
            u, m = across(terminals, x, terminal)
            gradient = terminal_gradient(reciprocal(u), m, work.drawn[terminal])
            add(residual, terminals.high[terminal], 1.0, gradient)
            add(residual, terminals.low[terminal], -1.0, gradient)
    put(residual, len(start) - 1, ZERO)


@inlined
def terminal_gradient(per_u: complex, m: complex, drawn: complex) -> Quad:
    current = drawn * per_u
    return whole((-m * current * per_u).conjugate(), current.conjugate())


@inlined
def _straight(x: Quad) -> Quad:
    """What a conductance of 1 adds to the gradient."""
    return x[2], x[3], x[0], x[1]


@inlined
def _turned(x: Quad) -> Quad:
    """What a susceptance of 1 adds to the gradient."""
    return x[3], -x[2], -x[1], x[0]


@compiled
def set_blocks(network: Network, work: Work, weight: complex) -> None:
    """The Hessian of L."""
    pattern, terminals, blocks, source = network.pattern, network.terminals, work.blocks, network.source
    for slot in range(len(work.admittance)):
        g, b = work.admittance[slot].real, work.admittance[slot].imag
        put_block(blocks, slot, ((0.0, 0.0, g, b), (0.0, 0.0, -b, g), (g, -b, 0.0, 0.0), (b, g, 0.0, 0.0)))
    for k in range(len(source)):
        for j in range(len(source)):
            bend = -2 * (weight * network.source_admittance[k, j].conjugate()).real
            if source[k] <= source[j]:
                slot = slot_of(pattern, source[k], source[j])
                blocks[4 * slot, 0] += bend
                blocks[4 * slot + 1, 1] += bend
    ground = len(work.x) - 1
    for terminal in range(len(work.drawn)):
        if work.drawn[terminal] == 0:
            continue
        u, m = across(terminals, work.x, terminal)
        per_u = reciprocal(u)
        c = -work.drawn[terminal] * per_u * per_u
        h = -2 * m * c * per_u
        own = (
            (h.real, -h.imag, c.real, -c.imag),
            (-h.imag, -h.real, -c.imag, -c.real),
            (c.real, -c.imag, 0.0, 0.0),
            (-c.imag, -c.real, 0.0, 0.0),
        )
        high, low = terminals.high[terminal], terminals.low[terminal]
        first, second = min(high, low), max(high, low)
        _add_block(pattern, blocks, first, first, 1.0, own)
        if second != ground:
            _add_block(pattern, blocks, second, second, 1.0, own)
            _add_block(pattern, blocks, first, second, -1.0, own)


@inlined
def _add_block(pattern: Pattern, blocks: Floats, i: int, j: int, sign: float, value: Block) -> None:
    slot = slot_of(pattern, i, j)
    a, b, c, d = block(blocks, slot)
    total = plus(a, sign, value[0]), plus(b, sign, value[1]), plus(c, sign, value[2]), plus(d, sign, value[3])
    put_block(blocks, slot, total)


@compiled
def largest_change(terminals: Pairs, x: Floats, step: Floats) -> float:
    """Of a terminal's voltage, as a share of it. The nodes of a floating network can drift together."""
    largest = 0.0
    for terminal in range(len(terminals.high)):
        change = squared(across(terminals, step, terminal)[0]) / squared(across(terminals, x, terminal)[0])
        if not change <= largest:
            largest = change if np.isfinite(change) else np.inf
    return float(np.sqrt(largest))
