"""The verifier grants what is true and refuses what is nearly true, in any units."""

import numpy as np
import pytest

import boxqp
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.frames import Frame
from boxqp.linalg._deadline import Deadline
from boxqp.verify.cones import judge_with_cones
from boxqp.verify.convexity import Convexity

DISC = np.eye(3, 2, -1)
# Of the objective, the cone and the first variable, and the origin.
UNITS = [
    (1, 1, 1, 0),
    (2.0**-40, 1, 1, 0),
    (2.0**40, 1, 1, 0),
    (1, 2.0**-40, 1, 0),
    (1, 2.0**40, 1, 0),
    (1, 1, 2.0**-20, 0),
    (1, 1, 2.0**20, 0),
    (1, 1, 1, 2.0**16),
]


def status(problem, x, claim, w=None, proof=None):
    qp = problem._qp
    point = Candidate.bare(qp, np.array(x, float), claim, proof and np.array(proof, float))
    if w is not None:
        point = point._replace(w=np.array(w, float))
    return judge_with_cones(Frame.of(qp), point, Convexity("auto"), 1e-8, Deadline()).status


@pytest.mark.parametrize(("cost", "cone", "column", "origin"), UNITS)
@pytest.mark.parametrize(
    ("x", "w", "expected"),
    [
        ([-3, 4], [5, 3, -4], "optimal"),
        ([-3.00003, 4.00004], [5, 3, -4], "numerical_error"),  # outside
        ([-2.99997, 3.99996], [5, 3, -4], "numerical_error"),  # short of the side
        ([-4, 3], [5, 3, -4], "numerical_error"),  # elsewhere on the side
        ([-3, 4], [5, 3.00004, -3.99997], "numerical_error"),  # unbalanced
        ([-3, 4], [5.0001, 3, -4], "numerical_error"),
        ([-1.5, 2], [2.5, 3, -4], "numerical_error"),  # complementary, but w is not in the cone
        ([np.nan, 4], [5, 3, -4], "numerical_error"),
        ([-3, 4], [np.nan, 3, -4], "numerical_error"),
    ],
)
def test_a_solution(x, w, expected, cost, cone, column, origin):
    columns = np.array([column, 1])
    cones = [(cone * DISC * columns, cone * np.array([5, -origin, -origin]))]
    problem = boxqp.Problem(None, cost * columns * [3, -4], cones=cones)
    x, w = (np.array(x) + origin) / columns, np.array(w) * cost / cone
    assert status(problem, x, Claim.SOLVED, w) == expected


def test_a_dear_part_does_not_excuse_the_rest():
    cones = [
        (np.eye(3, 4, -1) * [1, 1, 0, 0], [5, 0, 0]),
        (np.eye(3, 4, 1) * [0, 0, 1, 1], [5, 0, 0]),
    ]
    problem = boxqp.Problem(None, [3e8, -4e8, 3, -4], cones=cones)
    w = [5e8, 3e8, -4e8, 5, 3, -4]
    assert status(problem, [-3, 4, -3, 4], Claim.SOLVED, w) == "optimal"
    assert status(problem, [-3, 4, -2.97, 3.96], Claim.SOLVED, w) == "numerical_error"


def test_a_nonconvex_objective_is_never_optimal():
    problem = boxqp.Problem(-np.eye(2), [0, 0], cones=[(DISC, [5, 0, 0])])
    assert status(problem, [0, 0], Claim.SOLVED) == "numerical_error"


@pytest.mark.parametrize("unit", [2.0**-30, 1, 2.0**30])
@pytest.mark.parametrize(
    ("least", "proof", "expected"),
    [
        (5.001, [-1, 1, -1, 0], "infeasible"),
        (5, [-1, 1, -1, 0], "numerical_error"),
        (4.999, [-1, 0.999, -1, 0], "numerical_error"),  # w is not in the cone
        (5.001, [-1, 1, -0.9999, 0], "numerical_error"),
    ],
)
def test_a_contradiction(least, proof, expected, unit):
    cones = [(unit * DISC, [5 * unit, 0, 0])]
    problem = boxqp.Problem(None, [0, 0], [[1, 0]], least, None, cones=cones)
    proof = [proof[0], *np.array(proof[1:]) / unit]
    assert status(problem, [0, 0], Claim.INFEASIBLE, proof=proof) == expected


@pytest.mark.parametrize("unit", [2.0**-30, 1, 2.0**30])
@pytest.mark.parametrize(
    ("x", "ray", "expected"),
    [
        ([1, 0], [1, 1], "unbounded"),
        ([1, 0], [1, 1.000001], "numerical_error"),  # it leaves the cone
        ([1, 0], [1, 0.4], "numerical_error"),  # it rises
        ([1, 1.000001], [1, 1], "numerical_error"),  # it starts outside
    ],
)
def test_a_ray(x, ray, expected, unit):
    problem = boxqp.Problem(None, [1, -2], cones=[(unit * np.eye(2), None)])
    assert status(problem, x, Claim.UNBOUNDED, proof=ray) == expected


def test_a_far_solution_is_not_one_at_infinity():
    """With x^2 <= t, the point x = 1e7 is feasible, and t - 2e7 x is least there."""
    cones = [([[0, 1], [0, 1], [2, 0]], [1, -1, 0])]
    problem = boxqp.Problem(None, [-2e7, 1], cones=cones)
    assert status(problem, [0, 1], Claim.UNBOUNDED, proof=[1e-7, 1]) == "numerical_error"
    problem = boxqp.Problem(None, [0, 0], lb=[1e7, -np.inf], cones=cones)
    w = [1 + 2e-14, -1, -2e-7]
    assert status(problem, [1e7, 0], Claim.INFEASIBLE, proof=w) == "numerical_error"


@pytest.mark.parametrize("size", [2.0**-30, 1, 2.0**20])
@pytest.mark.parametrize(
    ("x", "t", "expected"),
    [
        (1, 1, "optimal"),
        (1, 0.99, "numerical_error"),
        (1, 1.01, "numerical_error"),
        (1.1, 1.21, "numerical_error"),
        (0, 0, "numerical_error"),
    ],
)
def test_a_square_is_judged_at_its_own_size(x, t, expected, size):
    """Minimize t - 2 size x with x^2 <= t."""
    problem = boxqp.Problem(None, [-2 * size, 1], cones=[([[0, 1], [0, 1], [2, 0]], [1, -1, 0])])
    w = [(1 + size**2) / 2, (1 - size**2) / 2, -size]
    assert status(problem, [x * size, t * size**2], Claim.SOLVED, w) == expected


def test_a_ray_may_not_owe_its_descent_to_rounding():
    """The least t with |x - y| <= t is zero, and the least x with norm(y, x) <= y too."""
    problem = boxqp.Problem(None, [1, 0, 0], cones=[([[1, 0, 0], [0, 1, -1]], None)])
    assert status(problem, [0, 0, 0], Claim.UNBOUNDED, proof=[-2e-15, 1, 1]) == "numerical_error"
    cones = [([[0, 0, 1], [1, 0, 0], [0, 1, 0]], None)]
    problem = boxqp.Problem(None, [1, 0, 0], [[0, 1, -1]], 0, 0, cones=cones)
    assert status(problem, [0, 0, 0], Claim.UNBOUNDED, proof=[-1e-6, 1, 1]) == "numerical_error"
