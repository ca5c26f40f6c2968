"""The atoms' equality constraints G·a = 0 and A·a = 0 of (9), as one sparse matrix.

The kernel never builds it. Theorem 1's step size and ADMM need it.
"""

import numpy as np
from scipy import sparse

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.market.model import Model
from feedermarket.solver.numerics.arrays import Floats, Ints


def constraint_matrix(model: Model) -> sparse.csr_array:
    """Rows are (dual field, bus). Columns are (primal field, bus), and then the movable injections."""
    network, layout = model.network, model.layout
    count, moves = len(network.parent), np.flatnonzero(layout.movable)
    bus, j = np.arange(count), np.arange(1, count)
    i, r, x = network.parent[1:], network.r[1:], network.x[1:]
    terms: list[tuple[int | Ints, Ints, int, Ints, float | Floats]] = [
        (f.MU_P, i, f.COPY_P, j, 1.0),
        (f.MU_P, bus, f.P, bus, -1.0),
        (f.MU_P, j, f.L, j, r),
        (f.MU_Q, i, f.COPY_Q, j, 1.0),
        (f.MU_Q, bus, f.Q, bus, -1.0),
        (f.MU_Q, j, f.L, j, x),
        (f.MU_Q, bus, f.V, bus, -network.shunt),
        (f.MU_P + layout.reactive[moves], layout.bus[moves], f.MU_P, np.arange(len(moves)), -1.0),
        (f.ETA, j, f.V, j, 1.0),
        (f.ETA, j, f.U, j, -1.0),
        (f.ETA, j, f.P, j, 2 * r),
        (f.ETA, j, f.Q, j, 2 * x),
        (f.ETA, j, f.L, j, -(r**2) - x**2),
        (f.NU_V, j, f.U, j, 1.0),
        (f.NU_V, j, f.V, i, -network.tap_squared[1:]),
        (f.NU_P, j, f.COPY_P, j, 1.0),
        (f.NU_P, j, f.P, j, -1.0),
        (f.NU_Q, j, f.COPY_Q, j, 1.0),
        (f.NU_Q, j, f.Q, j, -1.0),
    ]
    rows, columns, values = np.hstack(
        [
            np.broadcast_arrays((np.asarray(dual) - f.MU_P) * count + row, primal * count + column, value)
            for dual, row, primal, column, value in terms
        ]
    )
    shape = ((f.VARIABLES - f.MU_P) * count, f.MU_P * count + len(moves))
    return sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
