"""A solver that was pickled under its earlier module names still loads and solves."""

import pickle

import numpy as np
import pytest

import boxqp
from boxqp.api.solver import HostSolver
from boxqp.core.start import Start

OLD_NAMES = {
    b"boxqp.api.solver\nHostSolver": b"boxqp.front.routing.solver\nRoutingSolver",
    b"boxqp.api.": b"boxqp.front.",
    b"boxqp.core.start": b"boxqp.methods.protocol",
}


@pytest.mark.parametrize(
    "make",
    [
        lambda: boxqp.Solver(np.eye(2), [-3, 1], lb=0, ub=2),
        lambda: HostSolver(np.eye(2), [-3, 1], lb=0, ub=2),
        lambda: boxqp.Solver.lsq(np.eye(2), [3, -1], 0, 2),
    ],
)
def test_solver(make):
    (solver := make()).solve()
    text = pickle.dumps(solver, protocol=2)
    for new, old in OLD_NAMES.items():
        text = text.replace(new, old)
    assert b"boxqp.front." in text
    assert list(pickle.loads(text).solve().x) == [2, 0]


def test_a_start_gets_the_fields_that_it_lacked():
    start = Start.__new__(Start)
    start.__setstate__((None, {"x": np.ones(2)}))
    assert list(start.x) == [1, 1] and start.saddles == 0 and not start.near
