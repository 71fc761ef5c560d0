"""Values, duals and statuses, against HiGHS, the direct call and answers worked out by hand."""

import numpy as np
import pyomo.environ as pyo
import pytest
import scipy.sparse as sp
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoOptimalSolutionError

import boxqp
from tests.support import corpus

FACTORIES = pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory], ids=["v1", "v2"])
QUIET = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}


def with_suffixes(m):
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


def random_model(seed, sense):
    """Convex, with random limits around a feasible point, which makes the duals unique."""
    rng, n = np.random.default_rng(seed), 8
    point = rng.normal(size=n)
    m = with_suffixes(pyo.ConcreteModel())
    m.x = pyo.Var(range(n), bounds=lambda m, j: (point[j] - rng.random(), point[j] + rng.random()))

    def linear():
        a = rng.normal(size=n)
        return sum(a[j] * m.x[j] for j in range(n)), a @ point

    cost = 5 * linear()[0] + 3
    if seed % 3:
        cost += sum((linear()[0] - rng.normal()) ** 2 for _ in range(n + 2))
    m.cost = pyo.Objective(expr=int(sense) * cost, sense=sense)
    m.rows = pyo.ConstraintList()
    for _ in range(2):
        (a, a0), (b, b0), (c, c0), (d, d0) = (linear() for _ in range(4))
        m.rows.add(a + 1 == a0 + 1)
        m.rows.add(b <= b0 + rng.random())
        m.rows.add(c >= c0 - rng.random())
        m.rows.add((d0 - rng.random(), d, d0 + rng.random()))
        j = rng.integers(n)
        m.rows.add(-2 * m.x[j] <= -2 * point[j] + rng.random())
    return m


def figures(m):
    variables = list(m.x.values())
    return [
        pyo.value(m.cost),
        *(v.value for v in variables),
        *(m.rc[v] for v in variables),
        *(m.dual[c] for c in m.rows.values()),
    ]


@FACTORIES
@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
@pytest.mark.parametrize("seed", range(6))
def test_random_models_match_highs(factory, seed, sense):
    ours, theirs = random_model(seed, sense), random_model(seed, sense)
    pyo.assert_optimal_termination(factory("boxqp").solve(ours))
    results = SolverFactory("highs").solve(theirs, solver_options={"qp_regularization_value": 0.0})
    theirs.dual.update(results.solution_loader.get_duals())
    theirs.rc.update(results.solution_loader.get_reduced_costs())
    assert figures(ours) == pytest.approx(figures(theirs), rel=1e-6, abs=1e-6)


def test_the_square_of_a_long_sum():
    m, solver = with_suffixes(pyo.ConcreteModel()), SolverFactory("boxqp")
    m.x = pyo.Var(range(600), domain=pyo.NonNegativeReals, initialize=1)
    m.total = pyo.Param(initialize=0, mutable=True)
    m.cost = pyo.Objective(
        expr=(sum(m.x.values()) - m.total) ** 2 + sum(x**2 for x in m.x.values())
    )
    m.row = pyo.Constraint(expr=m.x[0] == 2)
    for m.total, fixed in (602, 0), (1202, 0), (1202, 1), (1202, 500), (602, 0):
        m.x.unfix()
        for j in range(fixed):
            m.x[599 - j].fix(0)
        results = solver.solve(m)
        each = (m.total.value - 2) / (600 - fixed)
        assert results.extra_info.result.x == pytest.approx([2] + [each] * (599 - fixed))
        assert results.incumbent_objective == pytest.approx(pyo.value(m.cost))
        assert m.dual[m.row] == pytest.approx(4 - 2 * each, abs=1e-6)


def two_peaks(start):
    m = with_suffixes(pyo.ConcreteModel())
    m.x = pyo.Var(bounds=(-1, 2), initialize=start)
    m.height = pyo.Objective(expr=m.x**2 + 10, sense=pyo.maximize)
    return m


@pytest.mark.parametrize(("start", "peak"), [(-0.5, -1), (0.5, 2), (-7, -1)])
def test_initial_values_choose_the_local_optimum(start, peak):
    m = two_peaks(start)
    results = pyo.SolverFactory("boxqp").solve(m)
    assert results.solver.termination_condition == pyo.TerminationCondition.locallyOptimal
    assert (m.x.value, m.rc[m.x]) == pytest.approx((peak, 2 * peak))
    assert (results.problem.lower_bound, results.problem.upper_bound) == (peak**2 + 10, np.inf)


def test_multistart_finds_the_higher_peak():
    m = two_peaks(-0.5)
    pyo.SolverFactory("boxqp").solve(m, options={"search": "multistart", "starts": 3})
    assert (m.x.value, m.rc[m.x]) == (2, 4)


def test_a_local_optimum_claims_no_bound():
    results = SolverFactory("boxqp").solve(two_peaks(-0.5))
    assert results.solution_status == SolutionStatus.optimal
    assert results.extra_info.result.status == "locally_optimal"
    assert (results.incumbent_objective, results.objective_bound) == (11, np.inf)


def conflict(m):
    m.demand = pyo.Constraint(expr=m.x + m.y >= 5)
    m.innocent = pyo.Constraint(expr=m.x - m.y <= 100)
    return "infeasible", ["constraint 'demand' >= 5; variable 'x' <= 1; variable 'y' <= 1."]


def constant_conflict(m):
    m.y.fix(1)
    m.demand = pyo.Constraint(expr=m.y >= 5)
    return "infeasible", ["constraint 'demand' >= 5."]


def crossed(m):
    m.x.setlb(3)
    return "infeasible", ["variable 'x' >= 3; variable 'x' <= 1."]


def open_ended(m):
    m.x.setlb(None)
    return "unbounded", ["on which 'x' falls."]


@pytest.mark.parametrize("spoil", [conflict, constant_conflict, crossed, open_ended])
def test_a_model_without_a_solution_is_explained_and_left_alone(spoil):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(0, 1), initialize=1) for _ in "xy")
    m.cost = pyo.Objective(expr=m.x + m.y**2)
    status, phrases = spoil(m)
    solver = pyo.SolverFactory("boxqp").solve(m).solver
    assert solver.termination_condition == status
    assert all(phrase in solver.message for phrase in phrases), solver.message
    assert "innocent" not in solver.message
    with pytest.raises(NoOptimalSolutionError, match=phrases[0]):
        SolverFactory("boxqp").solve(m)
    assert SolverFactory("boxqp").solve(m, **QUIET).solution_status == SolutionStatus.noSolution
    assert (m.x.value, m.y.value) == (1, 1)


@FACTORIES
def test_models_without_free_variables(factory):
    m = with_suffixes(pyo.ConcreteModel())
    pyo.assert_optimal_termination(factory("boxqp").solve(m))
    m.x = pyo.Var()
    m.x.fix(2)
    m.cost, m.row = pyo.Objective(expr=m.x**3), pyo.Constraint(expr=m.x <= 2)
    pyo.assert_optimal_termination(factory("boxqp").solve(m))
    assert (m.x.value, m.dual[m.row]) == (2, 0)


@FACTORIES
def test_an_instance_of_an_abstract_model(factory):
    model = pyo.AbstractModel()
    model.goods = pyo.Set()
    model.target = pyo.Param(model.goods)
    model.x = pyo.Var(model.goods, domain=pyo.UnitInterval)
    model.cost = pyo.Objective(rule=lambda m: sum((m.x[i] - m.target[i]) ** 2 for i in m.x))
    m = model.create_instance({None: {"goods": {None: ["a", "b"]}, "target": {"a": 0.25, "b": 3}}})
    factory("boxqp").solve(m)
    assert m.x.extract_values() == pytest.approx({"a": 0.25, "b": 1})


def test_a_limit_gives_the_best_point_and_claims_nothing():
    m = random_model(1, pyo.minimize)
    results = SolverFactory("boxqp").solve(m, solver_options={"max_iter": 1}, **QUIET)
    assert results.termination_condition == TerminationCondition.iterationLimit
    assert results.solution_status != SolutionStatus.optimal
    assert results.objective_bound == -np.inf
    results = pyo.SolverFactory("boxqp").solve(m, options={"max_iter": 1})
    assert results.solver.termination_condition == pyo.TerminationCondition.maxIterations
    assert not pyo.check_optimal_termination(results)
    assert None not in m.x.extract_values().values()


@pytest.mark.parametrize(
    ("group", "name"), [("box_convex", "TORSION1-10000"), ("box_nonconvex", "NCVXBQP3-10000")]
)
def test_large_box_problems_give_the_direct_calls_objective(group, name):
    p = corpus.load(group, name)
    m, P = pyo.ConcreteModel(), sp.coo_array(p.P)
    m.x = pyo.Var(range(len(p.q)), bounds=lambda m, j: (p.lb[j], p.ub[j]))
    x = list(m.x.values())
    entries = zip(P.data.tolist(), P.row.tolist(), P.col.tolist(), strict=True)
    m.cost = pyo.Objective(
        expr=sum(w / 2 * x[i] * x[j] for w, i, j in entries)
        + sum(c * v for c, v in zip(p.q.tolist(), x, strict=True))
    )
    pyo.assert_optimal_termination(pyo.SolverFactory("boxqp").solve(m))
    assert pyo.value(m.cost) == pytest.approx(boxqp.solve_qp(**p.data).objective, rel=1e-9)


@FACTORIES
@pytest.mark.parametrize("power", [2, 4])
def test_slack_is_the_limit_less_the_body(factory, power):
    m = pyo.ConcreteModel()
    m.x, m.slack = pyo.Var(bounds=(2, 9)), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.cost = pyo.Objective(expr=m.x**power)
    rows = [m.x + 1 <= 7, 3 * m.x >= 1, (1, m.x, 5), (-4, m.x, 3), 2 * m.x == 4]
    m.rows = pyo.ConstraintList(rule=rows)
    factory("boxqp").solve(m)
    assert [m.slack[row] for row in m.rows.values()] == pytest.approx([4, -5, 3, -6, 0], abs=1e-7)


def test_a_conflict_shows_the_limits_as_the_model_states_them():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(), pyo.Var(bounds=(2, 9))
    m.window = pyo.Constraint(expr=(0, m.x + m.y + 100, 101))
    m.tie = pyo.Constraint(expr=m.x == 0.5)
    message = pyo.SolverFactory("boxqp").solve(m, load_solutions=False).solver.message
    assert "constraint 'window' <= 101; constraint 'tie' = 0.5; variable 'y' >= 2." in message
