# Numbers without structure that are the same on every platform, for orders, probes and walks.

from libc.stdint cimport int64_t, uint64_t


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A number in [0, 1), from the high bits of Knuth's linear congruential generator for MMIX."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <int64_t>(state[0] >> 11) * (1.0 / 9007199254740992.0)


cdef inline double centred(uint64_t* state) noexcept nogil:
    """A number in [-1, 1)."""
    return 2 * uniform(state) - 1


cdef inline int below(uint64_t* state, int count) noexcept nogil:
    return <int>(uniform(state) * count)


cdef inline void shuffle(uint64_t* state, int* order, int count) noexcept nogil:
    cdef int i, other
    for i in range(count):
        other = below(state, i + 1)
        order[i], order[other] = order[other], order[i]
