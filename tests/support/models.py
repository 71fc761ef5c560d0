"""A small model file that uses every section, and the comparison of problems."""

import numpy as np
import scipy.sparse as sp

import boxqp

INF = np.inf

SAMPLE = """\
NAME          blend
* Every kind of row, range and bound.
ROWS
 L  cap
 N  cost
 G  need
 E  up
 E  down
 N  spare
 E  same
COLUMNS
    a         cost               1.5   cap                1.0
    a         need               2.0   spare              9.0
    b         cost              -2.0   up                 1.0
    c         down               1.0   same               1.0
    d         cap                3.0
    e         same              -1.0
    f         cost              0.25
RHS
    rhs       cost             -10.0   cap                8.0
    rhs       need               1.0   up                 2.0
    rhs       down               3.0
RANGES
    rng       cap               -6.0   need               4.0
    rng       up                 0.5   down              -0.5
BOUNDS
 UP bnd       a                  4.0
 LO bnd       b                 -1.0
 FR bnd       c
 FX bnd       d                  0.5
 MI bnd       e
 UP bnd       e                  7.0
 PL bnd       f
QUADOBJ
    a         a                  2.0
    c         a                 -1.0
    b         b                  4.0
    c         c                  6.0
ENDATA
"""

SAMPLE_LP = """\
\\Problem name: blend
Minimize
 cost: 1.5 a - 2 b + 0 c + 0 d + 0 e + 0.25 f
  + [ 2 a ^2 - 2 a * c + 4 b ^2 + 6 c ^2 ] / 2 + 10
Subject To
 cap: 2 <= a + 3 d <= 8
 need: 1 <= 2 a <= 5
 up: 2 <= b <= 2.5
 down: 2.5 <= c <= 3
 same: c - e = 0
Bounds
 a <= 4
 b >= -1
 c free
 d = 0.5
 -inf <= e <= 7
End
"""


def sample(**changes):
    """What SAMPLE and SAMPLE_LP say."""
    P = np.zeros((6, 6))
    P[:3, :3] = [[2, 0, -1], [0, 4, 0], [-1, 0, 6]]
    arguments = {
        "P": P,
        "q": [1.5, -2, 0, 0, 0, 0.25],
        "A": [
            [1, 0, 0, 3, 0, 0],
            [2, 0, 0, 0, 0, 0],
            [0, 1, 0, 0, 0, 0],
            [0, 0, 1, 0, 0, 0],
            [0, 0, 1, 0, -1, 0],
        ],
        "l": [2, 1, 2, 2.5, 0],
        "u": [8, 5, 2.5, 3, 0],
        "lb": [0, -1, -INF, 0.5, -INF, 0],
        "ub": [4, INF, INF, 0.5, 7, INF],
        "r": 10.0,
        "name": "blend",
        "variable_names": list("abcdef"),
        "row_names": ["cap", "need", "up", "down", "same"],
    }
    return boxqp.Problem(**arguments | changes)


def data_of(problem):
    """The arguments of `solve_qp`."""
    return {key: getattr(problem, key) for key in ("P", "q", "A", "l", "u", "lb", "ub")}


def assert_same(actual, expected):
    for key in ("n", "m", "r", "maximize", "name", "variable_names", "row_names"):
        assert getattr(actual, key) == getattr(expected, key), key
    for key in ("q", "l", "u", "lb", "ub", "integer"):
        np.testing.assert_array_equal(getattr(actual, key), getattr(expected, key), key)
    for key in ("P", "A"):
        assert (sp.csc_array(getattr(actual, key)) != sp.csc_array(getattr(expected, key))).nnz == 0
