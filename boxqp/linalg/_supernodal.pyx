"""L D L' supernode by supernode, each taking the updates of its descendants (Ng and Peyton 1993).

A supernode is written by one thread alone and in the order of `_schedule`, so the factor is the
same to the last bit for any number of threads.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._batch cimport BATCH, Batch, add_to_batch, apply_batch
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots
from boxqp.linalg._products cimport eliminate_narrow, narrow_width, subtract_update
from boxqp.linalg._schedule cimport Schedule, Update
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._team cimport Team

from boxqp.linalg.threads import available_threads

cnp.import_array()

cdef double WORK_BETWEEN_POLLS = 1e7


cdef class Supernodal:
    """Its owner sets `L` and `included`."""

    def __cinit__(self, Structure structure not None):
        self.s, self.schedule = structure, Schedule(structure)
        self.equip(1)

    cdef int equip(self, int workers) except -1:
        if self.team is not None and self.team.workers == workers:
            return 0
        cdef int64_t widest = self.s.widest, tallest = self.s.tallest
        cdef Bench* bench
        self.team, self.owned = None, []
        self.benches = <Bench*>allocate(self.owned, workers * sizeof(Bench), cnp.NPY_UINT8)
        for worker in range(workers):
            bench = &self.benches[worker]
            bench.place = <int*>allocate(self.owned, self.s.n + tallest, cnp.NPY_INT32)
            bench.offset = bench.place + self.s.n
            bench.scratch = <double*>allocate(
                self.owned, (widest + BATCH) * (widest + tallest), cnp.NPY_FLOAT64
            )
            bench.batch.scaled = bench.scratch + widest * (widest + tallest)
            bench.batch.columns = bench.batch.scaled + widest * BATCH
        self.team = Team(workers, self.schedule.tasks)
        return 0

    cdef int factorize(
        self, const double* values, Pivots* pivots, Deadline deadline
    ) except -1 nogil:
        cdef int worker, failed
        if self.schedule.tasks:
            with gil:
                self.equip(available_threads())
        self.values = values
        for worker in range(self.team.workers):
            self.benches[worker].pivots = pivots[0]
        self.team.run(
            run_task, <void*>self, self.schedule.tasks if self.team.workers > 1 else 1, deadline
        )
        for worker in range(self.team.workers):
            failed = self.benches[worker].pivots.failed
            pivots.replaced += self.benches[worker].pivots.replaced
            if failed >= 0 and not 0 <= pivots.failed < failed:
                pivots.failed = failed
        return 0

    cdef int factorize_run(self, int task, int worker) except -1 nogil:
        cdef Bench* bench = &self.benches[worker]
        cdef const int* first = self.s.first
        cdef int node, j, begin = self.s.thin, end = self.s.supernodes
        cdef bint trivial
        if self.team.workers > 1:
            begin, end = self.schedule.task_begin[task], self.schedule.task_end[task]
        for node in range(begin, end):
            trivial = True
            for j in range(first[node], first[node + 1]):
                trivial = trivial and not self.included[j]
            self.assemble(node, bench)
            if trivial:
                for j in range(first[node], first[node + 1]):
                    bench.pivots.inverse[j] = 1
            elif not (self.gather_updates(node, task, worker) and factorize_panel(
                bench.batch.target, bench.batch.height, bench.batch.width, bench.batch.height,
                first[node], bench,
            )):
                break
        return 0

    cdef bint gather_updates(self, int node, int task, int worker) except -1 nogil:
        """Returns False if the factorization is ending before this supernode."""
        cdef Bench* bench = &self.benches[worker]
        cdef const int* first = self.s.first
        cdef bint threaded = self.team.workers > 1
        cdef int awaited = task
        cdef int64_t k
        cdef Update update
        if threaded and self.is_past_failure(node):
            return False
        for k in range(self.schedule.update_start[node], self.schedule.update_start[node + 1]):
            update = self.schedule.updates[k]
            if threaded and self.schedule.task_of[update.source] != awaited:
                awaited = self.schedule.task_of[update.source]
                if not self.team.wait_for(awaited, worker) or self.is_past_failure(node):
                    return False
            self.apply_update(update.source, update.top, node, bench)
            bench.unpolled += <double>bench.batch.height * bench.batch.width * (
                first[update.source + 1] - first[update.source]
            )
            if bench.unpolled > WORK_BETWEEN_POLLS:
                bench.unpolled = 0
                if not self.team.goes_on(worker):
                    return False
        apply_batch(&bench.batch)
        return True

    cdef bint is_past_failure(self, int node) noexcept nogil:
        """Earlier columns are still completed, so that the failure reported is the first."""
        cdef int worker
        for worker in range(self.team.workers):
            if 0 <= self.benches[worker].pivots.failed < self.s.first[node]:
                return True
        return False

    cdef void assemble(self, int node, Bench* bench) noexcept nogil:
        cdef int j, k, i, begin = self.s.first[node], end = self.s.first[node + 1]
        cdef int64_t height = self.s.row_start[node + 1] - self.s.row_start[node]
        cdef double* block = self.L + self.s.value_start[node]
        cdef const int* rows = self.s.rows + self.s.row_start[node]
        cdef const int* order = self.s.order
        cdef const uint8_t* included = self.included
        cdef const double* values = self.values
        cdef int* place = bench.place
        bench.batch.target, bench.batch.count = block, 0
        bench.batch.height, bench.batch.width = height, end - begin
        for i in range(height):
            place[rows[i]] = i
        memset(block, 0, height * (end - begin) * sizeof(double))
        if self.s.thin:
            for k in range(
                self.s.slot_start[node - self.s.thin], self.s.slot_start[node - self.s.thin + 1]
            ):
                block[self.s.slot_place[k]] = self.L[-1 - k]
        for j in range(begin, end):
            block[(j - begin) * (height + 1)] += bench.pivots.value[j]
            if included[j] and self.s.is_dense:
                values = self.values + <int64_t>order[j] * self.s.size
                for i in range(j + 1, self.s.n):
                    block[(j - begin) * height + i - begin] = values[order[i]] * included[i]
            elif included[j]:
                for k in range(self.s.entry_start[j], self.s.entry_start[j + 1]):
                    block[self.s.entry_place[k]] += (
                        values[self.s.entry_source[k]] * included[self.s.entry_row[k]]
                    )

    cdef void apply_update(self, int source, int top, int node, Bench* bench) noexcept nogil:
        """Subtract a descendant's update, from its row `top` on."""
        cdef const int* first = self.s.first
        cdef const int* rows = self.s.rows + self.s.row_start[source] + top
        cdef int ld = self.s.row_start[source + 1] - self.s.row_start[source], height = ld - top
        cdef int depth = first[source + 1] - first[source], columns = 1, i, k
        cdef Batch* batch = &bench.batch
        cdef const double* L = self.L + self.s.value_start[source] + top
        cdef const double* pivot = bench.pivots.value + first[source]
        cdef int* offset = bench.offset
        if depth == 1 and not self.included[first[source]]:
            return
        while columns < height and rows[columns] < first[node + 1]:
            columns += 1
        for i in range(height):
            offset[i] = bench.place[rows[i]]
        cdef int64_t area = <int64_t>height * columns
        if depth <= 4 and columns >= 8 and 4 * area >= <int64_t>batch.height * batch.width:
            for k in range(depth):
                add_to_batch(batch, height, L + <int64_t>k * ld, pivot[k], offset)
        else:
            subtract_update(
                height, columns, depth, L, ld, pivot, batch.target, batch.height, offset,
                bench.scratch,
            )


cdef int run_task(void* context, int task, int worker) except -1 nogil:
    return (<Supernodal>context).factorize_run(task, worker)


cdef bint factorize_panel(
    double* block, int rows, int width, int64_t ld, int j, Bench* bench
) noexcept nogil:
    """Factorize a trapezoid that begins at column j, halving it so that products do the work."""
    cdef int narrow = narrow_width()
    if width <= narrow:
        return eliminate_narrow(rows, width, block, ld, &bench.pivots, j)
    cdef int half = (width // 2 + narrow - 1) // narrow * narrow
    cdef double* corner = block + half * ld + half
    if not factorize_panel(block, rows, half, ld, j, bench):
        return False
    subtract_update(
        rows - half, width - half, half, block + half, ld, bench.pivots.value + j, corner, ld, NULL,
        bench.scratch,
    )
    return factorize_panel(corner, rows - half, width - half, ld, j + half, bench)
