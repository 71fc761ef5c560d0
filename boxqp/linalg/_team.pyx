"""Run numbered tasks on a few threads, in their order, without the GIL.

The threads live for one `run`, so nothing is left to survive a fork or to delay an exit. The
caller is worker 0. Only it looks at the clock and the signals, and only it may raise.
"""

from cpython.mem cimport PyMem_Calloc, PyMem_Free
from cpython.pythread cimport (
    WAIT_LOCK,
    PyThread_acquire_lock,
    PyThread_allocate_lock,
    PyThread_free_lock,
    PyThread_release_lock,
    PyThread_type_lock,
)

from boxqp.linalg._deadline cimport Deadline


cdef extern from "pythread.h" nogil:
    long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)
    int PyThread_acquire_lock_timed(PyThread_type_lock, long long microseconds, int interruptible)


cdef enum:
    PATIENCE = 20_000  # microseconds of waiting between two looks at the clock


cdef class Team:
    """So many workers, for runs of at most `capacity` tasks."""

    def __cinit__(self, int workers, int capacity):
        cdef int i
        self.workers, self.capacity = workers, capacity if workers > 1 else 0
        self.helpers = <Helper*>PyMem_Calloc(workers, sizeof(Helper))
        self.locks = <PyThread_type_lock*>PyMem_Calloc(self.capacity + workers, sizeof(void*))
        if self.helpers == NULL or self.locks == NULL:
            raise MemoryError()
        for i in range(self.capacity + workers):
            self.locks[i] = PyThread_allocate_lock()
            if self.locks[i] == NULL:
                raise MemoryError()
        for i in range(workers):
            self.helpers[i] = Helper(<void*>self, i, self.locks[self.capacity + i])

    def __dealloc__(self):
        for i in range(0 if self.locks == NULL else self.capacity + self.workers):
            if self.locks[i] != NULL:
                PyThread_free_lock(self.locks[i])
        PyMem_Free(self.locks)
        PyMem_Free(self.helpers)

    cdef int run(self, Task task, void* context, int count, Deadline deadline) except -1 nogil:
        cdef int i
        self.task, self.context, self.count, self.deadline = task, context, count, <void*>deadline
        self.taken, self.cancelled = 0, False
        if self.workers == 1:
            for i in range(count):
                task(context, i, 0)
            return 0
        for i in range(count):
            PyThread_acquire_lock(self.locks[i], WAIT_LOCK)
        for i in range(1, self.workers):
            PyThread_acquire_lock(self.helpers[i].running, WAIT_LOCK)
            if PyThread_start_new_thread(assist, &self.helpers[i]) == -1:
                PyThread_release_lock(self.helpers[i].running)  # the others do its share
        try:
            self.goes_on(0)  # the helpers may leave this thread no task that is long enough to ask
            self.work(0)
            for i in range(count):
                self.wait_for(i, 0)
        finally:
            self.cancelled = True
            for i in range(1, self.workers):
                PyThread_acquire_lock(self.helpers[i].running, WAIT_LOCK)
                PyThread_release_lock(self.helpers[i].running)
            for i in range(self.taken, count):
                PyThread_release_lock(self.locks[i])
        return 0

    cdef int work(self, int worker) except -1 nogil:
        cdef PyThread_type_lock queue = self.helpers[0].running
        cdef int task
        while True:
            PyThread_acquire_lock(queue, WAIT_LOCK)
            task = self.count if self.cancelled else self.taken
            self.taken += task < self.count
            PyThread_release_lock(queue)
            if task == self.count:
                return 0
            try:
                self.task(self.context, task, worker)
            finally:
                PyThread_release_lock(self.locks[task])

    cdef bint goes_on(self, int worker) except -1 nogil:
        """A long task asks this now and then, and returns at once if the answer is no."""
        if worker == 0 and <Deadline>self.deadline is not None:
            (<Deadline>self.deadline).poll()
        return not self.cancelled

    cdef bint wait_for(self, int task, int worker) except -1 nogil:
        """Wait for an earlier task to end, and say whether to go on."""
        if self.workers > 1:
            while not PyThread_acquire_lock_timed(self.locks[task], PATIENCE, False):
                if not self.goes_on(worker):
                    return False
            PyThread_release_lock(self.locks[task])
        return not self.cancelled


cdef void assist(void* argument) noexcept nogil:
    cdef Helper* helper = <Helper*>argument
    (<Team>helper.team).work(helper.worker)
    PyThread_release_lock(helper.running)
