import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from boxqp.linalg import analysis
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg._elimination import adjacency
from boxqp.linalg._level_sets import level_separators
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._minimum_degree import minimum_degree
from boxqp.linalg._static import StaticFactor
from boxqp.linalg._updates import insert_row, remove_row
from boxqp.linalg.analysis import analyse, order
from boxqp.linalg.cholesky import prepare_cholesky
from boxqp.linalg.levels import Levels
from boxqp.linalg.memory import require_memory
from tests.support import matrices


def random_definite(rng):
    n = int(rng.choice([1, 2, 5, 30, 150, 400]))
    return matrices.definite(rng, n, rng.choice([0, 1, 3, 12]), rng.choice([0, 0, 2]))


def prepare(kind, M, members=None):
    if kind == "cholmod":
        pytest.importorskip("sksparse.cholmod")
        return prepare_cholesky(M, "cholmod", Deadline(), members)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(analysis, "TALLEST_THIN", {"thin": 33, "supernodal": 0}.get(kind, 6))
        patch.setattr(analysis, "WIDEST_PANEL", 5 if kind == "narrow" else 192)
        return StaticFactor(analyse(M, Deadline(), members))


def stored(kind, M):
    return Matrix.of(M.toarray() if kind == "dense" else M)


def assert_solves(factor, M, included, rng):
    rhs, expected = rng.normal(size=M.shape[0]), np.zeros(M.shape[0])
    expected[included] = np.linalg.solve(M.toarray()[included][:, included], rhs[included])
    np.testing.assert_allclose(factor.solve(rhs), expected, rtol=0, atol=1e-10)


NATIVE = ["thin", "narrow", "mixed", "supernodal", "dense"]


@pytest.mark.parametrize("kind", [*NATIVE, "cholmod"])
def test_one_analysis_serves_any_values_shift_and_submatrix(kind):
    rng = np.random.default_rng(0)
    for _ in range(40):
        M = random_definite(rng)
        n = M.shape[0]
        covered = rng.random(n) < rng.choice([0.7, 1])
        factor = prepare(kind, stored(kind, M), np.flatnonzero(covered).astype(np.int32))
        for scale in (1.0, 3.0):
            shift, included = rng.random(n), rng.random(n) < rng.choice([0.1, 0.6, 1])
            assert factor.factorize(stored(kind, scale * M), Deadline(), shift, included)
            assert_solves(factor, scale * M + sp.diags_array(shift), included & covered, rng)


@pytest.mark.parametrize("kind", [*NATIVE, "cholmod"])
def test_breakdown_gives_negative_curvature_and_leaves_the_factor_usable(kind):
    rng = np.random.default_rng(1)
    for _ in range(30):
        M = random_definite(rng)
        n = M.shape[0]
        least = np.linalg.eigvalsh(M.toarray())[0]
        factor = prepare(kind, stored(kind, M))
        assert not factor.factorize(stored(kind, M), Deadline(), np.full(n, -1.001 * least))
        d = factor.breakdown_direction()
        assert d @ M @ d - 1.001 * least * (d @ d) < 0
        assert factor.factorize(stored(kind, M), Deadline(), np.full(n, -0.999 * least))


@pytest.mark.parametrize("kind", NATIVE)
def test_updates_agree_with_a_fresh_solve(kind):
    rng = np.random.default_rng(2)
    for _ in range(15):
        M = random_definite(rng)
        matrix, included = stored(kind, M), rng.random(M.shape[0]) < 0.6
        factor = prepare(kind, matrix)
        assert factor.factorize(matrix, Deadline(), None, included)
        for row in rng.integers(M.shape[0], size=40):
            if included[row]:
                remove_row(factor, row)
            else:
                assert insert_row(factor, matrix, row, 0.0)
            included[row] = not included[row]
        assert_solves(factor, M, included, rng)


@pytest.mark.parametrize("kind", ["band", "bands", "grid"])
def test_a_factor_with_many_thin_columns_solves(kind):
    band = sp.diags_array([1, -4, 11, -4, 1.0], offsets=range(-2, 3), shape=(7000, 7000))
    M = {"band": band, "bands": sp.kron(sp.eye_array(70), band.tocsc()[:100, :100])}.get(kind)
    M = (matrices.grid(90) if M is None else M).tocsc()
    rng, factor = np.random.default_rng(5), prepare("thin", Matrix.of(M))
    included, x = rng.random(M.shape[0]) < 0.99, rng.normal(size=M.shape[0])
    assert factor.structure.thin > 5000
    assert factor.factorize(Matrix.of(M), Deadline(), None, included)
    np.testing.assert_allclose(factor.solve(M @ (x * included)), x * included, atol=1e-10)


def test_an_update_that_loses_definiteness_says_so():
    M = Matrix.of(sp.csc_array([[1.0, 2.0], [2.0, 1.0]]))
    for present in (0, 1):
        factor = prepare("thin", M)
        assert factor.factorize(M, Deadline(), None, np.arange(2) == present)
        assert not insert_row(factor, M, 1 - present, 0.0)


@pytest.mark.parametrize("kind", NATIVE)
def test_quasi_definite_matrices_need_no_pivoting(kind):
    rng = np.random.default_rng(3)
    H, A = matrices.definite(rng, 200), sp.random_array((120, 200), density=0.02, rng=rng)
    K = sp.block_array([[H, A.T], [A, -1e-2 * sp.eye_array(120)]], format="csc")
    least = np.r_[np.full(200, 1e-12), np.full(120, -1e-12)]
    factor = prepare(kind, stored(kind, K))
    assert factor.factorize(stored(kind, K), Deadline(), least=least)
    assert factor.replaced == 0
    assert_solves(factor, K, np.ones(320, bool), rng)


def test_column_counts_match_a_dense_factor():
    rng = np.random.default_rng(4)
    for _ in range(20):
        M = random_definite(rng)
        n = M.shape[0]
        elimination = order(Matrix.of(M), np.arange(n, dtype=np.int32), 1, Deadline())
        assert sorted(elimination.order) == list(range(n))
        filled = M.toarray()[elimination.order][:, elimination.order] != 0
        for j in range(n):
            below = j + np.flatnonzero(filled[j:, j])
            filled[np.ix_(below, below)] = True
        np.testing.assert_array_equal(elimination.counts, np.tril(filled).sum(axis=0))


def test_minimum_degree_leaves_trees_unfilled_and_grids_far_below_their_band():
    star = sp.eye_array(500).tolil()
    star[[0], :] = star[:, [0]] = 1
    assert analyse(Matrix.of(star), Deadline(), widest=1).entries == 999
    assert analyse(Matrix.of(matrices.grid(60)), Deadline(), uses=1, widest=1).entries < 60**3 / 3


def test_a_band_keeps_its_order_unless_it_is_shuffled():
    band = sp.diags_array(np.ones(21), offsets=range(-10, 11), shape=(500, 500), format="csc")
    members = np.arange(500, dtype=np.int32)
    assert list(order(Matrix.of(band), members, 1, Deadline()).order) == list(members)
    shuffled = np.random.default_rng(0).permutation(members)
    assert order(Matrix.of(band), shuffled, 1, Deadline()).entries <= 1.2 * 11 * 500


def test_nested_dissection_is_taken_when_the_work_repays_it():
    M, members = Matrix.of(matrices.grid(18, 3)), np.arange(18**3, dtype=np.int32)
    once, often = (order(M, members, uses, Deadline()) for uses in (1, 1000))
    assert often.flops < 0.8 * once.flops


@pytest.mark.parametrize("kind", ["grid", "pieces", "hub", "random", "isolated"])
def test_level_separators_leave_small_pieces_and_come_last(kind):
    grid = matrices.grid(30)
    M = {
        "grid": grid,
        "pieces": sp.block_diag([grid, sp.eye_array(5), matrices.grid(7, 3)]),
        "hub": sp.block_array([[grid, np.ones((900, 1))], [np.ones((1, 900)), None]]),
        "random": matrices.definite(np.random.default_rng(0), 400, 1),
        "isolated": sp.eye_array(50),
    }[kind].tocsc()
    n, hubs = M.shape[0], int(kind == "hub")
    graph = adjacency(Matrix.of(M), np.arange(n, dtype=np.int32))
    separators, _ = level_separators(*graph, 40, np.inf, Deadline())
    sequence = minimum_degree(*graph, Deadline(), separators)
    assert sorted(sequence) == list(range(n))
    rest, last = np.split(sequence[: n - hubs], [n - hubs - len(separators)])
    assert list(last) == list(separators) and len(last) <= n / 3
    assert np.bincount(connected_components(M[rest][:, rest])[1]).max() <= 40


def test_a_cube_is_cut_along_a_diagonal_unless_that_is_too_dear():
    graph = adjacency(Matrix.of(matrices.grid(12, 3)), np.arange(12**3, dtype=np.int32))
    assert len(level_separators(*graph, 1500, np.inf, Deadline())[0]) <= 0.75 * 12**2
    assert Levels(graph).order(1e4, Deadline()) is None


def test_the_time_limit_interrupts_a_factorization():
    M = Matrix.of(matrices.grid(16, 3))
    with pytest.raises(OutOfTime):
        prepare("supernodal", M).factorize(M, Deadline(0))


def test_a_factor_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match=r"needs 74505\.81 GiB"):
        require_memory(10**13, 10**7)


def test_a_missing_cholmod_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sksparse", None)
    with pytest.raises(ImportError, match="scikit-sparse"):
        prepare_cholesky(Matrix.of(matrices.grid(3)), "cholmod", Deadline())


@pytest.mark.parametrize("density", [0.1, 0.6, 1.0])
def test_many_thin_columns_update_one_dense_block(density):
    rng = np.random.default_rng(7)
    C = sp.random_array((330, 70), density=density, random_state=rng)
    M = sp.block_array([[sp.eye_array(330), C], [C.T, C.T @ C + sp.eye_array(70)]], format="csc")
    factor, included = prepare("supernodal", Matrix.of(M)), rng.random(400) < 0.9
    assert factor.factorize(Matrix.of(M), Deadline(), np.ones(400), included)
    assert_solves(factor, M + sp.eye_array(400), included, rng)


def test_cholmod_prints_nothing_and_warns_of_nothing():
    pytest.importorskip("sksparse")
    code = """
import numpy as np, scipy.sparse as sp
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.cholmod import CholmodFactor
indefinite, flat = (Matrix.of(sp.diags_array([1, last])) for last in (-1.0, 1e-20))
factor = CholmodFactor(flat)
assert not factor.factorize(indefinite, Deadline()) and factor.factorize(flat, Deadline())
assert np.allclose(factor.solve(np.ones(2)), [1, 1e20])
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
