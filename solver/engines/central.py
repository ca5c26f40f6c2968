"""The relaxed problem in CVXPY, solved by Clarabel: the reference, and the fallback of the other solvers."""

import threading
from collections.abc import Mapping, Sequence

import cvxpy as cp
import numpy as np
from scipy import sparse

from feedermarket.solver.market.model import Model
from feedermarket.solver.market.problem import Problem, Solution, by_bus
from feedermarket.solver.numerics.arrays import Floats, Ints

# Prices are duals, whose error is about the square root of the gap, so the first try is tight.
_SETTINGS = (
    {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-10, "tol_feas": 1e-10},
    {"max_step_fraction": 0.8, "tol_gap_abs": 1e-9, "tol_gap_rel": 1e-9, "tol_feas": 1e-9},
)
# CVXPY's map from parameters to matrices takes memory in the square of the buses: 16 GB for 5,000.
# Above this size it compiles each interval afresh, which costs little beside the solve.
_MOST_BUSES_COMPILED_ONCE = 600
_COMPILING = threading.Lock()


class Central:
    """One feeder's problem, built once with parameters. Use it from one thread at a time.

    With `elastic`, limits may be broken at a price of 1 per unit and resources cost nothing, which
    finds the schedule nearest to feasible.
    """

    def __init__(self, model: Model, elastic: bool = False) -> None:
        network, layout = self.network, self.layout = model.network, model.layout
        count, size = len(network.parent), layout.line_size
        r, x, moves = network.r, network.x, np.flatnonzero(layout.movable)
        self.moves = moves
        self.settings: Sequence[Mapping[str, float]] = _SETTINGS
        self.rated = np.flatnonzero(np.isfinite(network.s_max))
        self.capped = np.flatnonzero(np.isfinite(network.l_max))

        # Each line's variables are in units of its own typical flow, which keeps every cone well scaled.
        p_scaled, q_scaled, l_scaled, v = (cp.Variable(count) for _ in range(4))
        p, q, l = cp.multiply(size, p_scaled), cp.multiply(size, q_scaled), cp.multiply(size**2, l_scaled)
        # One spare entry, since CVXPY has no empty variables.
        shift = self.shift = cp.Variable(len(moves) + 1)
        self.variables = p_scaled, q_scaled, l_scaled, v, shift
        self.low, self.high = cp.Parameter(len(moves) + 1), cp.Parameter(len(moves) + 1)
        self.base_p, self.base_q, self.ceiling = (cp.Parameter(count) for _ in range(3))
        self.line_cost, self.root = cp.Parameter((4, count)), cp.Parameter(4)
        self.export_discount = cp.Parameter(nonneg=True)
        import_price, reactive_price, import_low, import_high = (self.root[k] for k in range(4))

        children = _incidence(network.parent[1:], np.arange(1, count), (count, count))
        u = cp.multiply(network.tap_squared, children.T @ v)
        real, reactive = (
            _incidence(layout.bus[moves[chosen]], np.flatnonzero(chosen), (count, len(moves) + 1))
            for chosen in (~layout.reactive[moves], layout.reactive[moves])
        )
        slack = cp.Variable((3, count), nonneg=True) if elastic else np.zeros((3, count))
        exported = cp.Variable(nonneg=True)

        self.balance_p = children @ p - p + cp.multiply(r, l) - real @ shift - self.base_p == 0
        self.balance_q = (
            children @ q
            - q
            + cp.multiply(x, l)
            - cp.multiply(network.shunt, v)
            - reactive @ shift
            - self.base_q
            == 0
        )
        constraints = [
            self.balance_p,
            self.balance_q,
            v[0] == network.v_root,
            l_scaled[0] == 0,
            shift >= self.low,
            shift <= self.high,
            p[0] >= import_low - slack[0, 0],
            p[0] <= import_high + slack[0, 0],
            exported >= -p[0],
            exported <= self.ceiling[0],
        ]
        self.limits: dict[str, cp.Constraint] = {}
        if count > 1:
            drop = 2 * (cp.multiply(r, p) + cp.multiply(x, q)) - cp.multiply(r**2 + x**2, l)
            constraints += [
                v[1:] == (u - drop)[1:],
                cp.SOC(
                    (u + l_scaled)[1:], cp.vstack([2 * p_scaled[1:], 2 * q_scaled[1:], (u - l_scaled)[1:]])
                ),
                l_scaled[1:] <= self.ceiling[1:],
            ]
            self.limits["v_min"] = v[1:] >= network.v_min[1:] - slack[0, 1:]
            self.limits["v_max"] = v[1:] <= network.v_max[1:] + slack[0, 1:]
        if len(at := self.rated):
            radius = cp.multiply(network.s_max[at] / size[at], 1 + slack[1, at])
            self.limits["s_max"] = cp.SOC(radius, cp.vstack([p_scaled[at], q_scaled[at]]))
        if len(at := self.capped):
            self.limits["l_max"] = l_scaled[at] <= cp.multiply(
                network.l_max[at] / size[at] ** 2, 1 + slack[2, at]
            )

        objective = sum(self.line_cost[k] @ term for k, term in enumerate((p, q, u, l)))
        if elastic:
            objective += cp.sum(slack)
        else:
            objective += import_price * p[0] + self.export_discount * exported + reactive_price * q[0]
            objective += np.r_[layout.cost[moves], 0] @ shift
            objective += cp.quad_form(shift, sparse.diags(np.r_[layout.beta[moves], 1.0]), assume_PSD=True)
        self.program = cp.Problem(cp.Minimize(objective), constraints + list(self.limits.values()))

    def __call__(self, problem: Problem, earlier: Solution | None = None) -> Solution:
        solution = Solution.blank(problem)
        afresh = len(self.network.parent) > _MOST_BUSES_COMPILED_ONCE
        for row in range(len(problem.low)):
            resting = self.pose(problem, row)
            if solve(self.program, self.settings, afresh=afresh):
                self._read(problem, resting, solution, row)
        return solution

    def pose(self, problem: Problem, row: int) -> Floats:
        """Set the parameters to one interval's. Gives the injections that `shift` is counted from."""
        # Movable injections are shifts from their baseline, where the quadratic cost is zero.
        resting: Floats = np.where(self.layout.movable, problem.baseline[row], problem.low[row])
        (self.base_p.value,), (self.base_q.value,) = by_bus(self.network, self.layout, resting[None])
        baseline = problem.baseline[row, self.moves]
        self.low.value = np.r_[problem.low[row, self.moves] - baseline, -1.0]
        self.high.value = np.r_[problem.high[row, self.moves] - baseline, 1.0]
        line_cost = problem.line_cost[row].copy()
        line_cost[3] += problem.loss_weight[row] * self.network.r
        self.line_cost.value = line_cost
        # A parameter must be finite, so a power that no feeder reaches stands for "no bound".
        unreached = 10 * float(np.sqrt(problem.l_ceiling[row, 0] * self.network.v_root))
        self.ceiling.value = np.r_[unreached, (problem.l_ceiling[row] / self.layout.line_size**2)[1:]]
        bounds = np.clip([problem.import_low[row], problem.import_high[row]], -unreached, unreached)
        self.root.value = np.r_[problem.import_price[row], problem.reactive_price[row], bounds]
        self.export_discount.value = problem.import_price[row] - problem.export_price[row]
        return resting

    def _read(self, problem: Problem, resting: Floats, solution: Solution, row: int) -> None:
        network, size = self.network, self.layout.line_size
        p_scaled, q_scaled, l_scaled, v, shift = (variable.value for variable in self.variables)
        p, q, l = size * p_scaled, size * q_scaled, size**2 * l_scaled
        injection = resting.copy()
        injection[self.moves] += shift[:-1]
        solution.solved[row] = True
        solution.iterations[row] = self.program.solution.attr["num_iters"]
        solution.injection[row] = np.clip(injection, problem.low[row], problem.high[row])
        solution.p[row], solution.q[row], solution.l[row], solution.v[row] = p, q, l, v
        solution.mu_p[row], solution.mu_q[row] = self.balance_p.dual_value, self.balance_q.dual_value

        scale = max(np.abs(solution.mu_p[row]).max(), np.abs(solution.mu_q[row]).max(), 1.0)

        def binding(dual: Floats, slack: Floats) -> Floats:
            # An interior point leaves both a little above 0. The larger one is the real one.
            return np.where(dual / scale > slack, dual, 0.0)

        v_dual, s_dual, l_dual = np.zeros((3, len(v)))
        if "v_max" in self.limits:
            v_dual[1:] = binding(self.limits["v_max"].dual_value, (network.v_max - v)[1:])
            v_dual[1:] -= binding(self.limits["v_min"].dual_value, (v - network.v_min)[1:])
        if len(at := self.rated):
            dual = self.limits["s_max"].dual_value[0] / size[at]
            s_dual[at] = binding(dual, 1 - np.hypot(p, q)[at] / network.s_max[at])
        if len(at := self.capped):
            dual = self.limits["l_max"].dual_value / size[at] ** 2
            root_l_max = np.sqrt(network.l_max[at])
            l_dual[at] = binding(dual * root_l_max, 1 - l[at] / network.l_max[at]) / root_l_max
        solution.v_dual[row], solution.s_dual[row], solution.l_dual[row] = v_dual, s_dual, l_dual


def solve(program: cp.Problem, attempts: Sequence[Mapping[str, float]], *, afresh: bool) -> bool:
    """With `afresh`, parameters are compiled as the constants that they now are."""
    for settings in attempts:
        # CVXPY compiles under process-wide flags; Clarabel itself can run in several threads.
        with _COMPILING:
            data, chain, inverse = program.get_problem_data(
                cp.CLARABEL,
                ignore_dpp=afresh,
                solver_opts=dict(settings),
            )
        answer = chain.solve_via_data(program, data, warm_start=False, solver_opts=dict(settings))
        # Not `unpack_results`, which warns of inaccuracy. A power flow checks every answer, and says more.
        solution = chain.invert(answer, inverse)
        if solution.status in cp.settings.ERROR:
            continue
        program.unpack(solution)
        if program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return True
        if program.status == cp.INFEASIBLE:
            break
    return False


def _incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def elastic(model: Model) -> Central:
    """The program with limits that give way, which finds the ones that cannot be met."""
    return Central(model, elastic=True)
