"""Least squares and penalized slacks reach their own methods, with all values and duals."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import boxqp  # noqa: F401 (registers the solver)

pyo = pytest.importorskip("pyomo.environ")

RNG = np.random.default_rng(0)
C, D = RNG.standard_normal((12, 5)), RNG.standard_normal(12)


def model():
    m = pyo.ConcreteModel()
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("method", ["auto", "block_pivot", "interior", "box"])
def test_least_squares(method, sense):
    m = model()
    m.x = pyo.Var(range(5), bounds=(0, None))
    m.shift = pyo.Param(initialize=0, mutable=True)
    m.cap = pyo.Constraint(range(5), rule=lambda m, j: m.x[j] <= 0.2)
    fit = sum((sum(C[i, j] * m.x[j] for j in m.x) - D[i] - m.shift) ** 2 for i in range(12))
    m.cost = pyo.Objective(expr=sense * fit, sense=sense)
    solver = pyo.SolverFactory("boxqp")
    for shift in 0, -1:
        m.shift = shift
        results = solver.solve(m, options={"method": method})
        assert results.solver.method == ("block_pivot" if method == "auto" else method)
        x = lsq_linear(C, D + shift, (0, 0.2), method="bvls", tol=1e-14).x
        slope = 2 * C.T @ (C @ x - D - shift)
        np.testing.assert_allclose([m.x[j].value for j in m.x], x, atol=1e-10)
        duals, costs = [m.dual[m.cap[j]] for j in m.x], [m.rc[m.x[j]] for j in m.x]
        np.testing.assert_allclose(duals, sense * np.minimum(slope, 0), atol=1e-9)
        np.testing.assert_allclose(costs, sense * np.maximum(slope, 0), atol=1e-9)


def test_penalized_slacks():
    """Demand of 4 is worth meeting until the marginal cost 2x reaches the price 3 of a shortage."""
    m = model()
    m.x, m.short, m.over = pyo.Var(), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.demand = pyo.Constraint(expr=m.x + m.short - m.over == 4)
    m.cost = pyo.Objective(expr=m.x**2 + 3 * m.short + m.over)
    results = pyo.SolverFactory("boxqp").solve(m, options={"method": "working_set"})
    assert results.solver.method == "working_set"
    assert (m.x.value, m.short.value, m.over.value) == pytest.approx((1.5, 2.5, 0))
    assert (m.dual[m.demand], m.rc[m.short], m.rc[m.over]) == pytest.approx((3, 0, 4))
