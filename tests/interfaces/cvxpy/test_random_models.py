"""Models drawn from a grammar of atoms, solved twice as their Parameters change.

Convex ones are compared with Clarabel. All must have the value that CVXPY evaluates at their point.
"""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import boxqp  # noqa: F401

N = 4


class Grammar:
    """Each method draws an expression: a vector of N entries, or a scalar term."""

    def __init__(self, seed, with_cones=False):
        self.rng, self.with_cones = np.random.default_rng(seed), with_cones
        self.x, self.y, self.X = (self.variable(shape) for shape in (N, N, (N, 2)))
        self.shift, self.slope = cp.Parameter(N), cp.Parameter((N, N))
        self.weight = cp.Parameter(nonneg=True)
        self.draw_parameters()

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def variable(self, shape):
        attributes = self.pick({}, {}, {"nonneg": True}, {"nonpos": True}, {"bounds": [-1, 2]})
        return cp.Variable(shape, **attributes)

    def numbers(self, *shape):
        return self.rng.integers(-2, 3, shape) / self.pick(1, 2, 3)

    def draw_parameters(self):
        self.shift.value, self.slope.value = self.numbers(N), self.numbers(N, N)
        self.weight.value = self.pick(0, 0.5, 3)

    def affine(self, depth=2):
        if depth == 0:
            return self.pick(self.x, self.x, self.y, self.X[:, 1], self.X @ self.numbers(2))
        e = self.affine(depth - 1)
        return self.pick(
            lambda: e,
            lambda: e - self.numbers(N),
            lambda: e + self.shift,
            lambda: e - self.affine(depth - 1),
            lambda: self.numbers(N, N) @ e,
            lambda: sp.csr_array(self.numbers(N, N)) @ e + 1,
            lambda: self.slope @ e,
            lambda: cp.multiply(self.numbers(N), e),
            lambda: -e[::-1] / 2,
            lambda: cp.cumsum(e),
            lambda: cp.hstack([cp.diff(e), 1]),
        )()

    def piecewise(self):
        e = self.affine()
        return self.pick(
            lambda: cp.norm1(e),
            lambda: cp.norm_inf(e),
            lambda: cp.sum(cp.pos(e)),
            lambda: np.abs(self.numbers(N)) @ cp.neg(e),
            lambda: cp.sum(cp.maximum(e, self.affine(), -1)),
            lambda: -cp.min(e),
            lambda: cp.sum_largest(cp.abs(e), 2),
            lambda: cp.tv(e),
            lambda: cp.sum(cp.pos(cp.abs(e) - 1)),
            lambda: cp.sum(cp.max(cp.abs(self.X - 1), axis=0)),
        )()

    def conic(self):
        e, root = self.affine(), self.numbers(2, N)
        return self.pick(
            lambda: cp.norm(e),
            lambda: cp.norm(self.numbers(9, N) @ e - self.numbers(9)),
            lambda: cp.sum(cp.norm(self.X - self.numbers(N, 2), axis=self.pick(0, 1))),
            lambda: cp.max(cp.norm(cp.vstack([e, self.affine()]), axis=0)),
            lambda: cp.norm(cp.pos(e)),
            lambda: cp.quad_over_lin(e, self.affine()[0] + 3),
            lambda: cp.sum_squares(e),
            lambda: cp.quad_form(e, root.T @ root + np.eye(N)),
            lambda: cp.sum(cp.huber(e)),
            lambda: cp.norm1(e + 1j * self.affine()),
        )()

    def convex(self):
        if self.with_cones and self.pick(True, False):
            return self.pick(1, self.weight) * self.conic()
        e, root = self.affine(), self.numbers(2, N)
        term = self.pick(
            lambda: cp.sum_squares(e),
            lambda: cp.sum_squares(self.numbers(9, N) @ e - self.numbers(9)),
            lambda: cp.sum_squares(self.X - self.numbers(N, 2)),
            lambda: cp.quad_form(e, cp.psd_wrap(root.T @ root)),
            lambda: np.abs(self.numbers(N)) @ cp.square(e),
            lambda: cp.quad_over_lin(e, 4),
            lambda: cp.sum(cp.huber(e, 0.5)),
            lambda: cp.sum_squares(cp.pos(e)),
            lambda: cp.square(cp.norm1(e)),
            lambda: self.numbers(N) @ e,
            self.piecewise,
            self.piecewise,
        )()
        return self.pick(1, 0.25, 2, self.weight) * term

    def indefinite(self):
        e, other, M = self.affine(), self.affine(), self.numbers(N, N)
        term = self.pick(
            lambda: e @ other,
            lambda: e[0] * other[1],
            lambda: cp.sum(cp.multiply(e, other)),
            lambda: cp.quad_form(e, M + M.T),
            lambda: cp.sum_squares(e) - cp.sum_squares(other),
            lambda: self.numbers(N) @ cp.square(e),
            lambda: cp.trace(self.X.T @ M @ self.X),
        )()
        return self.pick(1, -0.5, self.weight) * term

    def constraint(self):
        if self.with_cones and self.pick(True, False):
            return self.pick(
                lambda: self.conic() <= self.pick(0.3, 4, 30, self.weight + 0.7),
                lambda: cp.SOC(self.affine()[0] + 1.3, self.affine()),
            )()
        return self.pick(
            lambda: self.affine() <= self.numbers(N) + 2,
            lambda: self.affine(0) >= self.shift - 1,
            lambda: self.affine()[0] == self.numbers(),
            lambda: self.y == self.affine(),
            lambda: self.piecewise() <= 4,
            lambda: cp.abs(self.affine()) <= 3,
        )()

    def problem(self, convex):
        terms = [self.convex() for _ in range(self.rng.integers(1, 4))]
        constraints = [self.constraint() for _ in range(self.rng.integers(3))]
        if not convex:
            terms += [self.indefinite() for _ in range(self.rng.integers(1, 3))]
        if not convex or self.pick(True, False):
            constraints += [c for v in (self.x, self.y, self.X) for c in (v <= 3, v >= -3)]
        objective = self.pick(cp.Minimize(sum(terms)), cp.Maximize(1 - sum(terms)))
        return cp.Problem(objective, constraints)


def check(seed, convex, with_cones=False):
    grammar = Grammar(seed, with_cones)
    problem = grammar.problem(convex)
    peer = cp.Problem(problem.objective if convex else cp.Minimize(0), problem.constraints)
    for _ in range(2):
        problem.solve(solver="BOXQP")
        if problem.status in cp.settings.SOLUTION_PRESENT:
            assert problem.solver_stats.extra_stats.success
            assert problem.solution.opt_val == pytest.approx(problem.objective.value, 1e-7, 1e-7)
            assert all(np.max(c.violation()) <= 1e-7 for c in problem.constraints)
        status, value = problem.status, problem.value
        # CVXPY fails to compile some of these with a quadratic objective for a cone solver.
        peer.solve(solver="CLARABEL", warm_start=False, use_quad_obj=False)
        assert ("infeasible" in status) == ("infeasible" in peer.status)
        if convex:
            assert value == pytest.approx(peer.value, 1e-5, 1e-5)
        grammar.draw_parameters()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("convex", [True, False])
@pytest.mark.parametrize("first", [0, 20])
def test_random_models(first, convex):
    for seed in range(first, first + 20):
        check(seed, convex)


@pytest.mark.filterwarnings("ignore")
def test_random_models_with_cones():
    for seed in range(21):
        check(seed, True, with_cones=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [256, 835, 1285])
def test_a_best_value_that_is_never_reached_is_not_called_optimal(seed):
    with pytest.raises(cp.SolverError, match=r"may have no best point. Put finite limits on var"):
        check(seed, True, with_cones=True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", [205, 659, 1062, 1090, 1172, 1423, 1886])
def test_a_solution_of_zero_with_cones(seed):
    check(seed, True, with_cones=True)
