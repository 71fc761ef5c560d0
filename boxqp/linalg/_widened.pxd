# A function that returns `widened` returns nothing, and is compiled once for each vector width,
# with what it inlines. The loader picks the widest that the processor has. Where the platform
# cannot do that, there is only the portable version.

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
    #define BOXQP_WIDENED __attribute__((target_clones("avx512f", "avx2", "default"))) void
    #else
    #define BOXQP_WIDENED void
    #endif
    """
    ctypedef void widened "BOXQP_WIDENED"
