"""Least squares with integer variables, as the QP of its normal equations."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.api.driver import Driver
from boxqp.core.start import Start
from boxqp.inputs.integers import integer_mask
from boxqp.inputs.least_squares import Regression
from boxqp.linalg._matrix import Matrix
from boxqp.result import Result, relative_gap
from boxqp.settings import Settings
from boxqp.verify._fit import Fit


def with_integers(data: Regression, integer: Any) -> Regression:
    if (mask := integer_mask(integer, data.box.n)) is None:
        return data
    if len(data.sides) > 1:
        raise ValueError("with integer variables d must be a vector: solve each column on its own")
    return replace(data, box=data.box.replace(integer=mask))


def solve_integer_fit(data: Regression, start: Start, settings: Settings) -> Result:
    """The integers are those of `data.box`."""
    from boxqp.search.tree.integer.residuals import centre_of  # the searches are loaded on demand

    problem = data.problem(0)
    C = problem.C.to_dense() if problem.C.is_dense else problem.C.to_sparse()
    gram = C.T @ C + (np.diag if problem.C.is_dense else sp.diags_array)(problem.ridge)
    P, q, r = Matrix.of((gram + gram.T) / 2), -(C.T @ problem.d), problem.d @ problem.d / 2
    if not (np.isfinite(P.data).all() and np.isfinite(q).all() and np.isfinite(r)):
        raise ValueError("the squares of C or d overflow: state them in larger units")
    qp = data.box.replace(P=P, q=q)
    centre = centre_of(qp)
    residual, pull = C @ centre - problem.d, problem.ridge * centre
    r = (residual @ residual + centre @ pull) / 2
    qp = qp.replace(q=C.T @ residual + pull, r=r, lb=qp.lb - centre, ub=qp.ub - centre)
    watcher = settings.callback
    callback = watcher and (lambda it: watcher(replace(it, x=it.x + centre)))
    result = Driver(replace(settings, method="auto", callback=callback)).solve(
        qp, Start(None if start.x is None else start.x - centre)
    )
    result.x = result.x + centre
    fit = Fit(problem, result.x, result.z)
    result.residual_norm = fit.residual_norm
    if np.isfinite(result.objective):
        result.objective, result.bound = fit.objective, min(max(result.bound, 0.0), fit.objective)
        result.gap = relative_gap(result.objective, result.bound)
    return result
