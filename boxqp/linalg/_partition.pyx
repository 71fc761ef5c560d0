"""Find the rows of a saddle-point matrix that dense products can eliminate, before any ordering.

A *leaf* has one neighbour, as a slack has, and changes only that one's diagonal entry. The *block*
is diagonal once the leaves are gone: variables that P couples to no other, or rows of A. Each has
no more neighbours than any of its neighbours, so minimum degree would take it early too. What is
left of the matrix on the *rest* is the normal equations, or P + A'DA, or a mixture of the two.
"""

cimport numpy as cnp
from libc.stdint cimport int8_t, int64_t

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints, sides, zeros
from boxqp.linalg._matrix cimport Matrix, sparse_matrix

import numpy as np

cnp.import_array()

cdef enum:
    REST, LEAF, BLOCK
    MOST_LEAVES = 4  # of one parent; more are better off in the block
    MOST_SPARSE = 12  # neighbours; a longer column's update is faster in a supernode
    LEAST_DENSE = 4  # rows; fewer do not fill a vector
    LANES = 8
cdef double DENSE_SHARE = 0.1  # of the entries; from here on, dense products are the faster
cdef double LEAST_CONDENSED = 0.4  # of the rows


def bordered_partition(Matrix K not None, int variables):
    """The partition, if it has dense rows and takes out much. Sparse factors do best elsewhere."""
    cdef int j, long_columns = 0
    for j in range(K.rows):
        long_columns += K.start[j + 1] - K.start[j] > DENSE_SHARE * K.rows / (MOST_LEAVES + 1)
    if long_columns < LEAST_DENSE:
        return None
    partition = Partition(K, variables)
    pays = len(partition.dense) and len(partition.rest) <= (1 - LEAST_CONDENSED) * K.rows
    return partition if pays else None


cdef class Partition:
    """The indices of `leaves`, `block` and `rest`, and the places in the rest of its `dense` rows.

    Attributes:
        stride: The number of dense rows, rounded up to whole vectors.
    """

    def __cinit__(self, Matrix K not None, int variables):
        cdef int j
        roles, degrees = zeros(K.rows, cnp.NPY_INT8), zeros(K.rows, cnp.NPY_INT32)
        self.owned = []
        self.parents = <int*>allocate(self.owned, 2 * <int64_t>K.rows, cnp.NPY_INT32)
        self.place = self.parents + K.rows
        find_leaves(K, sides(roles, 0), ints(degrees, 0), self.parents, self.place)
        self.leaves = np.flatnonzero(roles).astype(np.int32)
        cdef const int* leaves = ints(self.leaves, 0)
        for j in range(len(self.leaves)):
            self.parents[j] = self.parents[leaves[j]]
        left = max(K.rows - len(self.leaves), 1)
        crowded = max(DENSE_SHARE * left, degrees.sum() / left)
        find_block(K, variables, sides(roles, 0), ints(degrees, 0), crowded)
        block = np.flatnonzero(roles == BLOCK)
        # Loops of equal length follow one another, so that the processor predicts their ends.
        lengths = np.minimum(degrees[block], MOST_SPARSE).astype(np.int8)
        self.block = block[np.argsort(lengths, kind="stable")].astype(np.int32)
        self.rest = np.flatnonzero(roles == REST).astype(np.int32)
        dense = [
            place for place in np.flatnonzero(degrees[self.rest] > crowded)
            if 2 * count_in_block(K, self.rest[place], sides(roles, 0)) > DENSE_SHARE * len(block)
        ]
        self.dense = np.array(dense if len(dense) >= LEAST_DENSE else [], dtype=np.int32)
        self.stride = (len(self.dense) + LANES - 1) // LANES * LANES
        self.slot = <int*>allocate(self.owned, len(self.rest), cnp.NPY_INT32)
        number(self.rest, K.rows, self.place)
        number(self.dense, len(self.rest), self.slot)


cdef int number(members, int size, int* place) except -1:
    cdef const int* member = ints(members, 0)
    cdef int i
    for i in range(size):
        place[i] = -1
    for i in range(len(members)):
        place[member[i]] = i
    return 0


cdef void find_leaves(
    Matrix K, int8_t* role, int* degree, int* parent, int* children
) noexcept nogil:
    """Also sets each degree to what it is without the leaves."""
    cdef int j, k
    for j in range(K.rows):
        for k in range(K.start[j], K.start[j + 1]):
            if K.row[k] != j:
                degree[j], parent[j] = degree[j] + 1, K.row[k]
        if degree[j] == 1:
            children[parent[j]] += 1
    for j in range(K.rows):
        if degree[j] == 1 and degree[parent[j]] > 1 and children[parent[j]] <= MOST_LEAVES:
            role[j] = LEAF
    for j in range(K.rows):
        if role[j] == LEAF:
            degree[j] = 0
            degree[parent[j]] -= 1


cdef void find_block(
    Matrix K, int variables, int8_t* role, const int* degree, double crowded
) noexcept nogil:
    cdef int i, j, k, sparse
    for j in range(K.rows):
        if role[j] != REST or degree[j] > crowded:
            continue
        sparse = 0
        for k in range(K.start[j], K.start[j + 1]):
            i = K.row[k]
            if i == j or role[i] == LEAF:
                continue
            sparse += degree[i] <= crowded
            if role[i] == BLOCK or degree[i] < degree[j] or sparse > MOST_SPARSE:
                break
            if i < variables and j < variables:
                break
        else:
            role[j] = BLOCK


cdef int count_in_block(Matrix K, int j, const int8_t* role) noexcept nogil:
    cdef int k, count = 0
    for k in range(K.start[j], K.start[j + 1]):
        count += role[K.row[k]] == BLOCK
    return count


cdef class Parts:
    """The values of a matrix, cut along a partition of its pattern.

    Attributes:
        coupling: The block's columns in the rest's sparse rows. `border` has the dense rows.
        corner: The rest's columns in its own rows.
    """

    def __cinit__(self, Matrix K not None, Partition partition not None):
        cdef const int* leaves = ints(partition.leaves, 0)
        cdef int j, k, count = len(partition.leaves), rest = len(partition.rest)
        self.source, self.owned = K, [K.diagonal()]
        self.diagonal = doubles(self.owned[0], 0)
        self.stems = <double*>allocate(self.owned, count, cnp.NPY_FLOAT64)
        for j in range(count):
            for k in range(K.start[leaves[j]], K.start[leaves[j] + 1]):
                if K.row[k] != leaves[j]:
                    self.stems[j] = K.value[k]
        self.border = <double*>allocate(
            self.owned, <int64_t>partition.stride * len(partition.block), cnp.NPY_FLOAT64
        )
        self.coupling = columns_of(K, partition.block, partition, rest, self.border)
        self.coupling_by_rows = Matrix.of(self.coupling.to_sparse().T)
        self.corner = columns_of(K, partition.rest, partition, rest, NULL)


cdef Matrix columns_of(Matrix K, members, Partition partition, int rest, double* border):
    """These columns in the rows of the rest. With a `border`, the dense rows go there."""
    cdef const int* member = ints(members, 0)
    cdef int columns = len(members), j, k, i, count = 0
    indptr, indices = zeros(columns + 1, cnp.NPY_INT32), empty(K.stored, cnp.NPY_INT32)
    data = empty(K.stored, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    for j in range(columns):
        for k in range(K.start[member[j]], K.start[member[j] + 1]):
            i = partition.place[K.row[k]]
            if i >= 0 and border != NULL and partition.slot[i] >= 0:
                border[<int64_t>j * partition.stride + partition.slot[i]] = K.value[k]
            elif i >= 0:
                row[count], value[count] = i, K.value[k]
                count += 1
        start[j + 1] = count
    return sparse_matrix(rest, columns, indptr, indices[:count].copy(), data[:count].copy())
