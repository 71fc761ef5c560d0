"""Solve with K = [[P + D, A'], [A, -E]] by conjugate gradients, where its factor would fill in.

With T the inverse of the diagonal of P + D, the normal matrix is N = A T A' + E. The preconditioner
keeps N's diagonal, but couples the rows only through the columns that are heaviest in T, as many as
a cheap factor allows. Early in an interior method the diagonal is nearly enough. Later the columns
of the variables that stay free outweigh all others, and there are about as few of them as rows.

If P is diagonal, the steps solve the normal equations. Otherwise they run on K itself, with the
diagonal in place of P as its preconditioner.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import adjacency
from boxqp.linalg._matrix import Matrix, zero_matrix
from boxqp.linalg._saddle import saddle_matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import order_by_degree, step_flops, structure_of
from boxqp.linalg.types import Flags, Floats

Operator = Callable[[Floats], Floats]

PRECONDITIONER_STEPS = 10  # what its factorization may cost, in steps
DEFINITE = 1e-13  # of its diagonal is added to N, which rounding would leave indefinite
GROWTH = 1.08  # of the number of columns kept; fill grows very steeply with it
MARGIN = 0.3  # of the residual allowed, which leaves room for the regularization's share
LEAST_GAIN, ROUGH_GAIN, MOST_GAIN = 1e-2, 1e-4, 1e-11  # the residual's fall in one solve


class IterativeSolver:
    """Each factorization's solves may take `most_steps` in all.

    Args:
        units: Those in which K's rows are of equal size.
    """

    def __init__(self, variables: int, units: Floats, most_steps: float) -> None:
        self._n, self._units, self._most_steps = variables, units, most_steps
        self._K: Matrix | None = None
        self._columns_kept = float(len(units) - variables)
        self.steps = 0

    def _load(self, K: Matrix) -> None:
        n, whole = self._n, K.to_sparse()
        A = whole[n:, :n]
        self._K, self._diagonal = K, K.diagonal()
        self._A, self._At = Matrix.of(A), Matrix.of(A.T)
        self._squares = self._A.with_values(self._A.data**2)
        self._pattern = self._A.with_values((self._A.data != 0).astype(float))
        self._separable = whole[:n, :n].count_nonzero() == np.count_nonzero(self._diagonal[:n])

    def prepare(self, K: Matrix, deadline: Deadline, shift: Floats, included: Flags) -> None:
        if K is not self._K:
            self._load(K)
        n, diagonal = self._n, np.where(included, np.abs(self._diagonal + shift), 1.0)
        self._deadline, self._steps_left = deadline, self._most_steps
        self._shift, self._included = np.where(included, shift, 0.0), included.astype(float)
        self._T, self._E = included[:n] / diagonal[:n], diagonal[n:]
        load = self._squares.dot(self._T)
        self._E = self._E + DEFINITE * load
        tight = included[n:] & (load > self._E / 2)
        weights = self._T * self._squares.transposed_dot(tight * self._units[n:] ** 2)
        weights[self._pattern.transposed_dot(tight.astype(float)) < 2] = 0  # they couple nothing
        heaviest = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        self._factorize(heaviest, tight, PRECONDITIONER_STEPS * step_flops(K))

    def _factorize(self, heaviest: np.ndarray, tight: Flags, budget: float) -> None:
        while True:
            kept = np.sort(heaviest[: int(self._columns_kept)])
            part = sp.diags_array(tight.astype(float)) @ self._A.to_sparse()[:, kept]
            M = saddle_matrix(zero_matrix(len(kept), len(kept)), Matrix.of(part))
            members = np.arange(M.rows, dtype=np.int32)
            elimination = order_by_degree(adjacency(M, members), self._deadline)
            if elimination.flops <= budget:
                break
            self._columns_kept = len(kept) / GROWTH ** (1 + np.log2(elimination.flops / budget) / 2)
        if elimination.flops < budget / 4 and len(kept) < len(heaviest):
            self._columns_kept = GROWTH * self._columns_kept + 1
        dropped = self._T.copy()
        dropped[kept] = 0
        lumped = np.where(tight, self._squares.dot(dropped), self._squares.dot(self._T))
        diagonal = np.concatenate([1 / self._T[kept], -self._E - lumped])
        self._factor = StaticFactor(structure_of(M, members, elimination, self._deadline))
        self._factor.factorize(M, self._deadline, diagonal, least=diagonal / 2)
        self._padded = np.zeros(M.rows)

    def solve(self, rhs: Floats, weight: Floats | None) -> Floats | None:
        """A solution whose weighted residual is below one, or None if the steps run out."""
        n, rhs = self._n, np.where(self._included, rhs, 0.0)
        least_gain = ROUGH_GAIN if weight is None else LEAST_GAIN
        if not self._separable:
            return self._iterate(self._multiply, self._precondition, rhs, weight, least_gain)
        weight = None if weight is None else weight[n:]
        y = self._iterate(
            self._multiply_normal,
            self._precondition_normal,
            self._condense(rhs),
            weight,
            least_gain,
        )
        return None if y is None else self._expand(rhs, y)

    def _condense(self, rhs: Floats) -> Floats:
        n = self._n
        return self._included[n:] * self._At.transposed_dot(self._T * rhs[:n]) - rhs[n:]

    def _expand(self, rhs: Floats, y: Floats) -> Floats:
        return np.concatenate([self._T * (rhs[: self._n] - self._At.dot(y)), y])

    def _multiply_normal(self, y: Floats) -> Floats:
        moves = self._A.transposed_dot(y)
        moves *= self._T
        return self._included[self._n :] * self._At.transposed_dot(moves) + self._E * y

    def _precondition_normal(self, residual: Floats) -> Floats:
        first = len(self._padded) - len(residual)
        np.negative(residual, out=self._padded[first:])
        return self._factor.solve(self._padded)[first:]

    def _multiply(self, v: Floats) -> Floats:
        assert self._K is not None
        return self._included * self._K.transposed_dot(v) + self._shift * v

    def _precondition(self, residual: Floats) -> Floats:
        return self._expand(residual, self._precondition_normal(self._condense(residual)))

    def _iterate(
        self,
        multiply: Operator,
        precondition: Operator,
        residual: Floats,
        weight: Floats | None,
        least_gain: float,
    ) -> Floats | None:
        """The recurrences need only symmetry, so they also serve the indefinite K."""
        scale = self._units[len(self._units) - len(residual) :] if weight is None else weight
        error = np.abs(scale * residual).max(initial=0.0)
        goal = min(least_gain * error, np.inf if weight is None else max(MARGIN, MOST_GAIN * error))
        solution, direction, fit = np.zeros(len(residual)), np.zeros(len(residual)), 1.0
        while not error <= goal:
            if self._steps_left <= 0 or not (fit and np.isfinite(error)):
                return None
            self._deadline.check()
            self._steps_left, self.steps = self._steps_left - 1, self.steps + 1
            preconditioned = precondition(residual)
            fit, earlier = float(residual @ preconditioned), fit
            direction = preconditioned + fit / earlier * direction
            image = multiply(direction)
            length = fit / (direction @ image)
            solution += length * direction
            residual -= length * image
            error = np.abs(scale * residual).max()
        return solution
