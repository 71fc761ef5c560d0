"""Gaussian elimination of what is left of a basis once its singletons are gone.

Each pivot is large enough within its column, and among a few such has the least product of the
other entries in its row and in its column, which bounds the fill. The matrix may have any shape
and rank. Once it is nearly full, it is finished as a dense one.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint8_t
from libc.stdlib cimport free
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._lists cimport (
    Span, begin, make_room, put, release, resize, take, transpose,
)

cnp.import_array()

cdef int SEARCHED = 4  # rows and columns; a longer search saves less fill than it costs
cdef double CANCELLED = 1e-14  # a difference this far below its terms is rounding
cdef double VANISHED = 1e-40  # fill decays along a chain, and would be carried to its end
cdef int LONG_ROW = 300  # entries; to find one of more for each pivot would take quadratic time
cdef double FULL = 0.4  # the share of entries from which dense loops are faster
cdef int LEAST_DENSE = 24  # rows and columns; below, the fill of dense loops costs more


cdef inline void link(Buckets* buckets, int k, int count) noexcept nogil:
    cdef int following = buckets.first[count]
    buckets.after[k], buckets.before[k], buckets.first[count] = following, -2 - count, k
    if following >= 0:
        buckets.before[following] = k


cdef inline void unlink(Buckets* buckets, int k) noexcept nogil:
    cdef int before = buckets.before[k], after = buckets.after[k]
    if before >= 0:
        buckets.after[before] = after
    else:
        buckets.first[-2 - before] = after
    if after >= 0:
        buckets.before[after] = before


cdef Buckets make_buckets(list owner, int size):
    cdef int* space = <int*>allocate(owner, 3 * <Py_ssize_t>size + 1, cnp.NPY_INT32)
    return Buckets(space, space + size + 1, space + 2 * <Py_ssize_t>size + 1)


cdef class Markowitz:
    """Its user fills `columns`, of which there are at most `most`, and calls `eliminate`."""

    def __cinit__(self, int m, int most):
        self.m, self.owner = m, []
        self.column_buckets = make_buckets(self.owner, max(m, most))
        self.row_buckets = make_buckets(self.owner, max(m, most))
        self.largest = <double*>allocate(self.owner, most, cnp.NPY_FLOAT64)
        self.multiplier = <double*>allocate(self.owner, m, cnp.NPY_FLOAT64)
        self.seen = <int*>allocate(self.owner, m, cnp.NPY_INT32)
        self.is_long = <uint8_t*>allocate(self.owner, m, cnp.NPY_UINT8)

    def __dealloc__(self):
        release(&self.columns)
        release(&self.rows)
        free(self.dense)

    cdef int eliminate(self, Pivots* pivots, Deadline deadline) except -1 nogil:
        cdef int i, j, size = max(self.m, self.columns.size) + 1
        cdef double polled = pivots.work
        self.pivots, self.entries, self.live_rows, self.live_columns = pivots, 0, 0, 0
        transpose(&self.columns, &self.rows, self.m)
        memset(self.column_buckets.first, -1, size * sizeof(int))
        memset(self.row_buckets.first, -1, size * sizeof(int))
        memset(self.seen, -1, self.m * sizeof(int))
        memset(self.multiplier, 0, self.m * sizeof(double))
        for j in range(self.columns.size):
            if self.columns.span[j].count:
                link(&self.column_buckets, j, self.columns.span[j].count)
                self.largest[j] = -1
                self.entries += self.columns.span[j].count
                self.live_columns += 1
        for i in range(self.m):
            self.is_long[i] = self.rows.span[i].count > LONG_ROW
            self.live_rows += self.rows.span[i].count > 0
            if not self.is_long[i]:
                link(&self.row_buckets, i, self.rows.span[i].count)
        while self.entries:
            if (min(self.live_rows, self.live_columns) >= LEAST_DENSE
                    and self.entries > FULL * self.live_rows * self.live_columns):
                return self.finish_dense(deadline)
            j = self.search(&i)
            if j < 0:
                break
            if i < 0:
                self.drop(j)
            else:
                self.pivot_on(i, j)
            if pivots.work > polled + 1e5:
                polled = pivots.work
                deadline.poll()
        return 0

    cdef double largest_in(self, int j) noexcept nogil:
        cdef Span span = self.columns.span[j]
        cdef double largest = 0
        cdef int e
        if self.largest[j] < 0:
            for e in range(span.start, span.start + span.count):
                largest = max(largest, fabs(self.columns.value[e]))
            self.largest[j] = largest
        return self.largest[j]

    cdef void leave_row(self, int i, int j) noexcept nogil:
        if not self.is_long[i]:
            take(&self.rows, i, j)

    cdef void relink_row(self, int i) noexcept nogil:
        if not self.is_long[i]:
            unlink(&self.row_buckets, i)
            link(&self.row_buckets, i, self.rows.span[i].count)

    cdef void drop(self, int j) noexcept nogil:
        """Take a column out of the rows."""
        cdef Span span = self.columns.span[j]
        cdef int e
        unlink(&self.column_buckets, j)
        for e in range(span.start, span.start + span.count):
            self.leave_row(self.columns.index[e], j)
            self.relink_row(self.columns.index[e])
        self.columns.span[j].count = 0
        self.entries -= span.count
        self.live_columns -= 1

    cdef int search(self, int* row) noexcept nogil:
        """The next pivot's column and `row`, or a dependent column and -1."""
        cdef int count, i, j, e, f, best = -1, searched = 0
        cdef double least = INFINITY, share = 0, fill, size
        cdef Span span
        for count in range(1, max(self.m, self.columns.size) + 1):
            j = self.column_buckets.first[count]
            while j >= 0:
                if not self.largest_in(j) > self.pivots.negligible:
                    row[0] = -1
                    return j
                span = self.columns.span[j]
                for e in range(span.start, span.start + count):
                    i, size = self.columns.index[e], fabs(self.columns.value[e]) / self.largest[j]
                    fill = (count - 1.0) * (self.rows.span[i].count - 1)
                    if size >= self.pivots.threshold and (
                        fill < least or (fill == least and size > share)
                    ):
                        least, share, best, row[0] = fill, size, j, i
                searched += 1
                if best >= 0 and (searched >= SEARCHED or least <= (count - 1.0) * (count - 1)):
                    return best
                j = self.column_buckets.after[j]
            i = self.row_buckets.first[count]
            while i >= 0:
                for e in range(self.rows.span[i].start, self.rows.span[i].start + count):
                    j = self.rows.index[e]
                    span = self.columns.span[j]
                    fill = (count - 1.0) * (span.count - 1)
                    if fill >= least:
                        continue
                    if not self.largest_in(j) > self.pivots.negligible:
                        row[0] = -1
                        return j
                    f = span.start
                    while self.columns.index[f] != i:
                        f += 1
                    size = fabs(self.columns.value[f]) / self.largest[j]
                    if size >= self.pivots.threshold:
                        least, share, best, row[0] = fill, size, j, i
                searched += 1
                if best >= 0 and (searched >= SEARCHED or least <= (count - 1.0) * count):
                    return best
                if searched > 8 * SEARCHED:
                    break  # these rows offer nothing stable, and any column does
                i = self.row_buckets.after[i]
        return best

    cdef int pivot_on(self, int r, int c) except -1 nogil:
        cdef Pivots* pivots = self.pivots
        cdef Span column = self.columns.span[c], row
        cdef int e, i, j
        cdef double pivot = 0, entry
        self.drop(c)
        if not self.is_long[r]:
            unlink(&self.row_buckets, r)
        row = self.rows.span[r]
        self.rows.span[r].count = 0
        self.live_rows -= 1
        for e in range(column.start, column.start + column.count):
            if self.columns.index[e] == r:
                pivot = self.columns.value[e]
        record_pivot(pivots, r, c, pivot)
        begin(pivots.lower, r, column.count - 1)
        for e in range(column.start, column.start + column.count):
            i, entry = self.columns.index[e], self.columns.value[e] / pivot
            if i != r and entry != 0:
                put(pivots.lower, r, i, entry)
                self.multiplier[i] = entry
        begin(pivots.upper, r, row.count)
        for e in range(row.start, row.start + row.count):
            j = self.rows.index[e]
            entry = take(&self.columns, j, r)
            if entry == 0:
                continue
            self.entries -= 1
            put(pivots.upper, r, j, entry)
            if pivots.lower.span[r].count:
                self.update_column(j, r, entry)
            self.largest[j] = -1
            unlink(&self.column_buckets, j)
            link(&self.column_buckets, j, self.columns.span[j].count)
            self.live_columns -= self.columns.span[j].count == 0
            pivots.work += 2 * self.columns.span[j].count + 20
        column = pivots.lower.span[r]
        for e in range(column.start, column.start + column.count):
            i = pivots.lower.index[e]
            self.multiplier[i], self.seen[i] = 0, -1
            self.relink_row(i)
            pivots.work += min(self.rows.span[i].count, LONG_ROW) + 20
        return 0

    cdef int update_column(self, int j, int r, double times) except -1 nogil:
        cdef Span span = self.columns.span[j], lower = self.pivots.lower.span[r]
        cdef int* index = self.columns.index
        cdef double* value = self.columns.value
        cdef int e, i, missing = lower.count, end = span.start + span.count
        cdef double change
        for e in range(end - 1, span.start - 1, -1):
            i = index[e]
            if self.multiplier[i] != 0:
                change, self.seen[i] = times * self.multiplier[i], j
                value[e] -= change
                missing -= 1
                if fabs(value[e]) <= max(CANCELLED * fabs(change), VANISHED):
                    end -= 1
                    index[e], value[e] = index[end], value[end]
                    self.leave_row(i, j)
        self.columns.span[j].count = end - span.start
        self.entries -= span.start + span.count - end
        if missing:
            make_room(&self.columns, j, missing)
            for e in range(lower.start, lower.start + lower.count):
                i = self.pivots.lower.index[e]
                change = times * self.multiplier[i]
                if self.seen[i] != j and fabs(change) > VANISHED:
                    put(&self.columns, j, i, -change)
                    make_room(&self.rows, i, 1)
                    put(&self.rows, i, j, 0)
                    self.entries += 1
        return 0

    cdef int finish_dense(self, Deadline deadline) except -1 nogil:
        """Column by column, the shortest first, with the largest entry of each as its pivot."""
        cdef Pivots* pivots = self.pivots
        cdef int* row_at = self.row_buckets.after
        cdef int* place = self.seen
        cdef int height = 0, done = 0, count, i, j, k, e, best
        cdef double* column
        cdef double* earlier
        cdef double entry
        for i in range(self.m):
            if self.rows.span[i].count:
                row_at[height], place[i] = i, height
                height += 1
        resize(&self.dense, <size_t>height * min(height, self.live_columns), sizeof(double))
        for count in range(1, height + 1):
            j = self.column_buckets.first[count]
            while j >= 0 and done < height:
                column = self.dense + <size_t>done * height
                memset(column, 0, height * sizeof(double))
                for e in range(self.columns.span[j].start, self.columns.span[j].start + count):
                    column[place[self.columns.index[e]]] = self.columns.value[e]
                for k in range(done):
                    entry, earlier = column[k], self.dense + <size_t>k * height
                    if entry != 0:
                        for i in range(k + 1, height):
                            column[i] -= entry * earlier[i]
                best = done
                for i in range(done, height):
                    if fabs(column[i]) > fabs(column[best]):
                        best = i
                entry = column[best]
                if fabs(entry) > pivots.negligible:
                    for k in range(done + 1):
                        earlier = self.dense + <size_t>k * height
                        earlier[done], earlier[best] = earlier[best], earlier[done]
                    row_at[done], row_at[best] = row_at[best], row_at[done]
                    place[row_at[done]], place[row_at[best]] = done, best
                    for i in range(done + 1, height):
                        column[i] /= entry
                    record_pivot(pivots, row_at[done], j, entry)
                    done += 1
                pivots.work += 0.15 * done * height
                deadline.poll()
                j = self.column_buckets.after[j]
        for k in range(done):
            column = self.dense + <size_t>k * height
            begin(pivots.lower, row_at[k], height - k - 1)
            begin(pivots.upper, row_at[k], done - k - 1)
            for i in range(height):
                if i > k and column[i] != 0:
                    put(pivots.lower, row_at[k], row_at[i], column[i])
                elif i < k and column[i] != 0:
                    put(pivots.upper, row_at[i], pivots.column[row_at[k]], column[i])
        return 0
