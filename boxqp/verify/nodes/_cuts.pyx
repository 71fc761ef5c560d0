"""Clique inequalities, written out on the entries of a lifted matrix.

For an odd number k of signs s and any y in [-1, 1]^k, sum over i < j of s_i s_j y_i y_j is at
least (1 - k) / 2: at a vertex because s'y is odd, and within because the sum is multilinear.
Three members make a triangle inequality, which is McCormick's if one of them is the constant 1.
"""

cimport numpy as cnp
from libc.math cimport fabs

from boxqp.linalg._arrays cimport doubles, empty, ints

cnp.import_array()


def write_cliques(cliques, place, sides, int size):
    """Rows (start, entry, value, least) with value @ Z.flat[entry] >= least, above Z's diagonal.

    Args:
        cliques: One in each row: members as +-(1 + index), then zeros.
        place, sides: Member i is z[place[i]] with side 0, or else a side of -1 or 1 at place 0.
    """
    cdef int count = cliques.shape[0], width = cliques.shape[1], known = len(place)
    cdef const int* member = ints(cliques, count * width)
    cdef const int* at = ints(place, known)
    cdef const double* shift = doubles(sides, known)
    cdef int most = count * width * (width + 1) // 2, c, a, b, i, j, k, stored = 0
    starts, entries = empty(count + 1, cnp.NPY_INT32), empty(most, cnp.NPY_INT32)
    values, limits = empty(most, cnp.NPY_FLOAT64), empty(count, cnp.NPY_FLOAT64)
    cdef int* start = ints(starts, 0)
    cdef int* entry = ints(entries, 0)
    cdef double* value = doubles(values, 0)
    cdef double* least = doubles(limits, 0)
    cdef double constant, squares, sign
    with nogil:
        for c in range(count):
            start[c], constant, squares, k = stored, 0, 0, 0
            while k < width and member[k]:
                i = abs(member[k]) - 1
                if i >= known or not 0 <= at[i] < size:
                    raise IndexError("a clique names a variable that does not exist")
                constant += shift[i] if member[k] > 0 else -shift[i]
                squares += shift[i] * shift[i]
                k += 1
            least[c] = -(k // 2) - (constant * constant - squares) / 2
            for a in range(k):
                i, sign = abs(member[a]) - 1, 1 if member[a] > 0 else -1
                if at[i] == 0:
                    continue
                entry[stored], value[stored] = at[i], constant * sign
                stored += value[stored] != 0
                for b in range(a):
                    j = at[abs(member[b]) - 1]
                    if j == at[i]:
                        raise ValueError("a clique names a variable twice")
                    if j:
                        entry[stored] = min(j, at[i]) * size + max(j, at[i])
                        value[stored] = sign if member[b] > 0 else -sign
                        stored += 1
            member += width
    start[count] = stored
    return starts, entries[:stored], values[:stored], limits


def subtract_cuts(matrix, cuts, multipliers):
    """Take the cuts from a symmetric matrix; returns the constant that they add, and their size.

    Each is taken with its mirror image. A multiplier that is not positive counts as zero.
    """
    starts, entries, values, limits = cuts
    cdef int size = len(matrix), count = len(limits), c, k, e
    cdef double* S = doubles(matrix, size * size)
    cdef const int* start = ints(starts, count + 1)
    cdef const int* entry = ints(entries, start[count])
    cdef const double* value = doubles(values, start[count])
    cdef const double* least = doubles(limits, count)
    cdef const double* weight = doubles(multipliers, count)
    cdef double constant = 0, terms = 0
    with nogil:
        for c in range(count):
            if weight[c] > 0:
                constant += 2 * weight[c] * least[c]
                terms += 2 * weight[c] * fabs(least[c])
                for k in range(start[c], start[c + 1]):
                    e = entry[k]
                    S[e] -= weight[c] * value[k]
                    S[e % size * size + e // size] -= weight[c] * value[k]
                    terms += 2 * weight[c] * fabs(value[k])
    return constant, terms
