# Updates from narrow supernodes that each cover much of one target. They are spread out to its
# shape, so that one deep product takes the place of many shallow ones.

from libc.stdint cimport int64_t
from libc.string cimport memset

from boxqp.linalg._products cimport subtract_product


cdef enum:
    BATCH = 48

cdef struct Batch:
    double* columns  # height by BATCH
    double* scaled  # width by BATCH: their top rows times their pivots
    double* target
    int height, width, count


cdef inline void add_to_batch(
    Batch* batch, int height, const double* column, double pivot, const int* offset
) noexcept nogil:
    cdef double* spread = batch.columns + <int64_t>batch.count * batch.height
    cdef double* scaled = batch.scaled + batch.count * batch.width
    cdef int i
    memset(spread, 0, batch.height * sizeof(double))
    for i in range(height):
        spread[offset[i]] = column[i]
    for i in range(batch.width):
        scaled[i] = spread[i] * pivot
    batch.count += 1
    if batch.count == BATCH:
        apply_batch(batch)


cdef inline void apply_batch(Batch* batch) noexcept nogil:
    if batch.count:
        subtract_product(batch.height, batch.width, batch.count, batch.columns, batch.height,
                         batch.scaled, batch.width, batch.target, batch.height, False)
    batch.count = 0
