"""Send one seeded problem through every method that applies, and check what each claims."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

import boxqp
from tests.fuzz.families import FAMILIES, degenerate, larger, redundant
from tests.fuzz.hosts import hosted
from tests.fuzz.other_forms import least_squares, penalized
from tests.fuzz.restatements import restated, restated_fit
from tests.support.conditions import assert_first_order, assert_infeasible, assert_unbounded
from tests.support.enumeration import is_local_minimum, lowest_stationary_value

HANG = 20.0  # seconds


@dataclass
class Outcome:
    seed: int
    family: str
    method: str
    status: str
    fault: str = ""

    @property
    def answered(self):
        return self.status in (
            "optimal",
            "locally_optimal",
            "stationary",
            "infeasible",
            "unbounded",
        )


def problem(seed):
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    data = family(rng)
    given = dict(data)
    if rng.random() < 0.5:
        given.update(P=sp.csc_array(data["P"]), A=sp.csc_array(data["A"]))
    if rng.random() < 0.3:
        given["x0"] = rng.integers(-2, 3, len(data["q"]))
    return family, data, given


def least_curvature(P, equalities):
    """In the units that give P a unit diagonal, so that no scaling hides a direction."""
    size = np.sqrt(np.abs(np.diag(P)))
    size[size == 0] = np.sqrt(np.abs(P).max(initial=0)) or 1
    rows = equalities / size
    rows = rows[rows.any(axis=1)]
    Z = la.null_space(rows / la.norm(rows, axis=1)[:, None]) if len(rows) else np.eye(len(P))
    return np.linalg.eigvalsh(Z.T @ (P / np.outer(size, size)) @ Z).min(initial=0)


def held_variables(A, l, u, lb, ub, **objective):
    """Those left one value by their bounds, and by rows in which nothing else can move."""
    lb, ub = lb.copy(), ub.copy()
    for row, *limits in list(zip(A, l, u, strict=True)) * 3:
        held = ub - lb <= 1e-14 * np.abs(np.nan_to_num(lb, neginf=0))
        if len(moving := np.flatnonzero((row != 0) & ~held)) == 1:
            j = moving[0]
            low, high = sorted((np.array(limits) - row[held] @ lb[held]) / row[j])
            lb[j], ub[j] = max(lb[j], low), min(ub[j], high)
    return ub - lb <= 1e-14 * np.abs(np.nan_to_num(lb, neginf=0))


def check(result, family, data, earlier):
    """Raise if the status is refuted, alone or next to those that other methods gave."""
    if result.status == "infeasible":
        assert_infeasible(result, **data)
    elif result.status == "unbounded":
        assert_unbounded(result, **data)
    elif result.success:
        assert_first_order(result, **data)
    if result.status == "optimal":
        fixed = np.eye(len(result.x))[held_variables(**data)]
        equalities = np.vstack([data["A"][data["l"] == data["u"]], fixed])
        assert least_curvature(data["P"], equalities) > -1e-9
    # Elsewhere the tolerance lets two true statuses differ.
    if family in (degenerate, redundant, larger):
        for other in earlier:
            if "infeasible" in (result.status, other.status):
                assert not result.success and not other.success
            if "optimal" in (result.status, other.status):
                assert "unbounded" not in (result.status, other.status)
            if result.status == other.status == "optimal":
                assert abs(result.objective - other.objective) <= 1e-6 * (1 + abs(other.objective))
    if family is degenerate and not any(np.allclose(result.x, other.x) for other in earlier):
        if result.status == "optimal":
            lowest = lowest_stationary_value(**data)
            assert abs(result.objective - lowest) <= 1e-6 * (1 + abs(lowest))
        elif result.status == "locally_optimal":
            assert is_local_minimum(result.x, **data)


def quadratic_program(seed):
    family, data, given = problem(seed)
    methods = ["auto", "dense", "working_set"]
    methods += ["box"] * (len(data["l"]) == 0)
    methods += ["interior", "simplex"] * bool(least_curvature(data["P"], data["A"][:0]) > -1e-14)
    return (
        family.__name__,
        methods,
        partial(boxqp.solve_qp, **given),
        lambda result, earlier: check(result, family, data, earlier),
    )


def plain(seed):
    return {0: least_squares, 1: penalized}.get(seed % 10, quadratic_program)(seed)


FORMS = {"plain": plain, "restated": restated, "fits": restated_fit, "hosts": hosted}


def run(seed, form="plain"):
    family, methods, solve, judge = FORMS[form](seed)
    outcomes, results = [], []
    for method in methods:
        outcome = Outcome(seed, family, method, "raised")
        try:
            result = solve(method=method, time_limit=HANG)
            outcome.status = str(result.status)
            assert result.status != "time_limit"
            judge(result, results)
            results.append(result)
        except Exception as error:
            place = error.__traceback__
            while place.tb_next:
                place = place.tb_next
            outcome.fault = f"{error!r} in {place.tb_frame.f_code.co_name}:{place.tb_lineno}"
        outcomes.append(outcome)
    return outcomes
