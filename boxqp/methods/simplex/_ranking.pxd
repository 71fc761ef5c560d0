# The largest of many merits, of which a step changes few. Each block of merits keeps a ceiling,
# and only a block whose ceiling beats the best so far is read.

from libc.string cimport memset


cdef enum:
    BLOCK = 32


cdef struct Ranking:
    int blocks
    double* merit
    double* ceiling


cdef inline void clear_ranking(Ranking* ranking, int size) noexcept nogil:
    """The arrays have room for `size` and one block more."""
    ranking.blocks = size // BLOCK + 1
    memset(ranking.merit, 0, ranking.blocks * BLOCK * sizeof(double))
    memset(ranking.ceiling, 0, ranking.blocks * sizeof(double))


cdef inline void rank(Ranking* ranking, int k, double merit) noexcept nogil:
    ranking.merit[k] = merit
    ranking.ceiling[k // BLOCK] = max(ranking.ceiling[k // BLOCK], merit)


cdef inline int best_ranked(Ranking* ranking) noexcept nogil:
    """-1 if no merit is positive."""
    cdef int block, k, best = -1
    cdef double record = 0, largest
    for block in range(ranking.blocks):
        if ranking.ceiling[block] > record:
            largest = 0
            for k in range(block * BLOCK, (block + 1) * BLOCK):
                largest = max(largest, ranking.merit[k])
            ranking.ceiling[block] = largest
            if largest > record:
                record, best = largest, block * BLOCK
    if best >= 0:
        while ranking.merit[best] != record:
            best += 1
    return best
