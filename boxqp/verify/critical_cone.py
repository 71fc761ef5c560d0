"""Search a polyhedral cone for negative curvature.

The question is NP-hard (Murty and Kabadi 1987), so cheap tests go first and the exact search has
a budget. That search rests on this: if a face of the cone spans a negative direction d, but
neither d nor -d lies in the cone, then any negative direction in the face can be moved towards
one of them until it meets a smaller face. So it is enough to search the smaller faces.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import MARGIN, negative_direction_in_null_space
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.verify.certificates import CANCELLED

FEW_FACES, MOST_FACES = 4, 2000
FACE_WORK = 2e5  # faces times variables: large problems get fewer faces


@dataclass(frozen=True, slots=True)
class Finding:
    """A direction of descent, a proof that there is none, or neither."""

    proved: bool = False
    descent: Floats | None = None


@dataclass(frozen=True, slots=True)
class Cone:
    """Directions d that move only free variables and no held row, and leave weak limits inwards.

    `bound_inward` and `row_inward` are the signs that d and Ad may have, or 0 for either sign.
    """

    P: Matrix
    A: Matrix
    free: Flags
    held: Flags
    bound_inward: Sides
    row_inward: Sides
    linear_solver: str
    deadline: Deadline

    def negative_direction(self) -> Floats | None:
        """One in the span of the cone, which need not be in the cone."""
        self.deadline.check()
        return negative_direction_in_null_space(
            self.P, self.free, self.A, self.held, self.linear_solver, self.deadline
        )

    def weak(self) -> Flags:
        """Which of the bounds, followed by the rows, may be left."""
        return np.r_[self.free & (self.bound_inward != 0), ~self.held & (self.row_inward != 0)]

    def face(self, kept: Flags) -> "Cone":
        n = len(self.free)
        return replace(self, free=self.free & ~kept[:n], held=self.held | kept[n:])

    def violations(self, direction: Floats) -> Floats:
        """How far a direction of unit size moves outwards, for bounds and then rows."""
        direction = direction / np.abs(direction).max()
        rate, size = self.A.dot_with_size(direction)
        rate[np.abs(rate) <= CANCELLED * size] = 0.0
        outwards = np.r_[-self.bound_inward * direction, -self.row_inward * rate]
        return np.maximum(outwards, 0.0) * self.weak()

    def contains(self, direction: Floats) -> bool:
        return not self.violations(direction).any()


def search_cone(cone: Cone, direction: Floats, hasty: bool) -> Finding:
    """Settle a cone whose span holds the given direction of negative curvature."""
    for descent in _cheap_descents(cone, direction):
        if descent is not None:
            return Finding(descent=descent)
    relaxed = replace(cone, P=_without_helpful_products(cone))
    budget = _Budget(FEW_FACES if hasty else int(min(MOST_FACES, 30 + FACE_WORK / cone.P.rows)))
    components = None
    # Independent groups of variables are searched apart, and only those that are in doubt.
    while (doubtful := relaxed.negative_direction()) is not None:
        components = _components(cone) if components is None else components
        group = components == components[np.abs(doubtful).argmax()]
        descent = _search_faces(replace(cone, free=cone.free & group), budget)
        if descent is not None or not budget.spend():
            return Finding(descent=descent)
        relaxed = replace(relaxed, free=relaxed.free & ~group)
    return Finding(proved=True)


def balanced(cone: Cone, descent: Floats) -> Floats:
    """The descent with its tiny entries enlarged, if that curves it more and keeps it in the cone.

    A factorization that breaks down after a zero pivot gives a flat direction with a trace of
    another. Along that, x would go so far that relative residuals lose their meaning.
    """
    descent = descent / np.abs(descent).max()
    minor = np.where(np.abs(descent) < 1e-6, descent, 0.0)
    if not minor.any():
        return descent
    curvature = descent @ cone.P.dot(descent)
    for size in (1.0, 1e-1, 1e-2, 1e-4):
        trial = descent + size * (minor / np.abs(minor).max())
        rate, terms = cone.A.dot_with_size(trial)
        keeps_rows = np.all(np.abs(rate[cone.held]) <= CANCELLED * terms[cone.held])
        image, terms = cone.P.dot_with_size(trial)
        steeper = trial @ image < min(10 * curvature, -1e-6 * (np.abs(trial) @ terms))
        if keeps_rows and steeper and cone.contains(trial):
            return trial
    return descent


def _cheap_descents(cone: Cone, direction: Floats) -> Iterator[Floats | None]:
    yield _small_moves(cone)
    yield _oriented(cone, direction)
    yield cone.face(cone.weak()).negative_direction()


def _oriented(cone: Cone, direction: Floats) -> Floats | None:
    return next((d for d in (direction, -direction) if cone.contains(d)), None)


def _small_moves(cone: Cone) -> Floats | None:
    """Negative curvature in one or two variables that are in no active row, many at once."""
    active_rows = (cone.held | (cone.row_inward != 0)).astype(float)
    loose = cone.free & (cone.A.with_values(np.abs(cone.A.data)).transposed_dot(active_rows) == 0)
    P, diagonal, inward = cone.P.to_sparse(), cone.P.diagonal(), cone.bound_inward
    entries = sp.triu(P).tocoo()
    i, j, c = entries.row, entries.col, entries.data
    a, b = diagonal[i], diagonal[j]
    pair = (inward[i] * inward[j] * c <= 0) & (np.abs(c) > (1 + 1e3 * MARGIN) * np.sqrt(abs(a * b)))
    usable = loose[i] & loose[j] & np.where(i == j, c < 0, pair & (a >= 0) & (b >= 0))
    direction, untouched = np.zeros(len(loose)), np.ones(len(loose), dtype=bool)
    for k in np.flatnonzero(usable):
        if not (untouched[i[k]] and untouched[j[k]]):
            continue
        sign = inward[i[k]] or -inward[j[k]] * np.sign(c[k]) or 1.0
        if i[k] == j[k]:
            direction[i[k]] = inward[i[k]] or 1.0
        else:
            # Any ratio of the two moves between b/|c| and |c|/a has negative curvature.
            ratio = np.clip(1.0, b[k] / abs(c[k]), abs(c[k]) / a[k] if a[k] else np.inf)
            direction[i[k]], direction[j[k]] = sign * ratio, -sign * np.sign(c[k])
        for moved in (i[k], j[k]):  # moves that share no entry of P add their curvatures
            untouched[P.indices[P.indptr[moved] : P.indptr[moved + 1]]] = False
            untouched[moved] = False
    return direction if direction.any() else None


def _without_helpful_products(cone: Cone) -> Matrix:
    """P less the entries that can only add curvature in the cone: a lower bound on it there."""
    entries = cone.P.to_sparse().tocoo()
    i, j, inward = entries.row, entries.col, cone.bound_inward
    keep = (i == j) | (inward[i] * inward[j] * entries.data <= 0)
    return Matrix.of(sp.coo_array((entries.data[keep], (i[keep], j[keep])), shape=entries.shape))


def _components(cone: Cone) -> np.ndarray:
    """A label for each variable, equal for those that P or an active row connects."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and seldom needed

    free = sp.diags_array(cone.free.astype(float))
    rows = cone.A.to_sparse()[cone.held | (cone.row_inward != 0)] @ free
    graph = sp.block_array([[free @ cone.P.to_sparse() @ free, rows.T], [rows, None]])
    return connected_components(graph != 0, directed=False)[1][: cone.P.rows]


@dataclass(slots=True)
class _Budget:
    faces: int

    def spend(self) -> bool:
        self.faces -= 1
        return self.faces >= 0


def _search_faces(cone: Cone, budget: _Budget) -> Floats | None:
    """Depth first through the faces, into the limits that block the direction in hand first."""
    seen: set[bytes] = set()
    pending: list[Iterator[Flags]] = [iter([np.zeros(len(cone.weak()), dtype=bool)])]
    while pending:
        kept = next(pending[-1], None)
        if kept is None:
            pending.pop()
        elif (key := np.packbits(kept).tobytes()) not in seen:
            seen.add(key)
            if not budget.spend():
                return None
            face = cone.face(kept)
            if (direction := face.negative_direction()) is None:
                continue
            if (descent := _oriented(face, direction)) is not None:
                return descent
            pending.append(_smaller_faces(face, kept, direction))
    return None


def _smaller_faces(face: Cone, kept: Flags, direction: Floats) -> Iterator[Flags]:
    blocking = min(face.violations(direction), face.violations(-direction), key=np.sum)
    yield kept | (blocking > 0)
    weak = np.flatnonzero(face.weak())
    for limit in weak[np.argsort(-blocking[weak], kind="stable")]:
        yield kept | (np.arange(len(kept)) == limit)
