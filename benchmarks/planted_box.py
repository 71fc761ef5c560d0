"""Count the box method's directions on planted problems, after Coleman and Hulbert (1988, 5.1).

P = LL' has the pattern of a nine-point grid, and the diagonal of L sets its condition number.
In a harder family whole columns of L are scaled, so that no scaling of the variables mends P.
"""

import argparse

import numpy as np
import scipy.sparse as sp

import boxqp
from boxqp.methods.box.relaxation import Relaxation

CONDITIONS = (1e4, 1e9, 1e14)
SHARES_BOUND = (0.1, 0.5, 0.9)


def hessian(rng, side, condition, scaled_columns):
    """Each column of L covers one cell of the grid, so that LL' stays within the pattern."""
    step = sp.eye_array(side, k=-1)
    identity = sp.eye_array(side)
    cells = sp.kron(step, identity) + sp.kron(identity, step) + sp.kron(step, step)
    below = sp.csc_array(cells)
    below.eliminate_zeros()
    below.data = rng.uniform(-0.6, 0.6, below.nnz)
    if scaled_columns:
        diagonal = sp.diags_array((condition / 10) ** rng.uniform(0, 0.5, side**2))
        L = diagonal + below @ diagonal
    else:
        L = sp.diags_array(0.3 * condition ** rng.uniform(0, 0.5, side**2)) + below
    P = sp.csc_array(L @ L.T)
    return (P + P.T) / 2


def planted(rng, side, condition, share_bound, scaled_columns=False):
    """P, q and the minimizer over [-1, 1]."""
    P, n = hessian(rng, side, condition, scaled_columns), side**2
    x = rng.uniform(-1, 1, n)
    bound = rng.permutation(n) < share_bound * n
    x[bound] = rng.choice([-1.0, 1.0], bound.sum())
    return P, -(P @ x) - np.where(bound, x * rng.uniform(0, 10, n), 0.0), x


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--side", type=int, default=22)
    parser.add_argument("--problems", type=int, default=4, help="for each line of the table")
    parser.add_argument("--scaled-columns", action="store_true", help="the harder family")
    parser.add_argument("--no-sweeps", action="store_true", help="as in the paper, which has none")
    arguments = parser.parse_args()
    if arguments.no_sweeps:
        Relaxation.run = lambda *_: None
        Relaxation.outruns_exchange = lambda *_: False
    rng = np.random.default_rng(0)
    print("condition  bound  solved  Newton  factorizations  CG steps  sweeps  error in x")
    for condition in CONDITIONS:
        for share in SHARES_BOUND:
            rows = []
            for _ in range(arguments.problems):
                P, q, x = planted(rng, arguments.side, condition, share, arguments.scaled_columns)
                result = boxqp.solve_box_qp(P, q, -1, 1, method="box")
                newton, steps, sweeps = (
                    result.statistics.get(name, 0)
                    for name in ("newton_directions", "cg_steps", "sweeps")
                )
                error = np.abs(result.x - x).max()
                rows.append([result.success, newton, result.factorizations, steps, sweeps, error])
            solved, newton, factorizations, steps, sweeps, error = np.mean(rows, axis=0)
            print(
                f"{np.linalg.cond(P.toarray()):9.0e} {share:6.0%} {solved:7.0%} {newton:7.1f}"
                f" {factorizations:15.1f} {steps:9.0f} {sweeps:7.0f} {error:11.0e}"
            )


if __name__ == "__main__":
    main()
