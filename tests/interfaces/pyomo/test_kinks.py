"""`abs`, `max` and `min`."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.core.expr import MaxExpression, MinExpression
from scipy.optimize import linprog

import boxqp  # noqa: F401


def most(*terms):
    return MaxExpression(terms)


def least(*terms):
    return MinExpression(terms)


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(-4, 4), initialize=2), pyo.Var(bounds=(-4, 4))
    m.weight = pyo.Param(initialize=3, mutable=True)
    return m


def solve(m, solver=None):
    results = (solver or pyo.SolverFactory("boxqp_nlp")).solve(m)
    assert results.solver.termination_condition == "optimal", results.solver.message
    return [m.x.value, m.y.value]


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("cost", "solution"),
    [
        (lambda x, y: 3 * abs(x - 1) + x**2 + abs(y) + (y - 2) ** 2, [1, 1.5]),
        (lambda x, y: most(pyo.exp(x), pyo.exp(-x)) + most(y, 1, -y) + y**2, [0, 0]),
        (lambda x, y: -least(x, 2 - x) + most(abs(y - 1), 0.5 * abs(y - 1)) / 2, [1, 1]),
        (lambda x, y: pyo.exp(abs(x - y)) + (1 + abs(y - 1)) ** 2 + x / 4, [1, 1]),
        (lambda x, y: pyo.log(1 + abs(x**2 - 1)) + (x - 1.1) ** 2 + abs(y) ** 2, [1, 0]),
    ],
)
def test_in_the_objective(m, cost, solution, sense):
    m.cost = pyo.Objective(expr=sense * cost(m.x, m.y), sense=sense)
    assert solve(m) == pytest.approx(solution, abs=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
def test_in_a_constraint_with_its_dual_and_slack(m, sign):
    m.cost = pyo.Objective(expr=(m.x - 3) ** 2 + (m.y - 1) ** 2)
    m.norm = pyo.Expression(expr=abs(m.x) + abs(m.y))
    m.ball = pyo.Constraint(expr=(None, m.norm, 1) if sign > 0 else (-1, -m.norm, None))
    m.dual, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    assert solve(m) == pytest.approx([1, 0], abs=1e-9)
    assert m.dual[m.ball] == pytest.approx(-4 * sign)
    assert m.slack[m.ball] == pytest.approx(0, abs=1e-9)
    assert len(list(m.component_data_objects(pyo.Var))) == 2


def test_a_weight_that_changes_its_sign(m):
    m.cost = pyo.Objective(expr=m.weight * abs(m.x - 1) + m.x**2 + m.y**2)
    solver = pyo.SolverFactory("boxqp_nlp")
    assert solve(m, solver) == pytest.approx([1, 0])
    m.weight.value, m.x.value = -3, 0
    assert solve(m, solver) == pytest.approx([-1.5, 0])


def test_least_absolute_deviations_agree_with_a_linear_program():
    random, m = np.random.default_rng(0), pyo.ConcreteModel()
    A, b, identity = random.normal(size=(80, 4)), random.standard_cauchy(80), np.eye(80)
    m.x = pyo.Var(range(4))
    m.cost = pyo.Objective(expr=sum(abs(A[i] @ list(m.x.values()) - b[i]) for i in range(80)))
    pyo.assert_optimal_termination(pyo.SolverFactory("boxqp").solve(m))
    rows, bounds = np.c_[A, identity, -identity], [(None, None)] * 4 + [(0, None)] * 160
    expected = linprog(np.r_[np.zeros(4), np.ones(160)], A_eq=rows, b_eq=b, bounds=bounds)
    assert m.cost() == pytest.approx(expected.fun, rel=1e-9)


def test_a_kink_that_stays_is_named(m):
    m.cost = pyo.Objective(expr=m.y + (m.x - 0.8) ** 2)
    m.link = pyo.Constraint(expr=m.y == 3 * abs(m.x - 1))
    solver = pyo.SolverFactory("boxqp").solve(m, options={"max_iter": 40}).solver
    assert solver.termination_condition in ("solverFailure", "maxIterations")
    assert "abs in 'link'" in solver.message
