"""When an interval is done, judged from PAC's own iterates alone.

A variable's change over one plain iteration, divided by its step, is a residual: of a constraint for a
dual variable, and of optimality for a primal one. Small residuals can still hide a slow drift, so the
movement since the last restart must be small too.
"""

from solver.arrays import Floats
from solver.compiled import inlined
from solver.network import Network
from solver.pac import fields as f
from solver.pac.lanes import Lanes, larger, load, smaller, spread, store
from solver.pac.projections import TINY

# Residuals are summed over the feeder. Powers and voltages are per-unit, and prices are shares of the
# largest one, or of the floor.
CONSTRAINT_RESIDUAL = 4e-6
PRICE_RESIDUAL = 5e-5
PRIMAL_MOVEMENT = 1e-5
PRICE_MOVEMENT = 2e-5
PRICE_FLOOR_PER_MWH = 10.0


@inlined
def remember(tables: f.Tables) -> None:
    """Call before the iteration whose residuals are to be measured."""
    for j in range(len(tables.atoms)):
        for field in range(f.VARIABLES):
            store(tables.scratch, j, field, load(tables.atoms, j, field))
    for k in range(len(tables.injections)):
        store(tables.injections, k, f.Y_BEFORE, load(tables.injections, k, f.Y))


@inlined
def measure(network: Network, tables: f.Tables) -> None:
    """Set each lane's error, as a multiple of what is allowed."""
    atoms = tables.atoms
    largest, price_moved, primal_moved = spread(PRICE_FLOOR_PER_MWH), spread(0.0), spread(0.0)
    for j in range(len(atoms)):
        largest = larger(largest, abs(load(atoms, j, f.MU_P)))
        price_moved = larger(price_moved, larger(_moved(atoms, j, f.MU_P), _moved(atoms, j, f.MU_Q)))
        for field in (f.P, f.Q, f.V):
            primal_moved = larger(primal_moved, _moved(atoms, j, field))
    error = larger(price_moved / (PRICE_MOVEMENT * largest), primal_moved / PRIMAL_MOVEMENT)
    error = larger(error, _constraint_residual(tables) / CONSTRAINT_RESIDUAL)
    error = larger(error, _price_residual(tables) / (PRICE_RESIDUAL * largest))
    error = larger(error, _closing_gap(network, tables, PRICE_RESIDUAL * largest))
    store(tables.feeder, 0, f.ERROR, error)
    store(tables.feeder, 0, f.LARGEST_PRICE, largest)


@inlined
def _constraint_residual(tables: f.Tables) -> Lanes:
    total = _residual(tables, 0, f.MU_P, f.MU_Q, f.STEP_MU)
    for j in range(1, len(tables.atoms)):
        total = total + _residual(tables, j, f.MU_P, f.MU_Q, f.STEP_MU)
        total = total + _residual(tables, j, f.NU_P, f.NU_Q, f.STEP_NU_FLOW)
        total = total + _change(tables, j, f.ETA) / load(tables.atoms, j, f.STEP_ETA)
        total = total + _change(tables, j, f.NU_V) / load(tables.atoms, j, f.STEP_NU_V)
    return total


@inlined
def _price_residual(tables: f.Tables) -> Lanes:
    rows, worst = tables.injections, spread(0.0)
    for k in range(len(rows)):
        worst = larger(
            worst, abs(load(rows, k, f.Y) - load(rows, k, f.Y_BEFORE)) / (load(rows, k, f.Y_STEP) + TINY)
        )
    total = worst + _residual(tables, 0, f.P, f.Q, f.STEP_FLOW)
    for j in range(1, len(tables.atoms)):
        total = total + _residual(tables, j, f.P, f.Q, f.STEP_FLOW)
        total = total + _residual(tables, j, f.COPY_P, f.COPY_Q, f.STEP_COPY)
    return total


@inlined
def _closing_gap(network: Network, tables: f.Tables, price_allowed: Lanes) -> Lanes:
    """Whether some line's l is still on its way to the cone, by enough to matter to the losses."""
    atoms, worst = tables.atoms, spread(0.0)
    for j in range(1, len(atoms)):
        impedance = abs(network.r[j]) + abs(network.x[j]) + TINY
        p, q = load(atoms, j, f.P), load(atoms, j, f.Q)
        invented = impedance * (load(atoms, j, f.L) * load(atoms, j, f.U) - p * p - q * q)
        pushed = _change(tables, j, f.L) / (load(atoms, j, f.STEP_L) * impedance * price_allowed)
        worst = larger(worst, smaller(invented / CONSTRAINT_RESIDUAL, pushed))
    return worst


@inlined
def _residual(tables: f.Tables, j: int, real: int, reactive: int, step: int) -> Lanes:
    return (_change(tables, j, real) + _change(tables, j, reactive)) / load(tables.atoms, j, step)


@inlined
def _change(tables: f.Tables, j: int, field: int) -> Lanes:
    return abs(load(tables.atoms, j, field) - load(tables.scratch, j, field))


@inlined
def _moved(atoms: Floats, j: int, field: int) -> Lanes:
    return abs(load(atoms, j, field) - load(atoms, j, f.ANCHOR + field))
