import re
import subprocess
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest

from feedermarket.solver.clearing.clear import clear
from feedermarket.solver.engines.newton import fields as f
from feedermarket.solver.engines.newton import interior, kernel, tree, twin
from feedermarket.solver.engines.newton.engine import Newton
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import pose
from tests.solver.feeders import (
    awkward_feeder,
    base_flow,
    changed,
    compile_solver,
    deep_chain,
    ieee123,
    random_feeder,
)
from tests.solver.promises import assert_sound, cleared_like_central
from tests.solver.seeded import examine


def kernel_point(model, problem, iterations):
    newton = Newton(model)
    newton.max_iterations = iterations
    newton.solve(problem, newton.block(problem))
    buses, resources, pairs, feeder = (table[:, :, 0] for table in newton.tables)
    moved = problem.baseline[0, newton.wiring.injection] + resources[f.Y]
    x, dual = np.r_[buses[f.P : f.MU_P].ravel(), moved], buses[f.MU_P : f.VARIABLES].ravel()
    point = twin.Point(x, dual, pairs[interior.S, 2:], pairs[interior.Z, 2:], feeder[f.LENGTH, 0])
    return point, pairs[interior.WEIGHT, 2:]


def small_feeder():
    """With a tap, a shunt, and both kinds of rating, tight enough to bind."""
    feeder = changed(random_feeder(2, buses=6, depth=3, generators=1), "buses", shunt_mvar=0.05)
    feeder = changed(feeder, "lines", tap=np.array([1, 1.0125, 1, 0.99, 1, 1]))
    flow, line = base_flow(feeder, 0.8), np.arange(len(feeder.buses.name))
    mva, ka = (
        np.where(line == 1, 0.9 * flow.line_mva[0], np.inf),
        np.where(line == 2, 0.9 * flow.line_ka[0], np.inf),
    )
    return changed(feeder, "lines", rating_mva=mva, rating_ka=ka)


@pytest.mark.parametrize("price", [4.0, 300.0])
def test_the_twin_gives_the_kernels_iterates(price):
    model = Model.of(small_feeder())
    problem = pose(model.feeder, model.network, model.layout, Cases([0.8], [price], 2.0, 3.0))
    (point, weight), interval = kernel_point(model, problem, 0), twin.Interval(model, problem)
    buses = len(model.network.parent)
    for count in range(1, 5):
        point, (expected, _) = twin.iterate(interval, point, weight), kernel_point(model, problem, count)
        # The root has no line, and so no η.
        expected.dual[2 * buses] = point.dual[2 * buses]
        for ours, theirs in zip(point, expected, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-4, atol=1e-7)


def test_an_answer_does_not_depend_on_its_block():
    feeder, rng = awkward_feeder(5), np.random.default_rng(0)
    cases = Cases(np.r_[rng.uniform(0.2, 1, 17), 5.0, 90.0], rng.uniform(-30, 300, 19), export="none")
    together = clear(feeder, cases, "newton")
    assert together.cleared.tolist() == [True] * 17 + [False] * 2
    for row in range(17):
        alone = clear(feeder, cases.take(slice(row, row + 1)), "newton")
        assert (alone.dlmp_p[0] == together.dlmp_p[row]).all()
        assert alone.iterations[0] == together.iterations[row]


def test_the_factorisation_is_vector_code_and_the_kernel_releases_the_gil():
    compile_solver()
    assert kernel.run.targetoptions["nogil"]
    # Code loaded from the cache cannot be inspected, so it is compiled afresh.
    fresh, table = numba.njit(error_model="numpy")(tree.factor.py_func), numba.float64[:, :, ::1]
    fresh.compile((kernel.run.signatures[0][0], table, table))
    (code,) = fresh.inspect_llvm().values()
    arithmetic = re.findall(r"= f(?:add|sub|mul|div) (?:contract )?(<8 x double>|double)", code)
    assert arithmetic.count("<8 x double>") > 0.8 * len(arithmetic) > 150


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_the_seeded_set_gets_no_wrong_price_and_needs_no_fallback(first):
    for seed in range(first, first + 10):
        found = examine(seed, with_central=seed % 5 == 0)
        assert not found["wrong"].any() and not found["fell back"].any(), seed


def test_a_held_import_is_priced_as_central_prices_it():
    cases = Cases([0.5, 0.7], [30.0, 45.0], 1.0, held_import_mw=[0.9, 0.2])
    result = cleared_like_central(ieee123(), cases, "newton")
    np.testing.assert_allclose(result.import_mw, cases.held_import_mw, atol=1e-6)


def test_the_bound_at_a_negative_price_is_below_every_schedule_tried():
    feeder, cases = random_feeder(1), Cases([0.6], [-80.0], 1.0)
    result = clear(feeder, cases, "newton")
    assert result.status[0] == "repaired" and result.relaxed_cost_per_h[0] < result.cost_per_h[0]
    # With reactive power free to move, losses pay, and each corner of its range is a local optimum.
    free = changed(feeder, "generators", beta_q=0.0)
    cases = replace(cases, reactive_price_per_mvarh=0.0)
    bound_per_h = clear(free, cases, "newton").relaxed_cost_per_h[0]
    for corner in np.ndindex(2, 2, 2):
        q_mvar = np.where(corner, free.generators.q_max_mvar, free.generators.q_min_mvar)
        fixed = clear(changed(free, "generators", q_min_mvar=q_mvar, q_max_mvar=q_mvar), cases, "newton")
        assert not fixed.cost_per_h[0] < bound_per_h


def test_newton_takes_over_early_where_pac_stalls():
    feeder, cases = deep_chain(), Cases([0.9], [4.0])
    result = clear(feeder, cases)
    assert_sound(feeder, cases, result)
    assert result.solver[0] == "newton" and result.iterations[0] < 25
    assert result.voltage_pu.min() == pytest.approx(0.978, abs=1e-6)
    assert int(re.search(r"pac gave no confirmed answer in (\d+)", result.message[0])[1]) < 50_000


def test_an_infeasible_interval_is_diagnosed_without_cvxpy(pytestconfig):
    compile_solver()
    script = (
        "import sys; from tests.solver.feeders import *;"
        "print(clear(random_feeder(1), Cases([3.0], [30.0])).message[0], 'cvxpy' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=pytestconfig.rootpath, capture_output=True, text=True, check=True
    )
    assert re.search("below its v_min_pu of 0.95.* False$", done.stdout)
