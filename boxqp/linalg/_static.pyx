"""L D L' without pivoting, in a static structure: for definite and quasi-definite matrices.

Very sparse factors are computed row by row. Others are computed supernode by supernode, each
block taking the updates of its descendants through BLAS (Ng and Peyton 1993).
"""

cimport numpy as cnp
from libc.math cimport copysign, fabs
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate, doubles, flags, zeros
from boxqp.linalg._blocks cimport subtract_combination, subtract_product
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Column, Structure, column_of
from boxqp.linalg._thin cimport BATCH, Batch, add_to_batch, apply_batch, scatter_combination

cnp.import_array()

cdef double CANCELLED = 4e-15  # a pivot this far below its diagonal entry has no digit left
cdef enum:
    NARROW = 8  # panels up to this width are factorized column by column


cdef class StaticFactor(StoredFactor):
    """Factorizes any matrix with the structure's pattern.

    Attributes:
        failed: The column at which the last factorization broke down, or -1.
        replaced: How many pivots the last factorization replaced.
    """

    def __cinit__(self, Structure structure not None):
        cdef int64_t n = structure.n
        self.least, self.failed = <double*>allocate(self.owned, n, cnp.NPY_FLOAT64), -1
        if structure.is_simplicial:
            self.index_rows()
            return
        self.links = <int*>allocate(
            self.owned, n + 3 * <int64_t>structure.supernodes + structure.tallest, cnp.NPY_INT32
        )
        self.scratch = <double*>allocate(
            self.owned,
            <int64_t>(structure.widest + BATCH) * (structure.widest + structure.tallest),
            cnp.NPY_FLOAT64,
        )

    cdef int index_rows(self) except -1:
        """List each row's columns in `links`, from `places[row]` on."""
        cdef Structure s = self.structure
        cdef int j
        cdef int64_t p
        self.places = <int64_t*>allocate(self.owned, 2 * <int64_t>s.n + 2, cnp.NPY_INT64)
        self.links = <int*>allocate(self.owned, s.entries - s.n, cnp.NPY_INT32)
        cdef int64_t* cursor = self.places + s.n + 1
        for j in range(s.n):
            for p in range(s.row_start[j] + 1, s.row_start[j + 1]):
                self.places[s.rows[p] + 1] += 1
        for j in range(s.n):
            self.places[j + 1] += self.places[j]
            cursor[j] = self.places[j]
        for j in range(s.n):
            for p in range(s.row_start[j] + 1, s.row_start[j + 1]):
                self.links[cursor[s.rows[p]]] = j
                cursor[s.rows[p]] += 1
        return 0

    def factorize(self, Matrix M not None, Deadline deadline not None, shift=None, included=None,
                  least=None):
        """Factorize M + diag(shift) on the included rows, and say whether that succeeded.

        Without `least`, it stops at the first pivot that is not positive. With it, the matrix is
        quasi-definite and each pivot should be at least that entry, in its sign and magnitude;
        one that rounding has made smaller is replaced.
        """
        cdef Structure s = self.structure
        if M.rows != s.size or M.stored != s.matrix_entries or M.is_dense != s.is_dense:
            raise ValueError("the matrix does not have the pattern that was analysed")
        cdef const double* added = NULL if shift is None else doubles(shift, s.size)
        cdef const uint8_t* wanted = NULL if included is None else flags(included, s.size)
        cdef const double* floor = NULL if least is None else doubles(least, s.size)
        with nogil:
            self.compute(M, deadline, added, wanted, floor)
        return self.failed < 0

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil:
        """As `factorize`, for a caller that has checked the pattern. Any pointer may be NULL."""
        cdef int j, i, source
        cdef double diagonal
        self.failed, self.replaced, self.replaces = -1, 0, floor != NULL
        for j in range(self.structure.n):
            i = self.structure.order[j]
            if self.structure.is_dense:
                diagonal = M.value[<int64_t>i * self.structure.size + i]
            else:
                source = self.structure.diagonal_source[j]
                diagonal = M.value[source] if source >= 0 else 0
            self.included[j] = wanted == NULL or wanted[i]
            diagonal = diagonal + added[i] if added != NULL else diagonal
            self.pivot[j] = diagonal if self.included[j] else 1
            self.least[j] = floor[i] if floor != NULL else CANCELLED * fabs(self.pivot[j])
        if self.structure.is_simplicial:
            self.factorize_by_rows(M.value, deadline)
        else:
            self.factorize_by_blocks(M, deadline)
        return 0

    cdef inline bint accept(self, int j, double pivot) noexcept nogil:
        cdef double least = self.least[j]
        if not (pivot > least if least >= 0 else pivot < least):
            if not self.replaces:
                self.failed = j
                return False
            # The pivot is noise of about this size, which also keeps its column of L moderate.
            pivot = copysign(max(2 * fabs(least), 10 * fabs(pivot)), least)
            self.replaced += 1
        self.pivot[j], self.inverse[j] = pivot, 1 / pivot
        return True

    cdef int factorize_by_rows(self, const double* values, Deadline deadline) except -1 nogil:
        cdef int n = self.structure.n, i, j, k
        cdef int64_t p, t, end
        cdef const int* rows = self.structure.rows
        cdef const int64_t* start = self.structure.row_start
        cdef const int* entry_start = self.structure.entry_start
        cdef const int* entry_row = self.structure.entry_row
        cdef const int* entry_source = self.structure.entry_source
        cdef int64_t* filled = self.places + n + 1
        cdef double* L = self.L
        cdef double* x = self.x
        cdef double pivot, known
        for k in range(n):
            if k & 4095 == 4095:
                deadline.poll()
            filled[k] = start[k] + 1
            if self.included[k]:
                for i in range(entry_start[k], entry_start[k + 1]):
                    x[entry_row[i]] = values[entry_source[i]] * self.included[entry_row[i]]
            pivot = self.pivot[k]
            for t in range(self.places[k], self.places[k + 1]):
                j = self.links[t]
                known, end = x[j], filled[j]
                x[j], filled[j] = 0, end + 1
                if known != 0:
                    for p in range(start[j] + 1, end):
                        x[rows[p]] -= L[p] * known
                L[end] = known * self.inverse[j]
                pivot -= known * L[end]
            if not self.accept(k, pivot):
                break
        return 0

    cdef int factorize_by_blocks(self, Matrix M, Deadline deadline) except -1 nogil:
        cdef int count = self.structure.supernodes, node, source, following, i, height, width
        cdef const int* rows
        cdef const int* first = self.structure.first
        cdef const int64_t* row_start = self.structure.row_start
        # A finished supernode waits in the list of the next one that it updates.
        cdef int* waiting = self.links
        cdef int* behind = waiting + count
        cdef int* top = behind + count
        cdef int* place = top + count
        cdef double work = 0
        cdef bint trivial
        cdef Batch batch
        cdef int64_t widest = self.structure.widest
        batch.scaled = self.scratch + widest * (widest + self.structure.tallest)
        batch.columns, batch.count = batch.scaled + widest * BATCH, 0
        for node in range(count):
            waiting[node] = -1
        for node in range(count):
            rows = self.structure.rows + row_start[node]
            height = row_start[node + 1] - row_start[node]
            width, trivial = first[node + 1] - first[node], True
            for i in range(height):
                place[rows[i]] = i
            for i in range(first[node], first[node + 1]):
                trivial = trivial and not self.included[i]
            self.assemble(M, node, place)
            batch.target = self.L + self.structure.value_start[node]
            batch.height, batch.width, source = height, width, waiting[node]
            while source >= 0:
                following = behind[source]
                top[source] = self.apply_descendant(source, top[source], node, place, &batch)
                enqueue(self.structure, source, top[source], waiting, behind)
                work += <double>height * width * (first[source + 1] - first[source])
                if work > 1e7:
                    work = deadline.poll()
                source = following
            apply_batch(&batch)
            if trivial:
                for i in range(first[node], first[node + 1]):
                    self.inverse[i] = 1
                continue
            if not self.factorize_panel(
                self.L + self.structure.value_start[node], height, width, height, first[node]
            ):
                break
            top[node] = width
            enqueue(self.structure, node, width, waiting, behind)
        return 0

    cdef void assemble(self, Matrix M, int node, const int* place) noexcept nogil:
        cdef int j, k, i, begin = self.structure.first[node], end = self.structure.first[node + 1]
        cdef int64_t height = self.structure.row_start[node + 1] - self.structure.row_start[node]
        cdef double* column = self.L + self.structure.value_start[node]
        cdef const int* order = self.structure.order
        cdef const double* source
        memset(column, 0, height * (end - begin) * sizeof(double))
        for j in range(begin, end):
            column[j - begin] = self.pivot[j]
            if self.included[j] and M.is_dense:
                source = M.value + <int64_t>order[j] * M.rows
                for i in range(j + 1, self.structure.n):
                    column[i - begin] = source[order[i]] * self.included[i]
            elif self.included[j]:
                for k in range(self.structure.entry_start[j], self.structure.entry_start[j + 1]):
                    i = self.structure.entry_row[k]
                    column[place[i]] = M.value[self.structure.entry_source[k]] * self.included[i]
            column += height

    cdef int apply_descendant(
        self, int source, int top, int node, const int* place, Batch* batch
    ) noexcept nogil:
        """Subtract a descendant's update, from its row `top` on. Returns its next such row."""
        cdef const int64_t* row_start = self.structure.row_start
        cdef const int* first = self.structure.first
        cdef const int* rows = self.structure.rows + row_start[source] + top
        cdef int ld = row_start[source + 1] - row_start[source], height = ld - top
        cdef int depth = first[source + 1] - first[source], columns = 1, i, j, k
        cdef int target_height = batch.height
        cdef const double* L = self.L + self.structure.value_start[source] + top
        cdef const double* pivot = self.pivot + first[source]
        cdef double* target = batch.target
        cdef double* column
        cdef double* scaled = self.scratch
        while columns < height and rows[columns] < first[node + 1]:
            columns += 1
        cdef int* offset = <int*>place + self.structure.n
        for i in range(height):
            offset[i] = place[rows[i]]
        cdef int64_t area = <int64_t>height * columns
        if depth <= NARROW and columns >= 8 and 4 * area >= <int64_t>target_height * batch.width:
            for k in range(depth):
                add_to_batch(batch, height, L + <int64_t>k * ld, pivot[k], offset)
            return top + columns
        if depth <= 2 or columns == 1 or area * depth <= 400:
            for j in range(columns):
                for k in range(depth):
                    scaled[k] = L[<int64_t>k * ld + j] * pivot[k]
                column = target + <int64_t>offset[j] * target_height
                scatter_combination(height - j, depth, L + j, ld, scaled, offset + j, column)
            return top + columns

        for k in range(depth):
            for j in range(columns):
                scaled[k * columns + j] = L[<int64_t>k * ld + j] * pivot[k]
        if offset[height - 1] - offset[0] == height - 1:
            column = target + <int64_t>offset[0] * target_height + offset[0]
            subtract_product(
                height, columns, depth, L, ld, scaled, columns, column, target_height, False
            )
            return top + columns
        cdef double* update = scaled + depth * columns
        subtract_product(height, columns, depth, L, ld, scaled, columns, update, height, True)
        for j in range(columns):
            column = target + <int64_t>offset[j] * target_height
            for i in range(j, height):
                column[offset[i]] += update[i]
            update += height
        return top + columns

    cdef bint factorize_panel(
        self, double* block, int rows, int width, int ld, int j
    ) noexcept nogil:
        """Factorize a trapezoid that begins at column j, halving it so that BLAS does the work."""
        cdef int i, k, half, rest
        cdef double* column
        cdef double* scaled = self.scratch
        cdef double inverse
        if width <= NARROW:
            for k in range(width):
                column = block + <int64_t>k * ld
                for i in range(k):
                    scaled[i] = block[<int64_t>i * ld + k] * self.pivot[j + i]
                subtract_combination(rows - k, k, block + k, ld, scaled, 1, column + k)
                if not self.accept(j + k, column[k]):
                    return False
                inverse = self.inverse[j + k]
                for i in range(k + 1, rows):
                    column[i] *= inverse
            return True
        half = (width // 2 + 3) // 4 * 4
        if not self.factorize_panel(block, rows, half, ld, j):
            return False
        rest = width - half
        for k in range(half):
            for i in range(rest):
                scaled[k * rest + i] = block[<int64_t>k * ld + half + i] * self.pivot[j + k]
        column = block + <int64_t>half * ld + half
        subtract_product(rows - half, rest, half, block + half, ld, scaled, rest, column, ld, False)
        return self.factorize_panel(column, rows - half, rest, ld, j + half)

    def breakdown_direction(self):
        """After a failure at column k, the d with L'd = e_k. Its curvature is that pivot."""
        cdef Structure s = self.structure
        if self.failed < 0:
            raise ValueError("the factorization did not break down")
        result = zeros(s.size, cnp.NPY_FLOAT64)
        cdef double* d = doubles(result, 0)
        cdef int j, i
        cdef Column column
        d[s.order[self.failed]] = 1
        for j in range(self.failed - 1, -1, -1):
            column = column_of(s, j)
            for i in range(column.length if self.included[j] else 0):
                if column.rows[i] > self.failed:
                    break
                d[s.order[j]] -= self.L[column.values + i] * d[s.order[column.rows[i]]]
        return result


cdef inline void enqueue(Structure s, int node, int top, int* waiting, int* behind) noexcept nogil:
    cdef int target
    if s.row_start[node] + top < s.row_start[node + 1]:
        target = s.owner[s.rows[s.row_start[node] + top]]
        behind[node] = waiting[target]
        waiting[target] = node
