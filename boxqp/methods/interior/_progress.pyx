"""Read from the iterates whether a search has converged, stalled or run off."""

from libc.math cimport INFINITY

from boxqp.methods.interior._point cimport Point

PATIENCE = 30  # iterations in which the error, the gap or the infeasibility must halve
cdef int LONG_PATIENCE = 100  # the same for a problem that is known to have a solution
cdef int ENDGAME_PATIENCE = 4  # and for a nearly solved one whose gap has nothing more to give
cdef double LEAST_GAP = 1e-32  # of the first: by then slacks and duals are both below rounding
cdef double DRIFT = 30, STUCK = 0.05  # a false alarm costs one factorization
cdef double SUSPECT_GROWTH = 1e8, HOPELESS_GROWTH = 1e30


cdef class Progress:
    """Its attributes describe the iterate at the last `update`.

    Attributes:
        error: The largest of the verifier's residuals.
        converged: It is within tolerance, and so are the residuals in the method's units. The
            verifier's are absolute for data below one, which would let anything pass there.
        endgame: The error is small, but a smaller gap would not lessen it.
        multipliers_diverge, point_diverges: The problem may be infeasible, or unbounded.
        point_drifts: The point has grown and the dual residual has not fallen, as along a ray.
    """

    cdef readonly double error
    cdef readonly bint converged, endgame, multipliers_diverge, point_diverges, point_drifts
    cdef object path
    cdef Point point
    cdef double tol, growth, first_gap, first_x, first_y, first_dual
    cdef double error_to_beat, gap_to_beat, violation_to_beat
    cdef int idle, patience

    def __cinit__(self, path, double tol):
        self.path, self.point, self.tol = path, path.point, tol
        self.first_gap, self.first_x = path.point.gap, path.expected_primal
        self.first_y = max(path.expected_dual, path.dual_size, path.point.dual_norm)
        self.first_dual = path.point.dual
        self.error_to_beat = self.gap_to_beat = self.violation_to_beat = INFINITY
        self.idle, self.patience = 0, PATIENCE

    def update(self):
        cdef Point point = self.point
        cdef double tol = self.tol, primal_size = self.path.primal_size
        self.error = max(point.primal, point.dual, point.complementarity)
        cdef double gap_size = max(point.objective_size, 1e-4 * self.first_gap)
        self.converged = (
            self.error <= tol
            and point.gap <= tol * gap_size
            and point.primal_norm <= 100 * tol * max(point.x_norm, self.first_x)
            and point.dual_norm <= 100 * tol * max(point.y_norm, self.first_y)
        )
        cdef bint exhausted = point.gap <= 1e-3 * tol * max(point.objective_size, min(gap_size, 1))
        self.endgame = exhausted and self.error <= max(1e4 * tol, 1e-6)
        self.growth = max(point.x_norm / self.first_x, point.y_norm / self.first_y)
        self.multipliers_diverge = point.y_norm > SUSPECT_GROWTH * self.first_y
        self.point_diverges = point.x_norm > SUSPECT_GROWTH * self.first_x
        self.point_drifts = point.x_norm > DRIFT * self.first_x and (
            point.dual > STUCK * min(self.first_dual, 1.0)
        )
        self.idle += 1
        if 1e-3 * tol < self.error < self.error_to_beat:
            self.idle, self.error_to_beat = 0, self.error / 2
        if LEAST_GAP * self.first_gap < point.gap < self.gap_to_beat and (
            self.converged or not exhausted
        ):
            self.idle, self.gap_to_beat = 0, point.gap / 2
        if 1e-13 * primal_size < point.primal_norm < self.violation_to_beat:
            self.idle, self.violation_to_beat = 0, point.primal_norm / 2

    def be_patient(self):
        self.patience = LONG_PATIENCE

    @property
    def hopeless(self):
        if self.idle >= (ENDGAME_PATIENCE if self.endgame else self.patience):
            return True
        return not self.growth < HOPELESS_GROWTH or self.error == INFINITY
