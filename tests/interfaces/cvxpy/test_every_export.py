"""Every atom, transform and constraint class that CVXPY exports: Clarabel's answer or a refusal.

Each is given real and complex arguments, and stands once in the objective and once in a constraint.
"""

import inspect
from itertools import product

import numpy as np
import pytest

import boxqp  # noqa: F401

cp = pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("ignore")

MODULES = ("cvxpy.atoms", "cvxpy.transforms", "cvxpy.constraints")
HOMES = [
    cp,
    cp.transforms,
    cp.constraints,
    *(getattr(cp, n) for n in ("nlp", "logic") if n in dir(cp)),
]
EXPORTS = {
    f"{thing.__module__.split('.')[1]}.{name}": thing
    for home in HOMES
    for name, thing in inspect.getmembers(home, callable)
    if getattr(thing, "__module__", "").startswith(MODULES) and name not in ("Cone", "Constraint")
}
C, P = np.array([1.0, -2.0, 0.5]), np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]])


def real(v):
    return cp.real(v) if v.is_complex() else v


def inner_problem(f, v):
    t = cp.Variable(3)
    return f(cp.Problem(cp.Minimize(cp.norm(t) + cp.sum(t)), [t >= cp.abs(v)]), [t])


def support(f, v):
    y = cp.Variable(3)
    return f(y, [cp.norm(y) <= 1, y >= -0.2])(v)


def scalarized(f, v, *more):
    return f([cp.Minimize(cp.norm(v)), cp.Minimize(cp.norm1(v - 1))], [1, 2], *more).expr


# Ways to call an export f, given a vector v of 3 and a matrix M of 3 x 3. All that work are used.
CALLS = [lambda f, v, M: f(v), lambda f, v, M: f(M), lambda f, v, M: f(M, axis=1)]
# Of these, the first that works.
OTHER_CALLS = [
    lambda f, v, M: f(v, 2),
    lambda f, v, M: f(M, 2),
    lambda f, v, M: f(C, v),
    lambda f, v, M: f(v, C),
    lambda f, v, M: f(v, P),
    lambda f, v, M: f(P, M),
    lambda f, v, M: f(M, P),
    lambda f, v, M: f(v, 0.5),
    lambda f, v, M: f(v, 2, 3),
    lambda f, v, M: f(M, 0, 1),
    lambda f, v, M: f(M, (1, 0)),
    lambda f, v, M: f(M, (3, 1)),
    lambda f, v, M: f(M, (3, 1), 0),
    lambda f, v, M: f(v, (2, 3)),
    lambda f, v, M: f(v[0], v[1], v[2]),
    lambda f, v, M: f(v[0], v[1], v[2], 0.25),
    lambda f, v, M: f(cp.Variable(3, boolean=True)),
    lambda f, v, M: f(*(cp.Variable(3, boolean=True) for _ in range(2))),
]
SPECIAL_CALLS = {
    "AddExpression hstack vstack stack concatenate": [lambda f, v, M: f([v, 2 * v])],
    "gmatmul": [lambda f, v, M: f(P, cp.Variable(3, pos=True))],
    "von_neumann_entr": [lambda f, v, M: f(cp.Variable((2, 2), symmetric=True))],
    "quantum_cond_entr": [lambda f, v, M: f(cp.Variable((2, 2), symmetric=True), (2, 1))],
    "bmat": [lambda f, v, M: f([[M, P]])],
    "einsum": [lambda f, v, M: f("ij,j->i", P, v)],
    "reshape": [lambda f, v, M: f(M, (9,), order="C")],
    "promote": [lambda f, v, M: f(v[0], (3,))],
    "power Power PowerApprox pnorm Pnorm PnormApprox": [
        lambda f, v, M, p=p: f(v, p) for p in (2, 4, 1.5, 0.5, -1)
    ],
    "norm": [lambda f, v, M, p=p: f(M, p) for p in (1, 2, "inf", "fro", "nuc")]
    + [lambda f, v, M: f(v), lambda f, v, M: f(M, 2, axis=0)],
    "quad_over_lin": [lambda f, v, M: f(v, 2), lambda f, v, M: f(v, real(M[0, 0]))],
    "maximum minimum": [lambda f, v, M: f(v, M[0], 0.3)],
    "perspective": [
        lambda f, v, M: f(cp.sum_squares(v), cp.Variable(nonneg=True)),
        lambda f, v, M: f(cp.norm1(v - 1), cp.Variable(nonneg=True)),
    ],
    "indicator": [
        lambda f, v, M: f([cp.SOC(cp.Constant(1), v), real(v[0]) <= 0.1]),
        lambda f, v, M: f([cp.FiniteSet(v, [0, 2])]),
    ],
    "linearize": [lambda f, v, M: f(cp.sum_squares(v))],
    "partial_optimize": [lambda f, v, M: inner_problem(f, v)],
    "suppfunc": [lambda f, v, M: support(f, v)],
    "weighted_sum": [lambda f, v, M: scalarized(f, v)],
    "transforms.max transforms.log_sum_exp": [lambda f, v, M: scalarized(f, v)],
    "targets_and_priorities": [lambda f, v, M: scalarized(f, v, [1, 1])],
    "Equality Inequality": [lambda f, v, M: f(v, cp.Constant(C))],
    "SOC": [
        lambda f, v, M: f(cp.Constant(0.5), v),
        lambda f, v, M: f(real(v), M[:2], axis=0),
        lambda f, v, M: f(real(v), M[:, :2], axis=1),
    ],
    "FiniteSet": [lambda f, v, M, form=form: f(v, [-1, 0.4, 3], form) for form in (False, True)],
    "PowConeND": [lambda f, v, M: f(v[:2], v[2], np.array([0.25, 0.75]))],
    "RelEntrConeQuad": [lambda f, v, M: f(v[:1], v[1:2], v[2:], 2, 2)],
    "OpRelEntrConeQuad": [lambda f, v, M: f(M, M.T, M + 1, 2, 2)],
    "SvecPSD": [lambda f, v, M: f(v, 2)],
}
SPECIAL = {name: calls for names, calls in SPECIAL_CALLS.items() for name in names.split()}


def instances(name, is_complex):
    v, M = cp.Variable(3, complex=is_complex), cp.Variable((3, 3), complex=is_complex)
    v.value, M.value = np.array([0.6, 0.9, 0.7]), P / 4 + 0.1

    def those_that_work(calls):
        for call in calls:
            try:
                made = call(EXPORTS[name], v, M)
                made.is_dcp()
            except Exception:
                continue
            if made.variables():
                yield made

    if special := SPECIAL.get(name, SPECIAL.get(name.split(".")[1])):
        return list(those_that_work(special))
    return list(those_that_work(CALLS)) or list(those_that_work(OTHER_CALLS))[:1]


def models(made):
    """The variables are drawn to targets of both signs, which the export keeps them from."""
    rng = np.random.default_rng(0)
    pull = 0
    for variable in made.variables():
        target = rng.normal(0.3, 1, variable.shape)
        pull += cp.sum_squares(variable - (target + 1j if variable.is_complex() else target))
    if isinstance(made, cp.constraints.constraint.Constraint):
        return [cp.Problem(cp.Minimize(pull), [made])]
    made = cp.real(made) + 2 * cp.imag(made) if made.is_complex() else made
    made = made if made.is_convex() else -made
    total = cp.sum(cp.multiply(rng.uniform(0.5, 1.5, made.shape), made))
    try:
        limit = float(total.value)
    except Exception:
        limit = 1.0
    limit = limit if np.isfinite(limit) else 1.0
    return [cp.Problem(cp.Minimize(pull + total)), cp.Problem(cp.Minimize(pull), [total <= limit])]


def outcome(problem, solver, **options):
    try:
        return cp.Problem(problem.objective, problem.constraints).solve(solver=solver, **options)
    except Exception as error:
        return error


def peer_outcome(problem):
    """Clarabel takes no integers, so those models are enumerated."""
    if problem.is_mixed_integer() or any(isinstance(c, cp.FiniteSet) for c in problem.constraints):
        return enumerated(problem)
    return outcome(problem, "CLARABEL")


def enumerated(problem):
    variables = problem.variables()
    levels = [0, 1] if problem.is_mixed_integer() else problem.constraints[0].vec.value
    best = np.inf
    for point in product(levels, repeat=3 * len(variables)):
        for variable, value in zip(variables, np.reshape(point, (-1, 3)), strict=True):
            variable.value = value
        if all(np.max(c.violation()) < 1e-9 for c in problem.constraints):
            best = min(best, problem.objective.value)
    return best


def is_compiled_wrongly(problem):
    """Whether Clarabel's answer fails on the model too, as with `upper_tri` in CVXPY 1.6."""
    problem.solve(solver="CLARABEL")
    excess = [np.max(constraint.violation()) for constraint in problem.constraints]
    return max([abs(problem.solution.opt_val - problem.value), *excess]) > 1e-4


def is_refusal(error):
    text = str(error).partition("\n")[0]
    return (
        isinstance(error, cp.SolverError | cp.DCPError)
        and text.startswith(("BOXQP takes no", "BOXQP exempts only"))
        and "which the model needs" not in text
        and len(text) < 400
    )


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_solved_or_refused(name):
    assert instances(name, False), "this test knows no way to call it"
    for made in instances(name, False) + instances(name, True):
        for problem in models(made):
            ours = outcome(problem, "BOXQP")
            if is_refusal(ours):
                continue
            theirs = peer_outcome(problem)
            if "but not the model" in str(ours):
                assert is_compiled_wrongly(problem), f"{problem}: {ours!r}"
            elif isinstance(ours, Exception):
                assert type(theirs) is type(ours), f"{problem}: {ours!r}, not {theirs!r}"
            elif isinstance(theirs, Exception):  # CVXPY cannot compile it for Clarabel
                problem.solve(solver="BOXQP")
                assert problem.solution.opt_val == pytest.approx(problem.objective.value)
            elif ours != pytest.approx(theirs, rel=1e-4, abs=1e-4):
                # CVXPY 1.6 fixes the denominator of `quad_over_lin` in a quadratic objective.
                theirs = outcome(problem, "CLARABEL", use_quad_obj=False)
                assert ours == pytest.approx(theirs, rel=1e-4, abs=1e-4), str(problem)
