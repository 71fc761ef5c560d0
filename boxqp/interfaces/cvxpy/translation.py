"""Join CVXPY's compiled program and the quadratic terms into the data of one QP."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp.inputs.cones import Cones
from boxqp.interfaces.cvxpy.compiled import Layout, same_matrix
from boxqp.interfaces.cvxpy.evaluation import Numbers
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
    """A QP, with the constant that its objective lacks, and whether P is convex by its making."""

    qp: Data
    offset: float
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
        cones = None
        if len(layout.cone_rows):
            cones = Cones(self._G, numbers.b[layout.cone_rows], layout.cone_sizes)
        qp = Data(self._P, q, self._A, l, u, lb, ub, integer, cones)
        is_convex = self._kind is Kind.SQUARES and _is_plainly_convex(numbers.P)
        return Translated(qp, float(numbers.r + shift @ pull / 2), is_convex)

    def _refresh(self, layout: Layout, numbers: Numbers) -> None:
        new_rows = not same_matrix(numbers.A, self._matrix)
        if new_rows:
            self._matrix = numbers.A
            matrix = sp.csr_array(numbers.A[:, layout.columns])
            matrix.eliminate_zeros()
            self._rows, self.L = matrix[layout.rows], matrix[layout.marker_rows]
            self._G = matrix[layout.cone_rows] if len(layout.cone_rows) else None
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
        if count := int(np.count_nonzero(lifted)):
            (m, n), rows, L = self._rows.shape, self._rows.tocoo(), self.L.tocoo()
            tied, tie_of = lifted[L.row], m + np.cumsum(lifted) - 1
            own, columns, ones = np.flatnonzero(lifted), n + np.arange(count), np.ones(count)
            kept = L.data[~tied], L.row[~tied], L.col[~tied]
            self._factors = _joined((len(lifted), n + count), kept, (ones, own, columns)).tocsr()
            ties = (L.data[tied], tie_of[L.row[tied]], L.col[tied]), (-ones, tie_of[own], columns)
            self._A = _joined((m + count, n + count), (rows.data, rows.row, rows.col), *ties)
        self._A, self._transposed = self._A.tocsc(), self._factors.T
        if self._G is not None:
            self._G.resize(self._G.shape[0], self._A.shape[1])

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


def _joined(shape: tuple[int, int], *parts: tuple[Any, Any, Any]) -> Any:
    """A matrix from values, rows and columns. SciPy's stacking would slow a small solve."""
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sp.coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape=shape)


def _is_dense(matrix: Any) -> bool:
    return matrix.nnz > DENSE * matrix.shape[0] * matrix.shape[1]


def _is_plainly_convex(P: Any) -> bool:
    """For the part that CVXPY compiles. Of a full matrix it may only have the user's word."""
    if P is None:
        return True
    entries = P.tocoo()
    return bool((entries.row == entries.col).all() and (entries.data >= 0).all())
