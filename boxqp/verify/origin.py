"""The same problem about another origin, where its terms no longer cancel.

The new data are summed in extended precision, where the platform has it.
"""

from types import SimpleNamespace

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.verify.integers import limit_less
from boxqp.verify.verdict import Judged

FIGURES = "primal", "dual", "complementarity", "active_rows", "active_bounds", "violation"


class Moved:
    """Attributes:
    qp: The problem in x - origin, minimized, with the same stated objective but for its sign.
    """

    def __init__(self, qp: QP, origin: Floats) -> None:
        self._stated, self.origin, wide = qp, origin, origin.astype(np.longdouble)
        force, used = (M.to_sparse().astype(np.longdouble) @ wide for M in (qp.P, qp.A))
        self._rise = wide @ (force / 2 + qp.q)
        q, r = (force + qp.q).astype(float), float(self._rise + qp.r)
        terms = qp.A.dot_with_size(origin)[1]
        l, u = (limit_less(limit, used, terms) for limit in (qp.l, qp.u))
        lb, ub = (limit_less(bound, origin, np.abs(origin)) for bound in (qp.lb, qp.ub))
        self.qp = qp.replace(q=q, l=l, u=u, lb=lb, ub=ub, r=r, maximize=False)

    def point(self, x: Floats) -> Floats:
        return np.clip(x + self.origin, self._stated.lb, self._stated.ub)

    def restore(self, judged: Judged) -> Judged:
        """Multipliers, rays and residuals are the same about any origin."""
        candidate, verdict = judged
        figures = SimpleNamespace(**{name: getattr(verdict.figures, name) for name in FIGURES})
        figures.objective = float(self._rise + verdict.figures.objective)
        verdict = verdict._replace(figures=figures, bound=float(self._rise + verdict.bound))
        return candidate._replace(x=self.point(candidate.x)), verdict
