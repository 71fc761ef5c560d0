"""Models of the Lagrangian's Hessian: exact where it is given, and from secants where not.

With nothing given, the model is Powell's (1978) damped BFGS matrix, which stays definite. With a
part given, symmetric rank-one updates estimate the rest, which may be indefinite or zero.
"""

import numpy as np

from boxqp.core.nonlinear.program import Point, Program
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

LARGEST_DENSE = 5000  # variables; a quasi-Newton matrix of this order takes 200 MB


class ExactHessian:
    def __init__(self, program: Program, weight: float) -> None:
        self._program, self._weight = program, weight

    def at(self, point: Point, y: Floats) -> Matrix:
        return self._program.hessian(point, self._weight, y)[0]

    def learn(self, old: Point, new: Point, y: Floats) -> None:
        """An exact Hessian has nothing to learn from a step."""

    def forget(self, point: Point) -> bool:
        """Start afresh, and say whether that changes anything."""
        return False


class CompletedHessian(ExactHessian):
    def __init__(self, program: Program, weight: float) -> None:
        super().__init__(program, weight)
        self._rest = np.zeros((len(program.lb),) * 2)

    def at(self, point: Point, y: Floats) -> Matrix:
        known = super().at(point, y)
        return Matrix.of(known.to_dense() + self._rest) if self._rest.any() else known

    def learn(self, old: Point, new: Point, y: Floats) -> None:
        unknown, step = self._program.unknown, new.x - old.x
        factors = y * unknown[1:]
        change = new.J.transposed_dot(factors) - old.J.transposed_dot(factors)
        change += self._weight * unknown[0] * (new.g - old.g)
        error, units = change - self._rest @ step, new.units
        overlap = error @ step
        if abs(overlap) > 1e-6 * np.linalg.norm(error * units) * np.linalg.norm(step / units):
            self._rest += np.outer(error, error) / overlap

    def forget(self, point: Point) -> bool:
        learned = bool(self._rest.any())
        self._rest[:] = 0
        return learned


class SecantHessian:
    _matrix: Floats

    def __init__(self, point: Point) -> None:
        self._updates = 0
        self.forget(point)

    def at(self, point: Point, y: Floats) -> Matrix:
        return Matrix.of(self._matrix)

    def learn(self, old: Point, new: Point, y: Floats) -> None:
        step, change = new.x - old.x, new.lagrangian_gradient(y) - old.lagrangian_gradient(y)
        image = self._matrix @ step
        modelled, observed = step @ image, step @ change
        if not modelled > 0:
            return
        if self._updates == 0 and observed > 0:
            ratio = max(float(observed / modelled), 1e-3)
            self._matrix, image, modelled = ratio * self._matrix, ratio * image, ratio * modelled
        if observed < 0.2 * modelled:
            share = 0.8 * modelled / (modelled - observed)
            change, observed = share * change + (1 - share) * image, 0.2 * modelled
        gained, lost = change / np.sqrt(observed), image / np.sqrt(modelled)
        self._matrix = self._matrix + np.outer(gained, gained) - np.outer(lost, lost)
        self._updates += 1

    def forget(self, point: Point) -> bool:
        learned, self._updates = self._updates > 0, 0
        self._matrix = np.diag(point.objective_reach / point.units**2)
        return learned


def choose_hessian(
    program: Program, point: Point, weight: float = 1.0
) -> ExactHessian | SecantHessian:
    """The model for the Hessian of weight * f + y'c."""
    unknown_objective = program.unknown[0] and weight != 0
    if not (unknown_objective or program.unknown[1:].any()):
        return ExactHessian(program, weight)
    if len(point.x) > LARGEST_DENSE:
        raise ValueError(
            f"with {len(point.x)} variables a quasi-Newton matrix is too large: beyond"
            f" {LARGEST_DENSE}, give hess for the objective and for each nonlinear constraint"
        )
    if unknown_objective and (program.unknown[1:] | program.linear).all():
        return SecantHessian(point)
    return CompletedHessian(program, weight)
