"""Global searches and integer variables, in both factories."""

import io
from itertools import product

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import gdp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoDualsError, NoFeasibleSolutionError

import boxqp  # noqa: F401 (registers "boxqp")

FACTORIES = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["v1", "v2"])
SENSES = pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize], ids=["min", "max"])
QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
GLOBAL = {"search": "global"}


def corners(domain, sense, n=8):
    """An objective without squares, so that a corner is optimal; and its value there."""
    rng = np.random.default_rng(n)
    Q, c = np.triu(rng.normal(size=(n, n)), 1), rng.normal(size=n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=domain)
    terms = (Q[i, j] * m.x[i] * m.x[j] for i, j in zip(*Q.nonzero(), strict=True))
    m.cost = pyo.Objective(expr=50 + sum(terms) + sum(c[j] * m.x[j] for j in m.x), sense=sense)
    points = np.array(list(product([0, 1], repeat=min(n, 8))))
    values = 50 + ((points @ Q[:8, :8]) * points).sum(1) + points @ c[:8]
    return m, values.min() if sense == pyo.minimize else values.max()


@SENSES
@pytest.mark.parametrize("domain", [pyo.UnitInterval, pyo.Binary], ids=str)
def test_first_factory_gives_bounds_and_nodes(domain, sense):
    m, best = corners(domain, sense)
    results = pyo.SolverFactory("boxqp").solve(m, options={} if domain is pyo.Binary else GLOBAL)
    assert results.solver.termination_condition == "optimal"
    assert m.cost() == pytest.approx(best)
    bound, reached = (results.problem.lower_bound, results.problem.upper_bound)[:: int(sense)]
    assert reached == pytest.approx(best)
    assert 0 <= sense * (reached - bound) <= 1e-4 * best
    assert results.solver.statistics.branch_and_bound.number_of_created_subproblems >= 0
    assert results.problem.number_of_continuous_variables == (0 if domain is pyo.Binary else 8)


@SENSES
@pytest.mark.parametrize("domain", [pyo.UnitInterval, pyo.Binary], ids=str)
def test_second_factory_gives_bounds_nodes_and_a_log(domain, sense):
    (m, best), seen = corners(domain, sense), []
    options = GLOBAL | {"callback": seen.append}
    solver = SolverFactory("boxqp")
    results = solver.solve(m, solver_options=options, rel_gap=1e-7, tee=io.StringIO())
    assert results.solution_status == SolutionStatus.optimal
    assert results.incumbent_objective == pytest.approx(best) == m.cost()
    assert 0 <= sense * (results.incumbent_objective - results.objective_bound) <= 1e-7 * best
    assert results.extra_info.mip_node_count == results.extra_info.result.iterations
    assert seen and all(sense * (best - iterate.bound) >= -1e-9 for iterate in seen)
    header, *rows = results.solver_log.partition("   status:")[0].splitlines()[1:]
    assert header.split()[:5] == ["nodes", "method", "incumbent", "bound", "gap"]
    assert {len(row) for row in rows} == {len(header)}
    assert float(rows[-1].split()[2]) == pytest.approx(best)


def test_variables_that_need_bounds_are_named():
    m = pyo.ConcreteModel()
    m.z = pyo.Var(bounds=(0, 1))
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=(m.x - m.y) ** 2 + 3 * (m.x + m.y) * m.z + m.z**2 - m.z)
    results = SolverFactory("boxqp").solve(m, solver_options=GLOBAL)
    assert (results.incumbent_objective, results.objective_bound) == (-0.25, -np.inf)
    assert results.extra_info.message.endswith("give bounds to 'x'; 'y'.")


def test_a_convex_model_needs_no_node_and_still_gets_its_row():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=m.x**2 + 4)
    log = SolverFactory("boxqp").solve(m, solver_options=GLOBAL, tee=io.StringIO()).solver_log
    row = log.partition("   status:")[0].splitlines()[-1].split()
    assert [float(row[2]), float(row[3])] == pytest.approx([5, 5])


def lots():
    m = pyo.ConcreteModel()
    m.need = pyo.Param(initialize=7, mutable=True)
    m.n, m.extra = pyo.Var(domain=pyo.NonNegativeIntegers), pyo.Var(bounds=(0, 2))
    m.cover = pyo.Constraint(expr=3 * m.n + m.extra >= m.need)
    m.cost = pyo.Objective(expr=2 * m.n + m.extra**2)
    return m


@FACTORIES
def test_resolves_follow_data_and_domains(factory):
    m, solver = lots(), factory("boxqp")
    for m.need, point in (7, (2, 1)), (11, (4, 0)), (7, (2, 1)):
        solver.solve(m)
        assert (m.n.value, m.extra.value) == (point[0], pytest.approx(point[1], abs=1e-7))
    m.n.domain = pyo.NonNegativeReals
    solver.solve(m)
    assert m.n.value == pytest.approx(20 / 9)
    m.n.domain = pyo.Integers
    solver.solve(m)
    assert m.n.value == 2


@FACTORIES
def test_integer_models_have_slacks_but_no_duals(factory):
    m = lots()
    m.need = 11
    m.dual, m.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "ab")
    results = factory("boxqp").solve(m)
    assert (len(m.dual), m.slack[m.cover]) == (0, pytest.approx(-1))
    if factory is SolverFactory:
        with pytest.raises(NoDualsError):
            results.solution_loader.get_duals()


def subset_sum(n=40):
    """Feasible, but no rounding finds a point."""
    rng = np.random.default_rng(0)
    weights, chosen = rng.integers(10**4, 10**5, (3, n)), rng.integers(0, 2, n)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), domain=pyo.Binary)
    rows = [sum(int(w[j]) * m.x[j] for j in m.x) == int(w @ chosen) for w in weights]
    m.rows = pyo.ConstraintList(rule=rows)
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    return m, chosen


def test_nothing_is_loaded_without_an_incumbent():
    m, chosen = subset_sum()
    results = pyo.SolverFactory("boxqp").solve(m, options={"max_iter": 2})
    assert results.solver.termination_condition == "maxIterations"
    assert results.problem.lower_bound <= chosen.sum() and results.problem.upper_bound == np.inf
    results = SolverFactory("boxqp").solve(m, solver_options={"max_iter": 2}, **QUIET)
    assert results.solution_status == SolutionStatus.noSolution
    assert results.incumbent_objective is None
    with pytest.raises(NoFeasibleSolutionError):
        SolverFactory("boxqp").solve(m, time_limit=0, raise_exception_on_nonoptimal_result=False)
    assert {x.value for x in m.x.values()} == {None}


def test_the_values_are_the_first_incumbent():
    m, chosen = subset_sum()
    m.x.set_values(dict(enumerate(chosen.tolist())))
    results = SolverFactory("boxqp").solve(m, solver_options={"max_iter": 2}, **QUIET)
    assert results.solution_status == SolutionStatus.feasible
    assert results.objective_bound <= results.incumbent_objective == chosen.sum()


def test_infeasible_only_in_whole_numbers():
    m = lots()
    m.between = pyo.Constraint(expr=(3.5, 3 * m.n + m.extra / 10, 5.5))
    assert pyo.SolverFactory("boxqp").solve(m).solver.termination_condition == "infeasible"
    results = SolverFactory("boxqp").solve(m, **QUIET)
    assert results.termination_condition == TerminationCondition.provenInfeasible
    assert (results.solution_status, m.n.value) == (SolutionStatus.noSolution, None)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_a_transformed_disjunction(transformation):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 4))
    m.cost = pyo.Objective(expr=(m.x[1] - 3) ** 2 + (m.x[2] - 2) ** 2)
    m.either = gdp.Disjunction(expr=[[m.x[1] <= 1], [m.x[2] <= 1]])
    pyo.TransformationFactory(transformation).apply_to(m)
    pyo.assert_optimal_termination(pyo.SolverFactory("boxqp").solve(m))
    assert [m.x[1].value, m.x[2].value] == pytest.approx([3, 1])
