"""Sweep problems with cones: `python -m tests.fuzz.cones --drawn 5000 --planted 10`.

Drawn problems are checked and compared with Clarabel. Planted ones are restated in other units,
and the answer is judged on the plain problem. A miss makes no claim, and FALSE is a wrong one.
"""

import argparse
from collections import Counter

import numpy as np

import boxqp
from tests.support.cone_problems import (
    KINDS,
    RESTATEMENTS,
    clarabel_answer,
    degenerate,
    disguised,
    drawn,
    planted,
)

CLAIMS = ("optimal", "locally_optimal", "stationary", "infeasible", "unbounded")
SIZES = (8, 60, 200)


def disguised_trial(seed):
    return drawn_trial(seed, disguised)


def drawn_trial(seed, draw=drawn):
    p = draw(np.random.default_rng(seed))
    result, (status, x, w) = p.solve(), clarabel_answer(p)
    if result.status not in CLAIMS:
        return "missed"
    if result.status == "infeasible" and status == "unbounded":  # a ray, but no point to start it
        p.q = 0 * p.q
        status = clarabel_answer(p)[0]
    holds = (
        p.is_proof(result)
        if result.certificate
        else p.optimality_error(result) <= 1e-6 * (1 + abs(result.objective))
    )
    if not holds:
        return "FALSE"
    if result.status != status:
        return "no peer" if status == "unknown" else "peer refuted"
    if status == "optimal":
        size = 1 + abs(p.objective(x))
        if abs(result.objective - p.objective(x)) > 1e-6 * size:
            return "other value"
        ours = np.concatenate(result.cone_multipliers)
        if has_unique_duals(p, result) and np.abs(ours - w).max() > 1e-3 * (1 + np.abs(w).max()):
            return "other duals"
    return "right"


def has_unique_duals(p, result):
    """Whether the normals of the active limits are independent."""
    normals = [*p.A[result.active_rows != 0], *np.eye(len(p.q))[result.active_bounds != 0]]
    for G, v in zip(p.split(p.G), p.split(p.G @ result.x + p.h), strict=True):
        if v[0] < 1e-6:
            normals += list(G)
        elif v[0] - np.linalg.norm(v[1:]) < 1e-6:
            normals.append(G[0] - v[1:] @ G[1:] / v[0])
    return not normals or np.linalg.matrix_rank(np.array(normals), 1e-4) == len(normals)


def restated(seed, n, kind, restate, power):
    rng = np.random.default_rng([seed, n, KINDS.index(kind)])
    plain = planted(kind, n, rng)
    return plain, *restate(plain, rng, power)


def planted_trial(seed, n, kind, restate, power):
    plain, problem, back = restated(seed, n, kind, restate, power)
    result = problem.solve()
    if kind in ("unbounded", "infeasible"):
        right = result.status == kind
    else:
        right = result.status == "optimal" and is_solution(plain, back(result.x))
    return "right" if right else "FALSE" if result.status in CLAIMS else "missed"


def degenerate_trial(seed):
    p = degenerate(np.random.default_rng(seed))
    result = p.solve()
    right = result.status == "optimal" and is_solution(p, result.x)
    return "right" if right else "FALSE" if result.status in CLAIMS else "missed"


def updated_trial(seed):
    """A warm solve of changed data must agree with a cold one."""
    rng = np.random.default_rng(seed)
    p = drawn(rng)
    solver = boxqp.Solver(*p.arguments, cones=p.cones)
    solver.solve()
    step = 10.0 ** rng.integers(-8, 1)
    p.q, p.h = (vector + step * rng.normal(size=len(vector)) for vector in (p.q, p.h))
    solver.update(q=p.q, cones=p.cones)
    warm, cold = solver.solve(), p.solve()
    if warm.status not in CLAIMS or cold.status not in CLAIMS:
        return "missed"
    same_value = abs(warm.objective - cold.objective) <= 1e-7 * (1 + abs(cold.objective))
    return "right" if warm.status == cold.status and (same_value or not cold.success) else "FALSE"


def is_solution(p, x):
    excess = p.objective(x) - p.objective(p.solution)
    return p.violation(x) <= 1e-6 and excess <= 1e-6 * len(x)


def tally(label, outcomes):
    counts = Counter(outcomes.values())
    others = [(case, outcome) for case, outcome in outcomes.items() if outcome != "right"]
    print(f"{label:24}", dict(counts), *sorted(others, key=lambda other: other[1])[:6], flush=True)
    return counts["FALSE"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drawn", type=int, default=1000, help="how many problems")
    parser.add_argument("--planted", type=int, default=3, help="how many seeds for each kind")
    args = parser.parse_args()
    false = 0
    for trial in drawn_trial, disguised_trial, degenerate_trial, updated_trial:
        false += tally(trial.__name__, {seed: trial(seed) for seed in range(args.drawn)})
    cases = [(seed, n, kind) for seed in range(args.planted) for n in SIZES for kind in KINDS]
    for restate, power in RESTATEMENTS:
        outcomes = {case: planted_trial(*case, restate, power) for case in cases}
        false += tally(f"{restate.__name__} 2^{power}", outcomes)
    raise SystemExit(false > 0)


if __name__ == "__main__":
    main()
