from boxqp.linalg._deadline cimport Deadline


cdef class Ledger:
    cdef public long long iterations, factorizations
    cdef public object method, standing
    cdef public bint in_callback


cdef class Counters:
    cdef public Deadline deadline
    cdef public dict statistics
    cdef public bint observed
    cdef public object measure, _qp, _settings, _max_iter, _ceiling
    cdef public tuple _restores
    cdef public Ledger _steps, _ledger
