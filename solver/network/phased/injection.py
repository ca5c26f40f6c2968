"""The quick power flow: draw each terminal's current at the last voltages, and solve Y·v = i again.

Y changes only with the controls, and its factors cost a tenth of Newton's. Near collapse it stalls.
"""

import numpy as np

from feedermarket.solver.network.phased.equations import reciprocal, squared
from feedermarket.solver.network.phased.grid import Network
from feedermarket.solver.numerics.arrays import Complexes
from feedermarket.solver.numerics.block_ldl import Pattern
from feedermarket.solver.numerics.compiled import compiled

_SLOWEST_RATE = 0.7
_MOST_PASSES = 60


@compiled
def factorise_admittance(pattern: Pattern, y: Complexes) -> None:
    """In place: each diagonal entry becomes 1/D, and each other one −U/D."""
    start, target, update = pattern.start, pattern.target, 0
    for node in range(len(start) - 1):
        pivot, end = start[node], start[node + 1]
        impedance = y[pivot] = reciprocal(y[pivot])
        for right in range(pivot + 1, end):
            ratio = -impedance * y[np.uint64(right)]
            for left in range(pivot + 1, right + 1):
                y[target[np.uint64(update)]] += y[np.uint64(left)] * ratio
                update += 1
        for right in range(pivot + 1, end):
            y[np.uint64(right)] *= -impedance


@compiled
def inject(
    network: Network, factors: Complexes, drawn: Complexes, v: Complexes, u: Complexes, tolerance: float
) -> bool:
    """Go on from the voltages `v`, until they are within `tolerance`. `u` is room for the terminals'."""
    start, column, source = network.pattern.start, network.pattern.column, network.source
    high, low, ground, last = network.terminals.high, network.terminals.low, len(start) - 1, np.inf
    for terminal in range(len(drawn)):
        u[terminal] = v[high[terminal]] - v[low[terminal]]
    for _ in range(_MOST_PASSES):
        for node in range(ground):
            v[node] = 0
        for k in range(len(source)):
            for j in range(len(source)):
                v[source[k]] += network.source_admittance[k, j] * network.source_kv[j]
        for terminal in range(len(drawn)):
            current = (drawn[terminal] * reciprocal(u[terminal])).conjugate() if drawn[terminal] != 0 else 0j
            v[high[terminal]] -= current
            v[low[terminal]] += current
        v[ground] = 0
        for node in range(ground):
            own = v[node]
            for slot in range(start[node] + 1, start[node + 1]):
                v[column[np.uint64(slot)]] += factors[np.uint64(slot)] * own
            v[node] = factors[start[node]] * own
        for node in range(ground - 1, -1, -1):
            own = v[np.uint64(node)]
            for slot in range(start[np.uint64(node + 1)] - 1, start[np.uint64(node)], -1):
                own += factors[np.uint64(slot)] * v[column[np.uint64(slot)]]
            v[np.uint64(node)] = own
        change = 0.0
        for terminal in range(len(drawn)):
            new = v[high[terminal]] - v[low[terminal]]
            change, u[terminal] = max(change, squared(new - u[terminal]) / squared(new)), new
        change = np.sqrt(change)
        rate = change / last if last < np.inf else 0.5
        if not (rate < _SLOWEST_RATE and np.isfinite(v[0].real)):
            return False
        if change * rate < tolerance * (1 - rate):
            return True
        last = change
    return False
