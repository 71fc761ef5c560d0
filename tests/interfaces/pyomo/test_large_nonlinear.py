"""Models that take barrier steps, free final times, and the search from many starts."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import brentq
from scipy.special import ellipk

from boxqp.interfaces.pyomo.solver import Boxqp


def solve(m, solver=None, **options):
    keywords = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
    results = (solver or Boxqp()).solve(m, solver_options=options, **keywords)
    results.solution_loader.load_vars()
    return results.extra_info.result


def sprint(n, distance=10.0, start=1.0, force=1.0):
    """From rest to rest in the least time, which is 2 sqrt(distance / force) for an even n."""
    m, nodes = pyo.ConcreteModel(), range(n + 1)
    m.force = pyo.Param(initialize=force, mutable=True)
    m.end = pyo.Var(bounds=(0, None), initialize=start)
    m.x = pyo.Var(nodes, initialize=lambda m, k: distance * k / n)
    m.v, m.a = pyo.Var(nodes, initialize=0), pyo.Var(range(n), bounds=(-m.force, m.force))
    m.move = pyo.Constraint(range(n), rule=lambda m, k: m.x[k + 1] == m.x[k] + m.end / n * m.v[k])
    m.push = pyo.Constraint(range(n), rule=lambda m, k: m.v[k + 1] == m.v[k] + m.end / n * m.a[k])
    for variable in m.x[0], m.x[n], m.v[0], m.v[n]:
        variable.fix()
    m.time = pyo.Objective(expr=m.end)
    return m


@pytest.mark.parametrize("n", [4, 10, 60])
@pytest.mark.parametrize(
    ("distance", "start", "force"), [(10, 1, 1), (100, None, 1), (1e-6, 1, 1e-7), (1e6, 50, 1e2)]
)
def test_a_free_final_time(n, distance, start, force):
    m = sprint(n, distance, start, force)
    result = solve(m)
    assert result.status == "locally_optimal"
    assert m.end.value == pytest.approx(2 * (distance / force) ** 0.5, rel=1e-6)


def test_a_step_costs_about_one_factorization_and_the_active_set_is_exact():
    m, solver = sprint(300), Boxqp()
    result = solve(m, solver)
    assert result.factorizations <= 1.5 * result.iterations
    assert [a.value for a in m.a.values()] == [1] * 150 + [-1] * 150
    m.force.value = 1.1
    again = solve(m, solver)
    assert again.iterations < result.iterations / 2
    assert m.end.value == pytest.approx(2 * (10 / 1.1) ** 0.5)


@pytest.mark.parametrize("n", [4, 60])
def test_an_infeasible_model_names_what_is_violated_most(n):
    m = sprint(n)
    m.end.setub(5)
    result = solve(m)
    violations = {row.name: abs(row()) for row in [*m.move.values(), *m.push.values()]}
    named = result.message.split("Violated most: '")[1].split("'")[0]
    assert result.status == "infeasible"
    assert violations[named] == pytest.approx(max(violations.values()))


def test_a_loaded_column_buckles_from_its_straight_start():
    """Euler's elastica: the load is K(k)^2, for the modulus k = sin(tip / 2)."""
    m, n, load = pyo.ConcreteModel(), 200, 4.0
    m.angle = pyo.Var(range(n + 1), initialize=0)
    m.angle[0].fix()
    pairs = [(m.angle[k], m.angle[k + 1]) for k in range(n)]
    m.energy = pyo.Objective(
        expr=sum(n * (b - a) ** 2 / 2 + load * pyo.cos((a + b) / 2) / n for a, b in pairs)
    )
    assert solve(m).status == "locally_optimal"
    tip = brentq(lambda angle: ellipk(np.sin(angle / 2) ** 2) ** 2 - load, 0.1, 3)
    assert abs(m.angle[n].value) == pytest.approx(tip, rel=1e-4)


def pooling():
    """Haverly's pool. Its best profit is 400, and doing nothing is a local optimum."""
    m = pyo.ConcreteModel()
    m.flow, m.sulfur = pyo.Var("abxycd", bounds=(0, 300)), pyo.Var(bounds=(1, 3), initialize=2)
    a, b, x, y, c, d = (m.flow[name] for name in "abxycd")
    m.rows = pyo.ConstraintList(
        rule=[
            a + b == x + y,
            3 * a + b == m.sulfur * (x + y),
            m.sulfur * x + 2 * c <= 2.5 * (x + c),
            m.sulfur * y + 2 * d <= 1.5 * (y + d),
            x + c <= 100,
            y + d <= 200,
        ]
    )
    profit = 9 * (x + c) + 15 * (y + d) - 6 * a - 16 * b - 10 * (c + d)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def test_multistart_finds_the_best_plan_and_repeats_itself():
    first, second = (solve(pooling(), search="multistart", starts=8) for _ in range(2))
    assert first.success and first.objective == pytest.approx(400)
    assert first.statistics["starts"] == 8 and np.array_equal(first.x, second.x)


def test_multistart_keeps_its_best_answer_at_a_limit():
    local = solve(pooling())
    cut = solve(pooling(), search="multistart", max_iter=local.iterations + 3)
    assert cut.success and cut.objective >= local.objective and "cut short" in cut.message


def test_economies_of_scale_end_on_bounds_where_the_slopes_are_infinite():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(60), bounds=(0, None), initialize=1)
    m.demand = pyo.Constraint(expr=sum(m.x.values()) >= 5)
    m.cost = pyo.Objective(expr=sum((1 + j / 50) * pyo.sqrt(x) for j, x in m.x.items()))
    result = solve(m)
    assert result.success and sorted(result.x) == pytest.approx([0] * 59 + [5])
