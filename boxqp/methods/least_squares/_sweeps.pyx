"""Coordinate descent on C'C, which finds most of the face for far less than a factorization."""

cimport numpy as cnp
from libc.float cimport DBL_MIN
from libc.math cimport fabs
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, empty, flags, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_column
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._random cimport shuffle
from boxqp.linalg._widened cimport widened
from boxqp.methods.least_squares._point cimport Point

cnp.import_array()

cdef int MOST_SWEEPS = 20, CALM = 2  # sweeps in all, and in a row that leave the face as it is
cdef double OVERRELAXATION = 1.4  # it helps a fixed order of sparse columns, and no shuffled one
# Shares of the mean multiplier: the next face may free a loose one, and a faint one may be zero.
cdef double LOOSE = 0.1, FAINT = 0.03
cdef double UNCERTAIN = 100  # times the free variables' mean slope, which shows the sweeps' error
cdef double DEGENERATE = 0.15  # more faint multipliers than this share are no coincidence


def relax(Point point not None, Matrix G not None, ridge, gradient, Deadline deadline not None):
    """Minimize over one variable after another, updating `gradient`, until the face settles."""
    cdef int n = point.n, sweeps = 0, calm = 0, j
    cdef const double* added = doubles(ridge, n)
    cdef double* g = doubles(gradient, n)
    cdef uint64_t state = 1
    cdef bint changed
    cdef double square
    indices, reaches = empty(n, cnp.NPY_INT32), empty(n, cnp.NPY_FLOAT64)
    cdef int* order = ints(indices, n)
    cdef double* reach = doubles(reaches, n)
    with nogil:
        for j in range(n):
            order[j] = j
            square = max(point.norm[j] * point.norm[j], DBL_MIN)
            reach[j] = (1 if G.is_dense else OVERRELAXATION) / square
        while sweeps < MOST_SWEEPS and calm < CALM:
            deadline.poll()
            # A fixed order is very slow where all columns are alike, as positive ones are.
            if G.is_dense and sweeps % 2:
                shuffle(&state, order, n)
            if G.is_dense:
                sweep_widely(point, G, order, reach, added, g, &changed)
            else:
                changed = sweep(point, G, order, reach, added, g)
            calm = 0 if changed else calm + 1
            sweeps += 1


def widen_face(Point point not None, gradient):
    """After the sweeps, flag the variables within which the coming faces should lie.

    If many multipliers seem to be zero, their variables are freed. Noise would otherwise trade
    them in and out, and the solution is only known to be unique by a factor that has them all.
    """
    cdef const double* g = doubles(gradient, point.n)
    cdef double[2] total = [0, 0]  # of the slopes, for the held variables and the free ones
    cdef int[2] count = [0, 0]
    cdef int j, faint_ones = 0
    for j in range(point.n):
        if point.lower[j] < point.upper[j]:
            total[point.is_free[j]] += fabs(g[j]) / point.norm[j]
            count[point.is_free[j]] += 1
    cdef double mean = total[0] / max(count[0], 1)
    cdef double faint = min(FAINT * mean, UNCERTAIN * total[1] / max(count[1], 1))
    doubtful = point.unpressed(gradient, faint, gradient, 0)
    cdef const uint8_t* flag = flags(doubtful, point.n)
    for j in range(point.n):
        faint_ones += flag[j] - point.is_free[j]
    if faint_ones > DEGENERATE * count[0]:
        memcpy(point.is_free, flag, point.n)
    return point.unpressed(gradient, LOOSE * mean, gradient, 0)


cdef widened sweep_widely(
    Point point, Matrix G, const int* order, const double* reach, const double* ridge, double* g,
    bint* changed,
) noexcept nogil:
    changed[0] = sweep(point, G, order, reach, ridge, g)


cdef inline bint sweep(
    Point point, Matrix G, const int* order, const double* reach, const double* ridge, double* g
) noexcept nogil:
    """Says whether the face has changed. `reach` is each move over minus its slope."""
    cdef int turn, j
    cdef double target, move
    cdef bint inside, changed = False
    for turn in range(point.n):
        j = order[turn]
        if not point.is_free[j] and point.inward_pull(j, g[j]) <= 0:
            continue
        target = point.clipped(j, point.value[j] - g[j] * reach[j])
        move, inside = target - point.value[j], point.lower[j] < target < point.upper[j]
        changed |= inside != point.is_free[j]
        point.value[j], point.is_free[j] = target, inside
        if move != 0:
            g[j] += ridge[j] * move
            add_column(G, j, move, g)
    return changed
