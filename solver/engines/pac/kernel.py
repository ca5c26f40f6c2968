"""Run a block of intervals through the lanes. A lane takes the next interval as soon as its own is done.

Lanes never mix, and each interval's restarts count from its own start, so an interval's answer does not
depend on which others share its block.
"""

from typing import NamedTuple

import numpy as np

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.iteration import iterate
from feedermarket.solver.engines.pac.steps import adapt, set_basic_steps, set_steps
from feedermarket.solver.engines.pac.stopping import measure, remember
from feedermarket.solver.market.problem import Problem
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Bools, Floats, Ints
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import LANES, if_above, load, spread, store

RESTART_SHARE = 0.08
"""A restart waits for this share of the iterations so far, so slow cases get longer runs."""
PROGRESS = 4.0
"""The factor by which the error must fall."""


class Settings(NamedTuple):
    accelerated: bool
    """Per-atom steps and restarted, reflected Halpern iteration. Otherwise the paper's plain iteration."""
    theta: float
    period: int
    """Iterations between looks at the residuals."""
    max_iterations: int
    patience: int = 2**62
    """After this many iterations, an interval whose latest half brought no `PROGRESS` has stalled."""


class Block(NamedTuple):
    """A row per interval. `state` [field, bus] and `injection` hold the start, then the answer."""

    state: Floats
    injection: Floats
    fixed_p: Floats
    fixed_q: Floats
    pull: Floats
    max_iterations: Ints
    hopeless_price: Floats
    iterations: Ints
    converged: Bools


@compiled
def run(
    network: Network, wiring: f.Wiring, tables: f.Tables, settings: Settings, problem: Problem, block: Block
) -> None:
    feeder, count = tables.feeder[0], len(block.state)
    rows, waiting = np.full(LANES, -1), 0
    least_error, reached_at = np.full(count, np.inf), np.zeros(count, np.int64)
    for lane in range(LANES):
        # An idle lane repeats a real interval, which keeps its arithmetic finite.
        fill(network, wiring, tables, problem, block, min(lane, count - 1), lane)
        if waiting < count:
            rows[lane], waiting = waiting, waiting + 1
    while rows.max() >= 0:
        for lane in range(LANES):
            if rows[lane] >= 0:
                block.iterations[rows[lane]] += settings.period
            total = block.iterations[rows[lane]] if rows[lane] >= 0 else 0
            due = feeder[f.AGE, lane] + settings.period >= RESTART_SHARE * total
            feeder[f.RESTARTING, lane] = rows[lane] >= 0 and (
                due or total >= block.max_iterations[rows[lane]]
            )
        _period(network, wiring, tables, settings)
        for lane in range(LANES):
            row = rows[lane]
            if not feeder[f.RESTARTING, lane]:
                continue
            block.converged[row] = feeder[f.ERROR, lane] <= 1
            hopeless = feeder[f.LARGEST_PRICE, lane] > block.hopeless_price[row] or np.isnan(
                feeder[f.ERROR, lane]
            )
            if PROGRESS * feeder[f.ERROR, lane] < least_error[row]:
                least_error[row], reached_at[row] = feeder[f.ERROR, lane], block.iterations[row]
            stalled = block.iterations[row] > max(settings.patience, 2 * reached_at[row])
            spent = block.iterations[row] >= block.max_iterations[row]
            if block.converged[row] or hopeless or stalled or spent:
                empty(wiring, tables, block, row, lane)
                rows[lane] = -1
                if waiting < count:
                    fill(network, wiring, tables, problem, block, waiting, lane)
                    rows[lane], waiting = waiting, waiting + 1


@compiled
def _period(network: Network, wiring: f.Wiring, tables: f.Tables, settings: Settings) -> None:
    if settings.accelerated:
        set_steps(network, wiring, tables)
    else:
        set_basic_steps(wiring, tables)
    age, restarting = load(tables.feeder, 0, f.AGE), load(tables.feeder, 0, f.RESTARTING)
    for left in range(settings.period, 0, -1):
        plain = spread(0.0 if settings.accelerated else 1.0)
        if left == 1:
            remember(tables)
            plain = plain + restarting
        # Halpern: reflect, then pull towards the anchor by 1/(k + 2). A restart takes the plain step.
        anchor = if_above(plain, 0.0, 0.0, 1 / (age + 2))
        old = if_above(plain, 0.0, 0.0, anchor - 1)
        iterate(network, wiring, tables, (1 - old - anchor, old, anchor, settings.theta))
        age = age + 1
    store(tables.feeder, 0, f.AGE, if_above(restarting, 0.0, 0.0, age))
    end_period(network, wiring, tables, settings.accelerated)


@compiled
def end_period(network: Network, wiring: f.Wiring, tables: f.Tables, accelerated: bool) -> None:
    """Measure each lane's error, and give those that restart their new scales and anchors."""
    measure(network, tables)
    if accelerated:
        adapt(network, wiring, tables)
    for j in range(len(tables.atoms)):
        for field in range(f.VARIABLES):
            _anchor(tables.atoms, j, field, f.ANCHOR + field, tables.feeder)
    for k in range(len(tables.injections)):
        _anchor(tables.injections, k, f.Y, f.Y_ANCHOR, tables.feeder)


@inlined
def _anchor(table: Floats, row: int, field: int, anchor: int, feeder: Floats) -> None:
    restarting = load(feeder, 0, f.RESTARTING)
    store(table, row, anchor, if_above(restarting, 0.0, load(table, row, field), load(table, row, anchor)))


@compiled
def fill(
    network: Network, wiring: f.Wiring, tables: f.Tables, problem: Problem, block: Block, row: int, lane: int
) -> None:
    atoms, injections, feeder = tables.atoms, tables.injections, tables.feeder
    for j in range(len(atoms)):
        for field in range(f.KEPT):
            atoms[j, field, lane] = block.state[row, field, j]
        for field in range(f.VARIABLES):
            atoms[j, f.ANCHOR + field, lane] = block.state[row, field, j]
        for term in range(4):
            atoms[j, f.COST_P + term, lane] = problem.line_cost[row, term, j]
        atoms[j, f.COST_L, lane] += problem.loss_weight[row] * network.r[j]
        atoms[j, f.FIXED_P, lane], atoms[j, f.FIXED_Q, lane] = block.fixed_p[row, j], block.fixed_q[row, j]
        atoms[j, f.DRIFT, lane] = atoms[j, f.DRIFT + 1, lane] = 1.0
        atoms[j, f.L_MAX, lane] = min(network.l_max[j], problem.l_ceiling[row, j])
    for k, source in enumerate(wiring.injection):
        injections[k, f.Y, lane] = injections[k, f.Y_ANCHOR, lane] = block.injection[row, source]
        injections[k, f.Y_LOW, lane] = problem.low[row, source]
        injections[k, f.Y_HIGH, lane] = problem.high[row, source]
        injections[k, f.Y_PULL, lane] = block.pull[row, source]
    feeder[0, f.IMPORT_PRICE, lane] = problem.import_price[row]
    feeder[0, f.EXPORT_PRICE, lane] = problem.export_price[row]
    feeder[0, f.IMPORT_LOW, lane] = problem.import_low[row]
    feeder[0, f.IMPORT_HIGH, lane] = problem.import_high[row]
    feeder[0, f.REACTIVE_PRICE, lane] = problem.reactive_price[row]
    feeder[0, f.AGE, lane] = 0


@compiled
def empty(wiring: f.Wiring, tables: f.Tables, block: Block, row: int, lane: int) -> None:
    for j in range(len(tables.atoms)):
        for field in range(f.KEPT):
            block.state[row, field, j] = tables.atoms[j, field, lane]
    for k, target in enumerate(wiring.injection):
        block.injection[row, target] = tables.injections[k, f.Y, lane]
