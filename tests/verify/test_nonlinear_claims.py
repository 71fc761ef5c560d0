"""The verifier of nonlinear programs, given claims that are false."""

import numpy as np
import pytest

from boxqp.core.candidate import Claim
from boxqp.core.nonlinear.program import Program, Slopes
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.verify.nonlinear import NonlinearVerifier, Proposal


class Circle:
    """The height of a point, and its squared distance from the origin, both times `size`."""

    def __init__(self, size):
        self.size = size

    def values(self, x):
        return self.size * x[1], np.array([self.size * x @ x])

    def derivatives(self, x, units, precise):
        return Slopes(np.array([0, self.size]), Matrix.of(2 * self.size * x[None]))

    def hessian(self, x, weight, y):
        return Matrix.of(2 * self.size * y[0] * np.eye(2))


@pytest.mark.parametrize("size", [1e-12, 1.0, 1e12])
@pytest.mark.parametrize(
    ("x", "y", "claim", "top", "status"),
    [
        ([0, -1], 0.5, Claim.SOLVED, 9, "locally_optimal"),
        ([0, 1], -0.5, Claim.SOLVED, 9, "numerical_error"),  # the maximum
        ([0.6, -0.8], 0.5, Claim.SOLVED, 9, "numerical_error"),
        ([0, -0.5], 1, Claim.SOLVED, 9, "numerical_error"),
        ([0, -1], 0.5, Claim.UNBOUNDED, 9, "numerical_error"),
        ([0.5, 0.5], -1, Claim.INFEASIBLE, 0.5, "infeasible"),
        ([0.5, 0.4], -1, Claim.INFEASIBLE, 0.5, "numerical_error"),
        ([0.5, 0.5], 0, Claim.INFEASIBLE, 0.5, "numerical_error"),
        ([0.5, 0.5], -1, Claim.INFEASIBLE, 9, "numerical_error"),
    ],
)
def test_only_a_true_claim_is_granted(x, y, claim, top, status, size):
    limit, bound = np.array([size]), np.full(2, float(top))
    program = Program.exact(Circle(size), limit, limit, -bound, bound, np.array([False]))
    point = program.differentiate(program.evaluate(np.array(x, dtype=float)))
    proposal = Proposal(point, np.array([y], dtype=float), claim)
    _, verdict = NonlinearVerifier(program, 1e-8, SaddleSystem()).judge(proposal, Deadline(None))
    assert verdict.status == status
    assert (verdict.lower_point is not None) == (x == [0, 1])
