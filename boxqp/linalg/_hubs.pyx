"""Which nodes of a graph have so many neighbours that an ordering should simply put them last."""

from libc.math cimport sqrt
from libc.stdint cimport int64_t

# A hub has at least so many neighbours, so many times the mean, and such a share of all nodes.
cdef double HUB_DEGREE = 64, HUB_OVER_MEAN = 2, HUB_SHARE = 0.05


cdef int dense_degree(int n, const int* start, const int* neighbour) noexcept nogil:
    """Nodes of a higher degree are set aside, since each pivot next to one would scan its list.

    That takes nodes far above the mean too, if they are too few to make a large block.
    """
    cdef int i, outliers = 0
    cdef double mean = start[n] / max(n, 1.0), usual = max(16.0, 10 * sqrt(n))
    cdef double strict = max(100.0, 10 * mean)
    cdef double least = max(HUB_DEGREE, HUB_OVER_MEAN * mean, HUB_SHARE * n)
    for i in range(n):
        outliers += start[i + 1] - start[i] > strict
    cdef int limit = <int>(min(usual, strict) if outliers <= 4 * sqrt(n) else usual)
    while limit > least + 1 and are_hubs(n, start, neighbour, <int>max(limit / 1.5, least)):
        limit = <int>max(limit / 1.5, least)
    return limit


cdef bint are_hubs(int n, const int* start, const int* neighbour, int degree) noexcept nogil:
    """Whether the nodes above a degree mostly join light ones, in more edges than their block has.

    They would end up in one full block anyway. Cliques are another case: they merge at little cost.
    """
    cdef int i, k
    cdef int64_t hubs = 0, edges = 0, light = 0
    for i in range(n):
        if start[i + 1] - start[i] > degree:
            hubs, edges = hubs + 1, edges + start[i + 1] - start[i]
            for k in range(start[i], start[i + 1]):
                light += start[neighbour[k] + 1] - start[neighbour[k]] <= degree
    return 2 * light >= max(edges, hubs * hubs)
