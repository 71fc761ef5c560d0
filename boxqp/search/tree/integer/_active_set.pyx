"""The state of the pivoting method: what is held, the quantities that follow, and their upkeep.

Each bound and row is held or free. A held one's value is controlled and its multiplier depends on
the controls; a free one's multiplier is zero and its value depends on them. The problem is solved
when every dependent quantity is within its limits, which for a multiplier are its signs.

Tolerances are absolute, so the problem must have been equilibrated.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.core._relaxation cimport Relaxation
from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._loops cimport largest
from boxqp.linalg._rows cimport Rows
from boxqp.methods.dense._vectors cimport clear, copy
from boxqp.search.tree.integer._inverse cimport Inverse

from boxqp.linalg._rows import compressed

cnp.import_array()

cdef enum:
    ADRIFT = 2  # the side of what is held where it has no limit

cdef double VALUE_TOLERANCE = 1e-9
cdef double MULTIPLIER_TOLERANCE = 1e-11  # a wrong sign is multiplied by a range in the bound
cdef double ACCURATE = 1e-13  # a relative residual that needs no refinement
cdef double REGULAR = 1e-7  # the least pivot by which a wanted side is adopted


cdef class ActiveSet(Relaxation):
    """For a held variable the dependent is the gradient -z, and for a held row it is y."""

    def __cinit__(self, QP qp not None, int spare_rows=0):
        cdef int k, room = qp.n + qp.m + spare_rows
        self.n, self.m, self.total, self.arrays = qp.n, qp.m, qp.n + qp.m, []
        self.rows = Rows(compressed(qp.A), qp.l, qp.u, spare_rows)
        self.inverse = Inverse(compressed(qp.P), self.rows)
        self.inverse.prepare(&self.first)
        self.inverse.prepare(&self.second)
        cdef double* block = <double*>allocate(self.arrays, 15 * room, cnp.NPY_FLOAT64)
        self.control, self.dependent = block, block + room
        self.least, self.most, self.kept = block + 2 * room, block + 3 * room, block + 4 * room
        self.lower, self.upper, self.weight = block + 8 * room, block + 9 * room, block + 10 * room
        self.x, self.image, self.cost = block + 11 * room, block + 12 * room, block + 13 * room
        self.y, self.activity, self.z = self.x + qp.n, self.image + qp.n, block + 14 * room
        self.ray = <double*>allocate(self.arrays, qp.n, cnp.NPY_FLOAT64)
        self.side = <int8_t*>allocate(self.arrays, 3 * room, cnp.NPY_INT8)
        self.kept_side, self.wanted = self.side + room, self.side + 2 * room
        self.listed = <int*>allocate(self.arrays, room, cnp.NPY_INT32)
        for k in range(qp.n):
            self.cost[k], self.lower[k], self.upper[k] = qp.cost[k], qp.lower[k], qp.upper[k]
            self.weight[k] = 1
            self.place(k, 1 if qp.cost[k] < 0 else -1)
        for k in range(qp.m):
            self.enrol_row(k)
        self.rows_changed = self.stale = True

    cdef void enrol_row(self, int i) noexcept nogil:
        cdef int e, k = self.n + i
        cdef double square = 1e-300
        for e in range(self.rows.start[i], self.rows.start[i + 1]):
            square += self.rows.value[e] * self.rows.value[e]
        self.lower[k], self.upper[k] = self.rows.lower[i], self.rows.upper[i]
        self.weight[k], self.control[k], self.wanted[k] = 1 / sqrt(square), 0, 0
        self.place(k, 0)
        self.rows_changed = self.stale = True

    cdef void place(self, int k, int8_t side) noexcept nogil:
        """Give k its side, or the nearest thing to it, with the control that goes with it."""
        cdef double target = self.hold(k, side)
        if target != self.control[k]:
            self.control[k], self.stale = target, True

    cdef double hold(self, int k, int8_t side) noexcept nogil:
        """Set the side and the dependent's limits. Returns where the control belongs."""
        cdef double lower = self.lower[k], upper = self.upper[k]
        if not side:
            self.side[k], self.least[k], self.most[k] = 0, lower, upper
            return 0
        if lower == -INFINITY:
            side = ADRIFT if upper == INFINITY else 1
        elif upper == INFINITY or side == ADRIFT:
            side = -1
        self.side[k] = side
        if side == ADRIFT:
            self.least[k] = self.most[k] = 0
            return 0
        cdef bint positive = (side < 0) == (k < self.n)
        self.least[k] = 0 if positive and lower < upper else -INFINITY
        self.most[k] = 0 if not positive and lower < upper else INFINITY
        return lower if side < 0 else upper

    cdef int8_t natural_side(self, int k) noexcept nogil:
        """Its side, which for an equality is the one that suits the multiplier."""
        if not self.side[k] or self.lower[k] < self.upper[k]:
            return self.side[k]
        return -1 if (self.dependent[k] >= 0) == (k < self.n) else 1

    cdef void set_bound(self, int j, double lower, double upper) noexcept nogil:
        cdef int8_t side = self.natural_side(j)
        self.lower[j], self.upper[j] = lower, upper
        self.place(j, side)

    cdef void set_row_limits(self, int i, double lower, double upper) noexcept nogil:
        self.set_bound(self.n + i, lower, upper)

    cdef void set_cost(self, int j, double cost) noexcept nogil:
        self.cost[j], self.stale = cost, True

    cdef int add_row(
        self, int count, const int* index, const double* value, double lower, double upper
    ) except -1 nogil:
        self.rows.append(count, index, value, lower, upper)
        self.enrol_row(self.m)
        self.m += 1
        self.total += 1
        return 0

    cdef int remove_rows(self, const uint8_t* unwanted) except -1 nogil:
        cdef int k, kept = 0
        cdef bint held = False
        self.restored = False
        for k in range(self.total):
            if k >= self.n and unwanted[k - self.n]:
                held |= self.side[k] != 0
                continue
            self.listed[k], self.weight[kept] = kept, self.weight[k]
            self.lower[kept], self.upper[kept] = self.lower[k], self.upper[k]
            self.dependent[kept] = self.dependent[k]
            self.place(kept, self.side[k])
            kept += 1
        self.rows.remove(unwanted)
        self.total, self.m, self.stale, self.rows_changed = kept, kept - self.n, True, False
        self.inverse.load_rows()
        if held:
            self.invert_afresh()
        else:
            self.inverse.renumber(self.listed)
        return 0

    cdef void save(self, int8_t* sides) noexcept nogil:
        cdef int k
        for k in range(self.total):
            sides[k] = self.natural_side(k)

    cdef void restore(self, const int8_t* sides, int rows) noexcept nogil:
        memset(self.wanted, 0, self.total)
        memcpy(self.wanted, sides, self.n + min(rows, self.m))
        self.restored = True

    cdef int checkpoint(self) except -1 nogil:
        self.inverse.keep()
        copy(self.control, self.kept, self.total)
        copy(self.dependent, self.kept + self.total, self.total)
        memcpy(self.kept_side, self.side, self.total)
        self.kept_objective, self.kept_unrefreshed = self.objective, self.unrefreshed
        self.kept_stale = self.stale or self.shifted
        return 0

    cdef int roll_back(self) except -1 nogil:
        cdef int k
        self.inverse.recall()
        copy(self.kept + self.total, self.dependent, self.total)
        self.objective, self.unrefreshed = self.kept_objective, self.kept_unrefreshed
        self.stale, self.shifted, self.restored = self.kept_stale, False, False
        for k in range(self.total):
            if self.side[k] != self.kept_side[k] or self.control[k] != self.kept[k]:
                self.control[k] = self.kept[k]
                self.place(k, self.kept_side[k])
        return 0

    cdef double exchange(self, int k, bint rising) noexcept nogil:
        """After a pivot, let k's two quantities change roles. Returns where its control belongs."""
        self.control[k], self.dependent[k] = self.dependent[k], self.control[k]
        return self.hold(k, 0 if self.side[k] else 1 if rising else -1)

    cdef void publish(self) noexcept nogil:
        cdef int k, n = self.n
        for k in range(n):
            self.x[k] = self.control[k] if self.side[k] else self.dependent[k]
            self.z[k] = -self.dependent[k] if self.side[k] else 0
        for k in range(n, self.total):
            self.x[k] = self.dependent[k] if self.side[k] else 0
            self.image[k] = self.control[k] if self.side[k] else self.dependent[k]

    cdef void refresh(self) noexcept nogil:
        """Compute the dependents from the data, with a new inverse if this one has decayed."""
        if not self.refine():
            self.invert_afresh()
            clear(self.dependent, self.total)
            self.refine()
        cdef int k, n = self.n
        cdef double twice = 0
        for k in range(n):
            twice += self.x[k] * (self.image[k] + self.cost[k])
        for k in range(n, self.total):
            twice -= self.x[k] * self.image[k]
        self.objective, self.stale, self.shifted, self.unrefreshed = twice / 2, False, False, 0
        self.tolerance[False] = VALUE_TOLERANCE * max(1.0, 1e-4 * largest(self.x, n))
        self.tolerance[True] = MULTIPLIER_TOLERANCE * max(1.0, 1e-3 * largest(self.y, self.m))

    cdef bint refine(self) noexcept nogil:
        """Make K (x, y) + (q, 0) = `image` meet the members' controls. False if it would not."""
        cdef int i, k, attempt, size = self.inverse.size
        cdef const int* member = self.inverse.member
        cdef const int* slot = self.inverse.slot
        cdef double* residual = self.first.members.value
        cdef double* correction = self.second.members.value
        cdef double error = 0, floor, previous = INFINITY
        copy(self.cost, self.image, self.total)
        for k in range(self.total):
            self.x[k] = self.control[k] if slot[k] < 0 else self.dependent[k]
            if self.x[k] != 0:
                self.inverse.add_column(k, self.x[k], self.image)
        for attempt in range(5):
            floor = ACCURATE * max(1.0, largest(self.x, self.total))
            for i in range(size):
                residual[i] = self.control[member[i]] - self.image[member[i]]
            error = largest(residual, size)
            if error <= floor or not error < 0.01 * previous or attempt == 4:
                break
            previous = error
            for i in range(size):
                if fabs(residual[i]) < 0.01 * ACCURATE:
                    residual[i] = 0
            self.inverse.solve(residual, correction)
            for i in range(size):
                if fabs(correction[i]) > 1e-4 * ACCURATE:
                    self.x[member[i]] += correction[i]
                    self.inverse.add_column(member[i], correction[i], self.image)
        for k in range(self.total):
            self.dependent[k] = self.image[k] if slot[k] < 0 else self.x[k]
        return isfinite(error) and error <= 1e3 * floor

    cdef void invert_afresh(self) noexcept nogil:
        cdef int k
        self.factorizations += 1
        self.inverse.reset()
        memcpy(self.wanted, self.side, self.total)
        for k in range(self.total):
            self.side[k] = -1 if k < self.n else 0
        self.adopt_wanted()

    cdef void adopt_wanted(self) noexcept nogil:
        """Pivot to the wanted sides as Bunch and Kaufman would, as far as they are regular."""
        cdef int k, count = 0
        self.restored = False
        for k in range(self.total - 1, -1, -1):
            if (self.wanted[k] != 0) != (self.side[k] != 0):
                self.listed[count] = k
                count += 1
        while count:
            count -= 1
            k = self.listed[count]
            if (self.wanted[k] != 0) != (self.side[k] != 0):
                count += self.adopt(k, count)
        for k in range(self.total):
            self.place(k, self.wanted[k] if self.side[k] and self.wanted[k] else self.side[k])

    cdef bint adopt(self, int k, int pending) noexcept nogil:
        """Pivot on k, on a pending index, or on both. Returns whether k must be tried again."""
        cdef int e, j, partner = -1
        cdef double coupling = 0, own, other
        self.inverse.respond(k, &self.first)
        for e in range(pending):
            j = self.listed[e]
            if fabs(self.first.rate[j]) > coupling and (self.wanted[j] != 0) != (self.side[j] != 0):
                partner, coupling = j, fabs(self.first.rate[j])
        own = self.first.rate[k]
        if max(fabs(own), coupling) < REGULAR:
            return False
        self.stale = True
        self.unrefreshed += 1
        if fabs(own) < 0.1 * coupling:
            self.inverse.respond(partner, &self.second)
            other = self.second.rate[partner]
            if own * other > 0.5 * coupling * coupling:
                self.inverse.pivot(&self.second)
                self.exchange(partner, self.wanted[partner] > 0)
                return True
            self.inverse.pivot_pair(&self.first, &self.second)
            self.exchange(partner, self.wanted[partner] > 0)
        else:
            self.inverse.pivot(&self.first)
        self.exchange(k, self.wanted[k] > 0)
        return False
