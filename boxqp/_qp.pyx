"""The checked, immutable data that methods and the verifier work on. It is always minimized."""

cimport numpy as cnp

from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef tuple FIELDS = (
    "P", "q", "A", "l", "u", "lb", "ub", "r", "maximize", "rho", "integer", "cones"
)


cdef class QP:
    """Minimize x'Px/2 + q'x + r subject to l <= Ax <= u and lb <= x <= ub.

    `maximize` records that P, q and r are the negatives of what the user stated. With `rho`,
    a row whose entry is finite is soft: it may be violated, at that cost for each unit.
    `integer` marks the variables that must be whole, and `cones` holds second-order cones. Each of
    the three is None if it asks for nothing.
    """

    def __cinit__(self, Matrix P not None, q, Matrix A not None, l, u, lb, ub,
                  double r=0, bint maximize=False, rho=None, integer=None, cones=None):
        if not P.rows == P.columns == A.columns:
            raise ValueError("P and A must have one column for each variable")
        self.n, self.m, self.P, self.A = P.rows, A.rows, P, A
        self.q, self.l, self.u, self.lb, self.ub = q, l, u, lb, ub
        self.r, self.maximize = r, maximize
        self.cost = doubles(q, self.n)
        self.row_lower, self.row_upper = doubles(l, self.m), doubles(u, self.m)
        self.lower, self.upper = doubles(lb, self.n), doubles(ub, self.n)
        self.rho, self.weight = rho, NULL if rho is None else doubles(rho, self.m)
        self.integer, self.cones = integer, cones

    def __reduce__(self):
        return QP, tuple([getattr(self, name) for name in FIELDS])

    def replace(self, **changes):
        """This problem with the given fields changed. The others stay the same objects."""
        cdef dict rest = changes
        fields = [rest.pop(name) if name in rest else getattr(self, name) for name in FIELDS]
        return QP(*fields, **rest)

    def as_stated(self, double objective):
        """A value of x'Px/2 + q'x in the user's terms."""
        return 0.0 - (objective + self.r) if self.maximize else objective + self.r

    def crossed(self):
        """The first lower limit that lies above its upper one, or None."""
        cdef int i
        for i in range(self.n):
            if self.lower[i] > self.upper[i]:
                return "bound", i
        for i in range(self.m):
            if self.row_lower[i] > self.row_upper[i]:
                return "row", i
        return None
