# Sets of indices as bits.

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
    static int highest_bit(unsigned __int64 word) {
        unsigned long place;
        _BitScanReverse64(&place, word);
        return (int)place;
    }
    #else
    #define highest_bit(word) (63 - __builtin_clzll(word))
    #define lowest_bit __builtin_ctzll
    #endif
    """
    int lowest_bit(uint64_t word) noexcept nogil
    int highest_bit(uint64_t word) noexcept nogil


cdef inline void flip(uint64_t* bits, int index) noexcept nogil:
    bits[index >> 6] ^= (<uint64_t>1) << (index & 63)


cdef inline int count_bits(uint64_t word) noexcept nogil:
    cdef int count = 0
    while word:
        word, count = word & (word - 1), count + 1
    return count
