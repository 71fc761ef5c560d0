"""The tests that CVXPY ships for its solvers."""

import pytest

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")
IS_EARLY = tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9)
helpers = pytest.importorskip("cvxpy.tests.solver_test_helpers")
qp_tests = pytest.importorskip("cvxpy.tests.test_qp_solvers")
mip_tests = pytest.importorskip("cvxpy.tests.test_mip_vars")
set_tests = pytest.importorskip("cvxpy.tests.test_valinvec2mixedint")

STANDARD = [
    *(("StandardTestLPs", f"test_lp_{name}") for name in [*range(7), "bound_attr"]),
    *(("StandardTestLPs", f"test_mi_lp_{number}") for number in range(7)),
    *(
        ("StandardTestSOCPs", f"test_socp_{name}")
        for name in [0, 1, 2, "3ax0", "3ax1", 4, "bounds_attr"]
    ),
    *(
        ("StandardTestQPs", name)
        for name in dir(helpers.StandardTestQPs)
        if name.startswith("test")
    ),
    ("StandardTestInfeasibleProblems", "test_lp_ineq_constraints"),
    ("StandardTestInfeasibleProblems", "test_lp_eq_constraints"),
    ("StandardTestInfeasibleProblems", "test_soc"),
]

# All of QPTestBase but mat_norm_2, which is a semidefinite program.
QP_PROBLEMS = """
    abs affine_problem control equivalent_forms_1 equivalent_forms_2 equivalent_forms_3 huber
    huber_small maximize_problem power power_matrix quad_form quad_form_bound quad_form_coeff
    quad_over_lin regression_1 regression_2 rep_quad_form smooth_ridge sparse_system square_affine
    norm_2
"""


@pytest.mark.parametrize(("group", "name"), STANDARD)
def test_standard_problem(group, name):
    if IS_EARLY and not hasattr(getattr(helpers, group, None), name):
        pytest.skip(f"this version of CVXPY has no {group}.{name}")
    getattr(getattr(helpers, group), name)(solver="BOXQP")


@pytest.mark.parametrize("name", QP_PROBLEMS.split())
def test_qp_problem(name):
    case = qp_tests.TestQp()
    case.setUp()
    if name == "huber":
        case.smooth_ridge("BOXQP")  # its expected answer needs the random state that this leaves
    getattr(case, name)("BOXQP")


@pytest.mark.parametrize("name", ["test_parametric", "test_square_param"])
def test_parameter_problem(name):
    case = qp_tests.TestQp()
    case.setUp()
    case.solvers = ["BOXQP"]
    getattr(case, name)()


@pytest.mark.parametrize("name", ["bool_prob", "int_prob"])
def test_mixed_integer_qp(name):
    case = mip_tests.TestMIPVariable()
    case.setUp()
    getattr(case, name)("BOXQP")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("ineq_form", [False, True])
@pytest.mark.parametrize("name", [*range(1, 12), "independent_entries"])
def test_finite_set(monkeypatch, name, ineq_form):
    """These tests name GLPK_MI, so BOXQP is put in its place."""
    solve = cp.Problem.solve
    monkeypatch.setattr(cp.Problem, "solve", lambda self, solver: solve(self, solver="BOXQP"))
    getattr(set_tests.TestFiniteSet(), f"test_{name}")(ineq_form)
