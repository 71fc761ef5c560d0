"""Solve (C'C + diag(ridge + barrier)) p = b on the free variables, as cheaply as is safe.

A factor is *sound* if refinement with it converges fast. That is judged by the smallest
eigenvalue of the matrix scaled to a unit diagonal, estimated by one step of inverse iteration.
A singular face is *damped*: a small shift makes its solution a proximal step, which still goes
downhill. On request, a face without a sound Cholesky factor is factorized by QR instead.
"""

from functools import cached_property

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.least_squares._condition import column_norms, least_eigenvalue
from boxqp.methods.least_squares.normal import Normal
from boxqp.methods.least_squares.orthogonal import DEPENDENT, Orthogonalizer

SOUND = 1e-11  # the least eigenvalue at which Cholesky leaves digits to refine
DAMPING = 1e-10
ROUNDOFF = 2.0**-53


class FaceSolver:
    """The factor of one face at a time.

    Attributes:
        norms: The norms of the columns, with the ridge.
        ridged: How many variables have a ridge.
        sound, least: Whether the factor is sound, and the estimate of the least eigenvalue.
        contraction: The share of the error that a step of refinement should leave.
        orthogonal, deficient: Whether the factor is from QR, and that found dependent columns.
        sound_least, sound_everywhere: The eigenvalue for the faces that are `known_sound`, and
            whether these are all faces.
    """

    def __init__(self, C: Matrix, normal: Normal, ridge: Floats) -> None:
        self.C, self.normal, self.ridge = C, normal, ridge
        self.norms = column_norms(normal.diagonal, ridge)
        self.least, self.contraction = 1.0, 0.0
        self.sound, self.orthogonal, self.deficient = False, False, False
        self.ridged = int(np.count_nonzero(ridge))
        self._wide = C.columns > C.rows and not self.ridged
        self.dot = (lambda x: normal.dot(x) + ridge * x) if self.ridged else normal.dot
        self._face: bytes | None = None
        # No part of a sound face is worse than the whole.
        self._sound_face = 0  # its flags as one integer, the quickest form to compare
        self.sound_least, self.sound_everywhere = 1.0, False

    @cached_property
    def orthogonalizer(self) -> Orthogonalizer:
        return Orthogonalizer(self.C)

    def holds(self, free: Flags) -> bool:
        return free.tobytes() == self._face

    def forget(self) -> None:
        """Note that another solver is about to overwrite the factor."""
        self._face = None

    def known_sound(self, free: Flags) -> bool:
        return self.sound_everywhere or not int.from_bytes(free.tobytes()) & ~self._sound_face

    def is_regular(self, free: Flags, monitor: Monitor) -> bool:
        """Whether a face is sound. If this had to be found out, its factor is now at hand."""
        if self.known_sound(free):
            return True
        if self._is_wide(free):
            return False
        self._face, self.solve, self.orthogonal = None, self.normal.solve, False
        monitor.factorizations += 1
        if not self.normal.factorize(free, self.ridge, monitor.deadline):
            return False
        least = least_eigenvalue(self.solve, self.norms)[0]
        if least >= SOUND:
            self.least, self.contraction, self.sound = least, ROUNDOFF / least, True
            self._hold(free.tobytes(), known=False)
        return least >= SOUND

    def factorize(
        self, free: Flags, monitor: Monitor, careful: bool = False, barrier: Floats | None = None
    ) -> None:
        """Make `solve` work on a face. If `careful`, an unsound Cholesky factor gives way to QR."""
        face = free.tobytes()
        held = face == self._face
        careful = careful and int(np.count_nonzero(free)) <= self.normal.largest_qr
        if held and barrier is None and (self.sound or self.orthogonal or not careful):
            return
        shift, norms = self.ridge, self.norms
        if barrier is not None:
            shift, norms = shift + barrier, np.sqrt(norms * norms + barrier)
        known, self._face = self.known_sound(free), None
        hopeless = careful and not known and (held or self.least < SOUND)
        if not hopeless:
            self._cholesky(free, shift, norms, known, monitor)
        if hopeless or (careful and not self.sound):
            self._orthogonalize(free, shift, norms, monitor)
        if barrier is None:
            self._hold(face, known)

    def _hold(self, face: bytes, known: bool) -> None:
        self._face = face
        if self.sound and not known and not self.orthogonal:
            self._sound_face, self.sound_least = int.from_bytes(face), self.least
            self.sound_everywhere = 0 not in face

    def _is_wide(self, free: Flags) -> bool:
        return self._wide and int(np.count_nonzero(free)) > self.C.rows

    def _cholesky(
        self, free: Flags, shift: Floats, norms: Floats, known: bool, monitor: Monitor
    ) -> None:
        normal = self.normal
        self.solve, self.orthogonal, self.deficient = normal.solve, False, False
        wide = shift is self.ridge and self._is_wide(free)
        damping = DAMPING if not known and (wide or self.least < SOUND) else 0.0
        while True:
            monitor.factorizations += 1
            total = shift + damping * normal.damping if damping else shift
            if normal.factorize(free, total, monitor.deadline):
                if known and not damping:
                    self.least, self.contraction = self.sound_least, ROUNDOFF / self.sound_least
                    break
                self._estimate(norms, damping)
                if damping or self.least >= SOUND:
                    break
            if damping > 1:
                raise FloatingPointError("C'C cannot be factorized")
            damping = max(100 * damping, DAMPING)
        self.sound = self.least >= SOUND and self.contraction < 0.03

    def _orthogonalize(self, free: Flags, shift: Floats, norms: Floats, monitor: Monitor) -> None:
        # Without pivoting, R can be singular although no diagonal entry is small.
        for floor in 0.0, 10 * DEPENDENT:
            monitor.factorizations += 1
            monitor.tally("qr_factorizations")
            diagonal = np.hypot(np.sqrt(shift), floor * norms)
            factor = self.orthogonalizer.factorize(free, diagonal, norms, monitor.deadline)
            self.solve, self.orthogonal = factor.solve, True
            self.deficient = bool(factor.dropped or floor)
            self.least = least_eigenvalue(self.solve, norms)[0]
            if self.least > (DEPENDENT / 30) ** 2:
                break
        self.sound = self.least >= SOUND and not self.deficient
        self.contraction = ROUNDOFF / max(self.least, DEPENDENT**2)

    def _estimate(self, norms: Floats, damping: float) -> None:
        quotient, vector = least_eigenvalue(self.solve, norms)
        if damping and (length := np.square(vector * norms).sum()):
            damping *= np.square(vector) @ self.normal.damping / length
        self.least = max(quotient - damping, 0.0)
        self.contraction = (ROUNDOFF + damping) / quotient if quotient > 0 else 1.0
