"""The presolve, checked on problems with planted answers."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.engine.presolve._reduction import Presolver
from boxqp.inputs.assembly import assemble, revise
from tests.support.conditions import assert_first_order, assert_infeasible

INF = np.inf
LAYOUTS = [np.array, sp.csc_array]


def planted(rng, layout):
    """Data with many short rows and fixed variables, and a KKT point of it."""
    n, m = rng.integers(1, 9), rng.integers(1, 12)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 1.6 / n)
    root = rng.normal(size=(n, n))
    P, x = root @ root.T, rng.normal(size=n)

    def limits(value):
        kind = rng.integers(5, size=len(value))
        low = np.choose(kind, [value, value, value - 1, value - 2, -INF])
        high = np.choose(kind, [value, value + 1, value, INF, INF])
        size = rng.random(len(value))
        return low, high, np.choose(kind, [size - 0.5, -size, size, 0, 0])

    (l, u, y), (lb, ub, z) = limits(A @ x), limits(x)
    data = {"P": layout(P), "q": -(P @ x + A.T @ y + z), "A": layout(A)}
    return {**data, "l": l, "u": u, "lb": lb, "ub": ub}, x, y, z


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_solution_survives_the_way_there_and_back(layout):
    rng, removed_rows, removed_variables = np.random.default_rng(0), 0, 0
    for _ in range(150):
        data, x, y, z = planted(rng, layout)
        reduction = Presolver(1e-8).reduce(assemble(**data))
        if reduction is None:
            continue
        assert reduction.contradiction is None
        core, point = reduction.qp, reduction.reduce_point(x)
        sides = np.sign(y).astype(np.int8), np.sign(z).astype(np.int8)
        rows = reduction.reduce_duals(y, z, *sides)[0]
        bounds = -(core.P.dot(point) + core.q + core.A.transposed_dot(rows))
        bounds[abs(bounds) < 1e-12] = 0
        x, y, z = reduction.restore(point, rows, bounds)
        assert_first_order(SimpleNamespace(x=x, y=y, z=z), 1e-10, **data)
        removed_rows += len(y) - core.m
        removed_variables += len(x) - core.n
    assert removed_rows > 300 and removed_variables > 100


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "data",
    [
        {"A": [[0, 0, 0]], "l": [1e-3]},
        {"A": [[0, 0, 0]], "u": [-1]},
        {"A": [[-2, 0, 0]], "l": [1], "lb": 0},
        {"A": [[1e-9, 0, 0]], "l": [2e-9], "ub": 1},
        {"A": [[3, 0, 0], [-2, 0, 0]], "l": [3, -1]},
        {"A": [[2, 0, 0], [0, -1, 0], [1, 1, 0]], "l": [2, -1, 3], "u": [2, -1, INF]},
        {"A": [[2, 0, 0], [1, 1, 0], [1, -1, 0]], "l": [2, 3, 0], "u": [2, INF, INF]},
        {"A": [[1, 1, 0]], "u": [0], "lb": [1, 0, 0], "ub": [1, 5, 5]},
    ],
)
def test_short_rows_that_contradict_each_other_give_a_certificate(data, layout):
    data = {"P": np.eye(3), "q": np.ones(3), **data, "A": layout(data["A"])}
    assert_infeasible(boxqp.solve_qp(**data), **data)


def test_rows_that_miss_by_rounding_are_no_contradiction():
    A, limits = [[0, 0], [3, 0], [1, 0]], ([1e-17, 0.1 + 0.2, -INF], [INF, INF, 0.1])
    reduction = Presolver(1e-8).reduce(assemble(None, [1, 1], A, *limits, None, None))
    assert reduction.contradiction is None
    assert reduction.qp.m == 0
    assert reduction.qp.lb[0] == reduction.qp.ub[0] == pytest.approx(0.1, rel=1e-15)


def test_a_warm_start_sees_an_active_short_row_as_a_bound():
    qp = assemble(np.eye(2), [1, 1], [[-2, 0], [1, 1]], None, [0, 5], None, None)
    sides = np.array([1, 0], np.int8), np.zeros(2, np.int8)
    y, z, rows, bounds = (
        Presolver(1e-8).reduce(qp).reduce_duals(np.array([0.5, 0]), np.zeros(2), *sides)
    )
    assert (list(y), list(z), list(rows), list(bounds)) == ([0], [-1, 0], [0], [-1, 0])


def test_matrices_keep_their_identity_while_the_limits_change():
    A = [[1, 0, 0, 0], [1, 1, 1, 1]]
    presolver, qp = Presolver(1e-8), assemble(np.eye(4), np.ones(4), A, [1, 0], [1, 9], -5, 5)
    first = presolver.reduce(qp).qp
    qp = revise(qp, None, None, None, [2, 0], [2, 9], [-5, 5, -5, -5], None)
    second = presolver.reduce(qp).qp
    assert second.P is first.P and second.A is first.A
    assert (second.n, second.l[0], second.u[0]) == (3, -2, 7)
    freed = presolver.reduce(revise(qp, None, None, None, [0, 0], None, None, None)).qp
    assert (freed.n, freed.lb[0], freed.ub[0]) == (4, 0, 2)
