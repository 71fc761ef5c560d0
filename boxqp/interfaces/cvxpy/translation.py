"""Join CVXPY's compiled program and the quadratic terms into the data of one QP."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp.inputs.cones import Cones
from boxqp.interfaces.cvxpy.balancing import NO_BOOST, Boost, CappedSquares
from boxqp.interfaces.cvxpy.compiled import Layout, Numbers, same_matrix
from boxqp.interfaces.cvxpy.lifting import Kind, choose_lifted
from boxqp.interfaces.cvxpy.terms import Form, Separation
from boxqp.linalg.types import Flags, Floats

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
    integer: Flags | None = None
    cones: Cones | None = None


class Translated(NamedTuple):
    """A QP, with the constant that its objective lacks and the way back from its cones."""

    qp: Data
    offset: float
    boost: Boost
    is_convex: bool


class Translation:
    """Remembers its matrices, and builds again only those that the Parameters have changed.

    The quadratic terms add up to v'Sv/2, where v = Lx + c holds the entries of all factors.
    """

    def __init__(self, separation: Separation, method: str) -> None:
        self._separation, self._method = separation, method
        self._varying = [
            k
            for k, term in enumerate(separation.terms.values())
            if term.coefficient is not None and term.coefficient.parameters()
        ]
        self._matrix: Any = None
        self._weights: list[Any] = []
        self._rest: Any = None
        self._lifted: Any = None
        self._boost = NO_BOOST
        self._boosted: Any = None

    def translate(self, layout: Layout, numbers: Numbers) -> Translated:
        try:
            self._refresh(layout, numbers)
        except BaseException:
            self._matrix, self._weights = None, []  # some matrices are new and some are not
            raise
        lifted, c = self._lifted, numbers.b[layout.marker_rows]
        count = int(np.count_nonzero(lifted))
        shift = np.where(lifted, 0.0, c)
        pull = self._S @ shift
        q = self._transposed @ pull
        q[: len(layout.columns)] += numbers.q[layout.columns]
        l = 0.0 - np.concatenate([numbers.b[layout.rows], c[lifted]])
        u = l.copy()
        u[layout.equalities : len(layout.rows)] = np.inf
        lb, ub = np.full(len(q), -np.inf), np.full(len(q), np.inf)
        for ours, theirs in (lb, numbers.lb), (ub, numbers.ub):
            if theirs is not None:
                ours[: len(layout.columns)] = theirs[layout.columns]
        integer = None
        if layout.integer.any():
            integer, boolean = np.pad(layout.integer, (0, count)), np.flatnonzero(layout.boolean)
            lb[boolean], ub[boolean] = np.maximum(lb[boolean], 0), np.minimum(ub[boolean], 1)
        cones = self._cones(layout, numbers) if len(layout.cone_rows) else None
        qp = Data(self._P, q, self._A, l, u, lb, ub, integer, cones)
        is_convex = self._kind is Kind.SQUARES and _is_plainly_convex(numbers.P)
        return Translated(qp, float(numbers.r + shift @ pull / 2), self._boost, is_convex)

    def _cones(self, layout: Layout, numbers: Numbers) -> Cones:
        h = numbers.b[layout.cone_rows]
        boost = self._squares.boost(h, numbers.b[layout.rows[layout.equalities :]])
        if self._boosted is None or not boost.equals(self._boost):
            self._boost, self._boosted = boost, sp.csc_array(boost.apply(self._G), copy=True)
            self._boosted.resize(len(h), self._A.shape[1])
        return Cones(self._boosted, boost.apply(h), layout.cone_sizes)

    def _refresh(self, layout: Layout, numbers: Numbers) -> None:
        new_rows = not same_matrix(numbers.A, self._matrix)
        if new_rows:
            self._matrix = numbers.A
            matrix = sp.csr_array(numbers.A[:, layout.columns])
            matrix.eliminate_zeros()
            self._rows, self.L = matrix[layout.rows], matrix[layout.marker_rows]
            if len(layout.cone_rows):
                self._read_cones(layout, matrix, numbers.q[layout.columns])
        weights = [numbers.q[span] for span in layout.placeholders]
        state = [np.concatenate([[], *weights]), *(numbers.coefficients[k] for k in self._varying)]
        new_weights = not self._weights or not all(map(same_matrix, state, self._weights))
        if new_weights:
            self._weights = state
            self._weigh(layout, weights, numbers.coefficients)
        if new_rows or new_weights:
            only_bounds = (np.diff(self._rows.indptr) <= 1).all() and not len(layout.cone_rows)
            traits = self._kind, bool(only_bounds), bool(layout.integer.any())
            lifted = choose_lifted(self.L, self._S, *traits, self._method)
            if new_rows or not np.array_equal(lifted, self._lifted):
                self._lift(lifted)
        if new_rows or new_weights or not same_matrix(numbers.P, self._rest):
            self._rest = numbers.P
            self._P = self._hessian(layout)

    def _read_cones(self, layout: Layout, matrix: Any, costs: Floats) -> None:
        self._G, is_tied = matrix[layout.cone_rows], costs != 0
        is_tied[self._rows[: layout.equalities].indices] = True
        inequalities = self._rows[layout.equalities :]
        self._squares = CappedSquares(self._G, layout.cone_sizes, inequalities, is_tied)

    def _weigh(self, layout: Layout, weights: list[Floats], coefficients: list[Any]) -> None:
        separation, size = self._separation, len(layout.marker_rows)
        self._kind = Kind.SQUARES
        parts = [(np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0))]
        for term, (left, right), weight, coefficient in zip(
            separation.terms.values(), separation.factors, weights, coefficients, strict=True
        ):
            i, j, values = term.entries(weight, coefficient)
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
        self._boosted = None  # the cones' rows need a column for each lifted entry
        if count := np.count_nonzero(lifted):
            kept = sp.diags_array(1.0 - lifted, format="csr") @ self.L
            own = sp.eye_array(len(lifted), format="csr")[np.flatnonzero(lifted)].T.tocsr()
            self._factors = sp.hstack([kept, own], format="csr")
            rows = sp.hstack([self._rows, sp.csr_array((self._rows.shape[0], count))])
            ties = sp.hstack([self.L[np.flatnonzero(lifted)], -sp.eye_array(count, format="csr")])
            self._A = sp.vstack([rows, ties], format="csr")
        self._A, self._transposed = self._A.tocsc(), self._factors.T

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


def _is_plainly_convex(P: Any) -> bool:
    """For the part that CVXPY compiles. Of a full matrix it may only have the user's word."""
    if P is None:
        return True
    entries = P.tocoo()
    return bool((entries.row == entries.col).all() and (entries.data >= 0).all())
