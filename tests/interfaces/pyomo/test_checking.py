"""A fault in the translation does not come back as a success, and a sound one always does."""

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError
from pyomo.core.expr.numeric_expr import ProductExpression

from boxqp.interfaces.pyomo.expansion import Expander


def model(size):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), bounds=(1, 9))
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    m.order = pyo.Constraint(range(1, size), rule=lambda m, j: m.x[j] >= m.x[j - 1])
    return m


@pytest.mark.parametrize(("place", "size"), [("cost", 2), ("half", 2), ("half", 2000)])
def test_a_wrong_translation_is_caught(monkeypatch, place, size):
    m = model(size)
    halved = (m.x[0] + m.x[1]) / 2
    if place == "cost":
        m.cost.expr += halved
    else:
        m.half = pyo.Constraint(expr=halved >= 3)
    monkeypatch.setattr(Expander, "_add_quotient", lambda s, node, *to: s._add(node.args[0], *to))
    results = pyo.SolverFactory("boxqp").solve(m, load_solutions=False)
    assert results.solver.termination_condition == "solverFailure"
    assert f"Pyomo gives '{place}' another value" in results.solver.message
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("boxqp").solve(m, raise_exception_on_nonoptimal_result=False)


@pytest.mark.parametrize(
    "term",
    [
        lambda m: (m.x[0] + 1e9) ** 2 - (m.x[0] + 1e9) * (1e9 + m.x[0]),
        lambda m: (1e17 * m.x[0] + m.x[1]) - 1e17 * m.x[0],
        lambda m: ProductExpression((0, pyo.log(m.x[0] - 5))),
        lambda m: pyo.Expr_if(m.p >= 0, m.x[0], m.x[1] / m.p),
    ],
)
def test_cancellation_and_undefined_terms_raise_no_alarm(term):
    m = model(2)
    m.p = pyo.Param(initialize=0, mutable=True)
    m.cost.expr += term(m)
    pyo.assert_optimal_termination(pyo.SolverFactory("boxqp").solve(m))
