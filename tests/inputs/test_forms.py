from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp
from boxqp.inputs._checks import finite_matrix, symmetric_matrix

P = np.array([[4.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 0.0, 1.0]])
A = np.array([[1.0, 2.0, 0.0], [0.0, 1.0, 3.0]])
X, Y = np.array([1.0, 2.0, 3.0]), np.array([2.0, 0.0])
VECTORS = dict(q=-P @ X - A.T @ Y, l=np.zeros(2), u=np.array([5.0, 20.0]), ub=np.full(3, 9.0))


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


def strided(array):
    return np.repeat(array, 2, axis=-1)[..., ::2]


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), offset=1).reshape(array.shape)


def with_duplicates(M):
    """Each entry as two halves, in falling order within its column."""
    C = sp.csc_array(M[::-1])
    parts = np.repeat(C.data / 2, 2), np.repeat(len(M) - 1 - C.indices, 2), 2 * C.indptr
    return sp.csc_matrix(parts, shape=M.shape)


def wide_indices(M):
    C = sp.csc_array(M)
    C.indices, C.indptr = C.indices.astype(np.int64), C.indptr.astype(np.int64)
    return C


ARRAY_FORMS = {
    "list": np.ndarray.tolist,
    "read-only": read_only,
    "strided": strided,
    "reversed": lambda array: array[::-1].copy()[::-1],
    "unaligned": unaligned,
    "fractions": np.vectorize(Fraction),
    **{kind: lambda array, kind=kind: array.astype(kind) for kind in ("i1", "f4", ">f8", "g")},
}
MATRIX_FORMS = {
    **ARRAY_FORMS,
    "by columns": np.asfortranarray,
    "duplicates": with_duplicates,
    "wide indices": wide_indices,
    "sparse integers": lambda M: sp.csr_array(M.astype(np.uint8)),
    **{
        name: getattr(sp, name)
        for layout in ("csc", "csr", "coo", "lil", "dok", "dia", "bsr")
        for name in (f"{layout}_array", f"{layout}_matrix")
    },
}
VECTOR_FORMS = {
    **ARRAY_FORMS,
    "tuple": tuple,
    "column": lambda v: v[:, None],
    "row": lambda v: v[None],
    "series": lambda v: pytest.importorskip("pandas").Series(v, index=range(len(v), 0, -1)),
}


@pytest.mark.parametrize("form", MATRIX_FORMS)
def test_matrix_forms(form):
    result = boxqp.solve_qp(P=MATRIX_FORMS[form](P), A=MATRIX_FORMS[form](A), **VECTORS)
    assert np.r_[result.x, result.y] == pytest.approx(np.r_[X, Y], abs=1e-12)


@pytest.mark.parametrize("form", VECTOR_FORMS)
def test_vector_forms(form):
    result = boxqp.solve_qp(P=P, A=A, **{k: VECTOR_FORMS[form](v) for k, v in VECTORS.items()})
    assert result.x == pytest.approx(X, abs=1e-12)


@pytest.mark.parametrize("shape", [(1, 1), (7, 4), (3, 9), (10, 11)])
def test_arrays_by_columns_read_back(shape):
    M = np.asfortranarray(np.random.default_rng(0).normal(size=shape))
    assert np.array_equal(boxqp.Problem(None, np.ones(shape[1]), M).A, M)


@pytest.mark.parametrize("absent", [None, np.inf, 1e20, 1e30, [None, 1e20]])
def test_ways_to_say_no_limit(absent):
    assert list(boxqp.Problem(np.eye(2), 1, ub=absent).ub) == [np.inf, np.inf]


def test_scalars_are_spread():
    assert boxqp.solve_qp(np.eye(3), -5, lb=0, ub=2).x == pytest.approx([2, 2, 2])


def test_huge_entries_are_finite():
    assert boxqp.Problem(np.eye(2), [1e200, 1e200]).q[0] == 1e200


def test_the_callers_data_is_left_alone():
    hessian, u = with_duplicates(P), np.array([5.0, 1e30])
    before = hessian.data.copy(), hessian.indices.copy()
    boxqp.solve_qp(hessian, VECTORS["q"], A, u=u)
    assert np.array_equal(hessian.data, before[0])
    assert np.array_equal(hessian.indices, before[1])
    assert u[1] == 1e30
    assert u.flags.writeable


@pytest.mark.parametrize("form", [np.array, sp.csc_array])
def test_asymmetry_from_rounding_is_averaged(form):
    held = boxqp.Problem(form(P + 1e-15 * np.triu(P, 1)), 0).P
    assert abs(held - held.T).max() == 0
    assert abs(held - P).max() < 1e-15


@pytest.mark.parametrize("width", [np.int32, np.int64])
@pytest.mark.parametrize("layout", ["coo", "csr", "csc"])
def test_unsorted_entries_with_duplicates_are_summed(layout, width):
    rng = np.random.default_rng(0)
    for _ in range(50):
        shape, count = rng.integers(1, 7, 2), rng.integers(30)
        index, values = rng.integers(0, shape, (count, 2)).T, rng.integers(-3, 4, count) * 1.0
        expected = np.zeros(shape)
        np.add.at(expected, tuple(index), values)
        if layout == "coo":
            M = sp.coo_array((values, tuple(index.astype(width))), shape)
        else:
            major = int(layout == "csc")
            order = np.argsort(index[major], kind="stable")
            starts = np.searchsorted(index[major][order], np.arange(shape[major] + 1))
            parts = values[order], index[1 - major][order].astype(width), starts.astype(width)
            M = getattr(sp, f"{layout}_array")(parts, shape)
        copy = finite_matrix("A", M).to_sparse()
        assert np.array_equal(copy.toarray(), expected)
        assert sp.csc_array((copy.data, copy.indices, copy.indptr), shape).has_canonical_format


def test_a_sparse_product_is_made_exactly_symmetric():
    rng = np.random.default_rng(0)
    C = sp.csc_array(rng.normal(size=(30, 20)) * (rng.random((30, 20)) < 0.2))
    product = C.T @ sp.diags_array(rng.random(30)) @ C
    assert (product != product.T).nnz
    mended = symmetric_matrix("P", product).to_dense()
    assert np.array_equal(mended, mended.T)
    assert mended == pytest.approx(product.toarray(), abs=1e-14)
