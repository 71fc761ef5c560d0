"""What a script written for Ipopt relies on: its status, its options and its suffixes."""

import logging

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import boxqp  # noqa: F401

both_names = pytest.mark.parametrize("name", ["boxqp", "boxqp_nlp"])


def model(sense=1):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 2), initialize=1)
    cost = pyo.exp(m.x[0]) - m.x[1] ** 3 + m.x[2] + m.x[3]
    m.cost = pyo.Objective(expr=sense * cost, sense=sense)
    m.area = pyo.Constraint(expr=m.x[2] * m.x[3] >= 0.25)
    return m


@pytest.mark.parametrize(("name", "end"), [("boxqp", "locallyOptimal"), ("boxqp_nlp", "optimal")])
def test_only_one_name_calls_a_local_optimum_optimal(name, end):
    results = pyo.SolverFactory(name).solve(model())
    assert results.solver.termination_condition == end
    assert results.problem.lower_bound == -np.inf
    limited = pyo.SolverFactory(name).solve(model(), options={"max_iter": 1.0})
    assert limited.solver.termination_condition == "maxIterations"


@both_names
@pytest.mark.parametrize("factory", [pyo.SolverFactory, SolverFactory])
@pytest.mark.parametrize("sense", [1, -1])
def test_bound_multipliers_have_ipopts_signs(name, factory, sense):
    m = model(sense)
    m.ipopt_zL_out, m.ipopt_zU_out = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in "LU")
    factory(name).solve(m)
    assert [m.ipopt_zL_out[x] for x in m.x.values()] == pytest.approx([sense, 0, 0, 0])
    assert [m.ipopt_zU_out[x] for x in m.x.values()] == pytest.approx([0, -12 * sense, 0, 0])


@both_names
def test_options_without_effect_are_named_once(name, caplog):
    idle = {"linear_solver": "ma57", "mu_strategy": "adaptive", "OF_bound_push": 1e-6}
    solver = pyo.SolverFactory(name, options=idle | {"tol": 1e-9, "print_level": 5})
    with caplog.at_level(logging.WARNING, "pyomo.solvers"):
        for _ in range(2):
            pyo.assert_optimal_termination(solver.solve(model()))
    (record,) = caplog.records
    assert record.getMessage().endswith(": linear_solver, mu_strategy, bound_push")


def test_options_with_a_counterpart_act(tmp_path, capsys):
    solver, log = pyo.SolverFactory("boxqp_nlp"), tmp_path / "log"
    results = solver.solve(model(), options={"max_wall_time": 1e-9})
    assert results.solver.termination_condition == "maxTimeLimit"
    capsys.readouterr()
    solver.solve(model(), tee=True, options={"print_level": 0, "output_file": str(log)})
    assert capsys.readouterr().out == "" and "locally_optimal" in log.read_text()
    with pytest.raises(ValueError, match="max_cpu_time"):
        solver.solve(model(), options={"max_cpu_time": "soon"})


def test_a_new_solver_starts_from_the_exported_duals():
    m = model()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    pyo.SolverFactory("boxqp_nlp").solve(m)
    options = {"warm_start_init_point": "yes"}
    info = SolverFactory("boxqp_nlp").solve(m, solver_options=options).extra_info
    assert info.result.success and info.result.iterations == 0
    assert "subproblems" not in info.result.statistics


def test_pyomos_multistart_keeps_the_best_answer():
    np.random.seed(0)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 20), initialize=1)
    m.cost = pyo.Objective(expr=m.x * pyo.sin(m.x))
    pyo.SolverFactory("multistart").solve(m, solver="boxqp_nlp", iterations=30)
    assert m.cost() == pytest.approx(-17.3076, abs=1e-4)
