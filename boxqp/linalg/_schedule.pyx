"""The order of work in a supernodal factorization, which no number of threads changes.

Each supernode takes its descendants' updates in a fixed order. Light subtrees are tasks that need
nothing from one another. Each supernode above them is a task too, which waits for a descendant only
when that one's update is due, so the panels of one separator overlap in time.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport allocate, doubles, ints, zeros
from boxqp.linalg._structure cimport Structure

import numpy as np

cnp.import_array()

cdef double LIGHT = 1 / 48.0  # of all the work; small enough for the threads to end together
cdef double LEAST_FLOPS = 3e7  # starting a thread costs a tenth of this
cdef double LEAST_TASK_FLOPS = 3e5  # in the mean; waking a thread costs as much
cdef double FLOPS_PER_ENTRY = 100  # what handling an entry costs, beside its arithmetic


cdef class Schedule:
    """`tasks` is zero if threads would not pay."""

    def __cinit__(self, Structure s not None):
        self.owned = []
        self.list_updates(s)
        if s.flops > LEAST_FLOPS:
            self.cut_tasks(s)

    cdef int list_updates(self, Structure s) except -1:
        cdef int source, target, last, i
        cdef bint filling
        cdef const int* rows
        cdef int64_t* start = <int64_t*>allocate(self.owned, s.supernodes + 2, cnp.NPY_INT64)
        for filling in range(2):
            for source in range(s.thin, s.supernodes):
                rows, last = s.rows + s.row_start[source], source
                for i in range(s.row_start[source + 1] - s.row_start[source]):
                    target = s.owner[rows[i]]
                    if target != last:
                        if filling:
                            self.updates[start[target + 1]] = Update(source, i)
                        start[target + 2 - filling] += 1
                        last = target
            if not filling:
                for target in range(s.supernodes):
                    start[target + 2] += start[target + 1]
                self.updates = <Update*>allocate(
                    self.owned, start[s.supernodes + 1], cnp.NPY_INT64
                )
        self.update_start = start
        return 0

    cdef int cut_tasks(self, Structure s) except -1:
        cdef int node, parent, task, width, height, begin = s.thin
        works, levels = zeros(s.supernodes, cnp.NPY_FLOAT64), zeros(s.supernodes, cnp.NPY_INT32)
        cdef double* work = doubles(works, 0)  # of the whole subtree
        cdef int* level = ints(levels, 0)
        cdef double light = 0, gathered = 0
        for node in range(s.thin, s.supernodes):
            width, parent = s.first[node + 1] - s.first[node], s.above[node]
            height = s.row_start[node + 1] - s.row_start[node]
            work[node] += <double>width * height * (height + FLOPS_PER_ENTRY)
            if parent >= 0:
                work[parent] += work[node]
            else:
                light += LIGHT * work[node]
        runs = []  # the light ones first, the heaviest leading; then the others from below
        for node in range(s.thin, s.supernodes):
            parent = s.above[node]
            if work[node] > light:
                if begin < node:
                    runs.append((0, -gathered, begin, node))
                runs.append((level[node] + 1, 0, node, node + 1))
                begin, gathered = node + 1, 0
                if parent >= 0:
                    level[parent] = max(level[parent], level[node] + 1)
            elif parent < 0 or work[parent] > light:
                gathered += work[node]
                if gathered > light / 2 or node + 1 == s.supernodes:
                    runs.append((0, -gathered, begin, node + 1))
                    begin, gathered = node + 1, 0
        if not runs or s.flops < LEAST_TASK_FLOPS * len(runs):
            return 0
        limits = np.array([run[2:] for run in sorted(runs)], dtype=np.int32).T.copy()
        self.owned.append(limits)
        self.tasks, self.task_begin = len(runs), ints(limits, 0)
        self.task_end = self.task_begin + self.tasks
        self.task_of = <int*>allocate(self.owned, s.supernodes, cnp.NPY_INT32)
        for task in range(self.tasks):
            for node in range(self.task_begin[task], self.task_end[task]):
                self.task_of[node] = task
        return 0
