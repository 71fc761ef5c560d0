"""The state of a `Monitor`, compiled because making it in Python costs as much as a small solve."""

from boxqp.linalg._deadline cimport Deadline

NO_ITERATION_LIMIT = 2**62


cdef class Ledger:
    """What a monitor shares with its children. `in_callback` stays true if the callback raises."""

    def __cinit__(self):
        self.method = "none"


cdef class Counters:
    def __init__(self, qp, settings):
        self.deadline, self.statistics = Deadline.__new__(Deadline, settings.time_limit), {}
        self._qp, self._settings, self._max_iter = qp, settings, settings.max_iter
        self._ceiling, self._restores = NO_ITERATION_LIMIT, ()
        self._steps = self._ledger = Ledger.__new__(Ledger)
        self.observed = settings.callback is not None
        if settings.verbose:
            self.observed = True
            self._open_log()

    def _copy(self):
        cdef Counters copy = type(self).__new__(type(self))
        copy.deadline, copy.statistics = self.deadline, self.statistics
        copy._qp, copy._settings, copy._max_iter = self._qp, self._settings, self._max_iter
        copy._ceiling, copy._restores, copy.observed = self._ceiling, self._restores, self.observed
        copy._steps, copy._ledger, copy.measure = self._steps, self._ledger, self.measure
        return copy

    @property
    def iterations(self):
        return self._steps.iterations

    @iterations.setter
    def iterations(self, count):
        self._steps.iterations = count

    @property
    def factorizations(self):
        return self._ledger.factorizations

    @factorizations.setter
    def factorizations(self, count):
        self._ledger.factorizations = count
