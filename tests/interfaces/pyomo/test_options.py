"""The ways to call the solver: keywords, options, logs and the command line."""

import io
import json
import logging
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory

import boxqp
from boxqp.settings import CHOICES

MODEL = """
import pyomo.environ as pyo
import boxqp
from boxqp.settings import CHOICES

model = pyo.ConcreteModel()
model.x = pyo.Var([1, 2], bounds=(0, 4))
model.gain = pyo.Objective(expr=100 - (model.x[1] - 3) ** 2 - (model.x[2] - 2) ** 2, sense=-1)
model.budget = pyo.Constraint(expr=model.x[1] + model.x[2] <= 3)
"""


@pytest.fixture
def m():
    exec(MODEL, names := {})
    return names["model"]


@pytest.fixture
def solver():
    return pyo.SolverFactory("boxqp")


def by_attribute(m):
    solver = pyo.SolverFactory("boxqp")
    solver.options["max_iter"] = 0
    return solver.solve(m)


@pytest.mark.parametrize(
    "call",
    [
        by_attribute,
        lambda m: pyo.SolverFactory("boxqp", options={"max_iter": 0}).solve(m),
        lambda m: pyo.SolverFactory("boxqp", solver_options={"max_iter": 0}).solve(m),
        lambda m: pyo.SolverFactory("boxqp").solve(m, options={"max_iter": "0", "tol": "1e-7"}),
        lambda m: pyo.SolverFactory("boxqp").solve(m, options_string="max_iter=0 method=auto"),
        lambda m: pyo.SolverFactory("boxqp").solve(m, solver_options={"max_iter": 0}),
    ],
)
def test_ways_to_pass_a_setting(m, call):
    assert call(m).solver.termination_condition == "maxIterations"


def test_keywords_last_for_one_call(m, solver):
    assert solver.solve(m, timelimit=1e-9).solver.termination_condition == "maxTimeLimit"
    solver.solve(m, options={"max_iter": 0}, load_solutions=False)
    assert solver.solve(m).solver.termination_condition == "optimal"
    assert m.x.extract_values() == pytest.approx({1: 2, 2: 1})


@pytest.mark.parametrize("method", ["dense", "interior", "working_set"])
def test_the_method_can_be_chosen_and_is_reported(m, solver, method):
    assert solver.solve(m, options={"method": method}).solver.method == method
    assert pyo.value(m.gain) == pytest.approx(98)


@pytest.mark.parametrize(
    ("keywords", "complaint"),
    [
        ({"options": {"max_iters": 5}}, "did you mean 'max_iter'"),
        ({"options": {"tol": -1}}, "tol must"),
        ({"suffixes": ["basis"]}, "'basis'"),
        ({"teee": True}, "teee"),
    ],
)
def test_a_wrong_option_is_named_and_spares_the_log(m, solver, tmp_path, keywords, complaint):
    log = tmp_path / "log"
    log.write_text("earlier")
    with pytest.raises((TypeError, ValueError), match=complaint):
        solver.solve(m, logfile=log, **keywords)
    assert log.read_text() == "earlier"


def test_keywords_meant_for_file_based_solvers_are_accepted(m):
    with pyo.SolverFactory("boxqp", solver_io="python") as solver:
        results = solver.solve(
            m,
            keepfiles=True,
            tee=None,
            io_options={},
            symbolic_solver_labels=True,
            suffixes=["dual"],
        )
    m.solutions.store_to(results)
    assert results.solution.constraint["budget"]["Dual"] == pytest.approx(2)


def test_the_log_goes_only_where_it_is_sent(m, solver, tmp_path, capsys, caplog):
    solver.solve(m)
    solver.solve(m, logfile=tmp_path / "log", warmstart=False)
    assert "optimal" in (tmp_path / "log").read_text()
    with caplog.at_level(logging.INFO, "mine"):
        streams = [stream := io.StringIO(), logging.getLogger("mine")]
        results = SolverFactory("boxqp").solve(m, tee=streams)
    assert stream.getvalue() == results.solver_log
    assert "optimal" in results.solver_log and "optimal" in caplog.text
    assert capsys.readouterr().out == ""
    solver.solve(m, tee=True)
    assert "objective: 98\n" in capsys.readouterr().out


def test_a_callback_sees_the_stated_objective_and_may_stop(m, solver):
    seen = []
    results = solver.solve(m, options={"callback": lambda it: seen.append(it) or True})
    assert results.solver.termination_condition == "userInterrupt"
    (x1, x2), objective = seen[0].x, seen[0].objective
    assert objective == pytest.approx(100 - (x1 - 3) ** 2 - (x2 - 2) ** 2)


def test_pyomo_solve(tmp_path):
    (tmp_path / "plan.py").write_text(MODEL)
    # What installing would record, so that the test also runs on a build in place.
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    (record := tmp_path / "boxqp-0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: boxqp\nVersion: 0\n")
    target = project["entry-points"]["pyomo.command"]["boxqp"]
    (record / "entry_points.txt").write_text(f"[pyomo.command]\nboxqp = {target}\n")
    command = "solve plan.py --solver=boxqp --solver-suffix=dual --solver-options=tol=1e-9"
    done = subprocess.run(
        [
            sys.executable,
            "-m",
            "pyomo.scripting.pyomo_main",
            *command.split(),
            "--save-results=plan.json",
        ],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(Path(boxqp.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    solution = json.loads((tmp_path / "plan.json").read_text())["Solution"][1]
    assert solution["Objective"]["gain"]["Value"] == pytest.approx(98)
    assert solution["Constraint"]["budget"]["Dual"] == pytest.approx(2)


def test_a_log_file_does_not_take_over_standard_output(tmp_path, capsys):
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(0, 1))
    m.cost = pyo.Objective(expr=pyo.exp(m.x[0]) + (m.x[1] - 0.5) ** 4)
    options = {"callback": lambda iterate: print("from the callback")}
    pyo.SolverFactory("boxqp").solve(m, logfile=tmp_path / "log", options=options)
    assert set(capsys.readouterr().out.splitlines()) == {"from the callback"}
    log = (tmp_path / "log").read_text()
    assert "1 sqp" in log and "callback" not in log


@pytest.mark.parametrize("method", CHOICES["method"])
def test_the_table_lines_up_and_ends_at_the_models_objective(method):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    squares = ((sum(m.x[j] / (1 + i + j) for j in m.x) - i % 3) ** 2 for i in range(6))
    m.gain = pyo.Objective(expr=100 - sum(squares), sense=pyo.maximize)
    results = SolverFactory("boxqp").solve(m, solver_options={"method": method}, tee=io.StringIO())
    header, *rows = results.solver_log.partition("   status:")[0].splitlines()[1:]
    assert {len(row) for row in rows} == {len(header)}
    assert float(rows[-1].split()[2]) == pytest.approx(m.gain(), 1e-9)
