from cpython.pythread cimport PyThread_type_lock

from boxqp.linalg._deadline cimport Deadline

ctypedef int (*Task)(void* context, int task, int worker) except -1 nogil


cdef struct Helper:
    void* team
    int worker
    PyThread_type_lock running


cdef class Team:
    cdef readonly int workers
    cdef int capacity, count, taken
    cdef bint cancelled
    cdef Task task
    cdef void* context
    cdef void* deadline
    cdef Helper* helpers
    cdef PyThread_type_lock* locks  # one for each task, each helper and the queue

    cdef int run(self, Task task, void* context, int count, Deadline deadline) except -1 nogil
    cdef int work(self, int worker) except -1 nogil
    cdef bint goes_on(self, int worker) except -1 nogil
    cdef bint wait_for(self, int task, int worker) except -1 nogil
