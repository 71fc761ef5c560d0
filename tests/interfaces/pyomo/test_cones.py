"""Convex quadratic constraints are solved as cones, and answered as constraints."""

import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

pyo = pytest.importorskip("pyomo.environ")
pmo = pytest.importorskip("pyomo.kernel")

from pyomo.contrib.solver.common.factory import SolverFactory  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError  # noqa: E402

import boxqp.interfaces.pyomo  # noqa: E402, F401

Q = np.array([[2.0, 1, 0], [1, 3, -1], [0, -1, 1]])


@pytest.fixture(autouse=True)
def _without_casadi(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)


def model(constraint, sense=pyo.minimize):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(-9, 9))
    m.t, m.s, m.n = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(-9, 0))
    m.p = pyo.Param(initialize=2.0, mutable=True)
    cost = sum((x - 3 - i) ** 2 for i, x in m.x.items()) + (m.t + 1) ** 2 + m.s**2 + m.n**2
    m.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    m.c = pyo.Constraint(expr=constraint(m, m.x))
    m.dual, m.slack = (
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    return m


def solve(m, solver=None, **options):
    return (solver or SolverFactory("boxqp")).solve(m, **options).extra_info.result


FORMS = {
    "ball": lambda m, x: x[0] ** 2 + x[1] * x[1] + x[2] ** 2 <= m.p,
    "moved": lambda m, x: (x[0] - 1) ** 2 + 3 * (x[1] + x[2] - 2) ** 2 + 1 <= m.p,
    "matrix": lambda m, x: sum(Q[i, j] * x[i] * x[j] for i in x for j in x) + x[0] <= m.p,
    "singular": lambda m, x: x[0] ** 2 + 2 * x[0] * x[1] + x[1] ** 2 <= m.p,
    "products": lambda m, x: (x[0] + 1) * (x[0] + x[1] - 2) + x[1] ** 2 <= m.p,
    "concave": lambda m, x: m.t - x[0] ** 2 - 2 * x[1] ** 2 >= -m.p,
    "norm": lambda m, x: x[0] ** 2 + x[1] ** 2 - (2 * m.t + 1) ** 2 <= -m.p,
    "negative side": lambda m, x: x[0] ** 2 + x[1] ** 2 - m.n**2 <= -m.p,
    "rotated": lambda m, x: x[0] ** 2 + x[1] ** 2 - 2 * m.t * m.s <= -m.p,
    "hyperbola": lambda m, x: m.t * m.s >= m.p,
    "inactive": lambda m, x: x[0] ** 2 <= 100 * m.p,
}


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("form", FORMS)
def test_the_dual_meets_the_conditions_of_the_constraint_as_stated(form, sense):
    m = model(FORMS[form], sense)
    result = solve(m)
    assert (result.status, len(result.cone_multipliers)) == ("optimal", 1)
    lower, body, upper = m.c.to_bounded_expression(evaluate_bounds=True)
    slack = (upper if lower is None else lower) - pyo.value(body)
    assert_allclose([m.slack[m.c], m.dual[m.c] * slack], [slack, 0], atol=1e-8)
    assert (slack if lower is None else -slack) > -1e-8
    assert (m.dual[m.c] != 0) == (form != "inactive") == bool(result.active_rows[0])
    inside = [v for v in m.component_data_objects(pyo.Var) if v.lb + 1e-6 < v.value < v.ub - 1e-6]
    slopes = pyo.differentiate(m.cost.expr - m.dual[m.c] * body, wrt_list=inside)
    assert_allclose(slopes, 0, atol=1e-7)


def test_a_sweep_reuses_the_last_answer_and_survives_a_change_of_shape():
    m, solver = model(FORMS["ball"]), SolverFactory("boxqp")
    solve(m, solver)
    m.p = 2.1
    assert solve(m, solver).iterations == 0
    assert_allclose([x.value for x in m.x.values()], np.array([3, 4, 5]) * (2.1 / 50) ** 0.5)
    for constraint, x0 in (m.x[0] ** 2 <= 4, 2), (m.x[0] <= 1, 1), (m.x[0] ** 2 <= 0.25, 0.5):
        m.c.set_value(constraint)
        assert solve(m, solver).status == "optimal"
        assert_allclose(m.x[0].value, x0)


@pytest.mark.parametrize("limit", [2.0, -1.0])
def test_a_conflict_names_the_constraint(limit):
    m = model(FORMS["ball"])
    m.p, m.far = limit, pyo.Constraint(expr=m.x[0] + m.x[1] >= 5)
    options = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    info = SolverFactory("boxqp").solve(m, **options).extra_info
    assert info.result.status == "infeasible"
    assert f"constraint 'c' <= {limit:g}" in info.message


@pytest.mark.parametrize("rotated", [False, True])
def test_the_cones_of_the_kernel(rotated):
    b = pmo.block()
    b.x = pmo.variable_list(pmo.variable() for _ in range(2))
    if rotated:
        b.cone = pmo.conic.rotated_quadratic.as_domain(r1=2, r2=1, x=list(b.x))
    else:
        b.cone = pmo.conic.quadratic.as_domain(r=2, x=list(b.x))
    b.cost = pmo.objective(3 * b.x[0] - 4 * b.x[1])
    results = pyo.SolverFactory("boxqp").solve(b)
    assert results.solver.termination_condition == "optimal"
    assert_allclose([x.value for x in b.x], [-1.2, 1.6], rtol=1e-8)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda m, x: x[0] ** 2 + x[1] ** 2 >= 1,
        lambda m, x: x[0] ** 2 + x[1] ** 2 == 1,
        lambda m, x: pyo.inequality(1, x[0] ** 2, 2),
        lambda m, x: x[0] ** 2 <= x[1] ** 2,  # x[1] may have either sign
        lambda m, x: x[0] ** 2 <= m.t**2 + 1,
        lambda m, x: x[0] ** 2 <= m.t**2 + x[1],
        lambda m, x: m.t * m.s <= 1,
        lambda m, x: x[0] ** 2 + 2.0001 * x[0] * x[1] + x[1] ** 2 <= 1,
    ],
)
def test_a_nonconvex_constraint_is_not_taken_for_a_cone(constraint):
    with pytest.raises(IncompatibleModelError, match=r"'c'.*CasADi"):
        solve(model(constraint))


def test_what_cannot_stand_beside_cones_is_named():
    m = model(FORMS["ball"])
    m.cost.set_value(m.x[0] * m.x[1])
    with pytest.raises(IncompatibleModelError, match="'c' only with an objective that is convex"):
        solve(m)
    m = model(FORMS["ball"])
    m.x[0].domain = pyo.Integers
    with pytest.raises(IncompatibleModelError, match="'c' only among continuous variables"):
        solve(m)


@pytest.mark.parametrize("n", [80, 200])
def test_an_unbounded_chain_of_hyperbolas(n):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, None), initialize=1.0)
    m.c = pyo.Constraint(range(n - 1), rule=lambda m, i: m.x[i] * m.x[i + 1] >= 1)
    m.cost = pyo.Objective(expr=-sum(m.x.values()))
    options = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    assert solve(m, **options).status == "unbounded"


@pytest.mark.parametrize("unit", [1e-8, 1e-4, 1e4, 1e8])
def test_factors_of_very_different_sizes(unit):
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.c = pyo.Constraint(expr=(m.x + unit / 2) * (m.y + 0.5 / unit) >= 1)
    m.cost, m.dual = (
        pyo.Objective(expr=m.x / unit + m.y * unit),
        pyo.Suffix(direction=pyo.Suffix.IMPORT),
    )
    assert solve(m).status == "optimal"
    assert_allclose([m.x.value / unit, m.y.value * unit, m.dual[m.c]], [0.5, 0.5, 1], rtol=1e-6)


def test_a_best_value_that_is_never_reached_names_the_variable():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.c, m.cost = pyo.Constraint(expr=m.x * m.y >= 1), pyo.Objective(expr=m.x)
    results = pyo.SolverFactory("boxqp").solve(m, load_solutions=False)
    assert "Put finite limits on 'y'." in str(results.solver.message)
