"""Find negative curvature of a symmetric matrix on a subspace, or show that there is none."""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import envelope_flops
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._probe import Probe
from boxqp.linalg._reduced import least_curvature
from boxqp.linalg._saddle import saddle_matrix
from boxqp.linalg._screening import screen
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import step_flops
from boxqp.linalg.cholesky import prepare_cholesky
from boxqp.linalg.kkt import KKT
from boxqp.linalg.small_null_space import is_clearly_definite, thin_null_space
from boxqp.linalg.types import Flags, Floats

DENSE_ORDER = 120  # smaller systems are cheaper with an orthogonal basis than with sparse factors
NEARBY = 300  # variables
CLEAR = 1e-6  # curvature this far below its terms owes nothing to rounding
BEYOND_ROUNDING = 1e-9  # the same, where the answer is all that is wanted and no step follows
FEW_ROWS = 8  # onto whose null space a direction is simply projected
MARGIN = 2e-13  # curvature above -MARGIN, on the equilibrated matrix, is rounding
FEW_DIGITS = 1e-5  # of a row's size: the most that saving its entries as text is taken to cost
DEAR_FLOPS = 1e9  # a cheaper factor is worth its certainty
FIRST_STEPS = 300  # of a probe, which cost about as much as an analysis and a light factor
MOST_STEPS = 20_000  # where the factor does not fit


def negative_direction(
    H: Matrix, free: Flags, linear_solver: str, deadline: Deadline
) -> Floats | None:
    """A direction d with d'Hd < 0 that moves only free variables, or None if there is none."""
    semidefinite, vector = screen(H, free)
    if semidefinite is not None:
        return vector
    assert vector is not None
    return _insufficient_direction(H, vector, free, linear_solver, deadline)


def is_nearly_semidefinite(
    H: Matrix, free: Flags, negative: Floats, linear_solver: str, deadline: Deadline
) -> bool:
    """Whether H may be a semidefinite matrix saved with few digits, despite its `negative` one."""
    sizes = H.dot_with_size(free.astype(float))[1]
    shift = np.where(sizes > 0, FEW_DIGITS * sizes, 1.0)
    if negative @ (H.dot(negative) + shift * negative) <= 0:
        return False
    return _insufficient_direction(H, shift, free, linear_solver, deadline) is None


def _insufficient_direction(
    H: Matrix, shift: Floats, free: Flags, linear_solver: str, deadline: Deadline
) -> Floats | None:
    """None if H + diag(shift) is definite. Where a factor is dear, a `Probe` goes first."""
    members = np.flatnonzero(free).astype(np.int32)
    probe = None
    dear = max(DEAR_FLOPS, FIRST_STEPS * step_flops(H))
    if not H.is_dense and len(members) ** 3 / 3 > dear and envelope_flops(H) > dear:
        probe = Probe(H, shift, free)
        probe.run(FIRST_STEPS, deadline)
    if probe is None or probe.definite is None:
        try:
            factor = prepare_cholesky(H, linear_solver, deadline, members, uses=1)
        except MemoryError:
            if probe is None:
                raise
            probe.run(MOST_STEPS, deadline)
            if probe.definite is None:
                raise
        if probe is not None and probe.definite is None and isinstance(factor, StaticFactor):
            probe.run(factor.structure.flops / step_flops(H) / 2, deadline)
    if probe is not None and probe.definite is not None:
        return None if probe.definite else probe.direction / np.abs(probe.direction).max()
    return None if factor.factorize(H, deadline, shift) else factor.breakdown_direction()


def negative_direction_in_null_space(
    H: Matrix, free: Flags, A: Matrix, held: Flags, linear_solver: str, deadline: Deadline
) -> Floats | None:
    """The same, for directions that also leave the held rows of Ax unchanged."""
    direction = negative_direction(H, free, linear_solver, deadline)
    if direction is None or not held.any():
        return direction
    return _direction_on_rows(H, free, A, held, direction, deadline)


def curves_down_in_null_space(
    H: Matrix, free: Flags, A: Matrix, held: Flags, negative: Floats, deadline: Deadline
) -> bool:
    """Whether there is such a direction, given a `negative` one that may move the rows."""
    rows = np.flatnonzero(held)
    if len(rows) <= FEW_ROWS and np.count_nonzero(free) + len(rows) > DENSE_ORDER:
        normals = np.array([A.transposed_dot((np.arange(A.rows) == i) * 1.0) for i in rows]) * free
        with np.errstate(all="ignore"):  # what overflows is no witness
            direction = negative - normals.T @ np.linalg.lstsq(normals.T, negative, rcond=None)[0]
            if _is_witness(H, A, held, direction, BEYOND_ROUNDING):
                return True
    return _direction_on_rows(H, free, A, held, negative, deadline) is not None


def _is_witness(H: Matrix, A: Matrix, held: Flags | slice, direction: Floats, share: float) -> bool:
    """Whether it keeps the held rows, and curves down by that share of its terms."""
    (product, terms), (rates, sizes) = H.dot_with_size(direction), A.dot_with_size(direction)
    curved = direction @ product < -share * (np.abs(direction) @ terms)
    return bool(curved and np.all((np.abs(rates) <= MARGIN * sizes)[held]))


def _direction_on_rows(
    H: Matrix, free: Flags, A: Matrix, held: Flags, direction: Floats, deadline: Deadline
) -> Floats | None:
    if np.count_nonzero(free) + np.count_nonzero(held) <= DENSE_ORDER:
        return least_curvature(H, free, A, held, MARGIN)
    hessian, rows = _block(H, free, free, deadline), _block(A, held, free, deadline)
    found = _nearby_direction(hessian, rows, direction[free], deadline)
    if found is None:
        found = _distant_direction(hessian, rows, deadline)
    if found is None:
        return None
    direction = np.zeros(H.rows)
    direction[free] = found
    return direction


def _nearby_direction(H: Matrix, A: Matrix, hint: Floats, deadline: Deadline) -> Floats | None:
    """Search the variables around the hint's largest entry, which is often enough and is cheap."""
    if H.rows < 5 * NEARBY or H.stored <= 2 * H.rows:
        return None
    from scipy.sparse.csgraph import breadth_first_order  # slow to import

    K = saddle_matrix(H, A, deadline).to_sparse()
    order = breadth_first_order(K.T, int(np.abs(hint).argmax()), return_predecessors=False)
    near = np.zeros(H.rows, dtype=bool)
    near[order[order < H.rows][:NEARBY]] = True
    touched = A.with_values(np.abs(A.data)).dot(near.astype(float)) > 0
    hessian, rows = _block(H, near, near, deadline), _block(A, touched, near, deadline)
    if (found := KKT(hessian, rows, deadline, uses=1).negative_direction(deadline)) is None:
        return None
    direction = np.zeros(H.rows)
    direction[near] = found
    return direction if _is_witness(H, A, slice(None), direction, CLEAR) else None


def _distant_direction(hessian: Matrix, rows: Matrix, deadline: Deadline) -> Floats | None:
    if hessian.stored > 2 * hessian.rows:  # a sparser one adds little fill
        basis = thin_null_space(rows, deadline)
        if basis is not None and is_clearly_definite(hessian, basis):
            return None
    return KKT(hessian, rows, deadline, uses=1).negative_direction(deadline)


def _block(M: Matrix, rows: Flags, columns: Flags, deadline: Deadline) -> Matrix:
    M = M.compressed(deadline)
    return M if rows.all() and columns.all() else Matrix.of(M.to_sparse()[:, columns][rows])
