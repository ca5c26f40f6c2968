"""LDLᵀ of a sparse symmetric matrix of 4 × 4 blocks, in an order that is fixed beforehand.

Block `slot` is rows 4·slot to 4·slot + 3 of one [row, 4] table. Only the upper triangle is held.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.numerics.arrays import Floats, Indices
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.quads import ZERO, Quad, plus, put, row

Block = tuple[Quad, Quad, Quad, Quad]


class Pattern(NamedTuple):
    """Node i holds slots `start[i]` to `start[i + 1]`: its diagonal block, and then its later neighbours."""

    start: Indices
    column: Indices
    target: Indices
    """The slots that the elimination updates, in the order that it does."""


def pattern_of(later: list[list[int]]) -> Pattern:
    """`later` lists each node's later neighbours in rising order, fill included."""
    pairs = [(i, j) for i, others in enumerate(later) for j in (i, *others)]
    slot = {pair: index for index, pair in enumerate(pairs)}
    target = [slot[i, j] for others in later for k, j in enumerate(others) for i in others[: k + 1]]
    start = np.cumsum([0, *(len(others) + 1 for others in later)])
    return Pattern(*(np.array(part, dtype=np.uint32) for part in (start, [j for _, j in pairs], target)))


@inlined
def slot_of(pattern: Pattern, i: int, j: int) -> int:
    """For i ≤ j, which must be neighbours."""
    slot = int(pattern.start[i])
    while pattern.column[np.uint64(slot)] != j:
        slot += 1
    return slot


@inlined
def block(table: Floats, slot: int) -> Block:
    return row(table, 4 * slot), row(table, 4 * slot + 1), row(table, 4 * slot + 2), row(table, 4 * slot + 3)


@inlined
def put_block(table: Floats, slot: int, value: Block) -> None:
    put(table, 4 * slot, value[0])
    put(table, 4 * slot + 1, value[1])
    put(table, 4 * slot + 2, value[2])
    put(table, 4 * slot + 3, value[3])


@inlined
def add_outer(table: Floats, slot: int, left: Quad, right: Quad) -> None:
    a, b, c, d = block(table, slot)
    value = plus(a, left[0], right), plus(b, left[1], right), plus(c, left[2], right), plus(d, left[3], right)
    put_block(table, slot, value)


@inlined
def dot(a: Quad, b: Quad) -> float:
    return (a[0] * b[0] + a[1] * b[1]) + (a[2] * b[2] + a[3] * b[3])


@inlined
def _combined(base: Quad, weights: Quad, rows: Block) -> Quad:
    base = plus(plus(base, weights[0], rows[0]), weights[1], rows[1])
    return plus(plus(base, weights[2], rows[2]), weights[3], rows[3])


@inlined
def _column(table: Floats, slot: int, k: int) -> Quad:
    at = np.uint64(4 * slot)
    return table[at, k], table[at + np.uint64(1), k], table[at + np.uint64(2), k], table[at + np.uint64(3), k]


@compiled
def factorise(pattern: Pattern, table: Floats, scratch: Floats) -> int:
    """In place: each diagonal block becomes −D⁻¹, and each other one −D⁻¹·U. `scratch` is [8, 4].

    Gives the number of negative eigenvalues, or −1 if the matrix is singular.
    """
    start, target = pattern.start, pattern.target
    negative, update = 0, 0
    for node in range(len(start) - 1):
        pivot, end = int(start[node]), int(start[node + 1])
        if _invert_saddle(table, pivot):
            negative += 2
        else:
            found = _invert_with_pivoting(table, pivot, scratch)
            if found < 0:
                return -1
            negative += found
        update += (end - pivot) * (end - pivot - 1) // 2
        first = update
        # From the last neighbour back, so that each block is overwritten only when nothing needs it.
        for right in range(end - 1, pivot, -1):
            upper, (a, b, c, d) = block(table, right), block(table, pivot)
            ratio = (
                _combined(ZERO, a, upper),
                _combined(ZERO, b, upper),
                _combined(ZERO, c, upper),
                _combined(ZERO, d, upper),
            )
            first -= right - pivot
            for left in range(pivot + 1, right + 1):
                slot = int(target[np.uint64(first + left - pivot - 1)])
                a, b, c, d = block(table, slot)
                a = _combined(a, _column(table, left, 0), ratio)
                b = _combined(b, _column(table, left, 1), ratio)
                c = _combined(c, _column(table, left, 2), ratio)
                d = _combined(d, _column(table, left, 3), ratio)
                put_block(table, slot, (a, b, c, d))
            put_block(table, right, ratio)
    return negative


@compiled
def descend(pattern: Pattern, table: Floats, x: Floats) -> None:
    """Turn a residual into Newton's step, x ← −K⁻¹·x, with the factors of K. `x` is [node, 4]."""
    start, column = pattern.start, pattern.column
    for node in range(len(start) - 1):
        own = row(x, node)
        for slot in range(start[node] + 1, start[node + 1]):
            other = column[np.uint64(slot)]
            put(x, other, _combined(row(x, other), own, block(table, slot)))
        put(x, node, _combined(ZERO, own, block(table, start[node])))
    for node in range(len(start) - 2, -1, -1):
        own = row(x, node)
        for slot in range(start[node + 1] - 1, start[node], -1):
            known, (a, b, c, d) = row(x, column[np.uint64(slot)]), block(table, slot)
            own = (
                own[0] + dot(a, known),
                own[1] + dot(b, known),
                own[2] + dot(c, known),
                own[3] + dot(d, known),
            )
        put(x, node, own)


@inlined
def _invert_saddle(table: Floats, slot: int) -> bool:
    """[[H, A], [Aᵀ, C]] in closed form, where A so dominates that two eigenvalues must be negative."""
    (h0, h1, a0, a1), (_, h3, a2, a3), (_, _, c0, c1), (_, _, _, c3) = block(table, slot)
    b = _inverse((a0, a1, a2, a3))
    h, cb = (h0, h1, h1, h3), _times((c0, c1, c1, c3), b)
    if not dot(cb, cb) * dot(h, h) * dot(b, b) < 0.25:
        return False
    cbh = _times(cb, h)
    x = _inverse((cbh[0] - a0, cbh[1] - a2, cbh[2] - a1, cbh[3] - a3))
    p, q = _times(x, cb), _times(_times(b, h), x)
    value = (
        (-p[0], -p[1], x[0], x[1]),
        (-p[1], -p[3], x[2], x[3]),
        (x[0], x[2], -q[0], -q[1]),
        (x[1], x[3], -q[1], -q[3]),
    )
    put_block(table, slot, value)
    return True


@inlined
def _times(a: Quad, b: Quad) -> Quad:
    """Of 2 × 2 matrices, each held row after row."""
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@inlined
def _inverse(a: Quad) -> Quad:
    scale = 1 / (a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@compiled
def _invert_with_pivoting(table: Floats, slot: int, scratch: Floats) -> int:
    """Lagrange's reduction E·A·Eᵀ = D, largest entry first. Gives D's negative entries, or −1 for a zero."""
    put_block(scratch, 0, block(table, slot))
    put_block(
        scratch, 1, ((1.0, 0.0, 0.0, 0.0), (0.0, 1.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (0.0, 0.0, 0.0, 1.0))
    )
    put_block(table, slot, (ZERO, ZERO, ZERO, ZERO))
    negative = 0
    for _ in range(4):
        k, mate, largest = 0, 0, 0.0
        for i in range(4):
            for j in range(i, 4):
                size = abs(scratch[i, j]) * (1.0 if i == j else 0.5)
                if size > largest:
                    k, mate, largest = i, j, size
        if not 0 < largest < np.inf:
            return -1
        if k != mate:
            put(scratch, k, plus(row(scratch, k), 1.0, row(scratch, mate)))
            put(scratch, 4 + k, plus(row(scratch, 4 + k), 1.0, row(scratch, 4 + mate)))
            for i in range(4):
                scratch[i, k] += scratch[i, mate]
        scale, line, direction = -1 / scratch[k, k], row(scratch, k), row(scratch, 4 + k)
        negative += scale > 0
        add_outer(table, slot, plus(ZERO, scale, direction), direction)
        ratio = plus(ZERO, scale, line)
        add_outer(scratch, 0, ratio, line)
        add_outer(scratch, 1, ratio, direction)
        for i in range(4):
            scratch[i, k] = scratch[k, i] = 0.0
    return negative
