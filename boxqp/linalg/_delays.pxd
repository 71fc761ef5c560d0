from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._front cimport Front

cdef enum:
    CROWD = 24  # delayed rows, beyond those that the front's border explains


cdef int reduce_front(Front* front, dict trail, Deadline deadline) except -1 nogil
cdef void apply_remedy(Front* front) noexcept nogil
