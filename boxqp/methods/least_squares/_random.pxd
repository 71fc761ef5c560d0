# A fixed sequence of numbers without structure, for orders and probes that must be repeatable.

from libc.stdint cimport uint64_t


cdef inline uint64_t draw(uint64_t* state) noexcept nogil:
    """32 bits from Knuth's linear congruential generator for MMIX."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return state[0] >> 32


cdef inline void shuffle(int* order, int n, uint64_t* state) noexcept nogil:
    cdef int i, other
    for i in range(n):
        other = (draw(state) * <uint64_t>(i + 1)) >> 32
        order[i], order[other] = order[other], order[i]
