"""Solve with [[M, W'], [W, 0]] as the working set W changes (Gould and Toint, section 3).

One reference matrix K0 is factorized, on the free variables and working rows of its time. A
column that joins later borders K0 with its own entries, and one that leaves borders it with a
unit vector. The borders B make the small dense complement S = D - B' inv(K0) B. They are
stored as the sparse spikes inv(L) B, so a solve needs one sweep each way (Eldersveld and Saunders
1992).

M must stay definite on the null space of W. Releasing a constraint with gradient a opens one
direction, whose curvature is a pivot of S. If that is not positive, M gains delta a a', which is
one entry of D. The term is taken out again once later constraints make it needless.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport abs
from libc.string cimport memmove, memset

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, longs, zeros
from boxqp.linalg._loops cimport add_scaled, inner, largest
from boxqp.linalg._pivoted cimport PivotedFactor
from boxqp.methods.working_set._runs cimport gather, scatter
from boxqp.methods.working_set._schur cimport SchurComplement
from boxqp.methods.working_set._sweeps cimport Sweeps
from boxqp.methods.working_set._system cimport System

cnp.import_array()

cdef double FLAT = 1e-10  # curvature below this, for a direction of unit length, is not trusted
cdef double NEEDLESS = 1e-6  # the share of a direction's curvature that must outlast its delta
cdef double INDEPENDENT = 1e-7  # a pivot this far above its terms proves a row independent
cdef double PURE = 2e-14  # the drift off the working rows that a unit direction may keep
cdef int MOST_REFINEMENTS = 3
cdef int FULL_SPIKES = 32  # the spikes get the room of so many dense ones


cdef inline double needed_delta(double curvature, double length_squared) noexcept nogil:
    if curvature > FLAT * length_squared:
        return 0
    return max(fabs(curvature), 1.0, 1e4 * FLAT * length_squared) - curvature


cdef class Projector:
    """The preconditioner M is a band of H plus diag(shifts).

    Attributes:
        freedom: The dimension of the working set's null space.
        changes: How many constraints have come or gone since the factorization.
        entries: The nonzeros of the reference factor.
    """

    def __cinit__(self, System system not None, PivotedFactor factor, members, dependent,
                  int bandwidth, shifts, int capacity):
        cdef int size = system.size, k, i = 0
        self.system, self.sweeps, self.bandwidth = system, Sweeps(factor), bandwidth
        self.order, self.entries = self.sweeps.order, self.sweeps.entries
        self.spike_room = FULL_SPIKES * <int64_t>self.order + self.entries
        self.complement = SchurComplement(capacity)
        self.owned = [
            empty(size, cnp.NPY_BOOL),
            empty(3 * <Py_ssize_t>size + capacity, cnp.NPY_INT32),
            zeros(4 * <Py_ssize_t>size + 3 * capacity, cnp.NPY_FLOAT64),
            zeros(capacity + 1, cnp.NPY_INT64),
            empty(self.spike_room + 1, cnp.NPY_INT32),
            empty(self.spike_room + 1, cnp.NPY_FLOAT64),
            shifts,
        ]
        self.present, self.members = flags(self.owned[0], 0), ints(self.owned[1], 0)
        self.place, self.slot = self.members + size, self.members + 2 * size
        self.bordered = self.slot + size
        self.packed = doubles(self.owned[2], 0)
        self.solved, self.defect = self.packed + size, self.packed + 2 * size
        self.correction, self.softening = self.defect + size, self.defect + 2 * size
        self.short_rhs = self.softening + capacity
        self.short_solution = self.short_rhs + capacity
        self.spike_start, self.spike_row = longs(self.owned[3], 0), ints(self.owned[4], 0)
        self.spike_value = doubles(self.owned[5], 0)
        self.shift, self.diagonal = doubles(shifts, system.n), doubles(system.diagonal, system.n)
        cdef const uint8_t* member = flags(members, size)
        cdef const uint8_t* left_out = flags(dependent, size)
        for k in range(size):
            self.place[k], self.present[k] = -1, member[k] and not left_out[k]
            self.freedom += self.present[k] * (1 if k < system.n else -1)
            if member[k]:
                self.slot[i], i = k, i + 1
        for i in range(self.order):
            k = self.members[i] = self.slot[self.sweeps.index[i]]
            self.place[k] = i if self.present[k] else -1
        for k in range(size):
            self.slot[k] = -1

    def border_with(self, members):
        """Grow from an empty reference to these members, unless a row may depend on the others."""
        cdef const uint8_t* member = flags(members, self.system.size)
        cdef int k, borders
        cdef double diagonal, pivot, size
        for k in range(self.system.size):
            if member[k] and k < self.system.n:
                self.release(k)
            elif member[k]:
                pivot, borders = self.prepare_border(k, &diagonal), self.complement.size
                size = largest(self.short_rhs, borders) * largest(self.short_solution, borders)
                if not (self.freedom and pivot < -INDEPENDENT * (1 + size) and self.impose(k)):
                    return False
        return True

    cdef bint uses_hessian(self) noexcept nogil:
        """Whether M is H, unmodified."""
        return (
            self.bandwidth >= self.system.bandwidth
            and largest(self.shift, self.system.n) == 0
            and largest(self.softening, self.complement.size) == 0
        )

    cdef bint is_full(self) noexcept nogil:
        """Whether there may be no room for a release and the addition after it."""
        cdef int borders = self.complement.size
        return (
            borders + 2 > self.complement.capacity
            or self.spike_start[borders] + 2 * <int64_t>self.order > self.spike_room
        )

    cdef void solve(self, const double* rhs, double* out) noexcept nogil:
        """Entries of fixed variables and other rows are ignored in `rhs` and zero in `out`."""
        cdef int i, k, p, borders = self.complement.size
        cdef const uint8_t* present = self.present
        cdef const double* scale = self.sweeps.scale
        for i in range(self.order):
            k = self.members[i]
            self.packed[i] = rhs[k] * scale[i] if present[k] else 0
        self.sweeps.forward(self.packed)
        self.sweeps.divide(self.packed, self.solved)
        if borders:
            for p in range(borders):
                k = self.bordered[p]
                self.short_rhs[p] = rhs[k] if present[k] and self.place[k] < 0 else 0
                self.short_rhs[p] -= self.spike_dot(p, self.solved)
            self.complement.solve(self.short_rhs, self.short_solution)
            for p in range(borders):
                scatter(-self.short_solution[p], self.spike_row, self.spike_value,
                        self.spike_start[p], self.spike_start[p + 1], self.packed)
            self.sweeps.divide(self.packed, self.solved)
        self.sweeps.backward(self.solved)
        memset(out, 0, self.system.size * sizeof(double))
        for i in range(self.order):
            k = self.members[i]
            out[k] = self.solved[i] * scale[i] if present[k] else 0
        for p in range(borders):
            k = self.bordered[p]
            if present[k] and self.place[k] < 0:
                out[k] = self.short_solution[p]

    cdef double project(self, double* gradient, double* dual, double* out) noexcept nogil:
        """Precondition a gradient, and move the part that working rows explain into `dual`.

        That keeps the gradient as small as its projection, which is then accurate (Gould, Hribar
        and Nocedal 2001). The gradient ends in m zeros. Returns its largest free entry.
        """
        cdef int k
        cdef double remainder = 0
        self.solve(gradient, out)
        for k in range(self.system.n, self.system.size):
            if out[k] != 0:
                self.system.add_normal(k, -out[k], gradient)
                if dual != NULL:
                    dual[k] -= out[k]
        for k in range(self.system.n):
            remainder = max(remainder, fabs(gradient[k]) * self.present[k])
        return remainder

    cdef double purify(self, double* v) noexcept nogil:
        """Refine v into the null space and extend it by Av. Returns the relative drift left."""
        cdef int n = self.system.n, k, sweep
        cdef double drift = 0, length = 0
        for sweep in range(MOST_REFINEMENTS + 1):
            self.system.extend(v)
            drift, length = 0, largest(v, n)
            for k in range(n, self.system.size):
                if self.present[k]:
                    drift, self.defect[k], v[k] = max(drift, fabs(v[k])), v[k], 0
            if drift <= PURE * length or sweep == MOST_REFINEMENTS:
                break
            self.solve(self.defect, self.correction)
            add_scaled(-1, self.correction, v, n)
        return drift / length if drift else 0

    cdef bint impose(self, int k) noexcept nogil:
        """Add a constraint. False if rounding makes it look dependent; then refactorize."""
        cdef int p = self.slot[k]
        cdef double diagonal, inverse
        self.present[k] = k >= self.system.n
        self.freedom, self.changes = self.freedom - 1, self.changes + 1
        if p < 0:
            if not self.prepare_border(k, &diagonal) < 0:
                return False
            self.append_border(k, diagonal)
        elif (self.place[k] >= 0) == self.present[k]:
            self.complement.inverse_column(p, self.short_solution)
            inverse = self.short_solution[p]
            if not inverse > 0:
                return False
            self.remove_border(p)
        else:
            self.complement.add_to_diagonal(p, 1 / self.softening[p])
            self.softening[p] = 0
        self.unsoften()
        return True

    cdef void release(self, int k) noexcept nogil:
        cdef int p = self.slot[k]
        cdef double diagonal, curvature, delta, length
        self.present[k] = k < self.system.n
        self.freedom, self.changes = self.freedom + 1, self.changes + 1
        if p < 0:
            curvature = self.prepare_border(k, &diagonal)
            length = 1 + inner(self.order, self.solved, self.solved)
            length += inner(self.complement.size, self.short_solution, self.short_solution)
            delta = needed_delta(curvature, length)
            self.append_border(k, diagonal + delta)
            self.softening[self.slot[k]] = delta
            return
        self.complement.inverse_column(p, self.short_solution)
        length = 1 + inner(self.complement.size, self.short_solution, self.short_solution)
        delta = needed_delta(-self.short_solution[p], length)
        if delta:
            self.complement.add_to_diagonal(p, -1 / delta)
            self.softening[p] = delta
        else:
            self.remove_border(p)

    cdef void unsoften(self) noexcept nogil:
        """Take out the latest terms delta a a' that M can do without."""
        cdef int p, k
        cdef double delta, inverse
        for p in range(self.complement.size - 1, -1, -1):
            k, delta = self.bordered[p], self.softening[p]
            if delta == 0:
                continue
            self.complement.inverse_column(p, self.short_solution)
            inverse = self.short_solution[p]
            if (self.place[k] >= 0) == self.present[k]:
                # The border only holds the term. The test is the one below, rearranged.
                if not -inverse > NEEDLESS * delta:
                    return
                self.remove_border(p)
            else:
                if not 1 - delta * inverse > NEEDLESS:
                    return
                self.complement.add_to_diagonal(p, -delta)
                self.softening[p] = 0

    cdef double prepare_border(self, int k, double* diagonal) noexcept nogil:
        """Return column k's pivot in S, leaving its spike in `packed` and its part of S in
        `short_rhs` and `diagonal`."""
        cdef int t, i, p, borders = self.complement.size
        cdef const double* scale = self.sweeps.scale
        memset(self.packed, 0, self.order * sizeof(double))
        memset(self.short_rhs, 0, borders * sizeof(double))
        diagonal[0] = 0
        if self.place[k] >= 0:
            self.packed[self.place[k]] = scale[self.place[k]]
        else:
            if k < self.system.n:
                diagonal[0] = self.diagonal[k] + self.shift[k]
            for t in range(self.system.start[k], self.system.start[k + 1]):
                i = self.system.row[t]
                if self.place[i] >= 0 and self.keeps(i, k):
                    self.packed[self.place[i]] = self.system.entry[t] * scale[self.place[i]]
                elif self.slot[i] >= 0 and self.keeps(i, k):
                    self.short_rhs[self.slot[i]] = self.system.entry[t]
        self.sweeps.forward_sparse(self.packed)
        self.sweeps.divide(self.packed, self.solved)
        for p in range(borders):
            self.short_rhs[p] -= self.spike_dot(p, self.solved)
        diagonal[0] -= inner(self.order, self.packed, self.solved)
        self.complement.solve(self.short_rhs, self.short_solution)
        return diagonal[0] - inner(borders, self.short_rhs, self.short_solution)

    cdef void append_border(self, int k, double diagonal) noexcept nogil:
        cdef int i, p = self.complement.size
        cdef int64_t count = self.spike_start[p]
        self.slot[k], self.bordered[p], self.softening[p] = p, k, 0
        self.complement.append(self.short_rhs, diagonal)
        for i in range(self.order):
            self.spike_row[count], self.spike_value[count] = i, self.packed[i]
            count += self.packed[i] != 0
        self.spike_start[p + 1] = count

    cdef void remove_border(self, int p) noexcept nogil:
        cdef int i
        cdef int64_t begin = self.spike_start[p], end = self.spike_start[p + 1]
        cdef int64_t later = self.spike_start[self.complement.size] - end
        memmove(self.spike_row + begin, self.spike_row + end, later * sizeof(int))
        memmove(self.spike_value + begin, self.spike_value + end, later * sizeof(double))
        self.slot[self.bordered[p]] = -1
        self.complement.remove(p)
        for i in range(p, self.complement.size):
            self.bordered[i], self.softening[i] = self.bordered[i + 1], self.softening[i + 1]
            self.slot[self.bordered[i]] = i
            self.spike_start[i + 1] = self.spike_start[i + 2] - (end - begin)

    cdef inline double spike_dot(self, int p, const double* x) noexcept nogil:
        return gather(
            self.spike_row, self.spike_value, self.spike_start[p], self.spike_start[p + 1], x
        )

    cdef inline bint keeps(self, int i, int k) noexcept nogil:
        """Whether the preconditioner has K's entry (i, k)."""
        return max(i, k) >= self.system.n or abs(i - k) <= self.bandwidth
