"""Files as HiGHS, Pyomo and PuLP write them, and public ones of other writers."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from tests.support import corpus
from tests.support.models import sample

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MORE_FILES = corpus.files("more_files")


def by_highs(problem, path):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    boxqp.write(problem, path.with_name("ours.mps"))
    highs.readModel(str(path.with_name("ours.mps")))
    assert highs.writeModel(str(path)).name != "kError"


def by_pyomo(problem, path):
    pyo = pytest.importorskip("pyomo.environ")
    model, A, P = pyo.ConcreteModel(), sp.csr_array(problem.A), sp.coo_array(problem.P)
    model.x = x = pyo.Var(
        range(problem.n),
        bounds=lambda _, j: (problem.lb[j], problem.ub[j]),
        within=lambda _, j: pyo.Integers if problem.integer[j] else pyo.Reals,
    )
    model.rows = pyo.ConstraintList()
    for i in np.flatnonzero(np.diff(A.indptr)):
        body = sum(A.data[k] * x[A.indices[k]] for k in range(*A.indptr[i : i + 2]))
        model.rows.add((problem.l[i], body, problem.u[i]))
    model.cost = pyo.Objective(
        expr=sum(c * x[j] for j, c in enumerate(problem.q))
        + sum(c / 2 * x[i] * x[j] for i, j, c in zip(P.row, P.col, P.data, strict=True))
        + problem.r,
        sense=pyo.maximize if problem.maximize else pyo.minimize,
    )
    model.write(str(path), io_options={"symbolic_solver_labels": True})


def relaxed(problem):
    keys = ("P", "q", "A", "l", "u", "lb", "ub", "r", "maximize")
    return boxqp.solve(boxqp.Problem(*(getattr(problem, key) for key in keys)))


def assert_same_answer(actual, expected, rel=1e-6):
    assert actual.integer.sum() == expected.integer.sum()
    ours, theirs = relaxed(expected), relaxed(actual)
    assert theirs.status == ours.status
    if ours.success:
        assert theirs.objective == pytest.approx(ours.objective, rel, 1e-9)


OWN = {
    "sample": sample(),
    "integer maximum": sample(P=-sample().P, q=-sample().q, maximize=True, integer=[0, 2, 5]),
    "only in the Hessian": boxqp.Problem([[2, 1], [1, 2]], [-3, 0], lb=-5, ub=5),
    "only in the bounds": boxqp.Problem(None, [1, 0], lb=[1, 3], ub=[2, 2]),
}


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("write", [by_highs, by_pyomo])
@pytest.mark.parametrize("name", [*OWN, *corpus.files("files")])
def test_answer_survives(tmp_path, write, suffix, name):
    if name == "only in the bounds" and write is by_pyomo:
        pytest.skip("Pyomo leaves such a variable out")
    problem = OWN.get(name) or boxqp.read(corpus.path("files", name))
    write(problem, tmp_path / f"theirs.{suffix}")
    assert_same_answer(boxqp.read(tmp_path / f"theirs.{suffix}"), problem)


@pytest.mark.parametrize("write", ["writeLP", "writeMPS"])
def test_maximization_by_pulp(tmp_path, write):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("plan", pulp.LpMaximize)
    a, b = model.add_variable("a", 0, 4), model.add_variable("b", 0, cat="Integer")
    c, d = model.add_variable("c", cat="Binary"), model.add_variable("d", upBound=-1)
    model += 3 * a + 2 * b + 9 * c + d
    model += a + b + c <= 7
    getattr(model, write)(str(tmp_path / "plan"))
    problem = boxqp.read(tmp_path / "plan")
    assert problem.integer.tolist() == [False, True, True, False]
    assert relaxed(problem).objective == pytest.approx(12 + 4 + 9 - 1)


@pytest.mark.parametrize("name", MORE_FILES)
def test_public_files_of_several_writers(name):
    path, expected = corpus.path("more_files", name), MORE_FILES[name]["objective"]
    if not expected:
        with pytest.raises(ValueError, match=r"line \d+: row .* is a quadratic constraint"):
            boxqp.read(path)
        return
    problem = boxqp.read(path)
    if path.suffix == ".lp":
        result = boxqp.solve(problem, search="global", gap=1e-7)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(expected)))
        return
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    highs.readModel(str(path))
    lp = highs.getLp()
    assert (problem.variable_names, problem.q.tolist()) == (tuple(lp.col_names_), [*lp.col_cost_])
    assert (problem.lb.tolist(), problem.ub.tolist()) == (lp.col_lower_, lp.col_upper_)
    assert (problem.l.tolist(), problem.u.tolist()) == (lp.row_lower_, lp.row_upper_)
    assert problem.integer.sum() == sum(kind.name == "kInteger" for kind in lp.integrality_)
