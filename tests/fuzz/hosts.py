"""The restated problems, written as a modeler would in CVXPY and in Pyomo."""

from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp

from tests.fuzz.restatements import check_status, draw


def through_cvxpy(P, q, A, l, u, lb, ub, time_limit):
    import cvxpy as cp

    x = cp.Variable(len(q))
    constraints = []
    for value, lower, upper in ((A @ x if len(l) else None, l, u), (x, lb, ub)):
        equal = lower == upper
        if (some := np.flatnonzero(equal)).size:
            constraints.append(value[some] == lower[some])
        if (some := np.flatnonzero(np.isfinite(lower) & ~equal)).size:
            constraints.append(value[some] >= lower[some])
        if (some := np.flatnonzero(np.isfinite(upper) & ~equal)).size:
            constraints.append(value[some] <= upper[some])
    model = cp.Problem(cp.Minimize(cp.quad_form(x, P) / 2 + q @ x), constraints)
    try:
        model.solve(solver="BOXQP", time_limit=time_limit)
    except cp.SolverError:
        return SimpleNamespace(status="numerical_error", x=None)
    return SimpleNamespace(status=model.solver_stats.extra_stats.status, x=x.value)


def through_pyomo(P, q, A, l, u, lb, ub, time_limit):
    import pyomo.environ as pyo

    def finite(value):
        return float(value) if np.isfinite(value) else None

    model, columns = pyo.ConcreteModel(), range(len(q))
    x = model.x = pyo.Var(columns, bounds=lambda _, j: (finite(lb[j]), finite(ub[j])))
    model.rows = pyo.ConstraintList()
    for row, lower, upper in zip(A, l, u, strict=True):
        if np.isfinite([lower, upper]).any():
            total = sum(float(row[j]) * x[j] for j in columns)
            model.rows.add((finite(lower), total, finite(upper)))
    products = sum(float(P[i, j] / 2) * x[i] * x[j] for i, j in np.argwhere(P).tolist())
    model.cost = pyo.Objective(expr=products + sum(float(q[j]) * x[j] for j in columns))
    solver = pyo.SolverFactory("boxqp")
    results = solver.solve(model, load_solutions=False, timelimit=time_limit)
    status = PYOMO_STATUSES.get(str(results.solver.termination_condition), "numerical_error")
    if "optimal" not in status:
        return SimpleNamespace(status=status, x=None)
    model.solutions.load_from(results)
    # A variable that appears nowhere gets no value.
    values = [np.clip(0, lb[j], ub[j]) if x[j].value is None else x[j].value for j in columns]
    return SimpleNamespace(status=status, x=np.array(values))


PYOMO_STATUSES = {
    "optimal": "optimal",
    "locallyOptimal": "locally_optimal",
    "feasible": "locally_optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
}
HOSTS = {"cvxpy": through_cvxpy, "pyomo": through_pyomo}


def hosted(seed):
    """The name, methods, solve and judge, as in `other_forms`."""
    data, plain, change, given = draw(5 * seed + 1)  # none of these has soft rows
    given = {key: value.toarray() if sp.issparse(value) else value for key, value in given.items()}

    def judge(result, earlier):
        x = None if result.x is None else change.point(result.x)
        check_status(result.status, x, data, plain)

    def solve(method, time_limit):
        return HOSTS[method](**given, time_limit=time_limit)

    return f"hosted({', '.join(change.kinds)})", list(HOSTS), solve, judge
