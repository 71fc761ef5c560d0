from boxqp.methods.interior._point cimport Point, Sizes


cdef int place_start(Point point, Sizes* expected) except -1
cdef int lean_towards(Point point, x, y, z) except -1
cdef void restart(Point point, Sizes sizes) noexcept nogil
