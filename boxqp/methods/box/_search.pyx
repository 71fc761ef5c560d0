"""The exact projected search (Coleman and Hulbert 1988, section 4.1).

Along the path t -> Proj(x + t d) the objective is piecewise quadratic, with a breakpoint wherever
a variable reaches its bound. Passing one costs a column of P.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._heap cimport Breakpoint, make_heap, remove_first
from boxqp.linalg._loops cimport add_column
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.box._point cimport Point

cnp.import_array()

cdef double FLAT = 1e-15  # curvature this small, next to its terms, is rounding


cdef struct Piece:  # the objective's derivatives in t, and the size of the second's terms
    double slope
    double curvature
    double size


def projected_search(Point point not None, direction, Deadline deadline):
    """Move to the first local minimum on the path.

    Returns how many variables the path ran into a bound, and a ray if it falls without end.
    """
    cdef int n = point.qp.n, j, count = 0, bound = 0, moving = 0
    remaining, products = direction.copy(), empty(n, cnp.NPY_FLOAT64)
    storage = empty(<int64_t>n * sizeof(Breakpoint), cnp.NPY_UINT8)
    cdef Breakpoint* heap = <Breakpoint*>cnp.PyArray_DATA(storage)
    cdef double* d = doubles(remaining, n)
    cdef double* Pd = doubles(products, n)
    cdef double* x = point.value
    cdef double* g = point.slope  # kept such that the gradient at t is g + t Pd
    cdef const double* lower = point.qp.lower
    cdef const double* upper = point.qp.upper
    cdef Matrix P = point.qp.P
    cdef double t = 0, following, end, move, trusted
    cdef int64_t work = 0
    cdef bint endless = False
    cdef Piece piece
    with nogil:
        for j in range(n):
            end = upper[j] if d[j] > 0 else lower[j]
            if d[j] != 0 and x[j] == end:
                d[j], bound = 0, bound + 1
            elif d[j] != 0:
                moving += 1
                heap[count] = Breakpoint((end - x[j]) / d[j], j, 1 if d[j] > 0 else -1)
                count += heap[count].step < INFINITY
        make_heap(heap, count)
        piece = measure(point, d, Pd, t)
        trusted = piece.size
        while moving and (piece.slope < 0 or piece.slope == 0 > piece.curvature):
            following = heap[0].step if count else INFINITY
            if piece.curvature > FLAT * piece.size:
                if t - piece.slope / piece.curvature < following:
                    t -= piece.slope / piece.curvature
                    break
            if not count:
                endless = True
                break
            piece.slope += (following - t) * piece.curvature
            t, j = following, heap[0].index
            x[j] = upper[j] if heap[0].side > 0 else lower[j]
            count = remove_first(heap, count)
            move, d[j], moving, bound = d[j], 0, moving - 1, bound + 1
            piece.slope -= move * (g[j] + t * Pd[j])
            piece.curvature += move * (move * point.curvature[j] - 2 * Pd[j])
            piece.size -= move * move * fabs(point.curvature[j])
            work += add_column(P, j, -move, Pd) + add_column(P, j, t * move, g)
            if moving and (piece.size < 1e-4 * trusted or not count):
                piece = measure(point, d, Pd, t, True)  # the updates have lost their digits
                trusted = piece.size
            if work > 1000000:
                work = deadline.poll()
        for j in range(n):
            if d[j] != 0:
                end, move = upper[j] if d[j] > 0 else lower[j], t * d[j]
                # Short of the bound by no more than the step's rounding is on it.
                x[j] = end if fabs(end - x[j]) <= (1 + 1e-14) * fabs(move) else x[j] + move
                x[j] = min(max(x[j], lower[j]), upper[j])
        point.evaluate()
    return bound, remaining if endless else None


cdef Piece measure(
    Point point, const double* d, double* Pd, double t, bint again=False
) noexcept nogil:
    cdef Piece piece = Piece(0, 0, 0)
    cdef double* g = point.slope
    cdef int j
    for j in range(point.qp.n if again else 0):
        g[j] += t * Pd[j]
    point.qp.P.multiply(d, Pd)
    for j in range(point.qp.n):
        piece.slope += g[j] * d[j]
        piece.curvature += d[j] * Pd[j]
        piece.size += d[j] * d[j] * fabs(point.curvature[j])
        g[j] -= t * Pd[j]
    return piece
