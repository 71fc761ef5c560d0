"""Newton directions that remove a share of the residuals and have W^-1 ds + W dz = -aim.

With b = share * residual - W aim, the slack equations give W^2 dz = b - sign * d(value). The duals
of bounds and rows are eliminated, so that two limits of one row share its equation.
"""

cimport numpy as cnp
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._loops cimport inner
from boxqp.methods.interior.conic._point cimport Point

cnp.import_array()


cdef class Newton:
    def __cinit__(self, Point point not None):
        self.point, self.cone, self.system, self.owned = point, point.cone, point.system, []
        self.rhs = <double*>allocate(self.owned, self.system.size, cnp.NPY_FLOAT64)
        self.force = <double*>allocate(self.owned, self.system.size, cnp.NPY_FLOAT64)
        self.work = <double*>allocate(self.owned, self.cone.size, cnp.NPY_FLOAT64)
        self.scaled_residual = <double*>allocate(self.owned, self.cone.size, cnp.NPY_FLOAT64)

    cdef Direction allocate_direction(self) except *:
        return Direction(
            <double*>allocate(self.owned, self.system.size, cnp.NPY_FLOAT64),
            <double*>allocate(self.owned, self.cone.size, cnp.NPY_FLOAT64),
            0,
        )

    cdef int factorize(self, double rho, double delta) except -1 nogil:
        """For the scaling that the cone now has."""
        cdef int j, k, linear = self.system.first_cone
        cdef double* added = self.system.added
        memset(added, 0, linear * sizeof(double))
        for k in range(self.cone.lines):
            added[self.point.owner[k]] += 1 / (self.cone.w[k] * self.cone.w[k])
        for j in range(self.system.unknowns):
            self.system.member[j] = self.point.member[j]
        for j in range(self.system.n, linear):
            added[j] = -1 / added[j] if added[j] else 0
        self.system.place_cones(self.cone.eta, self.cone.w + self.cone.lines)
        self.cone.apply_inverse(self.point.slack_residual, self.scaled_residual)
        return self.system.decompose(rho, delta)

    cdef int find(self, double share, const double* aim, Direction* d, int steps) except -1 nogil:
        cdef int j, k, n = self.system.n, linear = self.system.first_cone, lines = self.cone.lines
        cdef const int* owner = self.point.owner
        cdef const double* sign = self.point.sign
        cdef const double* residual = self.point.residual
        cdef const double* added = self.system.added
        cdef const double* w = self.cone.w
        cdef double* b = self.work
        cdef double* force = self.force
        cdef double moved
        self.cone.apply(aim, b)
        for k in range(self.cone.size):
            b[k] = share * self.point.slack_residual[k] - b[k]
        memset(force, 0, linear * sizeof(double))
        for k in range(lines):
            force[owner[k]] += sign[k] * b[k] / (w[k] * w[k])
        for j in range(linear):
            self.rhs[j] = (force[j] if j < n else -added[j] * force[j]) - share * residual[j]
        for k in range(lines, self.cone.size):
            self.rhs[linear + k - lines] = b[k]
        self.system.solve_into(self.rhs, d.change, steps)

        for k in range(lines, self.cone.size):
            d.dual[k] = -d.change[linear + k - lines]
        for k in range(lines):
            j = owner[k]
            moved = d.change[j] if j < n else -added[j] * (d.change[j] + force[j])
            d.dual[k] = (b[k] - sign[k] * moved) / (w[k] * w[k])
        self.cone.apply(d.dual, d.dual)
        d.coupling = (
            inner(n, residual, d.change)
            - inner(linear - n, residual + n, d.change + n)
            - inner(self.cone.size, self.scaled_residual, d.dual)
        )
        return 0
