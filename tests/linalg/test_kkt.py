"""The modified KKT factorization, against dense eigenvalues and Gould's (1995) figures."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import boxqp
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import negative_direction_in_null_space
from boxqp.linalg.kkt import KKT
from tests.support import corpus, matrices

KINDS = ["indefinite", "sufficient", "barely", "singular", "zero", "integer", "dependent"]


def random_system(rng, kind, largest=60):
    n = int(rng.integers(1, largest))
    m = int(rng.integers(0, n + 1))
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([2.5 / n, 0.5]))
    A[: rng.integers(0, 3)] = rng.normal(size=n)
    H = matrices.symmetric(rng, n).toarray()
    if kind == "integer":
        H, A = np.round(H), np.round(A)
    elif kind == "dependent":
        A = np.round(2 * A)
        A = rng.permutation(np.vstack([A, rng.integers(-1, 2, size=(3, m)) @ A]))
    elif kind == "zero":
        H *= 0
    elif kind == "singular":
        B = np.round(rng.normal(size=(n // 3, n))) * (rng.random((n // 3, n)) < 0.2)
        H = B.T @ B
    if kind in ("sufficient", "barely") and (least := least_curvature(H, A)) < np.inf:
        H += np.eye(n) * ((0.1 if kind == "sufficient" else rng.choice([-1e-6, 1e-6])) - least)
    return H, A


def least_curvature(H, A):
    Z = la.null_space(A) if len(A) else np.eye(len(H))
    return la.eigvalsh(Z.T @ H @ Z).min(initial=np.inf)


def saddle(H, A):
    return sp.block_array([[sp.csc_array(H), sp.csc_array(A).T], [sp.csc_array(A), None]]).tocsr()


def backward_error(K, x, rhs):
    return abs(K @ x - rhs).max() / (abs(K).sum(axis=1).max() * abs(x).max() + abs(rhs).max())


def check_against_dense_algebra(rng, H, A, given=sp.csc_array):
    """Returns False for a matrix too near to a change of rank for any answer to be wrong."""
    values = la.eigvalsh(saddle(H, A).toarray())
    if np.any((abs(values) > 1e-13) & (abs(values) < 1e-8)):
        return False
    factors = boxqp.factorize_kkt(given(H), given(A))
    E, least = factors.modification, least_curvature(H, A)
    assert factors.inertia() == (sum(values > 1e-8), sum(values < -1e-8), sum(abs(values) < 1e-8))
    assert E.any() == (least < 1e-10)
    assert E.min() >= 0
    assert E.max() <= 10 * max(abs(H).sum(axis=1).max(), 1e-6)
    assert least_curvature(H + np.diag(E), A) > 1e-10
    rank = np.linalg.matrix_rank(A) if len(A) else 0
    kept = np.delete(A, factors.dependent_rows, axis=0)
    assert factors.rank == rank == (np.linalg.matrix_rank(kept) if len(kept) else 0)

    direction = factors.negative_curvature()
    assert (direction is not None) == (least < -1e-10)
    if direction is not None:
        assert direction @ H @ direction < 0
        assert abs(A @ direction).max(initial=0) < 1e-10
    K = saddle(H + np.diag(E), A)
    rhs = K @ rng.normal(size=K.shape[0])
    assert backward_error(K, factors.solve(rhs), rhs) < 1e-14
    return True


@pytest.mark.parametrize("given", [sp.csc_array, np.array])
@pytest.mark.parametrize("kind", KINDS)
def test_small_systems_agree_with_dense_algebra(kind, given):
    rng = np.random.default_rng(KINDS.index(kind))
    systems = (random_system(rng, kind) for _ in range(40))
    assert sum(check_against_dense_algebra(rng, H, A, given) for H, A in systems) >= 30


@pytest.mark.parametrize("kind", ["integer", "dependent", "zero"])
def test_the_modification_keeps_to_ten_times_the_norm(kind):
    rng = np.random.default_rng(100)
    for H, A in (random_system(rng, kind) for _ in range(400)):
        E = boxqp.factorize_kkt(sp.csc_array(H), sp.csc_array(A)).modification
        assert E.max() <= 10 * max(abs(H).sum(axis=1).max(), 1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_systems_with_many_fronts_and_blocks_agree_with_dense_algebra(kind):
    rng = np.random.default_rng(100 + KINDS.index(kind))
    systems = (random_system(rng, kind, largest=300) for _ in range(4))
    assert sum(check_against_dense_algebra(rng, H, A) for H, A in systems) >= 2


@pytest.mark.parametrize("kind", ["indefinite", "sufficient", "dependent"])
def test_scaling_changes_neither_inertia_nor_rank(kind):
    rng = np.random.default_rng(7)
    for _ in range(30):
        H, A = random_system(rng, kind, largest=30)
        plain = boxqp.factorize_kkt(H, A)
        columns, rows = 10 ** rng.uniform(-2, 2, len(H)), 10 ** rng.uniform(-8, 8, len(A))
        scaled = boxqp.factorize_kkt(
            10 ** rng.uniform(-8, 8) * (H * np.outer(columns, columns)), A * np.outer(rows, columns)
        )
        assert (scaled.inertia(), scaled.rank) == (plain.inertia(), plain.rank)
        assert scaled.modification.any() == plain.modification.any()


@pytest.mark.parametrize(
    ("diagonal", "inertia"), [(-1.0, (1, 10_000, 0)), (0.0, (1, 1, 9_999)), (1e-9, (10_000, 1, 0))]
)
def test_one_dense_row_makes_nothing_dense(diagonal, inertia):
    n = 10_000  # with -1, Example 5.1
    H, A = diagonal * sp.eye_array(n), sp.csr_array(np.ones((1, n)))
    tracemalloc.start()
    factors = boxqp.factorize_kkt(H, A)
    assert factors.inertia() == inertia
    assert (factors.negative_curvature() is not None) == (diagonal < 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e8
    assert factors._system.factor.entries < 100 * n
    assert factors._system.passes == 1
    K = saddle(H + sp.diags_array(factors.modification), A)
    assert backward_error(K, factors.solve(np.ones(n + 1)), np.ones(n + 1)) < 1e-14


def test_many_dense_rows_redeem_as_many_negative_pivots():
    rng = np.random.default_rng(0)
    n, m = 1500, 400
    A = np.hstack([10 * np.eye(m), rng.normal(size=(m, n - m)) / np.sqrt(n)])
    factors = boxqp.factorize_kkt(sp.diags_array(np.r_[-np.ones(m), np.ones(n - m)]), A)
    assert not factors.modification.any()
    assert factors.inertia() == (n, m, 0)


@pytest.mark.parametrize(
    ("number", "negative"), list(enumerate([438, 320, 163, 610, 428, 224, 250, 192, 127], 1))
)
def test_table_6_1(number, negative):
    problem = corpus.load("nonconvex", f"NCVXQP{number}-1000")
    factors = boxqp.factorize_kkt(problem.P + 0.1 * sp.eye_array(1000), problem.A)
    assert factors.inertia().negative - factors.rank == negative


@pytest.mark.parametrize(
    ("group", "name"), [(g, n) for g in ("nonconvex", "nonconvex_large") for n in corpus.names(g)]
)
def test_backward_error_on_the_corpus(group, name):
    problem = corpus.load(group, name)
    factors = boxqp.factorize_kkt(problem.P, problem.A)
    K = saddle(problem.P + sp.diags_array(factors.modification), problem.A)
    rhs = K @ np.random.default_rng(0).normal(size=K.shape[0])
    assert backward_error(K, factors.solve(rhs), rhs) <= 1e-12


def test_refactorization_reuses_the_analysis_and_matches_a_fresh_one():
    rng = np.random.default_rng(3)
    H, A = matrices.definite(rng, 80), sp.random_array((30, 80), density=0.1, rng=rng)
    factors = boxqp.factorize_kkt(H, A)
    structure, rhs = factors._system.factor.structure, rng.normal(size=(110, 3))
    assert factors.refactorize(-H).modification.any()
    assert not factors.refactorize(2 * H, 3 * A).modification.any()
    assert factors._system.factor.structure is structure
    expected = la.solve(saddle(2 * H, 3 * A).toarray(), rhs)
    np.testing.assert_allclose(factors.solve(rhs), expected, atol=1e-10)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(factors)).solve(rhs), expected, atol=1e-10)
    factors.refactorize(sp.eye_array(80))
    assert backward_error(saddle(np.eye(80), 3 * A), factors.solve(rhs[:, 0]), rhs[:, 0]) < 1e-15


def test_bad_input_is_named_and_changes_nothing():
    factors = boxqp.factorize_kkt(np.eye(2), [[1, 1]])
    for call, message in [
        (lambda: boxqp.factorize_kkt([[1, 2], [0, 1]], None), "H"),
        (lambda: boxqp.factorize_kkt(np.eye(2), [[1, 1, 1]]), "must have 2 columns"),
        (lambda: factors.refactorize(np.eye(3)), "H has 3 rows"),
        (lambda: factors.refactorize(5 * np.eye(2), [[np.nan, 1]]), r"A\[0, 0\]"),
        (lambda: factors.solve([1, 2]), "must have 3 rows"),
        (lambda: factors.solve([1, np.inf, 2]), r"rhs\[1\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    np.testing.assert_allclose(factors.solve([0, 0, 2]), [1, 1, -1])


def test_empty_system():
    factors = boxqp.factorize_kkt(np.zeros((0, 0)), None)
    assert factors.inertia() == (0, 0, 0)
    assert factors.solve([]).shape == (0,)


def test_time_limit_interrupts_and_leaves_the_analysis_usable():
    H, A = Matrix.of(matrices.grid(20, 3)), Matrix.of(sp.eye_array(10, 8000))
    system = KKT(H, A, Deadline())
    with pytest.raises(OutOfTime):
        system.factorize(H, A, Deadline(0))
    system.factorize(H, A, Deadline())
    assert system.inertia(Deadline()) == (8000, 10, 0)


@pytest.mark.parametrize("kind", ["barely", "singular", "indefinite"])
def test_curvature_on_a_large_face(kind):
    rng = np.random.default_rng(11)
    for _ in range(6):
        H, A = random_system(rng, kind, largest=250)
        H -= 3 * A.T @ A
        free, held = rng.random(len(H)) < 0.97, rng.random(len(A)) < 0.99
        d = negative_direction_in_null_space(
            Matrix.of(sp.csc_array(H)), free, Matrix.of(sp.csc_array(A)), held, "auto", Deadline()
        )
        assert (d is not None) == (least_curvature(H[free][:, free], A[held][:, free]) < -1e-9)
        if d is not None:
            assert d @ H @ d < 0
            assert not d[~free].any()
            assert abs(A[held] @ d).max(initial=0) < 1e-9 * abs(d).max()
