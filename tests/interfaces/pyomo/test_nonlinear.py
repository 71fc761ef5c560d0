"""Nonlinear Pyomo models."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.expr import MaxExpression

from boxqp.interfaces.pyomo import nonlinear
from boxqp.interfaces.pyomo.solver import Boxqp
from boxqp.interfaces.pyomo.translation import NonlinearModelError


@pytest.fixture
def m():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), initialize={0: 0.3, 1: 0.6, 2: 1.4})
    m.p = pyo.Param(initialize=2.0, mutable=True)
    m.held = pyo.Var(initialize=1.5)
    m.held.fix()
    m.named = pyo.Expression(expr=m.x[0] * m.x[1] + 2 * m.x[2] + 1)
    return m


def recurrence(m, steps):
    if m.component("state") is None:
        m.state = pyo.Expression(range(steps + 1), initialize=m.x[0])
        for k in range(steps):
            m.state[k + 1] = m.state[k] + 1e-3 * pyo.sin(m.state[k] * m.x[1])
    return m.state[steps]


FUNCTIONS = "log log10 exp sqrt sin cos tan sinh cosh tanh asin acos atan asinh atanh"


@pytest.mark.parametrize(
    "make",
    [
        *(lambda m, f=f: getattr(pyo, f)(m.x[0] * m.x[1]) for f in FUNCTIONS.split()),
        lambda m: pyo.acosh(m.x[2]) - abs(m.x[0] - m.x[1]) ** 3,
        lambda m: m.x[0] ** m.x[1] + 2 ** m.x[2] + m.x[1] ** m.p + m.x[0] ** -1.5,
        lambda m: (m.x[0] - 0.3) ** 2 * m.x[0] * m.x[0] + (m.x[0] - 0.3) ** (m.p - 1),
        lambda m: -(m.p * (m.x[0] / m.x[1] - 4) / m.held) + m.held * m.x[2] + pyo.exp(m.held),
        lambda m: m.named * m.named + 3 * m.named - m.named,
        lambda m: sum(k * pyo.exp(k * m.x[k]) * m.x[(k + 1) % 3] for k in range(3)),
        lambda m: pyo.Expr_if(m.x[0] >= 0.5, pyo.exp(m.x[0]), m.x[1] ** 3),
        lambda m: pyo.Expr_if(pyo.inequality(0, m.x[0], 1), m.x[1] ** 3, m.x[2]),
        lambda m: pyo.Expr_if(m.held == 1.5, m.x[1] ** 3, m.x[2]) + pyo.ceil(m.held),
        lambda m: pyo.Expr_if(m.p >= 1, pyo.Expr_if(m.x[0] >= 0.5, m.x[2], m.x[1] ** 3), m.x[0]),
        lambda m: pyo.sqrt((m.p - 2) * m.x[0]) + (m.x[1] * (m.held - 1.5)) ** 0.6 + m.x[2] ** 3,
        lambda m: pyo.sin(m.x[0] * pyo.floor(m.held)) * pyo.ceil(m.held),
        lambda m: sum(pyo.log(m.x[k % 3] + k * m.x[k % 2]) for k in range(2, 900)) / 100,
        lambda m: recurrence(m, 6),
        lambda m: m.x[0] * MaxExpression((m.x[0], m.x[1] ** 3, m.x[2] ** 2)),
    ],
)
def test_derivatives_against_differences_of_pyomos_values(m, make):
    m.cost = pyo.Objective(expr=make(m) + sum(m.x.values()), sense=pyo.maximize)
    m.row = pyo.Constraint(expr=(0, make(m), 1))
    functions = nonlinear.NonlinearReader().read(m, NonlinearModelError("")).program.functions
    x, h = np.array([0.3, 0.6, 1.4]), 1e-4

    def values(point):
        m.x.set_values(dict(enumerate(point.tolist())))
        return np.array([-pyo.value(m.cost), pyo.value(m.row.body)])

    def slopes(function, point):
        return np.array([function(point + e) - function(point - e) for e in h * np.eye(3)]) / 2 / h

    assert np.hstack(functions.values(x)) == pytest.approx(values(x))
    gradient, jacobian, *_ = functions.derivatives(x, x, True)
    assert np.c_[gradient, jacobian.to_dense().T] == pytest.approx(slopes(values, x), 1e-5, 1e-6)
    expected = slopes(lambda point: slopes(values, point) @ [0.5, 3], x)
    assert functions.hessian(x, 0.5, np.array([3.0])).to_dense() == pytest.approx(
        expected, 1e-4, 1e-5
    )


def test_a_long_recurrence_is_read_once(m):
    m.x[1].bounds = 1, 1
    m.cost = pyo.Objective(expr=(recurrence(m, 300) - 2) ** 2)
    Boxqp().solve(m)
    state = m.x[0].value
    for _ in range(300):
        state += 1e-3 * np.sin(state)
    assert state == pytest.approx(2)


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_duals_are_derivatives_of_the_objective(m, sense):
    m.top = pyo.Param(initialize=0.5, mutable=True)
    m.x[0].setub(m.top)
    m.cost = pyo.Objective(expr=-int(sense) * (3 * m.x[0] + m.x[1] + 7), sense=sense)
    m.disc = pyo.Constraint(expr=pyo.exp(m.x[0] ** 2 + m.x[1] ** 2 - m.p) <= 1)
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    results = pyo.SolverFactory("boxqp").solve(m)
    assert results.solver.termination_condition == "locallyOptimal"
    root, sign = 1.75**0.5, -int(sense)  # the optimum is 3 top + sqrt(p - top^2) + 7
    assert pyo.value(m.cost) == pytest.approx(sign * (8.5 + root))
    assert m.dual[m.disc] == pytest.approx(sign * 0.5 / root)
    assert m.rc[m.x[0]] == pytest.approx(sign * (3 - 0.5 / root))


def test_a_re_solve_is_short_and_agrees_with_a_fresh_one():
    def pendulum(start):
        m, steps = pyo.ConcreteModel(), range(60)
        m.start = pyo.Param(initialize=start, mutable=True)
        m.a, m.b, m.u = pyo.Var(range(61)), pyo.Var(range(61)), pyo.Var(steps, bounds=(-0.5, 0.5))
        m.rows = pyo.ConstraintList(rule=[m.a[0] == m.start, m.b[0] == 0])
        for k in steps:
            m.rows.add(m.a[k + 1] == m.a[k] + 0.1 * m.b[k])
            m.rows.add(m.b[k + 1] == m.b[k] + 0.1 * (m.u[k] - pyo.sin(m.a[k + 1])))
        m.cost = pyo.Objective(expr=sum(m.a[k] ** 2 + m.u[k] ** 2 for k in steps))
        return m

    m, solver = pendulum(2.0), Boxqp()
    solver.solve(m)
    m.start.value = 2.02
    again, fresh = (
        s.solve(x).extra_info.result for s, x in [(solver, m), (Boxqp(), pendulum(2.02))]
    )
    assert again.objective == pytest.approx(fresh.objective)
    assert again.iterations <= 3 < fresh.iterations


@pytest.mark.parametrize("top", [0.99, 0.5, -0.01])
def test_a_re_solve_whose_start_misses_a_linear_row(m, top):
    m.x.setlb(0)
    m.cost = pyo.Objective(expr=pyo.cosh(m.x[0] - 2) + pyo.cosh(m.x[1] - 2))
    m.row = pyo.Constraint(expr=m.x[0] + m.x[1] <= m.p)
    m.p.value, solver = 1 if top > 0 else 0, Boxqp()
    solver.solve(m)
    m.p.value = top
    results = solver.solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.extra_info.result.status == ("locally_optimal" if top > 0 else "infeasible")
    assert results.extra_info.result.x == pytest.approx([max(top, 0) / 2] * 2)


def test_equations_without_an_objective(m):
    m.row = pyo.Constraint(expr=pyo.exp(m.x[0]) == m.p)
    Boxqp().solve(m)
    assert m.x[0].value == pytest.approx(np.log(2))


def test_infeasibility_is_called_local(m):
    m.row = pyo.Constraint(expr=pyo.exp(m.x[0] ** 2) <= 0)
    results = Boxqp().solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.locallyInfeasible
    assert results.solution_loader.get_vars()[m.x[0]] == pytest.approx(0, abs=1e-6)
    m.x[0].bounds = 2, 1
    results = Boxqp().solve(m, load_solutions=False, raise_exception_on_nonoptimal_result=False)
    assert results.termination_condition is TerminationCondition.provenInfeasible


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda m: pyo.log(-m.x[0]), ValueError, "'culprit' is not finite at the start"),
        (lambda m: pyo.floor(m.x[0]), IncompatibleModelError, "'culprit': floor is not"),
        (lambda m: m.outside(m.x[0]), IncompatibleModelError, "'culprit': the derivatives"),
        (lambda m: m.x[0] ** 3 / (m.p - 2), ValueError, "'culprit' cannot be evaluated"),
        (lambda m: m.count**3, IncompatibleModelError, "'count' is discrete"),
    ],
)
def test_the_cause_of_a_refusal_is_named(m, make, error, message):
    m.outside, m.count = pyo.ExternalFunction(lambda x: x), pyo.Var(domain=pyo.Integers)
    m.cost = pyo.Objective(expr=m.x[1] ** 4)
    m.culprit = pyo.Constraint(expr=make(m) <= 1)
    with pytest.raises(error, match=message):
        Boxqp().solve(m)


def test_settings_for_qps_are_refused(m):
    m.cost = pyo.Objective(expr=m.x[1] ** 4)
    with pytest.raises(ValueError, match="method='dense' is for QPs"):
        Boxqp().solve(m, solver_options={"method": "dense"})


def test_the_missing_extra_is_named(m, monkeypatch):
    monkeypatch.setattr(nonlinear, "find_spec", lambda name: None)
    m.cost = pyo.Objective(expr=m.x[1] ** 4)
    with pytest.raises(IncompatibleModelError, match=r"'cost'.*pip install casadi"):
        Boxqp().solve(m)


def test_long_sums_inside_a_function_have_their_full_hessians():
    rng, m = np.random.default_rng(0), pyo.ConcreteModel()
    x, slopes, y = rng.normal(size=400), rng.normal(size=(2, 400)), np.array([2.0, -3.0])
    m.x = pyo.Var(range(400))
    m.rows = pyo.Constraint(
        range(2), rule=lambda m, i: pyo.log(sum(pyo.exp(slopes[i, j] * m.x[j]) for j in m.x)) <= 9
    )
    functions = nonlinear.NonlinearReader().read(m, NonlinearModelError("")).program.functions
    shares = np.exp(slopes * x) / np.exp(slopes * x).sum(axis=1, keepdims=True)
    gradients = slopes * shares
    expected = np.diag(y @ (slopes * gradients)) - (gradients.T * y) @ gradients
    np.testing.assert_allclose(functions.hessian(x, 1.0, y).to_dense(), expected, atol=1e-12)


def test_conditions_on_params_and_on_variables_are_told_apart():
    m = pyo.ConcreteModel()
    m.x, m.p = pyo.Var(initialize=-1), pyo.Param(initialize=3, mutable=True)
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.p >= 2, (m.x + 1) ** 2, (m.x + 2) ** 2))
    for m.p, best in (3, -1), (1, -2):
        assert Boxqp().solve(m).extra_info.result.status == "optimal"
        assert m.x.value == pytest.approx(best)
    # These two halves join smoothly at zero, and the start lies in the wrong one.
    halves = pyo.Expr_if(m.x <= 0, m.x**2 - 4 * m.x, 2 * m.x**2 - 4 * m.x)
    m.cost.expr = pyo.Expr_if(m.p <= 2, halves, 0)
    Boxqp().solve(m)
    assert m.x.value == pytest.approx(1)
