# A loop over a sparse column is mostly a few entries long. A compiler that vectorizes it spends
# more on entering it than the loop itself takes, and `keep_scalar()` in its body stops that.

cdef extern from *:
    """
    #if defined(__GNUC__)
    #define BOXQP_KEEP_SCALAR() __asm__ volatile("")
    #else
    #define BOXQP_KEEP_SCALAR() ((void)0)
    #endif
    """
    void keep_scalar "BOXQP_KEEP_SCALAR"() noexcept nogil
