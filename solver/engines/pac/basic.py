"""PAC as the paper prints it: one step size for every atom, γ̂ < γ, and no restarts."""

import numpy as np
from scipy.sparse.linalg import eigsh

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac.engine import Pac
from feedermarket.solver.engines.pac.kernel import Settings
from feedermarket.solver.engines.pac.matrix import constraint_matrix
from feedermarket.solver.engines.pac.start import price_level
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem
from feedermarket.solver.numerics.arrays import Floats

GAMMA_HAT_SHARE = 0.9
"""γ̂/γ."""
ROOT_GAMMA_PER_PRICE = 2.0
"""√γ, in units of the interval's price level."""


class BasicPac(Pac):
    repair_iterations = np.inf

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.settings = Settings(
            accelerated=False, theta=GAMMA_HAT_SHARE, period=500 + 20 * self.depth, max_iterations=400_000
        )
        self.largest_eigenvalue = _largest_eigenvalue(model)

    def rho_and_gamma(self, problem: Problem) -> tuple[Floats, Floats]:
        """The largest step that (29) allows, less 1%: ρ²·γ·λ_max(V₁) < 1."""
        gamma = (ROOT_GAMMA_PER_PRICE * price_level(problem)) ** 2
        return 0.99 / np.sqrt(gamma * self.largest_eigenvalue), gamma

    def scales(self, problem: Problem) -> Floats:
        rho, gamma = self.rho_and_gamma(problem)
        return np.stack([rho, rho * gamma, rho, rho * gamma], axis=1)[:, :, None]


def _largest_eigenvalue(model: Model) -> float:
    """Of V₁ = GᵀG + AᵀA. Atoms count l in units of 2, which gives (10) its closed form at a single ρ."""
    matrix, count = constraint_matrix(model), len(model.network.parent)
    unit = np.ones(matrix.shape[1])
    unit[f.L * count : (f.L + 1) * count] = 2.0
    scaled = matrix * unit
    start = np.random.default_rng(0).random(len(unit))
    return float(eigsh(scaled.T @ scaled, k=1, v0=start, tol=1e-4, return_eigenvectors=False)[0])
