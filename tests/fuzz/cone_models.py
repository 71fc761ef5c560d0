"""Random CVXPY models with cones against Clarabel: `python -m tests.fuzz.cone_models --count 2000`.

Each is solved twice as its Parameters change. Odd seeds draw powers and means too.
"""

import argparse
import warnings

import cvxpy as cp
import numpy as np

from tests.fuzz.cones import has_unique_duals, tally
from tests.interfaces.cvxpy.test_random_models import Grammar
from tests.support.cone_problems import Model


class WithPowers(Grammar):
    def conic(self):
        if self.pick(True, False):
            return super().conic()
        e = self.affine()
        return self.pick(
            lambda: cp.sum(cp.abs(e) ** self.pick(1.5, 3)),
            lambda: cp.sum(e**4),
            lambda: cp.max(cp.square(e)),
            lambda: cp.pnorm(e, 3),
            lambda: cp.sum(cp.inv_pos(e + 2)),
            lambda: -cp.sum(cp.sqrt(e + 1)),
            lambda: -cp.geo_mean(e + 1),
            lambda: -cp.harmonic_mean(e + 1),
        )()


def peer_answer(problem):
    """Clarabel's status, if it is sure of it, its value and its duals."""
    peer = cp.Problem(problem.objective, problem.constraints)
    try:
        peer.solve(solver="CLARABEL", use_quad_obj=False)
    except cp.SolverError:
        return None, None, None
    return None if "inaccurate" in peer.status else peer.status, peer.solution.opt_val, duals(peer)


def duals(problem):
    values = [dual.value for c in problem.constraints for dual in c.dual_variables]
    return np.concatenate([[], *(np.ravel(v) for v in values if v is not None)])


def compiled(problem):
    P, q, A, l, u, lb, ub, _, cones = problem.get_problem_data("BOXQP")[0]["translated"].qp
    return Model(P, q, A.toarray(), l, u, lb, ub, cones.G.toarray(), cones.h, cones.sizes)


def compare(problem):
    try:
        problem.solve(solver="BOXQP")
    except cp.SolverError as error:
        if "may have no best point" in str(error):
            return "ran off"
        return "missed" if peer_answer(problem)[0] else "both missed"
    ours, result = duals(problem), problem.solver_stats.extra_stats
    if problem.status == "optimal":
        with np.errstate(all="ignore"):
            if any(
                np.max(c.violation()) > 1e-6 * (1 + abs(result.x).max())
                for c in problem.constraints
            ):
                return "FALSE"
    status, value, theirs = peer_answer(problem)
    if (problem.status, status) == ("infeasible", "unbounded"):  # a ray, but no point to start it
        limits = problem.constraints + problem.objective.expr.domain
        status = peer_answer(cp.Problem(cp.Minimize(0), limits))[0]
    if status != problem.status:
        return "no peer" if status is None else "other status"
    if status == "optimal":
        if abs(problem.value - value) > 1e-5 * (1 + abs(value)):
            return "other value"
        differ = np.abs(ours - theirs).max(initial=0) > 1e-2 * (1 + np.abs(theirs).max(initial=0))
        if differ and result.cone_multipliers and has_unique_duals(compiled(problem), result):
            return "other duals"
    return "right"


def model_trials(seed):
    grammar = (WithPowers if seed % 2 else Grammar)(seed, with_cones=True)
    problem = grammar.problem(convex=True)
    for _ in range(2):
        yield compare(problem)
        grammar.draw_parameters()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many models")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.first, args.first + args.count)
    outcomes = {
        (seed, k): outcome for seed in seeds for k, outcome in enumerate(model_trials(seed))
    }
    raise SystemExit(tally("models", outcomes) > 0)


if __name__ == "__main__":
    main()
