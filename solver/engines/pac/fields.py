"""Where each number lives in the kernel's tables, which are indexed [row, field, lane]."""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.market.problem import Injections
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats, Ints

# One row per bus. The atom's primal variables: its line's P, Q, l, its copy u of the parent's voltage
# (after the tap) and its own v. Then the parent's copies of P and Q. The root's P and Q are the import.
P, Q, U, L, V, COPY_P, COPY_Q = range(7)
# The predicted duals μ̃ of the two balances and the voltage drop, and ν̃ of the three copies.
MU_P, MU_Q, ETA, NU_V, NU_P, NU_Q = range(7, 13)
VARIABLES = 13
# The expected sizes of the errors in flows, prices, voltages and voltages' duals. Steps follow from them.
SCALE_FLOW, SCALE_PRICE, SCALE_V, SCALE_ETA = range(13, 17)
KEPT = 17
"""The fields up to here are an interval's whole state."""
ANCHOR = KEPT
"""Add this to a variable's field for its value at the last restart."""
STEP_FLOW, STEP_U, STEP_L, STEP_V, STEP_COPY, STRETCH, SHRINK = range(30, 37)
STEP_MU, STEP_ETA, STEP_NU_V, STEP_NU_FLOW = range(37, 41)
# Extrapolated values that a parent sends down.
SENT_P, SENT_Q, SENT_V = range(41, 44)
FIXED_P, FIXED_Q, L_MAX, COST_P, COST_Q, COST_U, COST_L = range(44, 51)
# How far restarts have moved the scales of flows and of voltages from their first guesses.
DRIFT = 51
ATOM_FIELDS = 53

# The scratch table holds the variables' earlier values, and then sums along the path from the root.
VOLTAGE_ALONG, PRICE_ALONG = range(13, 15)
SCRATCH_FIELDS = 15

# One row per movable injection. PULL is the constant part of its marginal benefit.
Y, Y_ANCHOR, Y_LOW, Y_HIGH, Y_PULL, Y_STEP, Y_KEEP, Y_BEFORE = range(8)
INJECTION_FIELDS = 8

# One row for the whole feeder.
IMPORT_PRICE, EXPORT_PRICE, IMPORT_LOW, IMPORT_HIGH, REACTIVE_PRICE = range(5)
AGE, RESTARTING, ERROR, LARGEST_PRICE = range(5, 9)
FEEDER_FIELDS = 9


class Tables(NamedTuple):
    atoms: Floats
    injections: Floats
    feeder: Floats
    scratch: Floats


class Wiring(NamedTuple):
    """Each atom's children and movable injections, as runs in `child` and `injection`."""

    child: Ints
    first_child: Ints
    injection: Ints
    first_injection: Ints
    reactive: Ints
    beta: Floats
    line_size: Floats


def wire(network: Network, layout: Injections) -> Wiring:
    edges = np.arange(len(network.parent) + 1)
    child = 1 + np.argsort(network.parent[1:], kind="stable")
    movable = np.flatnonzero(layout.movable)
    injection = movable[np.argsort(layout.bus[movable], kind="stable")]
    return Wiring(
        child=child,
        first_child=np.searchsorted(network.parent[child], edges),
        injection=injection,
        first_injection=np.searchsorted(layout.bus[injection], edges),
        reactive=layout.reactive[injection].astype(np.int64),
        beta=layout.beta[injection],
        line_size=layout.line_size,
    )
