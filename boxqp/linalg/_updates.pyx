"""Take a row out of a Cholesky factor, or put one back, inside its static structure.

Either changes the row itself and, by a matrix of rank one, the columns on the path from it to the
root of the elimination tree (Coleman and Hulbert 1988, section 3). The square-root-free form
(Davis and Hager 2005) puts a row straight into its place, so no reordering follows.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints, zeros
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Column, Structure, column_of

cnp.import_array()

cdef double TRUSTED = 1e-9  # a pivot that cancels by more than this is left to a factorization


def update_costs(Structure s not None):
    """For each row, the entries that an update visits on its path and, at most, in its subtree."""
    costs, paths = zeros(s.size, cnp.NPY_FLOAT64), zeros(2 * <int64_t>s.n, cnp.NPY_FLOAT64)
    cdef double* cost = doubles(costs, 0)
    cdef double* path = doubles(paths, 0)
    cdef double* subtree = path + s.n
    cdef int j
    cdef Column column
    for j in range(s.n):
        column = column_of(s, j)
        subtree[j] += column.length + 1
        if column.length:
            subtree[column.rows[0]] += subtree[j]
    for j in range(s.n - 1, -1, -1):
        column = column_of(s, j)
        path[j] = column.length + 1 + (path[column.rows[0]] if column.length else 0)
        cost[s.order[j]] = path[j] + subtree[j] / 4
    return costs


def remove_row(StoredFactor factor not None, int index):
    cdef Structure s = factor.structure
    cdef int k = place_of(s, index), node, j, i, height, offset
    cdef Column column = column_of(s, k)
    cdef double pivot = factor.pivot[k]
    nodes = holders(s, k)
    cdef const int* holder = ints(nodes, 0)
    cdef int place, count = len(nodes)
    with nogil:
        for place in range(count):
            node = holder[place]
            height = s.row_start[node + 1] - s.row_start[node]
            offset = find(s.rows + s.row_start[node], height, k)
            for j in range(min(offset, s.first[node + 1] - s.first[node])):
                factor.L[s.value_start[node] + <int64_t>j * height + offset] = 0
        for i in range(column.length):
            factor.x[column.rows[i]] = factor.L[column.values + i]
            factor.L[column.values + i] = 0
        factor.pivot[k] = factor.inverse[k] = 1
        factor.included[k] = False
        add_rank_one(factor, column, pivot)


def insert_row(StoredFactor factor not None, Matrix M not None, int index, double shift):
    """Returns False, and leaves the factor invalid, if the matrix is no longer safely definite."""
    cdef Structure s = factor.structure
    cdef int k = place_of(s, index), j, i
    cdef double* x = factor.x
    cdef double known, diagonal, pivot
    cdef Column column
    cdef bint definite
    nodes = holders(s, k)
    cdef const int* holder = ints(nodes, 0)
    cdef int place, count = len(nodes)
    with nogil:
        factor.included[k] = True
        scatter_column(factor, M, index)
        diagonal = x[k] = x[k] + shift
        for place in range(count - 1, -1, -1):
            for j in range(s.first[holder[place]], min(s.first[holder[place] + 1], k)):
                known, x[j] = x[j], 0
                if known == 0:
                    continue
                column = column_of(s, j)
                i = find(column.rows, column.length, k)
                factor.L[column.values + i] = known * factor.inverse[j]
                for i in range(column.length):
                    x[column.rows[i]] -= factor.L[column.values + i] * known
        pivot, x[k] = x[k], 0
        definite = pivot > TRUSTED * diagonal > 0
        factor.pivot[k] = pivot if definite else 1
        factor.inverse[k] = 1 / factor.pivot[k]
        column = column_of(s, k)
        for i in range(column.length):
            x[column.rows[i]] *= factor.inverse[k]
            factor.L[column.values + i] = x[column.rows[i]]
        definite = add_rank_one(factor, column, -pivot) and definite
    return definite


cdef int place_of(Structure s, int index) except -1:
    if not 0 <= index < s.size or s.position[index] < 0:
        raise IndexError(f"row {index} is not in the factor's structure")
    return s.position[index]


cdef void scatter_column(StoredFactor factor, Matrix M, int index) noexcept nogil:
    cdef int j, k
    if M.is_dense:
        for j in range(factor.structure.n):
            if factor.included[j]:
                factor.x[j] = M.value[<int64_t>index * M.rows + factor.structure.order[j]]
        return
    for k in range(M.start[index], M.start[index + 1]):
        j = factor.structure.position[M.row[k]]
        if j >= 0 and factor.included[j]:
            factor.x[j] = M.value[k]


cdef object holders(Structure s, int row):
    """The supernodes that have this row, each before its descendants."""
    cdef int node, done = 0, count = 1
    if s.child == NULL:
        s.child = <int*>allocate(s.owned, 2 * <int64_t>s.supernodes, cnp.NPY_INT32)
        s.sibling = s.child + s.supernodes
        for node in range(s.supernodes):
            s.child[node] = -1
        for node in range(s.supernodes):
            if s.above[node] >= 0:
                s.sibling[node], s.child[s.above[node]] = s.child[s.above[node]], node
    nodes = empty(s.supernodes, cnp.NPY_INT32)
    cdef int* holder = ints(nodes, 0)
    holder[0] = s.owner[row]
    while done < count:
        node, done = s.child[holder[done]], done + 1
        while node >= 0:
            holder[count] = node
            count += find(
                s.rows + s.row_start[node], s.row_start[node + 1] - s.row_start[node], row
            ) >= 0
            node = s.sibling[node]
    return nodes[:count]


cdef inline int find(const int* rows, int count, int row) noexcept nogil:
    """The place of a row in an ascending list, or -1."""
    cdef int low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if rows[middle] < row:
            low = middle + 1
        else:
            high = middle
    return low if low < count and rows[low] == row else -1


cdef bint add_rank_one(StoredFactor factor, Column column, double weight) noexcept nogil:
    """Add weight * x x' above a column, emptying x (Gill, Golub, Murray and Saunders 1974)."""
    cdef double* x = factor.x
    cdef double* L
    cdef double known, pivot, gain
    cdef int i, j
    cdef bint definite = True
    while column.length:
        j = column.rows[0]
        column = column_of(factor.structure, j)
        known, x[j] = x[j], 0
        if known == 0:
            continue
        pivot = factor.pivot[j] + weight * known * known
        definite = definite and pivot > TRUSTED * factor.pivot[j]
        if not definite:
            continue
        gain = weight * known / pivot
        weight *= factor.pivot[j] / pivot
        factor.pivot[j], factor.inverse[j] = pivot, 1 / pivot
        L = factor.L + column.values
        for i in range(column.length):
            x[column.rows[i]] -= known * L[i]
            L[i] += gain * x[column.rows[i]]
    return definite
