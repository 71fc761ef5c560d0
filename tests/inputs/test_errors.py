import numpy as np
import pytest
import scipy.sparse as sp

import boxqp

GOOD = dict(P=np.eye(2), q=[1, 1], A=[[1, 1]], l=[0], u=[1], lb=[0, 0], ub=[1, 1])


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        (dict(q=[1, np.nan]), ValueError, r"q\[1\] is NaN"),
        (dict(q=[np.inf, -np.inf]), ValueError, r"q\[0\] is infinite"),
        (dict(P=[[1, 0], [0, np.nan]]), ValueError, r"P\[1, 1\] is NaN"),
        (dict(P=np.asfortranarray([[1, np.inf], [0, 1]])), ValueError, r"P\[0, 1\] is infinite"),
        (dict(A=sp.csc_array([[0, np.nan]])), ValueError, r"A\[0, 1\] is NaN"),
        (dict(l=[np.nan]), ValueError, r"l\[0\] is NaN"),
        (dict(lb=[0, np.inf]), ValueError, r"lb\[1\] is inf"),
        (dict(q=[1, 1j]), TypeError, r"q\[1\] is complex"),
        (dict(A=sp.csr_array([[1, 2j]])), TypeError, r"A\[0, 1\] is complex"),
        (dict(q=[1, "2"]), TypeError, r"q\[1\] must be a real number"),
        (dict(q=[1, None]), TypeError, r"q\[1\] must be a real number"),
        (dict(q=np.ma.array([1, 1], mask=[0, 1])), ValueError, r"q\[1\] is masked"),
        (dict(q=[1, 1, 1]), ValueError, r"q has shape \(3,\), but must have 2"),
        (dict(u=[1, 1]), ValueError, "u has shape .* each row of A"),
        (dict(P=np.ones((2, 3))), ValueError, "P must be square"),
        (dict(P=np.ones((2, 2, 2))), ValueError, "P must be a matrix"),
        (dict(P=[[1, 0], [1]]), ValueError, "P is not rectangular"),
        (dict(A=[[1, 1, 1]]), ValueError, "A has shape .* 2 columns"),
        (dict(A=None), ValueError, "l limits the rows of A"),
        (dict(P=[[1, 1], [0, 1]]), ValueError, r"P\[0, 1\] = 1 but P\[1, 0\] = 0.*one triangle"),
        (dict(P=sp.csc_array([[1.0, 0], [1, 1]])), ValueError, "P is not symmetric"),
        (dict(max_iters=3), TypeError, "did you mean 'max_iter'"),
        (dict(method="dence"), ValueError, "did you mean 'dense'"),
        (dict(tol=0), ValueError, "tol must lie between"),
        (dict(tol=np.nan), ValueError, "tol must lie between"),
        (dict(tol="1e-6"), TypeError, "tol must be a number"),
        (dict(max_iter=2.5), TypeError, "max_iter must be an integer"),
        (dict(max_iter=True), TypeError, "max_iter must be an integer"),
        (dict(time_limit=-1), ValueError, "time_limit must be zero or more"),
        (dict(verbose="yes"), TypeError, "verbose must be True or False"),
        (dict(callback=3), TypeError, "callback must be a function"),
    ],
)
def test_the_error_names_its_cause(change, error, words):
    with pytest.raises(error, match=words):
        boxqp.solve_qp(**{**GOOD, **change})


@pytest.mark.parametrize("form", [sp.csc_array, sp.csr_matrix])
@pytest.mark.parametrize(
    ("field", "values"),
    [
        ("indices", [0, 7]),
        ("indices", [-1, 1]),
        ("indices", [0]),
        ("indptr", [0, 2, 1]),
        ("indptr", [0, 1, 9]),
        ("indptr", [0, 9, 2]),
        ("indptr", [1, 1, 2]),
        ("indptr", [0, 2]),
    ],
)
def test_corrupt_compressed_indices(form, field, values):
    P = form(np.eye(2))
    setattr(P, field, np.array(values, dtype=np.int32))
    with pytest.raises(ValueError, match="P has corrupt sparse index arrays"):
        boxqp.solve_qp(P, [1, 1])


@pytest.mark.parametrize("index", [-1, 2])
def test_corrupt_coordinates(index):
    P = sp.coo_array(np.eye(2))
    P.row[0] = index
    with pytest.raises(ValueError, match="P has corrupt sparse index arrays"):
        boxqp.solve_qp(P, [1, 1])


@pytest.mark.parametrize(
    ("change", "crossed"), [(dict(lb=[0, 2]), ("bound", 1)), (dict(l=[2]), ("row", 0))]
)
def test_crossed_limits_are_infeasible(change, crossed):
    result = boxqp.solve_qp(**{**GOOD, **change})
    assert (result.status, result.certificate.crossed) == ("infeasible", crossed)
