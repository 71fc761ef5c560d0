"""Whatever a method claims, and by whichever route, only the verifier's word reaches the user."""

import re
from pathlib import Path

import numpy as np
import pytest

import boxqp
from boxqp.core.candidate import Candidate, Claim
from boxqp.engine.selection import METHODS
from boxqp.methods.least_squares.method import LeastSquaresMethod
from boxqp.result import Status

PACKAGE = Path(boxqp.__file__).parent
LIES = [*Claim, Status.OPTIMAL, Status.LOCALLY_OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED]
DATA = dict(P=np.diag([1.0, -1.0]), q=[-1, 1], A=[[1, 1]], l=1, u=3, lb=0, ub=2)


def lie(claim, n, m):
    return Candidate(np.full(n, 1.25), np.zeros(m), np.zeros(n), claim, np.ones(max(n, m)))


@pytest.mark.parametrize("claim", LIES, ids=str)
@pytest.mark.parametrize("route", ["function", "solver", "batch"])
def test_a_lying_method_gets_no_status(monkeypatch, claim, route):
    class Liar:
        def solve(self, qp, start, monitor):
            found = lie(claim, qp.n, qp.m)
            return found._replace(proof=np.ones(qp.m)) if claim is Claim.INFEASIBLE else found

    for name in METHODS:
        monkeypatch.setitem(METHODS, name, lambda settings: Liar())
    result = {
        "function": lambda: boxqp.solve_qp(**DATA),
        "solver": lambda: boxqp.Solver(**DATA).solve(),
        "batch": lambda: boxqp.solve_many([boxqp.Problem(**DATA)])[0],
    }[route]()
    assert result.status == "numerical_error" and result.certificate is None


@pytest.mark.parametrize("claim", LIES, ids=str)
def test_a_lying_fit_gets_no_status(monkeypatch, claim):
    monkeypatch.setattr(LeastSquaresMethod, "solve", lambda *arguments: lie(claim, 2, 0))
    assert boxqp.solve_lsq(np.eye(2), [1, 2]).status == "numerical_error"


def test_the_figures_belong_to_the_point_that_is_returned():
    """The working set moves an infeasible problem's point to one of least violation."""
    A, l, u = np.array([[1.0, 1], [1, 1]]), [4, -np.inf], [np.inf, 1]
    result = boxqp.solve_qp(np.eye(2), [5, 5], A, l, u, method="working_set")
    assert result.status == "infeasible"
    assert result.objective == pytest.approx(result.x @ result.x / 2 + 5 * result.x.sum())


def test_only_the_verifier_makes_a_verdict():
    makers = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py*")
        if path.suffix in (".py", ".pyx")
        and re.search(r"\bVerdict\(|_replace\([^)]*\bstatus=", path.read_text("utf-8"))
    }
    assert makers == {"verify"}
