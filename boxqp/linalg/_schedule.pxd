from libc.stdint cimport int64_t

from boxqp.linalg._structure cimport Structure


cdef struct Update:
    int source  # the supernode that gives it
    int top  # the first of its rows that are columns of the target


cdef class Schedule:
    cdef readonly int tasks
    cdef list owned
    cdef int64_t* update_start
    cdef Update* updates
    cdef int* task_begin  # each task is a run of supernodes
    cdef int* task_end
    cdef int* task_of

    cdef int list_updates(self, Structure s) except -1
    cdef int cut_tasks(self, Structure s) except -1
