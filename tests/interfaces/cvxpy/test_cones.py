"""Models with second-order cones: values and duals against Clarabel, or known in closed form."""

import numpy as np
import pytest

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")

rng = np.random.default_rng(0)
F, b, mean = rng.normal(size=(9, 4)), rng.normal(size=9), rng.uniform(0, 1, 4)
Z, z0 = F + 1j * rng.normal(size=(9, 4)), b + 1j * rng.normal(size=9)
EXACT = {"tol_gap_abs": 1e-11, "tol_gap_rel": 1e-11, "tol_feas": 1e-11}

# Each takes a real vector of 4, a real matrix of 2 x 3 and a complex vector of 4.
MODELS = {
    "least norm": lambda x, X, z: (cp.norm(F @ x - b), [x >= 0]),
    "bound that is squared": lambda x, X, z: (
        cp.square(t := cp.Variable()),
        [cp.sum(x) == 1, cp.SOC(t, F @ x)],
    ),
    "capped form": lambda x, X, z: (-mean @ x, [cp.quad_form(x, F.T @ F) <= 0.3, x <= 0.1]),
    "capped squares": lambda x, X, z: (-mean @ x, [3 * cp.sum_squares(F @ x - b) <= 50]),
    "each square capped": lambda x, X, z: (-mean @ x, [cp.square(x) <= 20 * mean]),
    "sum of squares capped": lambda x, X, z: (-mean @ x, [mean @ cp.square(x - 1) <= 0.01]),
    "group lasso": lambda x, X, z: (cp.sum_squares(F @ x - b) + cp.norm(x[:2]) + cp.norm(x), []),
    "cones by column": lambda x, X, z: (
        cp.sum_squares(X - F[:2, :3]) + cp.sum_squares(x),
        [cp.SOC(x[:3], X, axis=0)],
    ),
    "cones by row": lambda x, X, z: (
        cp.sum_squares(X - F[:2, :3]) + cp.sum_squares(x),
        [cp.SOC(x[:2], X, axis=1), cp.SOC(x[3] + 0.1, x[:1])],
    ),
    "quotient": lambda x, X, z: (cp.quad_over_lin(F[:, :3] @ x[:3] - b, x[3]) + x[3], []),
    "powers": lambda x, X, z: (cp.sum(x**4 + cp.inv_pos(x) - cp.sqrt(x)), [cp.sum(x) <= 2]),
    "geometric mean": lambda x, X, z: (-cp.geo_mean(x), [mean @ x <= 1]),
    "huber capped": lambda x, X, z: (mean @ x, [cp.sum(cp.huber(F @ x - b)) <= 12]),
    "complex lasso": lambda x, X, z: (cp.sum_squares(Z @ z - z0) + cp.norm1(z), []),
    "complex peak": lambda x, X, z: (cp.sum_squares(Z @ z - z0), [cp.norm_inf(z) <= 0.2]),
    "complex moduli": lambda x, X, z: (cp.sum(cp.abs(Z @ z - z0) ** 2), [cp.sum(z) == 1j]),
    "filter": lambda x, X, z: (cp.max(cp.abs(Z @ x - z0)) + cp.sum_squares(x), []),
}


def answer(problem, solver, **options):
    problem.solve(solver=solver, **options)
    assert problem.status.startswith("optimal")
    duals = [dual.value for c in problem.constraints for dual in c.dual_variables]
    return [problem.value, *(variable.value for variable in problem.variables()), *duals]


def assert_matches_clarabel(problem, **options):
    ours = answer(problem, "BOXQP", **options)
    theirs = answer(cp.Problem(problem.objective, problem.constraints), "CLARABEL", **EXACT)
    assert ours[0] == pytest.approx(theirs[0], rel=1e-6)
    for mine, other in zip(ours, theirs, strict=True):
        assert np.shape(mine) == np.shape(other)
        np.testing.assert_allclose(mine, other, rtol=2e-4, atol=2e-4)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("sense", [cp.Minimize, cp.Maximize])
@pytest.mark.parametrize("name", MODELS)
def test_values_and_duals_match_clarabel(name, sense):
    variables = cp.Variable(4), cp.Variable((2, 3)), cp.Variable(4, complex=True)
    cost, constraints = MODELS[name](*variables)
    assert_matches_clarabel(cp.Problem(sense(cost if sense is cp.Minimize else -cost), constraints))


@pytest.mark.filterwarnings("ignore")
def test_a_sweep_keeps_one_solver():
    x, weight = cp.Variable(4), cp.Parameter(nonneg=True, value=1)
    cap, rows = cp.Parameter(value=0.05), cp.Parameter((9, 4), value=F)
    cost = cp.sum_squares(F @ x - b) + weight * cp.norm(x)
    problem = cp.Problem(cp.Minimize(cost), [cp.sum_squares(rows @ x) <= cap])
    assert_matches_clarabel(problem, enforce_dpp=True)
    session = problem._solver_cache["BOXQP"]
    for parameter in problem.parameters():
        parameter.value = 0.2 * parameter.value
        assert_matches_clarabel(problem, enforce_dpp=True)
    assert problem._solver_cache["BOXQP"] is session


@pytest.mark.parametrize("square", [cp.sum_squares, lambda x: cp.sum(cp.square(x))])
def test_a_cap_on_squares_holds_in_any_units(square):
    x, cap = cp.Variable(4), cp.Parameter()
    rule = square(x) <= cap
    problem = cp.Problem(cp.Maximize(mean @ x), [rule])
    for cap.value in 1e-16, 1e-8, 1, 1e8, 1e16:
        radius, slope = cap.value**0.5, np.linalg.norm(mean)
        assert problem.solve(solver="BOXQP") / radius == pytest.approx(slope, rel=1e-6)
        assert rule.dual_value * radius == pytest.approx(slope / 2, rel=1e-3)


# For a unit u: an objective, one constraint, and the optimum, which is a power of u.
LOPSIDED = {
    "epigraph": lambda x, u: (cp.max(cp.square(x)), cp.sum(x) == 3 * u, u**2, 2),
    "fourth power": lambda x, u: (cp.sum(x**4), cp.sum(x) == 3 * u, 3 * u**4, 4),
    "reciprocal": lambda x, u: (cp.sum(cp.inv_pos(x)), cp.sum(x) == 3 * u, 3 / u, -1),
    "eighth power": lambda x, u: (cp.sum(x**8), cp.sum(x) == 3 * u, 3 * u**8, 8),
    "root": lambda x, u: (-cp.sum(cp.sqrt(x)), cp.sum(x) == 3 * u, -3 * u**0.5, 0.5),
}


@pytest.mark.parametrize("unit", [1e-8, 1e-6, 1e2, 1e6])
@pytest.mark.parametrize("name", LOPSIDED)
def test_powers_far_from_one_keep_their_values_and_duals(name, unit):
    cost, rule, best, degree = LOPSIDED[name](cp.Variable(3), unit)
    assert cp.Problem(cp.Minimize(cost), [rule]).solve(solver="BOXQP") / best == pytest.approx(1)
    assert rule.dual_value * 3 * unit / best == pytest.approx(-degree, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_a_quadratic_constraint_with_a_linear_term_holds_in_any_units(unit):
    x = cp.Variable(2)
    rule = cp.sum_squares(x) - 2 * unit * x[0] <= 3 * unit**2  # within 2 of (1, 0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - unit * np.array([4, 4]))), [rule])
    assert problem.solve(solver="BOXQP") / unit**2 == pytest.approx(9)
    assert x.value / unit == pytest.approx([2.2, 1.6])


# For w in a unit u, beside variables of ordinary size: a cost, limits, and the least cost.
BESIDE = {
    "cap": lambda w, u: (cp.sum_squares(w / u - 2), [cp.sum_squares(w) <= 3 * u**2], 3),
    "price": lambda w, u: (cp.max(cp.square(w)) / u**2 - cp.sum(w) / u, [], -2.25),
}


@pytest.mark.parametrize("name", BESIDE)
def test_a_tiny_part_beside_an_ordinary_one(name):
    x, (cost, rules, least) = cp.Variable(4), BESIDE[name](cp.Variable(3), 1e-8)
    problem = cp.Problem(cp.Minimize(cost + cp.sum(x)), [*rules, cp.sum_squares(x) <= 1])
    assert problem.solve(solver="BOXQP") == pytest.approx(least - 2)


ZERO = {
    "fourth power": lambda x: (cp.sum(x**4), []),
    "exact fit": lambda x: (cp.sum((F[:2, :3] @ x - b[:2]) ** 4), []),
    "no budget": lambda x: (-cp.sum(cp.sqrt(x)), [cp.sum(x) <= 0]),
    "zero over zero": lambda x: (cp.quad_over_lin(x[1:], x[0]) + x[0], []),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ZERO)
def test_an_optimum_of_zero(name):
    cost, rules = ZERO[name](cp.Variable(3))
    problem = cp.Problem(cp.Minimize(cost), rules)
    assert problem.solve(solver="BOXQP") == problem.value == pytest.approx(0, abs=1e-30)


@pytest.mark.parametrize("risk", [lambda x: cp.norm(F @ x), lambda x: cp.sum_squares(F @ x)])
def test_the_end_of_a_frontier(risk):
    """With the cap at the least risk one portfolio is left, and it has no multipliers."""
    x, cap, least = cp.Variable(4), cp.Parameter(), np.linalg.solve(F.T @ F, np.ones(4))
    x.value = least = least / least.sum()
    at_least = risk(x).value
    problem = cp.Problem(cp.Maximize(mean @ x), [cp.sum(x) == 1, risk(x) <= cap])
    for room in 1e-9, 0:
        cap.value = at_least * (1 + room)
        problem.solve(solver="BOXQP")
        assert x.value == pytest.approx(least, abs=1e-5 + room**0.5)
    cap.value = at_least * (1 - 1e-9)
    assert problem.solve(solver="BOXQP") == -np.inf


DISGUISED = {
    "norm below a variable": lambda x, t: (t, [cp.norm(F @ x - b) <= t]),
    "and that squared": lambda x, t: (cp.square(t) + x[0], [cp.norm(F @ x - b) <= t]),
    "squares below a variable": lambda x, t: (3 * t + x[0], [cp.sum_squares(F @ x - b) <= t]),
    "with a linear term": lambda x, t: (t, [cp.quad_form(x, F.T @ F) - mean @ x + 1 <= 2 * t]),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", DISGUISED)
def test_an_epigraph_goes_to_the_qp_methods(name):
    x = cp.Variable(4)
    cost, rules = DISGUISED[name](x, cp.Variable())
    problem = cp.Problem(cp.Minimize(cost), [*rules, x >= 0, cp.sum(x) == 1])
    assert_matches_clarabel(problem)
    statistics = problem.solver_stats.extra_stats.statistics
    assert statistics["cones_undone"] == 1 and "finishing_steps" not in statistics


@pytest.mark.parametrize("cap", [-1, -1e-3])
def test_a_lopsided_certificate_that_is_true_stands(cap):
    x, s = cp.Variable(3), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.sum_squares(x) <= s, s == cap])
    assert problem.solve(solver="BOXQP") == np.inf


def test_an_infeasible_model_names_its_cone():
    x = cp.Variable(2, name="x")
    rules = [cp.SOC(cp.Constant(1), x), x[0] >= 2]
    problem = cp.Problem(cp.Minimize(cp.sum(x)), rules)
    assert problem.solve(solver="BOXQP") == np.inf
    assert "in constraints[0]; x[0] >= 2" in problem.solver_stats.extra_stats.message
    head, tail = rules[0].dual_value
    assert head >= np.linalg.norm(tail) and head < 2 * rules[1].dual_value
    assert np.ravel(tail) / rules[1].dual_value == pytest.approx([-1, 0], abs=1e-6)


def test_an_unbounded_model():
    x = cp.Variable(2)
    assert cp.Problem(cp.Minimize(cp.norm(x) - 2 * x[0])).solve(solver="BOXQP") == -np.inf


def test_a_squared_modulus_may_be_maximized():
    z = cp.Variable(complex=True)
    box = [cp.abs(cp.real(z)) <= 1, cp.abs(cp.imag(z)) <= 2]
    problem = cp.Problem(cp.Maximize(cp.abs(z - 3 - 3j) ** 2), box)
    assert problem.solve(solver="BOXQP") == pytest.approx(41)


def test_the_root_of_a_parameter_brings_no_cone_to_a_nonconvex_model():
    x, area = cp.Variable(nonneg=True), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.square(x + 1)), [x <= cp.sqrt(area)])
    for area.value, best in (4, 9), (9, 16):
        assert problem.solve(solver="BOXQP") == pytest.approx(best)
