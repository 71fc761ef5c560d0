"""State a `FiniteSet` through booleans.

CVXPY can do so too, but it caches the values of Parameters among the members, and its booleans
get no start from the user's values.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality

from boxqp.linalg.types import Floats


class Choice:
    """For each entry of the constrained expression, a row of booleans that picks a member.

    Either one of the row is on, or with `ineq_form` all up to the chosen member are.
    """

    def __init__(self, constraint: Any) -> None:
        self._entries = cp.vec(constraint.args[0], order="F")
        self._members, self._is_stepped = constraint.args[1], constraint.ineq_form
        self.switches = picks = cp.Variable((constraint.size, self._members.size), boolean=True)
        self.constraints = []
        if self._is_stepped and self._members.size > 1:
            steps = picks[:, :-1] - picks[:, 1:]
            self.constraints.append(steps >= 0)
            picks = cp.hstack([steps, picks[:, -1:]])
        chosen = cp.reshape(picks @ self._members, constraint.shape, order="F")
        self.constraints += [
            cp.sum(picks, axis=1) == 1,
            Equality(constraint.args[0], chosen, constraint.id),
        ]

    def start(self) -> Floats | None:
        """The switches, as a vector, that pick the members nearest to the entries' values."""
        if (values := self._entries.value) is None:
            return None
        nearest = np.abs(values[:, None] - self._members.value).argmin(axis=1)[:, None]
        places = np.arange(self._members.size)
        return np.ravel(places <= nearest if self._is_stepped else places == nearest, "F") * 1.0
