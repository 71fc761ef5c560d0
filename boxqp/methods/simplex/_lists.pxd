# Sparse vectors, and families of them that can grow. Both start as all zeros, as a member of a
# cdef class does, and their owner frees them.

from libc.limits cimport INT_MAX
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset


cdef struct Span:
    int start, count, room


cdef struct Lists:
    Span* span
    int* index
    double* value
    int size, most, used, capacity  # lists in use and allocated, then the same for entries


cdef struct Vector:
    int count
    int* index  # of every nonzero, once
    double* value  # in full
    double density  # of its recent results, which predicts the next


cdef inline int resize(void* pointer, size_t count, size_t width) except -1 nogil:
    """`pointer` is the address of an array's pointer."""
    cdef void* moved = realloc((<void**>pointer)[0], (count + 1) * width)
    if moved == NULL:
        with gil:
            raise MemoryError()
    (<void**>pointer)[0] = moved
    return 0


cdef inline void release(Lists* lists) noexcept nogil:
    free(lists.span)
    free(lists.index)
    free(lists.value)


cdef inline int reserve(Lists* lists, Py_ssize_t more) except -1 nogil:
    cdef Py_ssize_t wanted = lists.used + more
    if wanted > lists.capacity:
        if wanted > INT_MAX:
            with gil:
                raise MemoryError()
        wanted = min(wanted + wanted // 2 + 64, INT_MAX)
        resize(&lists.index, wanted, sizeof(int))
        resize(&lists.value, wanted, sizeof(double))
        lists.capacity = <int>wanted
    return 0


cdef inline int reset(Lists* lists, int size) except -1 nogil:
    """Make `size` empty lists."""
    if size >= lists.most:
        resize(&lists.span, size, sizeof(Span))
        lists.most = size + 1
    memset(lists.span, 0, size * sizeof(Span))
    lists.size, lists.used = size, 0
    return 0


cdef inline int begin(Lists* lists, int k, int room) except -1 nogil:
    """Empty list k and give it room for `put`. It may be the one after the last."""
    if k >= lists.most:
        resize(&lists.span, 2 * <size_t>k, sizeof(Span))
        lists.most = 2 * k + 1
    reserve(lists, room)
    lists.span[k] = Span(lists.used, 0, room)
    lists.size, lists.used = max(lists.size, k + 1), lists.used + room
    return 0


cdef inline void put(Lists* lists, int k, int index, double value) noexcept nogil:
    cdef int place = lists.span[k].start + lists.span[k].count
    lists.index[place], lists.value[place] = index, value
    lists.span[k].count += 1


cdef inline int make_room(Lists* lists, int k, int more) except -1 nogil:
    cdef Span old = lists.span[k]
    if old.count + more > old.room:
        begin(lists, k, old.count + old.count // 2 + more + 3)
        memcpy(lists.index + lists.span[k].start, lists.index + old.start, old.count * sizeof(int))
        memcpy(lists.value + lists.span[k].start, lists.value + old.start,
               old.count * sizeof(double))
        lists.span[k].count = old.count
    return 0


cdef inline double take(Lists* lists, int k, int index) noexcept nogil:
    """Remove an entry from list k and return its value, which is zero if there was none."""
    cdef int place = lists.span[k].start, last = place + lists.span[k].count - 1
    while place <= last and lists.index[place] != index:
        place += 1
    if place > last:
        return 0
    cdef double value = lists.value[place]
    lists.index[place], lists.value[place] = lists.index[last], lists.value[last]
    lists.span[k].count -= 1
    return value


cdef inline int lay_out(Lists* lists) except -1 nogil:
    """Give each of the empty lists the `room` that has been counted for it."""
    cdef int k
    cdef Py_ssize_t total = 0
    for k in range(lists.size):
        lists.span[k].start = <int>total
        total += lists.span[k].room
    reserve(lists, total)
    lists.used = <int>total
    return 0


cdef inline int transpose(const Lists* lists, Lists* out, int size) except -1 nogil:
    cdef int k, e
    reset(out, size)
    for k in range(lists.size):
        for e in range(lists.span[k].start, lists.span[k].start + lists.span[k].count):
            out.span[lists.index[e]].room += 1
    lay_out(out)
    for k in range(lists.size):
        for e in range(lists.span[k].start, lists.span[k].start + lists.span[k].count):
            put(out, lists.index[e], k, lists.value[e])
    return 0


cdef inline int copy_lists(const Lists* lists, Lists* out) except -1 nogil:
    reset(out, lists.size)
    reserve(out, lists.used + 1)
    memcpy(out.span, lists.span, lists.size * sizeof(Span))
    if lists.used:
        memcpy(out.index, lists.index, lists.used * sizeof(int))
        memcpy(out.value, lists.value, lists.used * sizeof(double))
    out.used = lists.used
    return 0


cdef inline double dot(const Lists* lists, int k, const double* full) noexcept nogil:
    cdef double total = 0
    cdef int e
    for e in range(lists.span[k].start, lists.span[k].start + lists.span[k].count):
        total += lists.value[e] * full[lists.index[e]]
    return total


cdef inline long double long_dot(const Lists* lists, int k, const double* full) noexcept nogil:
    """With the extra digits that a residual needs, where the platform has them."""
    cdef long double total = 0
    cdef int e
    for e in range(lists.span[k].start, lists.span[k].start + lists.span[k].count):
        total += <long double>lists.value[e] * full[lists.index[e]]
    return total


cdef inline void clear(Vector* vector) noexcept nogil:
    cdef int e
    for e in range(vector.count):
        vector.value[vector.index[e]] = 0
    vector.count = 0


cdef inline void add_entry(Vector* vector, int i, double amount) noexcept nogil:
    """An entry that cancels stays a trace above zero, so that it is not listed twice."""
    cdef double old = vector.value[i], total = old + amount
    vector.index[vector.count] = i
    vector.count += old == 0
    vector.value[i] = total if total != 0 else 1e-150


cdef inline void add_list(Vector* vector, const Lists* lists, int k, double times) noexcept nogil:
    cdef Vector local = vector[0]  # which the compiler can keep in registers
    cdef const int* index = lists.index + lists.span[k].start
    cdef const double* value = lists.value + lists.span[k].start
    cdef int e
    for e in range(lists.span[k].count):
        add_entry(&local, index[e], times * value[e])
    vector.count = local.count
