"""Planted solutions are found to the last digits, in about as many steps as Adlers reports."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import nnls

import boxqp
from benchmarks.least_squares_generator import UPPER, nfac, plant
from tests.support import corpus
from tests.support.conditions import assert_first_order

METHODS = ["auto", "block_pivot", "interior"]


def error(x, solution):
    return np.linalg.norm(x - solution) / np.linalg.norm(solution)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", corpus.names("least_squares"))
def test_corpus(name, method):
    p = corpus.load("least_squares", name)
    result = boxqp.solve_lsq(p.C, p.d, p.lb, p.ub, method=method)
    assert result.status == "optimal"
    assert error(result.x, p.solution) <= (1e-12 if name.startswith("ILLC") else 1e-14)
    if method == "interior":
        assert result.factorizations <= (16 if name.endswith("A") else 40)
    else:
        assert result.factorizations <= {"NFAC": 6, "WELL": 8, "ILLC": 22}[name[:4]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("degenerate", [False, True])
@pytest.mark.parametrize("dense", [False, True])
def test_generated_grid(method, degenerate, dense):
    p = plant(nfac(14), degenerate)
    result = boxqp.solve_lsq(p.C.toarray() if dense else p.C, p.d, 0, UPPER, method=method)
    assert result.status == "optimal"
    assert result.method == ("block_pivot" if method == "auto" else method)
    assert error(result.x, p.solution) <= 1e-15
    assert result.residual_norm == pytest.approx(np.linalg.norm(p.C @ p.solution - p.d), rel=1e-13)
    assert_first_order(result, 1e-13, P=p.C.T @ p.C, q=-p.C.T @ p.d, lb=0, ub=UPPER)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (5, 3), (100, 50), (600, 300)])
def test_nonnegative_answers_are_scipys(method, shape):
    rng = np.random.default_rng(1)
    for draw in rng.standard_normal, rng.random:
        C, d = draw(shape), draw(shape[0])
        x, norm = nnls(C, d)
        result = boxqp.solve_lsq(C, d, 0, method=method)
        np.testing.assert_allclose(result.x, x, atol=1e-12)
        np.testing.assert_array_equal(result.x == 0, x == 0)
        assert result.residual_norm == pytest.approx(norm, abs=1e-12)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scales_do_not_matter(method, scale):
    p = plant(nfac(8), degenerate=False)
    columns = 2.0 ** np.random.default_rng(0).integers(-26, 27, p.C.shape[1])
    C = scale * p.C @ sp.diags_array(columns)
    result = boxqp.solve_lsq(C, scale * p.d, 0, UPPER / columns, method=method)
    assert result.status == "optimal"
    assert error(result.x * columns, p.solution) <= 1e-14


def test_a_degenerate_grid_needs_no_factor_to_show_that_its_solution_is_unique():
    p = plant(nfac(20), degenerate=True)
    result = boxqp.solve_lsq(p.C, p.d, 0, UPPER)
    assert result.factorizations <= 2
    np.testing.assert_allclose(result.x, p.solution, atol=1e-13)


@pytest.mark.parametrize("name", [n for n in corpus.names("least_squares") if n == "ILLC1033-A"])
@pytest.mark.parametrize("seed", range(4))
def test_short_steps_on_an_ill_conditioned_face_do_not_go_on(name, seed):
    C, rng = corpus.load("least_squares", name).C, np.random.default_rng(seed)
    d = C @ rng.standard_normal(C.shape[1]) + 0.1 * rng.standard_normal(C.shape[0])
    result = boxqp.solve_lsq(C, d, 0)
    assert result.factorizations <= 8
    assert result.residual_norm == pytest.approx(nnls(C.toarray(), d)[1], rel=1e-12)
