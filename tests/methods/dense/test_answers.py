import numpy as np
import pytest

import boxqp
from tests.support import corpus
from tests.support.conditions import assert_first_order, assert_infeasible
from tests.support.enumeration import assert_confirmed, lowest_stationary_value
from tests.support.random_problems import CURVATURES, integer_problem, real_problem, rescaled


def solve(data, **options):
    return boxqp.solve_qp(**data, method="dense", **options)


def paper_example():
    """Bunch and Kaufman, section 8."""
    i = np.arange(1.0, 9.0)
    return dict(
        P=abs(i[:, None] - i) + 1.69 * np.eye(8),
        q=8 - i,
        A=np.diff(np.eye(8), axis=0),
        l=-1 - 0.05 * (i[:7] - 1),
        lb=-i - 0.1 * (i - 1),
        ub=i,
    )


def test_paper_example_from_its_start():
    data = paper_example()
    result = solve(data, x0=-np.arange(1, 9))
    assert result.status == "locally_optimal"
    assert_first_order(result, **data)
    held = np.vstack([data["A"][result.y != 0], np.eye(8)[result.z != 0]])
    Z = np.linalg.svd(held)[2][len(held) :].T
    assert np.all(np.linalg.eigvalsh(Z.T @ data["P"] @ Z) > 0)


def test_paper_vertex_is_confirmed():
    x = [-1, -2, -3.05, -4.15, -5.3, 6, 7, 8]
    result = solve(paper_example(), x0=x)
    assert result.status == "locally_optimal"
    assert result.objective == pytest.approx(-621.488, abs=5e-4)
    assert result.x == pytest.approx(x, abs=1e-12)


def test_paper_minimum_on_an_edge_is_confirmed():
    data = paper_example()
    x = np.array([1, 2, 1.880144, 0.780144, -0.369856, -1.569856, -2.819856, -4.119856])
    result = solve(data, x0=x)
    assert result.status == "locally_optimal"
    assert result.objective == pytest.approx(-131.774, abs=5e-4)
    # The printed point is 3e-6 short of the minimum along its edge.
    edge = np.r_[0, 0, np.ones(6)]
    step = -(data["P"] @ x + data["q"]) @ edge / (edge @ data["P"] @ edge)
    assert result.x == pytest.approx(x + step * edge, abs=1e-12)


@pytest.mark.parametrize(
    ("curvature", "count"),
    [("definite", 400), ("singular", 400), ("linear", 400), ("indefinite", 800)],
)
def test_enumeration_confirms_the_status(curvature, count):
    rng, seen = np.random.default_rng(CURVATURES.index(curvature)), set()
    for k in range(count):
        data = integer_problem(rng, curvature)
        result = solve(data, x0=rng.integers(-2, 3, len(data["q"])) if k % 2 else None)
        assert_confirmed(result, **data)
        seen.add(result.status)
    assert {"optimal", "infeasible"} <= seen
    assert ("unbounded" in seen) == (curvature != "definite")


def test_enumeration_refutes_a_saddle_and_a_false_optimum():
    data = dict(P=[[0, -1], [-1, 0]], q=[0, 0], lb=[0, 0], ub=[1, 1])
    result = solve(data)
    assert_confirmed(result, **data)
    result.x, result.z, result.objective = np.zeros(2), np.zeros(2), 0.0
    for result.status in ("locally_optimal", "optimal"):
        with pytest.raises(AssertionError):
            assert_confirmed(result, **data)


@pytest.mark.parametrize("curvature", ["definite", "singular", "linear"])
def test_units_do_not_change_the_optimum(curvature):
    rng = np.random.default_rng(5)
    for _ in range(100):
        data = integer_problem(rng, curvature)
        plain, scaled = solve(data), solve(rescaled(rng, data, decades=6)[0])
        assert scaled.status == plain.status
        if plain.success:
            assert scaled.objective == pytest.approx(plain.objective, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("curvature", CURVATURES)
@pytest.mark.parametrize("factor", [1e-8, 1, 1e8])
def test_factors_are_updated_and_not_remade(curvature, factor):
    data = real_problem(np.random.default_rng(1), 60, 50, curvature)
    data["P"], data["q"] = factor * data["P"], factor * data["q"]
    result = solve(data)
    assert result.status == ("locally_optimal" if curvature == "indefinite" else "optimal")
    assert_first_order(result, **data)
    assert result.factorizations <= 2 < 15 < result.iterations


@pytest.mark.parametrize("curvature", CURVATURES)
def test_a_vertex_where_very_many_rows_meet(curvature):
    rng = np.random.default_rng(2)
    for _ in range(10):
        data = real_problem(rng, 12, 0, curvature)
        A = rng.integers(-1, 2, (150, 12))
        A *= np.where(A.sum(axis=1) < 0, -1, 1)[:, None]
        data.update(A=A, l=np.zeros(150), u=None)
        result = solve(data, x0=np.zeros(12))
        assert result.success
        assert_first_order(result, **data)


@pytest.mark.parametrize("curvature", CURVATURES)
def test_dependent_equalities(curvature):
    rng = np.random.default_rng(3)
    data = real_problem(rng, 10, 0, curvature)
    A = rng.normal(size=(9, 4)) @ rng.normal(size=(4, 10))
    b = A @ rng.uniform(-0.5, 0.5, 10)
    data.update(A=A, l=b, u=b)
    result = solve(data)
    assert result.success
    assert_first_order(result, **data)
    b[-1] += 1e-5
    assert_infeasible(solve(data), **data)


@pytest.mark.parametrize("smallest", [1e-6, 1e-9, 1e-12, 1e-15])
def test_nearly_singular_hessian_with_a_planted_solution(smallest):
    rng, n = np.random.default_rng(4), 20
    Q = np.linalg.qr(rng.normal(size=(n, n)))[0]
    P, A = Q * np.geomspace(1, smallest, n) @ Q.T, rng.normal(size=(30, n))
    x, y = rng.normal(size=n), np.r_[rng.uniform(1, 2, 12), np.zeros(18)]
    data = dict(P=P, q=-P @ x - A.T @ y, A=A, u=A @ x + (y == 0))
    result = solve(data)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(x @ P @ x / 2 + data["q"] @ x, rel=1e-10)


def test_rounded_zeros_are_not_taken_for_multipliers():
    data = dict(P=[[2, -2], [-2, 1]], q=[0, 0], lb=[-1, 0], ub=[2, 2])
    result = solve(data, x0=[-5e-32, 0])
    arrays = [np.array(data[key], dtype=float) for key in ("P", "q", "lb", "ub")]
    none = np.zeros((0, 2)), np.zeros(0), np.zeros(0)
    assert result.objective == pytest.approx(
        lowest_stationary_value(*arrays[:2], *none, *arrays[2:])
    )


@pytest.mark.parametrize("P", [np.eye(2), -np.eye(2), None])
def test_all_variables_fixed(P):
    data = dict(P=P, q=[1, 2], A=[[1, 1], [0, 0]], l=[0, -1], u=[3, 1], lb=[1, 2], ub=[1, 2])
    result = solve(data)
    assert result.status == "optimal"
    assert list(result.x) == [1, 2]
    assert_first_order(result, **data)


def test_no_variables():
    result = solve(dict(P=np.zeros((0, 0)), q=[]))
    assert (result.status, result.objective, result.x.shape) == ("optimal", 0, (0,))


def test_rows_of_one_entry_are_met_exactly():
    rng = np.random.default_rng(6)
    data = real_problem(rng, 15, 0, "definite")
    result = solve({**data, "A": -3 * np.eye(15), "l": None, "u": np.zeros(15)})
    assert np.count_nonzero(result.y) > 3
    assert np.all(result.x[result.y != 0] == 0)
    assert result.x.min() == 0


@pytest.mark.parametrize("name", corpus.names("mpc"))
def test_control_problems(name):
    data = corpus.load("mpc", name).data
    result = solve(data)
    assert result.status == "optimal"
    assert_first_order(result, **data)


def test_stalls_at_degenerate_vertices_are_broken():
    rng, stalls = np.random.default_rng(7), 0
    for _ in range(10):
        A = rng.integers(-1, 2, (200, 25)) * (rng.random((200, 25)) < 0.4)
        A *= np.where(A.sum(axis=1) < 0, -1, 1)[:, None]
        data = dict(P=None, q=rng.normal(size=25), A=A, l=np.zeros(200), lb=-1, ub=1)
        result = solve(data)
        assert result.status == "optimal"
        assert_first_order(result, **data)
        stalls += result.statistics.get("stalls_broken", 0)
    assert stalls > 0


@pytest.mark.parametrize("curvature", CURVATURES)
@pytest.mark.parametrize("angle", [1e-5, 1e-11, 1e-12, 1e-14])
def test_nearly_parallel_rows(curvature, angle):
    rng = np.random.default_rng(8)
    for _ in range(5):
        data, A = real_problem(rng, 20, 0, curvature), rng.normal(size=(12, 20))
        A = np.vstack([A, A + angle * rng.normal(size=A.shape)])
        b = A @ rng.uniform(-0.5, 0.5, 20)
        data.update(A=A, l=b, u=b + (rng.random(24) < 0.7))
        result = solve(data)
        assert result.success
        assert_first_order(result, **data)
