"""What a tree asks of the convex problem at a node: small changes, and quick solves after them.

Everything is in the units of the problem as given, with Px + q + A'y + z = 0 and multipliers that
are positive at upper limits. Nothing here is verified: a bound is what `verify/` makes of `y`.
Constraints are numbered with the n bounds first, so that n + i stands for row i.
"""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int8_t, int64_t, uint8_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, sides as side_data
from boxqp.linalg._deadline cimport Deadline

cnp.import_array()


cdef object copied(const double* values, int size):
    array = empty(size, cnp.NPY_FLOAT64)
    if size:
        memcpy(doubles(array, size), values, size * sizeof(double))
    return array


cdef class Relaxation:
    """The calls that compiled code makes without the GIL, then the same for Python."""

    cdef void set_bound(self, int j, double lower, double upper) noexcept nogil:
        """Limits may be infinite, but must not be crossed when `solve` is called."""

    cdef void set_row_limits(self, int i, double lower, double upper) noexcept nogil:
        pass

    cdef void set_cost(self, int j, double cost) noexcept nogil:
        pass

    cdef int add_row(
        self, int count, const int* index, const double* value, double lower, double upper
    ) except -1 nogil:
        """Append a row, in which no index is repeated."""
        raise NotImplementedError

    cdef int remove_rows(self, const uint8_t* unwanted) except -1 nogil:
        """Remove the rows that are flagged. The others keep their order."""
        raise NotImplementedError

    cdef int solve(self, double cutoff, int64_t most_steps, Deadline deadline) except -1 nogil:
        """Go on from the last active set to an `Outcome`. Raises OutOfTime, and can then resume."""
        raise NotImplementedError

    cdef void save(self, int8_t* sides) noexcept nogil:
        """Write the active set: n + m of -1 (held at the lower limit), 1 (upper), 0 (not held).

        A variable that is held where it has no limit is marked 2.
        """

    cdef void restore(self, const int8_t* sides, int rows) noexcept nogil:
        """Start the next solve from n + `rows` sides. Later rows are not held.

        Limits and costs stay as they are. Any sides will do, since they are only a start.
        """

    cdef int checkpoint(self) except -1 nogil:
        """Remember the active set with its factors, for the trials of strong branching."""
        raise NotImplementedError

    cdef int roll_back(self) except -1 nogil:
        """Return to the checkpoint, as often as wanted while the rows stay the same.

        The caller puts limits back itself. The answer's arrays are renewed by the next solve.
        """
        raise NotImplementedError

    cdef int tableau_row(self, int k, int* index, double* value) except -1 nogil:
        """With v = (x, Ax), write v[k] + sum(value * v[index]) = 0 and return the count.

        `k` is not held, and each index is. There is room for n + m. Zero means no such row.
        """
        return 0

    def change_bounds(self, lb, ub):
        cdef const double* lower = doubles(lb, self.n)
        cdef const double* upper = doubles(ub, self.n)
        cdef int j
        for j in range(self.n):
            self.set_bound(j, lower[j], upper[j])

    def change_row_limits(self, l, u):
        cdef const double* lower = doubles(l, self.m)
        cdef const double* upper = doubles(u, self.m)
        cdef int i
        for i in range(self.m):
            self.set_row_limits(i, lower[i], upper[i])

    def change_costs(self, q):
        cdef const double* cost = doubles(q, self.n)
        cdef int j
        for j in range(self.n):
            self.set_cost(j, cost[j])

    def append_row(self, index, value, double lower, double upper):
        cdef int count = len(index)
        if count and not 0 <= index.min() <= index.max() < self.n:
            raise IndexError("a row names a variable that does not exist")
        self.add_row(count, ints(index, count), doubles(value, count), lower, upper)

    def delete_rows(self, unwanted):
        self.remove_rows(flags(unwanted, self.m))

    def run(self, Deadline deadline not None, double cutoff=INFINITY, int64_t most_steps=INT64_MAX):
        cdef int outcome
        with nogil:
            outcome = self.solve(cutoff, most_steps, deadline)
        return <Outcome>outcome

    def answer(self):
        """Copies of x, y and z."""
        return copied(self.x, self.n), copied(self.y, self.m), copied(self.z, self.n)

    def direction(self):
        return copied(self.ray, self.n)

    def active_set(self):
        sides = empty(self.n + self.m, cnp.NPY_INT8)
        self.save(side_data(sides, 0))
        return sides

    def start_from(self, sides):
        self.restore(side_data(sides, self.n), len(sides) - self.n)

    def set_checkpoint(self):
        self.checkpoint()

    def return_to_checkpoint(self):
        self.roll_back()

    def row_of_tableau(self, int k):
        """The indices and values of `tableau_row`."""
        if not 0 <= k < self.n + self.m:
            raise IndexError("no such variable or row")
        index = empty(self.n + self.m, cnp.NPY_INT32)
        value = empty(self.n + self.m, cnp.NPY_FLOAT64)
        count = self.tableau_row(k, ints(index, 0), doubles(value, 0))
        return index[:count], value[:count]
