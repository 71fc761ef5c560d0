# The tolerances on which the methods and the verifier must agree. None has a unit.

cdef inline double rounding() noexcept nogil:
    # The share of a sum's terms that rounding accounts for: some hundreds of units in the last
    # place, which a backward-stable solve attains. Terms grow with the origin, so `tol` must not
    # multiply them.
    return 1e-13


cdef inline double noise() noexcept nogil:
    # The share of a vector's largest entry that every other entry may be off by. Without it, an
    # equation whose terms should all be zero could never be met.
    return 1e-14


cdef inline double saturated() noexcept nogil:
    # A multiplier this close to its row's weight may be the weight, rounded.
    return 1 - 1e-9
