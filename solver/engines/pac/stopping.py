"""When an interval is done, judged from PAC's own iterates alone.

A variable's change over one plain iteration, divided by its step, is a residual: of a constraint for a
dual variable, and of optimality for a primal one. Small residuals can still hide a slow drift, so the
movement since the last restart must be small too.
"""

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.projections import TINY
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import inlined
from feedermarket.solver.numerics.lanes import Lanes, larger, load, smaller, spread, store

# Powers and voltages are per-unit, and prices are shares of the largest one, or of the floor.
POWER_RESIDUAL = 6e-6
VOLTAGE_RESIDUAL = 4e-6
INVENTED_LOSS = 4e-6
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
    power, voltage, price = _residuals(network, tables)
    error = larger(error, larger(power / POWER_RESIDUAL, voltage / VOLTAGE_RESIDUAL))
    error = larger(error, price / (PRICE_RESIDUAL * largest))
    error = larger(error, _closing_gap(network, tables, PRICE_RESIDUAL * largest))
    store(tables.feeder, 0, f.ERROR, error)
    store(tables.feeder, 0, f.LARGEST_PRICE, largest)


@inlined
def _residuals(network: Network, tables: f.Tables) -> tuple[Lanes, Lanes, Lanes]:
    """Errors in power add up over the feeder, and those in voltage and price along paths from the root."""
    atoms, rows, along = tables.atoms, tables.injections, tables.scratch
    power = _residual(tables, 0, f.MU_P, f.MU_Q, f.STEP_MU)
    voltage, price = spread(0.0), _residual(tables, 0, f.P, f.Q, f.STEP_FLOW)
    store(along, 0, f.VOLTAGE_ALONG, voltage)
    store(along, 0, f.PRICE_ALONG, price)
    for j in range(1, len(atoms)):
        power = power + _residual(tables, j, f.MU_P, f.MU_Q, f.STEP_MU)
        power = power + _residual(tables, j, f.NU_P, f.NU_Q, f.STEP_NU_FLOW)
        total = load(along, network.parent[j], f.VOLTAGE_ALONG)
        total = total + _change(tables, j, f.ETA) / load(atoms, j, f.STEP_ETA)
        total = total + _change(tables, j, f.NU_V) / load(atoms, j, f.STEP_NU_V)
        store(along, j, f.VOLTAGE_ALONG, total)
        voltage = larger(voltage, total)
        total = load(along, network.parent[j], f.PRICE_ALONG) + _residual(tables, j, f.P, f.Q, f.STEP_FLOW)
        total = total + _residual(tables, j, f.COPY_P, f.COPY_Q, f.STEP_COPY)
        store(along, j, f.PRICE_ALONG, total)
        price = larger(price, total)
    resource = spread(0.0)
    for k in range(len(rows)):
        change = abs(load(rows, k, f.Y) - load(rows, k, f.Y_BEFORE))
        resource = larger(resource, change / (load(rows, k, f.Y_STEP) + TINY))
    return power, voltage, price + resource


@inlined
def _closing_gap(network: Network, tables: f.Tables, price_allowed: Lanes) -> Lanes:
    """Whether some line's l is still on its way to the cone, by enough to matter to the losses."""
    atoms, worst = tables.atoms, spread(0.0)
    for j in range(1, len(atoms)):
        impedance = abs(network.r[j]) + abs(network.x[j]) + TINY
        p, q = load(atoms, j, f.P), load(atoms, j, f.Q)
        invented = impedance * (load(atoms, j, f.L) * load(atoms, j, f.U) - p * p - q * q)
        pushed = _change(tables, j, f.L) / (load(atoms, j, f.STEP_L) * impedance * price_allowed)
        worst = larger(worst, smaller(invented / INVENTED_LOSS, pushed))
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
