"""The box method, against recomputed conditions, planted solutions and dense eigenvalues."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import boxqp
from benchmarks import obstacle, planted_box
from boxqp.core.monitor import Monitor
from boxqp.inputs.assembly import assemble
from boxqp.linalg._deadline import Deadline
from boxqp.methods.box._point import Point
from boxqp.methods.box._search import projected_search
from boxqp.methods.box.face_factor import FaceFactor
from boxqp.methods.box.faces import Faces
from tests.support import corpus, matrices
from tests.support.conditions import assert_first_order, assert_unbounded


def solve(P, q, lb, ub, **options):
    return boxqp.solve_box_qp(P, q, lb, ub, method="box", **options)


def assert_minimum(result, P, q, lb, ub):
    assert result.success
    assert_first_order(result, 1e-10, P=P, q=q, lb=lb, ub=ub)
    free = (result.x > lb) & (result.x < ub)
    assert not result.z[free].any()
    if 0 < free.sum() < 1500:
        face = sp.csr_array(P)[free][:, free].toarray()
        assert la.eigvalsh(face)[0] >= -1e-9 * abs(face).max()


def random_box(rng, n, kind):
    P = matrices.symmetric(rng, n, rng.choice([2.0, 6.0])).toarray()
    if kind == "integer":
        P = np.round(P)
    elif kind in ("definite", "singular"):
        B = np.round(2 * P[: n if kind == "definite" else n // 2])
        P = B.T @ B + (kind == "definite") * 1e-3 * np.eye(n)
    elif kind == "slightly indefinite":
        P = P @ P - 0.05 * np.eye(n)
    q = np.round(rng.normal(size=n) * rng.choice([0, 1, 10]))
    lb = np.round(rng.normal(size=n)) - 1
    ub = lb + rng.integers(0, 5, n)
    open_share = rng.choice([0, 0.1, 0.7])
    lb[rng.random(n) < open_share], ub[rng.random(n) < open_share] = -np.inf, np.inf
    return {"P": P if rng.random() < 0.3 else sp.csc_array(P), "q": q, "lb": lb, "ub": ub}


@pytest.mark.parametrize("kind", ["real", "integer", "definite", "singular", "slightly indefinite"])
def test_random_boxes_end_at_a_minimum_or_on_a_ray(kind):
    rng = np.random.default_rng(len(kind))
    for trial in range(100):
        data = random_box(rng, int(rng.integers(1, 80 if trial % 5 == 0 else 12)), kind)
        result = solve(**data, x0=np.zeros(len(data["q"])) if trial % 2 else None)
        if result.status == "unbounded":
            assert_unbounded(result, **data)
        else:
            assert_minimum(result, **data)


@pytest.mark.parametrize("scaled_columns", [False, True])
@pytest.mark.parametrize("share", planted_box.SHARES_BOUND)
@pytest.mark.parametrize("condition", planted_box.CONDITIONS)
def test_planted_problems_take_as_few_directions_as_in_table_12(condition, share, scaled_columns):
    rng, directions = np.random.default_rng(0), []
    for _ in range(4):
        P, q, x = planted_box.planted(rng, 22, condition, share, scaled_columns)
        result = solve(P, q, -1, 1)
        assert_minimum(result, P, q, -1, 1)
        assert abs(result.x - x).max() < 1e-14 * condition + 1e-11
        directions.append(result.statistics.get("newton_directions", 0))
    # The family with scaled columns is ours, and harder than the paper's.
    assert np.mean(directions) <= (30 if scaled_columns else 21)


def test_projected_search_stops_at_the_first_minimum_of_its_path():
    rng = np.random.default_rng(1)
    steps = np.linspace(0, 30, 30_001)
    for _ in range(40):
        P, q = matrices.symmetric(rng, 12).toarray() + np.eye(12), rng.normal(size=12)
        point = Point(assemble(P, q, None, None, None, -1, 1), rng.uniform(-1.2, 1.2, 12), 1e-12)
        direction = -np.sign(point.gradient) * rng.uniform(0.1, 1, 12)
        path = np.clip(point.x + steps[:, None] * direction, -1, 1)
        values = np.einsum("ti,ti->t", path, path @ P / 2 + q)
        projected_search(point, direction, Deadline())
        assert abs(point.x - path[np.argmax(np.diff(values) >= 0)]).max() < 2e-3


@pytest.mark.parametrize("gradient", [0.0, 1e-3, 1.0])
def test_trust_region_step_descends_to_a_bound_also_in_the_hard_case(gradient):
    P = matrices.grid(6).toarray() - 0.6 * np.eye(36)
    values, vectors = la.eigh(P)
    assert values[0] < 0 < values[1]
    qp = assemble(P, gradient * vectors[:, 5], None, None, None, -1, 1)
    point = Point(qp, np.zeros(36), 1e-12)
    faces = Faces(FaceFactor(qp.P, "auto"), Monitor(qp, boxqp.Settings()))
    move = faces.direct_move(point, point.free(True), far_sighted=True)
    assert move.direction @ point.gradient <= 0
    assert abs(move.direction).max() < 1
    assert move.negative @ P @ move.negative < 0.5 * values[0] * (move.negative @ move.negative)


def test_thousands_of_separate_saddles_are_left_together():
    block = np.eye(3) - 0.6 * (1 - np.eye(3))  # no one or two variables show its negative curvature
    P = sp.kron(sp.eye_array(1000), block)
    result = solve(P, np.zeros(3000), -1, 1, x0=np.zeros(3000))
    assert result.status == "locally_optimal"
    assert result.objective == pytest.approx(-300)
    assert result.statistics["saddles_escaped"] <= 3


def test_a_start_chooses_the_local_minimum():
    assert solve([[-2.0]], [0.0], -1, 2, x0=[-0.5]).x == [-1]
    assert solve([[-2.0]], [0.0], -1, 2).x == [2]


def test_flat_ray_of_a_singular_hessian():
    P = matrices.grid(20) - sp.diags_array(matrices.grid(20).sum(axis=1))
    data = {"P": P, "q": np.sin(np.arange(400.0)) - 0.01, "lb": 0, "ub": np.inf}
    assert_unbounded(solve(**data), **data)


def test_a_pivot_made_of_rounding_is_not_trusted():
    rng = np.random.default_rng(0)
    for _ in range(300):
        root, limited = rng.normal(size=(8, 4)), rng.random(8) < 0.4
        ub = np.where(limited, 1.0, np.inf)
        data = {"P": root @ root.T, "q": rng.normal(size=8), "lb": -ub, "ub": ub}
        result = solve(**data)
        assert result.status == ("unbounded" if np.sum(~limited) > 4 else "optimal")


def test_heavy_fill_is_left_to_conjugate_gradients():
    rng = np.random.default_rng(2)
    links = abs(sp.triu(matrices.symmetric(rng, 6000, 10.0), 1))
    P = sp.diags_array((links + links.T).sum(axis=1) + 1e-3) - links - links.T
    q = rng.normal(size=6000)
    result = solve(P, q, -1, np.inf)
    assert_minimum(result, P, q, -1, np.inf)
    assert result.statistics["cg_steps"] > 0 == result.factorizations


def test_a_resolve_updates_the_factor():
    P, q, lb = obstacle.problem(40)
    solver = boxqp.Solver(P, q, lb=lb, method="box")
    x, ub = solver.solve().x, np.full(len(q), np.inf)
    ub[np.argmax(x - lb)] = x[np.argmax(x - lb)] - 1e-5
    solver.update(ub=ub)
    result = solver.solve()
    assert result.statistics["factor_updates"] > 0 == result.factorizations
    np.testing.assert_allclose(result.x, solve(P, q, lb, ub).x, atol=1e-12)


def test_cholmod_gives_the_same_answer():
    pytest.importorskip("sksparse.cholmod")
    P, q, x = planted_box.planted(np.random.default_rng(0), 22, 1e4, 0.5, True)
    result = solve(P, q, -1, 1, linear_solver="cholmod")
    assert result.factorizations > 0
    np.testing.assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize(
    ("limit", "status"),
    [
        ({"max_iter": 3}, "iteration_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"callback": lambda iterate: iterate.iteration == 2}, "stopped"),
    ],
)
def test_limits_leave_a_feasible_point_no_worse_than_the_start(limit, status):
    P, q, _ = planted_box.planted(np.random.default_rng(0), 22, 1e9, 0.5, True)
    result = solve(P, q, -1, 1, x0=np.zeros(len(q)), **limit)
    assert result.status == status
    assert abs(result.x).max() <= 1
    assert result.objective <= 0


@pytest.mark.parametrize(
    ("group", "name"),
    [(g, n) for g in ("box_convex", "box_nonconvex", "spar") for n in corpus.names(g)],
)
def test_corpus(group, name):
    p = corpus.load(group, name)
    result = solve(p.P, p.q, p.lb, p.ub, x0=p.x0)
    assert result.status == ("optimal" if group == "box_convex" else "locally_optimal")
    assert_minimum(result, p.P, p.q, p.lb, p.ub)


def test_a_spin_glass_ends_on_a_vertex_with_whole_multipliers():
    couplings = sp.csr_array(sp.triu(matrices.grid(60), 1))
    couplings.data = np.random.default_rng(0).choice([-1.0, 1.0], couplings.nnz)
    P = couplings + couplings.T
    result = boxqp.solve_box_qp(P, np.zeros(3600), -1, 1)
    assert result.status == "locally_optimal"
    assert np.all(np.abs(result.x) == 1)
    assert np.array_equal(result.z, -(P @ result.x))
