"""Decide what becomes of the rows that give no acceptable pivot in a front.

A few are delayed to the parent. In a KKT matrix, the delayed variables and the constraints in
their front play the part of Gould's (1995) condemned submatrix: as soon as they show that H is not
definite on the null space of A, all that remains of H is modified. A crowd of them would make the
factor dense, so it is searched for that proof and for dependent rows, and then the threshold falls.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport doubles, flags
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._front cimport Aim, Front, drop, eliminate, entry, is_constraint

import numpy as np

from boxqp.linalg.delayed_pivots import dependent_columns, insufficient_direction

cnp.import_array()

cdef double FIRST_THRESHOLD = 0.4
cdef double THRESHOLD = 0.02
cdef int LARGE = 300  # in a larger front, a rejected pivot costs too much to be so particular
cdef double LEAST_THRESHOLD = 1e-13


cdef int reduce_front(Front* front, dict trail, Deadline deadline) except -1 nogil:
    """Eliminate until what is left may be delayed: nothing at a root, no crowd elsewhere.

    A direction that proves H insufficient is left in `trail`, by place in the elimination order.
    """
    cdef int border = front.size - front.summed, left, constraints, bordering, before, i
    cdef bint examined = False, crowded, doubtful
    # Good pivots first: they keep down the rounding error from which zeros must be told.
    front.threshold[0] = front.threshold[1] = FIRST_THRESHOLD if front.size < LARGE else 0.1
    eliminate(front, deadline)
    front.threshold[0] = front.threshold[1] = THRESHOLD
    while True:
        before = front.done
        eliminate(front, deadline)
        if front.witness >= 0:
            if accept_proof(front, trail):
                return 0
            continue
        left = front.summed - front.done
        if left <= (CROWD if border else 0):
            return 0
        if not border and front.done > before:
            continue
        constraints = bordering = 0
        for i in range(front.done, front.size):
            constraints += is_constraint(front, i) and i < front.summed
            bordering += is_constraint(front, i)
        crowded = not border or left > border + CROWD
        doubtful = front.aim != Aim.FACTORIZE and not front.proved
        if not border and constraints:
            # A constraint's scale is arbitrary, so a weak pivot on it does little harm.
            front.threshold[1] /= 20
            if front.threshold[1] < LEAST_THRESHOLD:
                drop_remaining(front, True)
        elif not examined and (crowded or doubtful and left > 2 * bordering + CROWD):
            examined = True
            with gil:
                thin_crowd(front, trail)
            if front.proved and front.aim == Aim.SEARCH:
                return 0
        elif not crowded:
            return 0
        elif front.threshold[0] > LEAST_THRESHOLD:
            # Growth, which refinement can mend, is better than a dense factor.
            front.threshold[0] = front.threshold[1] = front.threshold[0] / 20
        elif border:
            return 0
        elif doubtful and front.aim == Aim.MODIFY:
            accept_proof(front, trail)
        else:
            drop_remaining(front, False)


cdef int thin_crowd(Front* front, dict trail) except -1:
    """Look among the delayed rows for a proof of insufficiency, or else for dependence."""
    cdef int done = front.done, left = front.summed - done, rest = front.size - done, i, j
    panel, kinds = np.empty((left, rest)), np.empty(rest, dtype=bool)
    cdef double* out = doubles(panel, 0)
    cdef uint8_t* kind = flags(kinds, 0)
    for i in range(rest):
        kind[i] = is_constraint(front, done + i)
    for j in range(left):
        for i in range(rest):
            out[<int64_t>j * rest + i] = entry(front, done + max(i, j), done + min(i, j))[0]
    places = np.array([front.index[done + j] for j in range(left)])
    if front.aim != Aim.FACTORIZE and not front.proved:
        limit = front.zero[0] if front.aim == Aim.MODIFY else -front.zero[0]
        direction = insufficient_direction(panel.T, kinds, limit, front.zero[1])
        if direction is not None:
            accept_proof(front, trail)
            trail.update(zip(places, direction))
            return 0
    for wanted in [True] if front.aim == Aim.MODIFY else [True, False]:
        columns = np.flatnonzero(kinds[:left] == wanted)
        for i in places[columns[dependent_columns(panel[columns].T, front.zero[wanted])]]:
            j = front.done
            while front.index[j] != i:
                j += 1
            drop(front, j)
    return 0


cdef int accept_proof(Front* front, dict trail) except -1 nogil:
    """H is insufficient: begin to modify it, or say that the search is over."""
    if front.witness >= 0 and front.aim == Aim.SEARCH:
        with gil:
            trail[front.index[front.witness]] = 1.0
    front.proved, front.witness = True, -1
    apply_remedy(front)
    return front.aim == Aim.SEARCH


cdef void apply_remedy(Front* front) noexcept nogil:
    cdef int i, j
    for i in range(front.done, front.summed):
        j = front.index[i]
        entry(front, i, i)[0] += front.remedy[j]
        front.added[j] += front.remedy[j]
        front.remedy[j] = 0


cdef void drop_remaining(Front* front, bint constraints_only) noexcept nogil:
    cdef int i
    for i in range(front.done, front.summed):
        if is_constraint(front, i) or not constraints_only:
            drop(front, i)
