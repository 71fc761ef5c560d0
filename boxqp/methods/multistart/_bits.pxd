# Sets of indices as bits, and a generator of random numbers that is the same on every platform.

from libc.stdint cimport uint64_t


cdef extern from *:
    """
    #ifdef _MSC_VER
    #include <intrin.h>
    static int lowest_bit(unsigned __int64 word) {
        unsigned long place;
        _BitScanForward64(&place, word);
        return (int)place;
    }
    #else
    #define lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit(uint64_t word) noexcept nogil


cdef inline void flip(uint64_t* bits, int index) noexcept nogil:
    bits[index >> 6] ^= (<uint64_t>1) << (index & 63)


cdef inline double uniform(uint64_t* state) noexcept nogil:
    """A number in [0, 1), from the high bits of a linear congruential generator."""
    state[0] = state[0] * 6364136223846793005ULL + 1442695040888963407ULL
    return <long long>(state[0] >> 11) * (1.0 / 9007199254740992.0)


cdef inline int below(uint64_t* state, int count) noexcept nogil:
    return <int>(uniform(state) * count)
