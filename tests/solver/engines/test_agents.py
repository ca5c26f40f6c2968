from dataclasses import fields

import numpy as np
import pytest

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.agents import Message, atomise, iterate
from feedermarket.solver.engines.pac.basic import GAMMA_HAT_SHARE, BasicPac
from feedermarket.solver.engines.pac.matrix import constraint_matrix
from feedermarket.solver.engines.pac.start import cold
from feedermarket.solver.market.cases import Cases
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import pose
from feedermarket.solver.market.timing import clearing_minutes
from tests.solver.feeders import awkward_feeder, two_level_feeder

CASES = Cases([0.8], [45.0], 2.0, 3.0, export="unpaid")


def posed(feeder):
    model = Model.of(feeder)
    problem, kernel = pose(feeder, model.network, model.layout, CASES), BasicPac(model)
    (rho,), (gamma,) = kernel.rho_and_gamma(problem)
    return model, problem, kernel, atomise(model, problem, 0, rho, gamma, GAMMA_HAT_SHARE * gamma)


@pytest.mark.parametrize("feeder", [two_level_feeder(2), awkward_feeder(5)], ids=["taps", "ratings"])
def test_the_agents_give_the_kernels_iterates(feeder):
    model, problem, _, atoms = posed(feeder)
    for count in range(1, 201):
        iterate(atoms)
        if count in (1, 2, 3, 20, 200):
            kernel = BasicPac(model)
            kernel.limit(count)
            solution = kernel.solve_from(problem, cold(model, problem))
            for name in ("p", "q", "l", "v"):
                ours = [atom.a[name] for atom in atoms]
                np.testing.assert_allclose(ours, getattr(solution, name)[0], atol=1e-9)
            for name in "pq":
                ours = [atom.mu[name].predicted for atom in atoms]
                np.testing.assert_allclose(ours, getattr(solution, f"mu_{name}")[0], atol=1e-7)
    assert np.abs(solution.mu_p).max() > 1


def test_messages_go_to_neighbours_and_hold_no_cost_or_dual():
    model, _, _, atoms = posed(two_level_feeder(2))
    parent = model.network.parent
    assert [field.name for field in fields(Message)] == ["sender", "receiver", "name", "value"]
    for _ in range(100):
        messages = iterate(atoms)
        assert len(messages) == 6 * (len(atoms) - 1)
        for message in messages:
            sender = atoms[message.sender]
            assert message.receiver == parent[message.sender] or message.sender == parent[message.receiver]
            assert message.name.removeprefix("predicted ") in ("p", "q", "v")
            private = [dual.value for dual in (*sender.mu.values(), *sender.nu.values())]
            private += [dual.predicted for dual in sender.mu.values()]
            private += [figure for each in sender.resources for figure in (each.cost, each.beta)]
            assert message.value == 0 or message.value not in private


def test_the_step_is_just_inside_what_theorem_1_allows():
    model, problem, kernel, _ = posed(awkward_feeder(5))
    (rho,), (gamma,) = kernel.rho_and_gamma(problem)
    matrix, count = constraint_matrix(model).toarray(), len(model.network.parent)
    matrix[:, f.L * count : (f.L + 1) * count] *= 2
    assert 0.95 < rho**2 * gamma * np.linalg.norm(matrix, 2) ** 2 < 1
    assert 0 < kernel.settings.theta < 1


def test_the_papers_clearing_times():
    assert [round(clearing_minutes(iterations), 1) for iterations in (4500, 450)] == [8.8, 1.4]
