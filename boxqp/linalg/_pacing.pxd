# A pass over a large matrix takes longer than a time limit or Ctrl-C may wait.

from boxqp.linalg._deadline cimport Deadline


cdef inline int pace(Deadline deadline, Py_ssize_t column) except -1 nogil:
    """Poll the deadline, if there is one, at every few hundred columns."""
    return deadline.poll() if column & 255 == 255 and deadline is not None else 0
