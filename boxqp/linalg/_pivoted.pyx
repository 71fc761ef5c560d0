"""Multifrontal L D L' of a sparse symmetric indefinite matrix (Duff and Reid 1983).

Each supernode's front sums the matrix's entries and its children's remainders. A row that gives
no acceptable pivot there is delayed to the parent. `_front` takes the pivots, and `_delays`
decides about the rest.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate, doubles, flags, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._delays cimport CROWD, apply_remedy, reduce_front
from boxqp.linalg._front cimport BLOCK, Aim, Front, entry
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._products cimport LANES, solve_trapezoid, solve_trapezoid_transposed
from boxqp.linalg._structure cimport Structure

from boxqp.linalg.memory import require_memory

cnp.import_array()


cdef inline void* reserve(Store* store, int64_t count, size_t item, int order) except NULL nogil:
    cdef int64_t needed = (count + 1) * item
    cdef void* larger
    if needed > store.capacity:
        if needed > 2**28:
            with gil:
                require_memory(needed // 4, order)  # the front, the stack and L coexist
        needed = max(needed, store.capacity + store.capacity // 2)
        larger = realloc(store.data, needed)
        if larger == NULL:
            with gil:
                raise MemoryError(f"a factorization could not get {needed / 2**30:.1f} GiB")
        store.data, store.capacity = <char*>larger, needed
    return store.data


cdef class PivotedFactor:
    """Factors for any matrix of the structure's pattern. Rows from `variables` on are constraints.

    Attributes:
        entries, flops: The last factor's size and cost.
    """

    def __cinit__(self, Structure structure not None, int variables):
        cdef int64_t n = structure.n
        cdef int j
        if structure.is_dense or structure.thin or n != structure.size:
            raise ValueError("pivoting needs the supernodal structure of a whole sparse matrix")
        self.structure, self.variables, self.owned = structure, variables, []
        self.finished = <Block*>allocate(
            self.owned, 3 * <int64_t>structure.supernodes * sizeof(Block), cnp.NPY_UINT8
        )
        self.waiting = self.finished + 2 * structure.supernodes  # each batch ends a child
        self.place = <int*>allocate(self.owned, 3 * n, cnp.NPY_INT32)
        self.offset, self.front.index = self.place + n, self.place + 2 * n
        self.scale = <double*>allocate(self.owned, 7 * n + LANES, cnp.NPY_FLOAT64)
        self.front.remedy, self.front.added = self.scale + n, self.scale + 2 * n
        self.inverse, self.coupling = self.scale + 3 * n, self.scale + 4 * n
        self.x, self.packed = self.scale + 5 * n, self.scale + 6 * n
        cdef uint8_t* kinds = <uint8_t*>allocate(self.owned, 2 * n, cnp.NPY_UINT8)
        self.front.is_constraint, self.front.dropped = kinds, kinds + n
        for j in range(n):
            kinds[j] = structure.order[j] >= variables
        reserve(&self.L, structure.entries, sizeof(double), n)

    def __dealloc__(self):
        free(self.L.data)
        free(self.rows.data)
        free(self.stack.data)
        free(self.stack_rows.data)
        free(self.workspace.data)

    def factorize(self, Matrix M not None, scale, Deadline deadline not None,
                  int aim=Aim.FACTORIZE, remedy=None, double zero=1e-12, bint modify_at_once=False):
        """Factorize M, judging pivots on diag(scale) M diag(scale).

        Args:
            remedy: For MODIFY, what to add to the diagonal of the variables that remain when H
                proves insufficient, or of all of them if `modify_at_once`.
            zero: The size of a scaled entry that may be rounding error alone.
        """
        cdef Structure s = self.structure
        if M.rows != s.size or M.stored != s.matrix_entries or M.is_dense:
            raise ValueError("the matrix does not have the pattern that was analysed")
        cdef const double* units = doubles(scale, s.n)
        cdef const double* shift = NULL if remedy is None else doubles(remedy, self.variables)
        cdef int i, j
        self.trail = {}
        with nogil:
            for j in range(s.n):
                i = s.order[j]
                self.scale[j], self.front.remedy[j] = units[i], 0
                if shift != NULL and i < self.variables:
                    self.front.remedy[j] = shift[i] * units[i] * units[i]
                self.front.added[j] = self.front.dropped[j] = 0
            self.front.aim, self.front.proved, self.front.witness = <Aim>aim, modify_at_once, -1
            self.front.dominant = modify_at_once
            # Taking noise for a constraint would hide a direction, so constraints are doubted more.
            self.front.zero[0], self.front.zero[1] = zero, 10 * zero
            self.front.positive = self.front.negative = 0
            self.finished_count = self.waiting_count = self.eliminated = 0
            self.entries = self.rows_used = 0
            self.flops = 0
            self.factorize_fronts(M, deadline)

    cdef int factorize_fronts(self, Matrix M, Deadline deadline) except -1 nogil:
        cdef int node, eldest, batch, delayed, taken, room
        cdef int64_t work = 0
        cdef bint whole
        for node in range(self.structure.supernodes):
            room = self.structure.row_start[node + 1] - self.structure.row_start[node] + CROWD
            eldest, delayed = self.waiting_count, 0
            while eldest and self.waiting[eldest - 1].parent == node:
                eldest -= 1
                delayed += self.waiting[eldest].width
            while True:
                # Many children, each with a few delayed rows, are thinned out a batch at a time.
                batch, taken = self.waiting_count, 0
                while batch > eldest and (taken < 2 * room or batch > self.waiting_count - 2):
                    batch -= 1
                    taken += self.waiting[batch].width
                whole = batch == eldest or delayed <= 4 * room
                self.open_front(node, eldest if whole else batch, whole)
                self.assemble(M, node, eldest if whole else batch, whole)
                reduce_front(&self.front, self.trail, deadline)
                self.close_front(self.structure.above[node] if whole else node)
                if self.front.proved and self.front.aim == Aim.SEARCH:
                    return 0
                work += 100 + <int64_t>self.front.size * self.front.size
                if work > 1000000:
                    work = deadline.poll()
                if whole:
                    break
                delayed -= self.front.done
        return 0

    cdef int open_front(self, int node, int eldest, bint whole) except -1 nogil:
        """List the rows: those that the children from `eldest` on delayed, the node's, its border.

        The node's own rows are summed only in the front that completes the whole of it.
        """
        cdef Front* front = &self.front
        cdef int child, count = 0, i
        cdef int height = self.structure.row_start[node + 1] - self.structure.row_start[node]
        for child in range(eldest, self.waiting_count):
            for i in range(self.waiting[child].width):
                front.index[count] = (<int*>self.stack_rows.data)[self.waiting[child].index + i]
                count += 1
        memcpy(front.index + count, self.structure.rows + self.structure.row_start[node],
               height * sizeof(int))
        front.size, front.done, front.pending = count + height, 0, 0
        front.summed = count + whole * (self.structure.first[node + 1] - self.structure.first[node])
        front.values = <double*>reserve(
            &self.workspace, <int64_t>front.size * (front.size + BLOCK + 3), sizeof(double),
            self.structure.n,
        )
        front.scaled = entry(front, 0, front.size)
        front.inverse = self.inverse + self.eliminated
        front.coupling = self.coupling + self.eliminated
        for i in range(front.size):
            self.place[front.index[i]] = i
        return 0

    cdef void assemble(self, Matrix M, int node, int eldest, bint whole) noexcept nogil:
        cdef Front* front = &self.front
        cdef const int* entry_start = self.structure.entry_start
        cdef const int* entry_row = self.structure.entry_row
        cdef const int* entry_source = self.structure.entry_source
        cdef const double* scale = self.scale
        cdef int* offset = self.offset
        cdef const double* source
        cdef double* column
        cdef Block child
        cdef int i, j, k
        if front.size <= 32:
            memset(front.values, 0, front.size * front.size * sizeof(double))
        else:
            for j in range(front.size):
                memset(entry(front, j, j), 0, (front.size - j) * sizeof(double))
        for j in range(self.structure.first[node], self.structure.first[node + whole]):
            column, k = entry(front, 0, self.place[j]), self.structure.diagonal_source[j]
            if k >= 0:
                column[self.place[j]] = M.value[k] * scale[j] * scale[j]
            for k in range(entry_start[j], entry_start[j + 1]):
                i = entry_row[k]
                column[self.place[i]] = M.value[entry_source[k]] * scale[i] * scale[j]
        while self.waiting_count > eldest:
            self.waiting_count -= 1
            child = self.waiting[self.waiting_count]
            source = <double*>self.stack.data + child.values
            for i in range(child.size):
                offset[i] = self.place[(<int*>self.stack_rows.data)[child.index + i]]
            for j in range(child.size):
                column = entry(front, 0, offset[j])
                for i in range(j, child.size):
                    column[offset[i]] += source[i - j]
                source += child.size - j
        if front.proved:
            apply_remedy(front)

    cdef int close_front(self, int parent) except -1 nogil:
        """Keep the finished columns, and stack the remainder for the parent."""
        cdef Front* front = &self.front
        cdef int done = front.done, size = front.size, rest = size - done, j, n = self.structure.n
        cdef double* values
        cdef int* index
        cdef Block block
        if done:
            self.finished[self.finished_count] = Block(self.entries, self.rows_used, size, done, -1)
            self.finished_count += 1
            values = <double*>reserve(&self.L, self.entries + <int64_t>size * done, 8, n)
            index = <int*>reserve(&self.rows, self.rows_used + size, sizeof(int), n)
            memcpy(values + self.entries, front.values, <int64_t>size * done * sizeof(double))
            memcpy(index + self.rows_used, front.index, size * sizeof(int))
            self.entries += <int64_t>size * done
            self.rows_used += size
            self.eliminated += done
            self.flops += (<double>size * size * size - <double>rest * rest * rest) / 3
        if parent < 0:
            return 0
        block = Block(0, 0, rest, front.summed - done, parent)
        if self.waiting_count:
            j = self.waiting[self.waiting_count - 1].size
            block.values = self.waiting[self.waiting_count - 1].values + <int64_t>j * (j + 1) // 2
            block.index = self.waiting[self.waiting_count - 1].index + j
        self.waiting[self.waiting_count] = block
        self.waiting_count += 1
        values = <double*>reserve(&self.stack, block.values + <int64_t>rest * (rest + 1) // 2, 8, n)
        index = <int*>reserve(&self.stack_rows, block.index + rest, sizeof(int), n)
        memcpy(index + block.index, front.index + done, rest * sizeof(int))
        values += block.values
        for j in range(done, size):
            memcpy(values, entry(front, j, j), (size - j) * sizeof(double))
            values += size - j
        return 0

    @property
    def inertia(self):
        """The numbers of positive, negative and zero eigenvalues of the matrix as factorized."""
        cdef int positive = self.front.positive, negative = self.front.negative
        return positive, negative, self.structure.n - positive - negative

    @property
    def insufficient(self):
        return self.front.proved

    def modification(self):
        """What MODIFY added to each diagonal entry."""
        result = zeros(self.structure.n, cnp.NPY_FLOAT64)
        cdef double* out = doubles(result, 0)
        cdef int j
        for j in range(self.structure.n if self.front.proved else 0):
            out[self.structure.order[j]] = self.front.added[j] / self.scale[j] / self.scale[j]
        return result

    def dropped(self):
        """The rows that depend on others. A solve ignores them and makes their unknowns zero."""
        result = zeros(self.structure.n, cnp.NPY_BOOL)
        cdef uint8_t* out = flags(result, 0)
        cdef int j
        for j in range(self.structure.n):
            out[self.structure.order[j]] = self.front.dropped[j]
        return result

    def witness(self):
        """After a SEARCH that succeeded, the v with v'Mv < 0 whose variables keep Ax = 0."""
        result = zeros(self.structure.n, cnp.NPY_FLOAT64)
        cdef double* out = doubles(result, 0)
        cdef int j
        memset(self.x, 0, self.structure.n * sizeof(double))
        for j, value in self.trail.items():
            self.x[j] = value
        self.substitute_backwards(self.x)
        for j in range(self.structure.n):
            out[self.structure.order[j]] = self.x[j] * self.scale[j]
        return result

    def solve(self, rhs):
        result = zeros(self.structure.n, cnp.NPY_FLOAT64)
        cdef const double* source = doubles(rhs, self.structure.n)
        cdef double* out = doubles(result, 0)
        with nogil:
            self.solve_into(source, out)
        return result

    cdef void solve_into(self, const double* rhs, double* out) noexcept nogil:
        cdef const int* order = self.structure.order
        cdef const double* inverse = self.inverse
        cdef const double* coupling = self.coupling
        cdef double* x = self.x
        cdef double* packed = self.packed
        cdef const int* rows
        cdef Block block
        cdef int i, node
        for i in range(self.structure.n):
            x[i] = rhs[order[i]] * self.scale[i]
        for node in range(self.finished_count):
            block = self.finished[node]
            rows = <int*>self.rows.data + block.index
            for i in range(block.size):
                packed[i] = x[rows[i]]
            solve_trapezoid(block.size, block.width, <double*>self.L.data + block.values, packed)
            x[rows[0]] = inverse[0] * packed[0]
            for i in range(1, block.width):
                x[rows[i - 1]] += coupling[i - 1] * packed[i]
                x[rows[i]] = inverse[i] * packed[i] + coupling[i - 1] * packed[i - 1]
            for i in range(block.width, block.size):
                x[rows[i]] = packed[i]
            inverse += block.width
            coupling += block.width
        self.substitute_backwards(x)
        for i in range(self.structure.n):
            out[order[i]] = x[i] * self.scale[i]

    cdef void substitute_backwards(self, double* x) noexcept nogil:
        cdef double* packed = self.packed
        cdef const int* rows
        cdef Block block
        cdef int i, node
        for node in range(self.finished_count - 1, -1, -1):
            block = self.finished[node]
            rows = <int*>self.rows.data + block.index
            for i in range(block.size):
                packed[i] = x[rows[i]]
            solve_trapezoid_transposed(
                block.size, block.width, <double*>self.L.data + block.values, packed
            )
            for i in range(block.width):
                x[rows[i]] = packed[i]
