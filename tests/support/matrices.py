"""Seeded sparse symmetric matrices of the patterns that factorizations treat differently."""

import scipy.sparse as sp


def grid(side, dimensions=2):
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    laplacian = line
    for _ in range(dimensions - 1):
        laplacian = sp.kronsum(laplacian, line)
    return sp.csc_array(laplacian)


def symmetric(rng, n, per_row=3.0, dense_rows=0):
    """Random and indefinite, with no diagonal in about a third of its rows."""
    count = int(per_row * n / 2)
    places = rng.integers(n, size=(2, count))
    M = sp.coo_array((rng.normal(size=count), places), shape=(n, n)).tolil()
    for row in rng.integers(n, size=dense_rows):
        M[[row], :] = rng.normal(size=n)
    M = sp.csc_array(M + M.T + sp.diags_array(rng.normal(size=n) * (rng.random(n) < 0.7)))
    M.eliminate_zeros()
    return M


def definite(rng, n, per_row=3.0, dense_rows=0):
    M = symmetric(rng, n, per_row, dense_rows)
    return sp.csc_array(M + sp.diags_array(abs(M).sum(axis=1) + 0.1))
