"""Distributed ADMM, the method that the paper compares PAC against.

Each atom keeps a local copy of every variable in its own equality constraints. An iteration projects the
copies onto those constraints, sets each variable from the mean of its copies by the same closed forms
as PAC, and moves the copies' multipliers. Neighbours exchange copies and multipliers.

For a fair comparison it has PAC's start, per-atom scaling and accuracy, with over-relaxation and residual
balancing. It is written in numpy, so compare its iterations and not its seconds.
"""

import numpy as np
from scipy import sparse

from feedermarket.solver.engines.pac import fields as f
from feedermarket.solver.engines.pac import start, stopping
from feedermarket.solver.engines.pac.answer import answer
from feedermarket.solver.engines.pac.matrix import constraint_matrix
from feedermarket.solver.engines.pac.projections import clip, onto_cone, onto_disc, trade
from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, by_bus, pull, take
from feedermarket.solver.numerics.arrays import Floats

# Found by a search over IEEE, MATPOWER and random feeders.
RELAXATION = 1.6
PENALTY_PER_PRICE = 0.4
PERIOD = 200
BALANCE = 1.5


class Admm:
    """Arrays inside are [variable or copy, interval]."""

    def __init__(self, model: Model) -> None:
        self.model, self.max_iterations, self.period = model, 60_000, PERIOD
        self.count = count = len(model.network.parent)
        self.moves = np.flatnonzero(model.layout.movable)
        self.matrix = constraint_matrix(model)
        entries = self.matrix.tocoo()
        # A copy is a pair of an atom and a variable that appears in one of the atom's rows.
        pairs, copy = np.unique(np.c_[entries.row % count, entries.col], axis=0, return_inverse=True)
        self.original = pairs[:, 1]
        self.steps = self._steps()
        self.copy_step = (self.steps * np.bincount(self.original, minlength=len(self.steps)))[self.original]
        self.local = sparse.csr_array(
            (entries.data, (entries.row, copy.ravel())), (entries.shape[0], len(pairs))
        )
        self.mean = sparse.csr_array(
            (self.steps[self.original] / self.copy_step, (self.original, np.arange(len(pairs)))),
            (len(self.steps), len(pairs)),
        )
        self.inverse = self._block_inverse()

    def _steps(self) -> Floats:
        """1/ρ of each variable at a price level of 1."""
        layout = self.model.layout
        flow, price, v, eta = start.scale_shapes(self.model)
        flow_step = flow / (2 * price)
        u_step = np.minimum(v / (2 * eta), 0.4 * flow_step / layout.line_size**2)
        by_field = [flow_step, flow_step, u_step, 4 * flow_step**2 / u_step, u_step, flow_step, flow_step]
        return np.concatenate([*by_field, 0.3 * flow_step[layout.bus[self.moves]]])

    def _block_inverse(self) -> sparse.csr_array:
        """(G·W·Gᵀ)⁻¹, which is one 6 × 6 block per atom."""
        normal = ((self.local * self.copy_step) @ self.local.T).tocoo()
        blocks = np.zeros((self.count, 6, 6))
        blocks[normal.row % self.count, normal.row // self.count, normal.col // self.count] = normal.data
        blocks[0, 2:, 2:] = np.eye(4)
        atom, row, column = np.indices(blocks.shape).reshape(3, -1)
        places = row * self.count + atom, column * self.count + atom
        return sparse.csr_array((np.linalg.inv(blocks).ravel(), places))

    def limit(self, iterations: int) -> None:
        self.period, self.max_iterations = min(self.period, iterations), iterations

    def __call__(self, problem: Problem, earlier: Solution | None = None) -> Solution:
        if earlier is None:
            return self.solve_from(problem, start.warm(self.model, problem))
        return self.solve_from(problem, start.Start(earlier.memory, earlier.injection))

    def solve_from(self, problem: Problem, begin: start.Start) -> Solution:
        state, injection, count = begin.state.copy(), begin.injection.copy(), len(problem.low)
        z = np.hstack([state[:, : f.MU_P].reshape(count, -1), injection[:, self.moves]]).T.copy()
        duals = state[:, f.MU_P : f.VARIABLES].reshape(count, -1).T.copy()
        multipliers, penalty = self.local.T @ duals, start.price_level(problem) * PENALTY_PER_PRICE
        iterations, converged = np.zeros(count, dtype=np.int64), np.zeros(count, dtype=np.bool_)
        rows = np.arange(count)
        while len(rows) and iterations[rows[0]] < self.max_iterations:
            before = z[:, rows], duals[:, rows]
            z[:, rows], multipliers[:, rows], duals[:, rows], residual = self._period(
                take(problem, rows), z[:, rows], multipliers[:, rows], penalty[rows]
            )
            iterations[rows] += self.period
            flows, prices = (
                np.abs(now - old)[: 2 * self.count]
                for now, old in zip((z[:, rows], duals[:, rows]), before, strict=True)
            )
            largest = np.maximum(np.abs(duals[: self.count, rows]).max(axis=0), stopping.PRICE_FLOOR_PER_MWH)
            # ADMM's error fades slowly, so it must move less than PAC before it is as near.
            converged[rows] = (
                (residual < stopping.POWER_RESIDUAL)
                & (flows.max(axis=0) < 0.25 * stopping.PRIMAL_MOVEMENT)
                & (prices.max(axis=0) < 0.25 * stopping.PRICE_MOVEMENT * largest)
            )
            balance = (np.linalg.norm(prices, axis=0) + 1e-30) / (np.linalg.norm(flows, axis=0) + 1e-30)
            penalty[rows] *= np.clip(BALANCE * balance / penalty[rows], 1 / 16, 16) ** 0.25
            rows = rows[~converged[rows] & (largest < 1e12)]
        state[:, : f.VARIABLES] = np.vstack([z[: f.MU_P * self.count], duals]).T.reshape(
            count, f.VARIABLES, -1
        )
        injection[:, self.moves] = z[f.MU_P * self.count :].T
        return answer(self.model.network, problem, state, injection, iterations, converged)

    def _period(
        self, problem: Problem, z: Floats, multipliers: Floats, penalty: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        network, layout = self.model.network, self.model.layout
        fixed = np.zeros((self.matrix.shape[0], len(penalty)))
        fixed[: 2 * self.count] = np.hstack(
            by_bus(network, layout, np.where(layout.movable, 0.0, problem.low))
        ).T
        copy_step, steps = self.copy_step[:, None] / penalty, self.steps[:, None] / penalty
        slope = np.zeros_like(z)
        slope[: 4 * self.count] = problem.line_cost.reshape(len(penalty), -1).T
        slope[f.L * self.count : f.V * self.count] += network.r[:, None] * problem.loss_weight
        slope[f.Q * self.count] = problem.reactive_price
        slope[f.MU_P * self.count :] = -pull(layout, problem)[:, self.moves].T
        spread, agreed = self.local.T.tocsr(), z[self.original]
        for _ in range(self.period):
            duals = penalty * (self.inverse @ (self.local @ (agreed + copy_step * multipliers) - fixed))
            copies = agreed + RELAXATION * copy_step * (multipliers - spread @ duals)
            z = self._prox(problem, self.mean @ (copies - copy_step * multipliers) - steps * slope, steps)
            agreed = z[self.original]
            multipliers = multipliers + (agreed - copies) / copy_step
        return z, multipliers, duals, np.abs(self.matrix @ z - fixed).sum(axis=0)

    def _prox(self, problem: Problem, wanted: Floats, steps: Floats) -> Floats:
        network, split = self.model.network, f.MU_P * self.count
        a, step = (values[:split].reshape(f.MU_P, self.count, -1) for values in (wanted, steps))
        stretch = np.sqrt(2 * step[f.P, 1:] / step[f.U, 1:])
        l_max = np.minimum(network.l_max, problem.l_ceiling).T[1:]
        a[: f.V, 1:] = onto_cone(a[f.P, 1:], a[f.Q, 1:], a[f.U, 1:], a[f.L, 1:], l_max, stretch, 1 / stretch)
        a[f.V] = clip(a[f.V], network.v_min[:, None], network.v_max[:, None])
        a[f.COPY_P :] = onto_disc(a[f.COPY_P], a[f.COPY_Q], network.s_max[:, None])
        imported = trade(a[f.P, 0], step[f.P, 0], problem.import_price, problem.export_price)
        a[f.P, 0] = clip(imported, problem.import_low, problem.import_high)
        best = wanted[split:] / (1 + 2 * self.model.layout.beta[self.moves, None] * steps[split:])
        wanted[split:] = clip(best, problem.low[:, self.moves].T, problem.high[:, self.moves].T)
        return wanted
