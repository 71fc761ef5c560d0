"""Eliminate what can stably be eliminated from one dense frontal matrix.

Pivots are 1x1 or 2x2 and pass a threshold test (Duff and Reid 1983). A *sufficient* pivot is a
positive one on a variable, a negative one on a constraint, or a pair of one of each with a
negative determinant (Forsgren and Murray 1993). These give one negative eigenvalue for each
constraint, so H is definite on the null space of A exactly when they eliminate everything.
"""

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from boxqp.linalg._products cimport subtract_combination, subtract_product
from boxqp.linalg._deadline cimport Deadline

cdef double PREFERRED = 0.3  # a pair this stable goes before a single pivot
cdef double FEEBLE = 1e-6  # once H is being modified, a smaller pivot is raised
cdef double LEAST_RAISED = 1e-2
cdef int WORTH_A_ROUND = 8  # another round follows one that took more than one row in so many


cdef int eliminate(Front* front, Deadline deadline) except -1 nogil:
    """Go round the summed rows while that pays, or until one becomes the witness."""
    cdef int j, begun, failures = 0
    cdef int64_t work = 0
    while front.done < front.summed and front.witness < 0:
        j = begun = front.done
        while j < front.summed and front.witness < 0:
            failures = 0 if try_pivot(front, j) else failures + 1
            j = max(j + 1, front.done)
            # Bringing a candidate up to date costs more for each pivot that is pending.
            if front.pending >= BLOCK or failures * front.pending > front.size - front.done:
                apply_pending(front)
            work += front.size
            if work > 100000:
                work = deadline.poll()
        if front.done - begun <= (front.summed - front.done) // WORTH_A_ROUND:
            break
    apply_pending(front)
    return 0


cdef bint try_pivot(Front* front, int j) noexcept nogil:
    cdef double* column = front.scaled + <int64_t>front.pending * front.size
    cdef bint kind = is_constraint(front, j), free_choice = front.aim == FACTORIZE
    cdef double zero = front.zero[kind], threshold = front.threshold[kind]
    current_column(front, j, column)
    cdef double largest = largest_except(front, column, j, j), pivot = column[j]
    if max(largest, fabs(pivot)) <= zero and (kind or front.aim != MODIFY):
        drop(front, j)
        return True

    cdef bint stable = fabs(pivot) > zero and fabs(pivot) >= threshold * largest
    cdef bint single = stable and (free_choice or (pivot < 0) == kind)
    cdef int partner = best_partner(front, column, j, False)
    if is_good_pair(front, j, partner, largest, max(PREFERRED * single, threshold)):
        take_pair(front, j, partner)
        return True
    if front.proved and not kind:
        pivot = raise_pivot(front, column, j)
        single = pivot >= threshold * largest
    if single:
        take_single(front, j)
        return True

    if free_choice:
        partner = best_partner(front, column, j, True)
        if is_good_pair(front, j, partner, largest, threshold):
            take_pair(front, j, partner)
            return True
    elif not kind and pivot <= (zero if front.aim == MODIFY else -zero):
        if is_unconstrained(front, column):
            front.witness = j
    return False


cdef inline void current_column(Front* front, int j, double* column) noexcept nogil:
    """Column j of the matrix that remains, from row `done` on."""
    cdef int i, k = front.done
    for i in range(k, j):
        column[i] = entry(front, j, i)[0]
    memcpy(column + j, entry(front, j, j), (front.size - j) * sizeof(double))
    subtract_combination(front.size - k, front.pending, entry(front, k, k - front.pending),
                         front.size, front.scaled + j, front.size, column + k)


cdef inline double largest_except(Front* front, double* column, int a, int b) noexcept nogil:
    cdef double at_a = column[a], at_b = column[b], even = 0, odd = 0
    cdef int i = front.done
    column[a] = column[b] = 0
    while i + 1 < front.size:
        even, odd = max(even, fabs(column[i])), max(odd, fabs(column[i + 1]))
        i += 2
    even = max(even, odd, fabs(column[front.size - 1]))
    column[a], column[b] = at_a, at_b
    return even


cdef inline int best_partner(Front* front, const double* column, int j, bint alike) noexcept nogil:
    """The summed row, of j's kind or of the other, with the largest entry in the column."""
    cdef int i, best = -1
    cdef bint wanted = is_constraint(front, j) == alike
    cdef double largest = front.zero[wanted or not alike]
    for i in range(front.done, front.summed):
        if fabs(column[i]) > largest and is_constraint(front, i) == wanted and i != j:
            best, largest = i, fabs(column[i])
    return best


cdef inline bint is_unconstrained(Front* front, const double* column) noexcept nogil:
    cdef int i
    for i in range(front.done, front.size):
        if is_constraint(front, i) and fabs(column[i]) > front.zero[1]:
            return False
    return True


cdef bint is_good_pair(
    Front* front, int j, int partner, double largest, double threshold
) noexcept nogil:
    """Whether the pair is allowed, and gives no multiplier above 1 / threshold."""
    cdef double* first = front.scaled + <int64_t>front.pending * front.size
    cdef double* second = first + front.size
    if partner < 0 or fabs(first[j]) + fabs(first[partner]) < threshold * largest:
        return False
    current_column(front, partner, second)
    cdef double a = first[j], b = first[partner], c = second[partner], determinant = a * c - b * b
    if front.aim != FACTORIZE and determinant >= 0:
        return False
    if fabs(determinant) < 0.1 * max(b * b, fabs(a * c)):
        return False
    # A diagonal that is exactly zero holds no rounding error to mistake for an eigenvalue.
    if a * c != 0 and fabs(determinant) <= front.zero[0] * max(fabs(a), fabs(c)):
        return False
    cdef double f = largest_except(front, first, j, partner)
    cdef double s = largest_except(front, second, j, partner)
    cdef double growth = max(fabs(c) * f + fabs(b) * s, fabs(b) * f + fabs(a) * s)
    return fabs(determinant) >= threshold * growth


cdef double raise_pivot(Front* front, double* column, int j) noexcept nogil:
    """Make a variable's poor pivot dominate the other variables (Schnabel and Eskow 1990)."""
    cdef double total = 0, largest = 0, pivot = column[j]
    cdef int i
    for i in range(front.done, front.size):
        if i != j and not is_constraint(front, i):
            total += fabs(column[i])
            largest = max(largest, fabs(column[i]))
    if pivot < max(FEEBLE, 0 if front.dominant else front.threshold[0] * largest):
        column[j] = max(fabs(pivot), total, LEAST_RAISED)
        entry(front, j, j)[0] += column[j] - pivot
        front.added[front.index[j]] += column[j] - pivot
    return column[j]


cdef void take_single(Front* front, int j) noexcept nogil:
    cdef int i, k = front.done
    interchange(front, k, j)
    cdef const double* column = front.scaled + <int64_t>front.pending * front.size
    cdef double* L = entry(front, 0, k)
    cdef double inverse = 1 / column[k]
    for i in range(k + 1, front.size):
        L[i] = column[i] * inverse
    front.inverse[k], front.coupling[k] = inverse, 0
    front.positive += inverse > 0
    front.negative += inverse < 0
    front.done += 1
    front.pending += 1


cdef void take_pair(Front* front, int j, int partner) noexcept nogil:
    cdef int i, k = front.done
    interchange(front, k, j)
    interchange(front, k + 1, j if partner == k else partner)
    cdef const double* first = front.scaled + <int64_t>front.pending * front.size
    cdef const double* second = first + front.size
    cdef double* L = entry(front, 0, k)
    cdef double* M = L + front.size
    cdef double determinant = first[k] * second[k + 1] - first[k + 1] * first[k + 1]
    cdef double a = second[k + 1] / determinant, c = first[k] / determinant
    cdef double b = -first[k + 1] / determinant
    L[k + 1] = 0
    for i in range(k + 2, front.size):
        L[i] = a * first[i] + b * second[i]
        M[i] = b * first[i] + c * second[i]
    front.inverse[k], front.inverse[k + 1] = a, c
    front.coupling[k], front.coupling[k + 1] = b, 0
    front.positive += 1 if determinant < 0 else 2 * (a > 0)
    front.negative += 1 if determinant < 0 else 2 * (a < 0)
    front.done += 2
    front.pending += 2


cdef void drop(Front* front, int j) noexcept nogil:
    """Take out a row that depends on the others. Its unknown will be zero."""
    cdef int k = front.done
    cdef size_t rest = (front.size - k) * sizeof(double)
    interchange(front, k, j)
    memset(entry(front, k, k), 0, rest)
    if front.pending:
        memset(front.scaled + <int64_t>front.pending * front.size + k, 0, rest)
        front.pending += 1
    front.inverse[k] = front.coupling[k] = 0
    front.dropped[front.index[k]] = True
    front.done += 1


cdef inline void swap(double* a, double* b) noexcept nogil:
    a[0], b[0] = b[0], a[0]


cdef void interchange(Front* front, int a, int b) noexcept nogil:
    """Swap rows and columns a <= b."""
    cdef int i
    if a == b:
        return
    front.index[a], front.index[b] = front.index[b], front.index[a]
    for i in range(a):
        swap(entry(front, a, i), entry(front, b, i))
    swap(entry(front, a, a), entry(front, b, b))
    for i in range(a + 1, b):
        swap(entry(front, i, a), entry(front, b, i))
    for i in range(b + 1, front.size):
        swap(entry(front, i, a), entry(front, i, b))
    for i in range(front.pending + 2):
        swap(front.scaled + <int64_t>i * front.size + a, front.scaled + <int64_t>i * front.size + b)


cdef inline void apply_pending(Front* front) noexcept nogil:
    cdef int k = front.done, rest = front.size - k
    if front.pending and rest:
        subtract_product(rest, rest, front.pending, entry(front, k, k - front.pending), front.size,
                         front.scaled + k, front.size, entry(front, k, k), front.size, False)
    front.pending = 0
