"""A limit on the time of an optional part of a solve."""

from boxqp.linalg._deadline cimport Deadline


cdef class Budget(Deadline):
    cdef Deadline whole

    cdef int poll(self) except -1 nogil:
        self.whole.poll()
        return Deadline.poll(self)


def budget(double seconds, Deadline whole not None):
    """A deadline that ends after the seconds, or when that of the whole solve does."""
    cdef Budget part = Budget(seconds)
    part.whole = whole
    return part
