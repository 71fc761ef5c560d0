"""Points so large that relative residuals say little."""

import numpy as np

import boxqp
from boxqp.core.candidate import Candidate, Claim
from boxqp.engine.selection import METHODS


def test_a_large_point_on_a_ray_is_not_called_optimal(monkeypatch):
    """At this point the second variable's gradient, which its bound takes, hides the first's."""

    class Careless:
        def solve(self, qp, start, monitor):
            return Candidate(np.array([1e13, 0]), np.zeros(0), np.array([0, -1e13]), Claim.SOLVED)

    monkeypatch.setitem(METHODS, "working_set", lambda settings: Careless())
    result = boxqp.solve_qp([[0, 1], [1, 0]], [-1, 0], lb=0, method="working_set")
    assert result.status == "unbounded" and list(result.certificate.ray) == [1, 0]
