# A binary heap of the breakpoints on a path, with the nearest first. A search that ends early
# never pays for sorting the others.

from libc.stdint cimport int64_t


cdef struct Breakpoint:
    double step
    int index  # of the variable or constraint that meets a limit there
    int side  # -1 for its lower limit, 1 for its upper one


cdef inline void make_heap(Breakpoint* heap, int count) noexcept nogil:
    cdef int place
    for place in range(count // 2 - 1, -1, -1):
        sift_down(heap, count, place, heap[place])


cdef inline int remove_first(Breakpoint* heap, int count) noexcept nogil:
    """Returns the count that is left."""
    sift_down(heap, count - 1, 0, heap[count - 1])
    return count - 1


cdef inline void sift_down(
    Breakpoint* heap, int count, int64_t place, Breakpoint sinking
) noexcept nogil:
    """Replace the breakpoint at `place` by one that is no nearer than its parent."""
    cdef int64_t child = 2 * place + 1
    while child < count:
        child += child + 1 < count and heap[child + 1].step < heap[child].step
        if not heap[child].step < sinking.step:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = sinking
