"""Read from the iterates whether a search has converged, stalled or run off."""

from math import inf

from boxqp.methods.interior.path import Path

PATIENCE = 30  # iterations in which the error, the gap or the infeasibility must halve
LONG_PATIENCE = 100  # the same for a problem that is known to have a solution
ENDGAME_PATIENCE = 4  # the same for a nearly solved problem whose gap has nothing more to give
SUSPECT_GROWTH, HOPELESS_GROWTH = 1e8, 1e30


class Progress:
    """Its attributes describe the iterate at the last `update`.

    Attributes:
        error: The largest of the verifier's residuals.
        converged: It is within tolerance, and so are the residuals in the method's units. The
            verifier's are absolute for data below one, which would let anything pass there.
        endgame: The error is small, but a smaller gap would not lessen it.
        multipliers_diverge, point_diverges: The problem may be infeasible, or unbounded.
    """

    def __init__(self, path: Path, tol: float) -> None:
        self._path, self._tol = path, tol
        self._first_gap, self._first_x = path.point.gap, path.expected.primal
        self._first_y = max(path.expected.dual, path.sizes.dual, path.point.dual_norm)
        self._error_to_beat = self._gap_to_beat = self._violation_to_beat = inf
        self._idle, self._patience = 0, PATIENCE

    def update(self) -> None:
        point, tol = self._path.point, self._tol
        self.error = max(point.primal, point.dual, point.complementarity)
        gap_size = max(point.objective_size, 1e-4 * self._first_gap)
        self.converged = (
            self.error <= tol
            and point.gap <= tol * gap_size
            and point.primal_norm <= 100 * tol * max(point.x_norm, self._first_x)
            and point.dual_norm <= 100 * tol * max(point.y_norm, self._first_y)
        )
        exhausted = point.gap <= 1e-3 * tol * max(point.objective_size, min(gap_size, 1.0))
        self.endgame = exhausted and self.error <= max(1e4 * tol, 1e-6)
        self._growth = max(point.x_norm / self._first_x, point.y_norm / self._first_y)
        self.multipliers_diverge = point.y_norm > SUSPECT_GROWTH * self._first_y
        self.point_diverges = point.x_norm > SUSPECT_GROWTH * self._first_x
        self._idle += 1
        if 1e-3 * tol < self.error < self._error_to_beat:
            self._idle, self._error_to_beat = 0, self.error / 2
        if not exhausted and point.gap < self._gap_to_beat:
            self._idle, self._gap_to_beat = 0, point.gap / 2
        if 1e-13 * self._path.sizes.primal < point.primal_norm < self._violation_to_beat:
            self._idle, self._violation_to_beat = 0, point.primal_norm / 2

    def be_patient(self) -> None:
        self._patience = LONG_PATIENCE

    @property
    def hopeless(self) -> bool:
        patience = ENDGAME_PATIENCE if self.endgame else self._patience
        return self._idle >= patience or not self._growth < HOPELESS_GROWTH or self.error == inf
