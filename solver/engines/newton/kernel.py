"""Run a block of intervals through the lanes, eight at a time.

Lanes never mix, and each answer is read off at the iteration where its own lane is done, so it does not
depend on which others share its block.
"""

import numpy as np

from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton import interior
from feedermarket.solver.engines.newton.columns import add, load, rows, store
from feedermarket.solver.engines.newton.direction import direction
from feedermarket.solver.engines.newton.equations import linearise
from feedermarket.solver.engines.newton.start import start
from feedermarket.solver.engines.newton.transfer import Block, empty, fill
from feedermarket.solver.engines.newton.tree import factor
from feedermarket.solver.market.problem import Solution
from feedermarket.solver.network.per_unit import Network
from feedermarket.solver.numerics.arrays import Floats
from feedermarket.solver.numerics.compiled import compiled, inlined
from feedermarket.solver.numerics.lanes import LANES, if_above, larger, smaller, spread

# Powers and voltages are per-unit, and prices are shares of the largest one, or of the floor.
PRIMAL_RESIDUAL = 1e-7
DUAL_RESIDUAL = 1e-6
FINAL_TAU = 1e-11
PRICE_FLOOR_PER_MWH = 1.0
HOPELESS_LENGTH = 1e-5
"""An infeasible interval's steps shrink without end."""
MOST_SWING = 0.3
"""The largest share by which one step may change a squared voltage."""
ENDGAME_TAU = 1e-5
MOST_BEND = 0.5
"""Where losses pay, a line's curvature is negative. Leaving it out leads downhill to the optimum that the
repair finds, but slowly. So the endgame counts it, where it cancels at most this share of that below it."""


@compiled
def run(
    network: Network,
    wiring: f.Wiring,
    tables: f.Tables,
    max_iterations: int,
    block: Block,
    solution: Solution,
) -> None:
    feeder, count = tables.feeder[:, 0], len(block.low)
    for first in range(0, count, LANES):
        used = min(LANES, count - first)
        for lane in range(LANES):
            # An idle lane repeats a real interval, which keeps its arithmetic finite.
            fill(wiring, tables, block, first + min(lane, used - 1), lane)
            feeder[f.GOING, lane], feeder[f.LENGTH, lane] = lane < used, 1.0
        start(network, wiring, tables)
        for iteration in range(max_iterations + 1):
            linearise(network, wiring, tables)
            measure(tables)
            going = False
            for lane in range(used):
                if not feeder[f.GOING, lane]:
                    continue
                error = feeder[f.ERROR, lane]
                if 1 < error < np.inf and iteration < max_iterations:
                    going = True
                    continue
                empty(network, wiring, tables, block, solution, first + lane, lane)
                solution.solved[first + lane], solution.iterations[first + lane] = error <= 1, iteration
                feeder[f.GOING, lane] = False
            if not going:
                break
            iterate(network, wiring, tables)


@compiled
def measure(tables: f.Tables) -> None:
    """Set each lane's error, as a multiple of what is allowed. It is infinite where there is no hope."""
    feeder = tables.feeder
    price = larger(load(feeder, 0, f.LARGEST_PRICE), PRICE_FLOOR_PER_MWH)
    primal, dual = load(feeder, 0, f.PRIMAL_ERROR), load(feeder, 0, f.DUAL_ERROR)
    tau = load(feeder, 0, f.GAP) / load(feeder, 0, f.WEIGHTS)
    error = larger(
        larger(primal / PRIMAL_RESIDUAL, dual / (DUAL_RESIDUAL * price)), tau / (FINAL_TAU * price)
    )
    # Written so that a NaN anywhere counts as hopeless.
    error = if_above(load(feeder, 0, f.LENGTH) + 0 * (primal + dual + tau), HOPELESS_LENGTH, error, np.inf)
    store(feeder, 0, f.ERROR, error)
    store(feeder, 0, f.LARGEST_PRICE, price)


@compiled
def iterate(network: Network, wiring: f.Wiring, tables: f.Tables) -> None:
    buses, resources, pairs, feeder = tables
    total, weights = load(feeder, 0, f.GAP), load(feeder, 0, f.WEIGHTS)
    price = load(feeder, 0, f.LARGEST_PRICE)
    tau = total / weights
    store(feeder, 0, f.MOST_BEND, if_above(tau, ENDGAME_TAU * price, 0.0, MOST_BEND))
    factor(network, buses, feeder)
    direction(network, wiring, tables)
    primal, dual = load(feeder, 0, f.PRIMAL_ERROR), load(feeder, 0, f.DUAL_ERROR)
    least = interior.least_tau(tau, primal * price, dual, load(feeder, 0, f.LENGTH))
    interior.centre(pairs, _surveyed(feeder), total, weights, larger(least, 0.1 * FINAL_TAU * price))
    direction(network, wiring, tables)

    swing = spread(0.0)
    for j in range(1, rows(buses)):
        swing = larger(swing, abs(load(buses, j, f.STEP + f.V)) / load(buses, j, f.V))
    length = smaller(
        interior.step_length(_surveyed(feeder), interior.boldness(tau / price)), MOST_SWING / swing
    )
    length = length * load(feeder, 0, f.GOING)
    store(feeder, 0, f.LENGTH, length)
    store(feeder, 0, f.GAP, interior.advance(pairs, length))
    for j in range(rows(buses)):
        for field in range(f.VARIABLES):
            add(buses, j, field, length * load(buses, j, f.STEP + field))
    for k in range(rows(resources)):
        add(resources, k, f.Y, length * load(resources, k, f.DY))


@inlined
def _surveyed(feeder: Floats) -> interior.Survey:
    return load(feeder, 0, f.CHANGE), load(feeder, 0, f.CROSSED)
