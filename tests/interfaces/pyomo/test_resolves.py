"""One solver object on a model that keeps changing."""

import copy
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import boxqp  # noqa: F401

N = 12
QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def make_model(rng):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(5), initialize=1.0, mutable=True)
    m.x = pyo.Var(range(N), bounds=(-m.p[0], 1))
    m.term = pyo.Expression(expr=m.x[0])
    squares = sum((m.x[j] - m.p[1] * rng.normal()) ** 2 for j in range(N))
    m.cost = pyo.Objective(expr=squares + m.p[2] * (m.x[0] - m.x[1]) ** 2 + m.term)
    m.rows = pyo.ConstraintList()
    for _ in range(6):
        add_row(m, rng)
    return m


def add_row(m, rng):
    chosen = rng.choice(N, rng.integers(1, 5), replace=False)
    m.rows.add(m.p[3] * sum(rng.normal() * m.x[j] for j in chosen) <= 0.2 * m.p[4])


def change(m, rng):
    x, row = m.x[rng.integers(N)], m.rows[1 + rng.integers(len(m.rows))]

    def turn_round():
        m.cost.set_value(-m.cost.expr)
        m.cost.sense = -m.cost.sense

    changes = [
        lambda: m.p[rng.integers(5)].set_value(rng.choice([0, rng.uniform(0.5, 2)])),
        lambda: x.fix(rng.uniform(-1, 1)),
        lambda: m.x.unfix(),
        lambda: x.setub(rng.choice([None, rng.uniform(-0.2, 1)])),
        lambda: row.deactivate() if row.active else row.activate(),
        lambda: row.set_value(x >= rng.uniform(-1, 0.3)),
        lambda: add_row(m, rng),
        lambda: m.term.set_value(rng.normal() * x + rng.normal()),
        lambda: x.set_value(rng.normal(), skip_validation=True),
        turn_round,
    ]
    changes[rng.integers(len(changes))]()


@pytest.mark.parametrize(
    ("seed", "method"), [*enumerate(["auto", "dense", "interior", "working_set"])]
)
def test_any_sequence_of_changes_matches_a_fresh_highs(seed, method):
    rng = np.random.default_rng(seed)
    m, solver = make_model(rng), SolverFactory("boxqp", solver_options={"method": method})
    for _ in range(25):
        change(m, rng)
        ours, theirs = solver.solve(m, **QUIET), SolverFactory("highs").solve(m, **QUIET)
        assert ours.termination_condition == theirs.termination_condition
        if pyo.check_optimal_termination(theirs):
            assert ours.incumbent_objective == pytest.approx(theirs.incumbent_objective, abs=1e-6)
            ours.solution_loader.load_vars()
            assert pyo.value(m.cost) == pytest.approx(ours.incumbent_objective)


@pytest.mark.parametrize("load", [True, False])
@pytest.mark.parametrize(
    "disturb",
    [
        lambda m: m.p[1].set_value(1.001),
        lambda m: m.x[3].fix(0),
        lambda m: m.rows.add(m.x[0] + m.x[1] <= 50),
    ],
)
def test_a_re_solve_goes_on_from_the_working_set(disturb, load):
    rng = np.random.default_rng(0)
    m, solver = make_model(rng), pyo.SolverFactory("boxqp")
    for _ in range(30):
        add_row(m, rng)
    solver.solve(m, load_solutions=load)
    disturb(m)
    warm = solver.solve(m, load_solutions=load).solver.iterations
    cold = solver.solve(m, warmstart=False).solver.iterations
    assert warm <= cold / 2


def test_values_set_after_a_solve_are_the_next_start():
    m, solver = pyo.ConcreteModel(), pyo.SolverFactory("boxqp")
    m.x = pyo.Var(bounds=(-1, 2))
    m.cost = pyo.Objective(expr=-(m.x**2))
    for start, end in (-0.5, -1), (0.5, 2), (0.5, 2), (-0.5, -1):
        m.x = start
        solver.solve(m)
        assert m.x.value == end


def test_a_nonconvex_model_that_is_not_loaded_keeps_its_start():
    m, solver = pyo.ConcreteModel(), SolverFactory("boxqp")
    m.x, m.top = pyo.Var(bounds=(-1, 1), initialize=0), pyo.Param(mutable=True)
    m.cost = pyo.Objective(expr=-((m.x - m.top) ** 2))
    for m.top, end in (0.5, -1), (-0.5, 1):
        assert solver.solve(m, **QUIET).solution_loader.get_vars()[m.x] == end


def test_an_earlier_answer_outlasts_later_solves():
    m, solver = make_model(np.random.default_rng(0)), SolverFactory("boxqp")
    first = solver.solve(m)
    values = m.x.extract_values()
    m.p[1] = -1
    solver.solve(m)
    assert m.x.extract_values() != values
    first.solution_loader.load_vars()
    assert m.x.extract_values() == values


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda it: pickle.loads(pickle.dumps(it))])
def test_solver_model_and_results_can_be_copied(duplicate):
    m, solver = make_model(np.random.default_rng(0)), pyo.SolverFactory("boxqp")
    results = duplicate(solver.solve(m))
    again = duplicate(solver).solve(duplicate(m))
    assert again.problem.upper_bound == pytest.approx(results.problem.upper_bound)
