"""Join CVXPY's compiled program and the quadratic terms into the data of one QP."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp.interfaces.cvxpy.compiled import Layout, Numbers, same_matrix
from boxqp.interfaces.cvxpy.lifting import Kind, choose_lifted
from boxqp.interfaces.cvxpy.terms import Form, Separation
from boxqp.linalg.types import Floats

DENSE = 0.25  # the share of nonzeros from which a matrix is better held as an array


class Data(NamedTuple):
    """The arguments of `Solver`. The lifted variables and their rows come last."""

    P: Any
    q: Floats
    A: Any
    l: Floats
    u: Floats
    lb: Floats
    ub: Floats


class Translation:
    """Remembers its matrices, and builds again only those that the Parameters have changed.

    The quadratic terms add up to v'Sv/2, where v = Lx + c holds the entries of all factors.
    """

    def __init__(self, separation: Separation, method: str) -> None:
        self._separation, self._method = separation, method
        self._varying = [
            term.coefficient
            for term in separation.terms.values()
            if term.coefficient is not None and term.coefficient.parameters()
        ]
        self._matrix: Any = None
        self._weights: list[Any] = []
        self._rest: Any = None
        self._lifted: Any = None

    def translate(self, layout: Layout, numbers: Numbers) -> tuple[Data, float]:
        """The QP, and the constant that its objective lacks."""
        try:
            self._refresh(layout, numbers)
        except BaseException:
            self._matrix, self._weights = None, []  # some matrices are new and some are not
            raise
        lifted, c = self._lifted, numbers.b[layout.marker_rows]
        count = np.count_nonzero(lifted)
        shift = np.where(lifted, 0.0, c)
        pull = self._S @ shift
        q = np.r_[numbers.q[layout.columns], np.zeros(count)] + self._factors.T @ pull
        l = 0.0 - np.r_[numbers.b[layout.rows], c[lifted]]
        u = l.copy()
        u[layout.equalities : len(layout.rows)] = np.inf
        lb, ub = np.full(len(q), -np.inf), np.full(len(q), np.inf)
        for ours, theirs in (lb, layout.program.lower_bounds), (ub, layout.program.upper_bounds):
            if theirs is not None:
                ours[: len(layout.columns)] = theirs[layout.columns]
        return Data(self._P, q, self._A, l, u, lb, ub), numbers.r + shift @ pull / 2

    def _refresh(self, layout: Layout, numbers: Numbers) -> None:
        new_rows = not same_matrix(numbers.A, self._matrix)
        if new_rows:
            self._matrix = numbers.A
            matrix = sp.csr_array(numbers.A[:, layout.columns])
            matrix.eliminate_zeros()
            self._rows, self.L = matrix[layout.rows], matrix[layout.marker_rows]
        weights = [numbers.q[span] for span in layout.placeholders]
        # Copies, because a Parameter's array can be changed in place.
        state = [np.concatenate([[], *weights]), *(_snapshot(e.value) for e in self._varying)]
        new_weights = not self._weights or not all(map(same_matrix, state, self._weights))
        if new_weights:
            self._weights = state
            self._weigh(layout, weights)
        if new_rows or new_weights:
            only_bounds = bool(np.all(np.diff(self._rows.indptr) <= 1))
            lifted = choose_lifted(self.L, self._S, self._kind, only_bounds, self._method)
            if new_rows or not np.array_equal(lifted, self._lifted):
                self._lift(lifted)
        if new_rows or new_weights or not same_matrix(numbers.P, self._rest):
            self._rest = numbers.P
            self._P = self._hessian(layout)

    def _weigh(self, layout: Layout, weights: list[Floats]) -> None:
        separation, size = self._separation, len(layout.marker_rows)
        self._kind = Kind.SQUARES
        parts = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for term, (left, right), weight in zip(
            separation.terms.values(), separation.factors, weights, strict=True
        ):
            i, j, values = term.entries(weight)
            parts.append((i + layout.offsets[left], j + layout.offsets[right], values))
            if (weight < 0).any() or not (isinstance(term, Form) or term.is_square):
                self._kind = Kind.OTHER
            elif isinstance(term, Form) and self._kind is Kind.SQUARES:
                self._kind = Kind.FORMS
        i, j, values = map(np.concatenate, zip(*parts, strict=True))
        half = sp.csr_array((values, (i, j)), shape=(size, size))
        self._S = half + half.T

    def _lift(self, lifted: Any) -> None:
        self._lifted, self._factors, self._A = lifted, self.L, self._rows
        if count := np.count_nonzero(lifted):
            kept = sp.diags_array(1.0 - lifted, format="csr") @ self.L
            own = sp.eye_array(len(lifted), format="csr")[np.flatnonzero(lifted)].T.tocsr()
            self._factors = sp.hstack([kept, own], format="csr")
            rows = sp.hstack([self._rows, sp.csr_array((self._rows.shape[0], count))])
            ties = sp.hstack([self.L[np.flatnonzero(lifted)], -sp.eye_array(count, format="csr")])
            self._A = sp.vstack([rows, ties], format="csr")
        self._A = self._A.tocsc()

    def _hessian(self, layout: Layout) -> Any:
        factors, S = self._factors, self._S
        n = factors.shape[1]
        if _is_dense(factors):
            factors = factors.toarray()
            S = S.toarray() if _is_dense(S) else S
        P = factors.T @ (S @ factors)
        if self._rest is not None:
            rest = sp.csc_array(self._rest)[:, layout.columns][layout.columns]
            rest.resize((n, n))
            P = P + rest
        # Rounding in the products, or an unsymmetric matrix that the user called definite.
        P = (P + P.T) / 2
        if not sp.issparse(P):
            return P
        return P.toarray() if _is_dense(P) else P.tocsc()


def _is_dense(matrix: Any) -> bool:
    return matrix.nnz > DENSE * matrix.shape[0] * matrix.shape[1]


def _snapshot(value: Any) -> Any:
    return sp.csr_array(value, copy=True) if sp.issparse(value) else np.array(value)
