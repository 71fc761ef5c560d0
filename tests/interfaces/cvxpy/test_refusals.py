"""What is on no list is refused in one short line, and a wrong translation is no success."""

import numpy as np
import pytest
import scipy.sparse as sp

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("ignore")


def integer():
    return cp.Variable(name="k", integer=True)


@pytest.mark.parametrize(
    ("model", "error", "named"),
    [
        (lambda x, y: (x * y * x, []), cp.DCPError, r"not quadratic: x \S y \S x"),
        (lambda x, y: (x * y - cp.abs(x), []), cp.DCPError, r"abs\(x\)"),
        (lambda x, y: (cp.maximum(x * y, 0), []), cp.DCPError, r"x \S y"),
        (lambda x, y: (x, [y >= 0, x * y <= 1]), cp.DCPError, r"constraints\[1\] \(x \S y"),
        (lambda x, y: (x * y + cp.exp(x), []), cp.SolverError, r"exponential.* exp\(x\) in the"),
        (lambda x, y: (y, [x >= 1, cp.log(y) >= x]), cp.SolverError, r"constraints\[1\].*log\(y"),
        (lambda x, y: (x, [cp.bmat([[x, y], [y, x]]) >> 0]), cp.SolverError, "semidefinite"),
        (lambda x, y: (x, [cp.PowCone3D(x, y, x, 0.3)]), cp.SolverError, "power cone.*solver_path"),
        (lambda x, y: (x * y, [y**2 <= 1]), cp.SolverError, r"nonconvex objective.*\(y, 2"),
        (lambda x, y: (x**4 - y**2, [cp.abs(y) <= 1]), cp.SolverError, r"nonconvex.*\(x, 4"),
        (lambda x, y: (x + integer(), [x**2 <= 1]), cp.SolverError, r"integer.*\(x, 2.*SCIP"),
        (lambda x, y: (x**4, [cp.FiniteSet(x, [1, 2])]), cp.SolverError, r"integer.*\(x, 4"),
    ],
)
def test_the_part_at_fault_is_named(model, error, named):
    objective, constraints = model(cp.Variable(name="x"), cp.Variable(name="y"))
    problem = cp.Problem(cp.Minimize(objective), constraints)
    for _ in range(2):  # the second time, CVXPY has cached the chain
        with pytest.raises(error, match=named):
            problem.solve(solver="BOXQP")


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_refusal_is_one_short_line_without_the_data(form):
    rng, w = np.random.default_rng(0), cp.Variable(20, name="w")
    fit = cp.log_sum_exp(form(rng.normal(size=(60, 20))) @ w - rng.normal(size=60))
    with pytest.raises(cp.SolverError) as caught:
        cp.Problem(cp.Maximize(-fit)).solve(solver="BOXQP")
    message = str(caught.value)
    assert message.startswith("BOXQP takes no exponential cone, which log_sum_exp([...] @ w + ")
    assert "\n" not in message and len(message) < 220 and "solver_path" in message


def test_a_constraint_class_from_the_future_is_refused():
    class Complementary(cp.NonNeg):
        pass

    x = cp.Variable(2)
    with pytest.raises(cp.SolverError, match=r"no Complementary.*constraints\[0\]"):
        cp.Problem(cp.Minimize(cp.sum_squares(x + 1)), [Complementary(x)]).solve(solver="BOXQP")


def test_an_attribute_from_the_future_is_refused():
    x = cp.Variable(name="x")
    x.attributes["semicontinuous"] = True
    with pytest.raises(cp.SolverError, match="attribute semicontinuous, which x has"):
        cp.Problem(cp.Minimize(cp.square(x))).solve(solver="BOXQP")


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize("place", ["objective", "constraint"])
def test_an_answer_that_fails_on_the_model_is_withdrawn(monkeypatch, place, unit):
    from cvxpy.reductions.dcp2cone.canonicalizers import CANON_METHODS

    def one_sided(expression, args, **_):
        t = cp.Variable(expression.shape)
        return t, [t >= args[0], t >= 0]

    monkeypatch.setitem(CANON_METHODS, cp.abs, one_sided)
    x = cp.Variable(name="x")
    cost, constraints = cp.square(x + 3 * unit), [cp.abs(x) <= unit]
    if place == "objective":
        cost, constraints = cost + unit * cp.abs(x), []
    problem = cp.Problem(cp.Minimize(cost), constraints)
    with pytest.raises(cp.SolverError, match=f"not the model: .*{place}"):
        problem.solve(solver="BOXQP")
    assert x.value is None and problem.value is None and problem.status == "solver_error"


def test_a_constraint_inside_an_indicator_is_kept():
    x = cp.Variable()
    cost = cp.square(x - 2) + cp.transforms.indicator([cp.NonPos(x - 1)])
    assert cp.Problem(cp.Minimize(cost)).solve(solver="BOXQP") == pytest.approx(1)


def test_a_perspective_keeps_its_function():
    x, s = cp.Variable(2), cp.Variable(nonneg=True)
    cost = cp.perspective(cp.sum_squares(x), s) - 4 * cp.sum(x)
    problem = cp.Problem(cp.Minimize(cost), [s == 1, x >= 1])
    assert problem.solve(solver="BOXQP") == pytest.approx(-8)


def test_a_perspective_inside_a_perspective():
    x, s, t = cp.Variable(), cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    cost = cp.perspective(cp.perspective(cp.square(x), s), t)
    problem = cp.Problem(cp.Minimize(cost), [x >= 2, s <= 0.5, t == 1])
    assert problem.solve(solver="BOXQP") == pytest.approx(8)


def test_a_complex_variable_in_the_objective_does_not_hide_a_refusal():
    H = cp.Variable((2, 2), hermitian=True)
    with pytest.raises(cp.SolverError, match=r"semidefinite.*constraints\[0\]"):
        cp.Problem(cp.Minimize(cp.real(cp.trace(H))), [H >> 0]).solve(solver="BOXQP")


def test_verbose_copes_with_a_problem_inside_an_expression(capsys):
    x, t = cp.Variable(2), cp.Variable(2)
    inner = cp.Problem(cp.Minimize(cp.sum(t)), [-t <= x, x <= t])
    from cvxpy.transforms.partial_optimize import partial_optimize

    cost = partial_optimize(inner, [t], [x]) + cp.norm1(x - 2)
    value = cp.Problem(cp.Minimize(cost)).solve(solver="BOXQP", verbose=True)
    assert value == pytest.approx(4, 1e-5) and "boxqp:" in capsys.readouterr().out


@pytest.mark.parametrize("method", ["auto", "box", "block_pivot"])
def test_problem_data_is_solved_as_it_was_when_taken(method):
    x, target, divisor = cp.Variable(2, nonneg=True), cp.Parameter(2), cp.Parameter(pos=True)
    residual = np.array([[1, 2], [2, 1]]) @ x - target
    problem, jobs = cp.Problem(cp.Minimize(cp.quad_over_lin(residual, divisor))), []
    for divisor.value in 1, 2, 4:
        target.value = divisor.value * np.array([3.0, 0.0])
        jobs.append(problem.get_problem_data("BOXQP"))
    for scale, (data, chain, inverse) in zip((1, 2, 4), jobs, strict=True):
        result = chain.solve_via_data(problem, data, solver_opts={"method": method})
        problem.unpack_results(result, chain, inverse)
        np.testing.assert_allclose(x.value, [0, 1.2 * scale], atol=1e-9)
        assert result.objective == pytest.approx(1.8 * scale)


def test_changed_problem_data_is_obeyed_or_refused():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(np.array([[1, 2], [2, 1]]) @ x - 3)))
    data, chain, _ = problem.get_problem_data("BOXQP")
    data["upper_bounds"][:2] = 0.5
    np.testing.assert_allclose(chain.solve_via_data(problem, data).x[:2], 0.5)
    with pytest.raises(ValueError, match="cannot take changed problem data"):
        chain.solve_via_data(problem, data, solver_opts={"method": "box"})
