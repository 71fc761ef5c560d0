"""The clock that long computations poll, for the time limit and for Ctrl-C."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from libc.math cimport INFINITY

# Looking for a signal needs the GIL, for which other threads may make us wait.
cdef double SIGNAL_INTERVAL = 0.1


class OutOfTime(Exception):
    """The time limit passed during a computation."""


cdef class Deadline:
    def __cinit__(self, seconds=None):
        self.started = monotonic()
        self.ends = INFINITY if seconds is None else self.started + seconds
        self.next_signal_check = self.started + SIGNAL_INTERVAL

    cdef int poll(self) except -1 nogil:
        cdef double time = monotonic()
        if time >= self.ends:
            with gil:
                raise OutOfTime()
        if time >= self.next_signal_check:
            self.next_signal_check = time + SIGNAL_INTERVAL
            with gil:
                PyErr_CheckSignals()
        return 0

    def check(self):
        """Raise OutOfTime if the limit has passed."""
        self.poll()

    def elapsed(self):
        return monotonic() - self.started

    def remaining(self):
        return self.ends - monotonic()

    def expire(self):
        """End the computation as the time limit would. Any thread or signal handler may."""
        self.ends = -INFINITY

    def __reduce__(self):
        return Deadline, (self.remaining(),)  # another machine's clock has another origin
