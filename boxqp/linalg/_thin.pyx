"""The short columns near the leaves of the tree, which are most of a sparse factor's.

Finding where their few products belong would cost more than the products. So the places are found
once and listed, and a factorization only streams through the list. A product for a supernode is
summed in a *slot*, which that supernode collects when its turn comes, on whatever thread.

Columns of one length follow one another, and each length has a loop of its own. The loops are
`widened` for the sake of fused multiplications, and not of vectors.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate, empty, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots, accept
from boxqp.linalg._pacing cimport pace
from boxqp.linalg._scalar cimport keep_scalar
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._widened cimport widened

cnp.import_array()

cdef enum:
    LONGEST_RUN = 16384  # columns, between which the deadline is polled
    MOST_ENTRIES = 32  # below the diagonal


cdef struct Progress:  # of a factorization
    Pivots pivots
    double* L
    const uint8_t* included
    const int* destination


def plan_updates(Structure s not None, Deadline deadline=None):
    """Find the place of each entry of the matrix, and of each product of a thin column."""
    cdef int node, i, j, k, row, end, following, height, corner, slots = 0
    cdef int64_t products = 0, length
    scratch = empty(4 * <int64_t>s.n + 2 * <int64_t>s.thin, cnp.NPY_INT32)
    cdef int* place = ints(scratch, 0)  # of each row, in the present supernode
    cdef int* slot = place + s.n  # of each row's entry in the present column, if `seen` there
    cdef int* seen = slot + s.n
    cdef int* waiting = seen + s.n  # the thin columns whose next row is this one, linked
    cdef int* link = waiting + s.n
    cdef int* next_entry = link + s.thin
    cdef const int* rows = s.rows
    cursors = empty(s.thin, cnp.NPY_INT64)
    cdef int64_t* cursor = <int64_t*>cnp.PyArray_DATA(cursors)
    for i in range(s.n):
        waiting[i] = seen[i] = -1
    for j in range(s.thin):
        length = s.row_start[j + 1] - s.row_start[j] - 1
        if length > MOST_ENTRIES:
            raise ValueError("a column is too long to be thin")
        cursor[j], next_entry[j] = products, s.row_start[j] + 1
        products += length * (length + 1) // 2
        if length:
            link[j], waiting[rows[next_entry[j]]] = waiting[rows[next_entry[j]]], j
    if products >= 2**31:
        raise MemoryError(f"a factor's {products} products are past the limit of 2^31 - 1")
    s.entry_place = <int*>allocate(s.owned, s.entry_start[s.n], cnp.NPY_INT32)
    s.slot_start = <int*>allocate(s.owned, s.supernodes - s.thin, cnp.NPY_INT32)
    destinations = empty(products, cnp.NPY_INT32)
    slot_places = empty(products if s.thin < s.n else 0, cnp.NPY_INT32)
    s.destination, s.slot_place = ints(destinations, 0), ints(slot_places, 0)
    cdef int* out
    for node in range(s.supernodes):
        pace(deadline, node)
        height = s.row_start[node + 1] - s.row_start[node]
        for i in range(height):
            place[rows[s.row_start[node] + i]] = i
        for i in range(s.first[node], s.first[node + 1]):
            corner = s.row_start[i] if i < s.thin else (i - s.first[node]) * height
            for k in range(s.entry_start[i], s.entry_start[i + 1]):
                s.entry_place[k] = corner + place[s.entry_row[k]]
            j = waiting[i]
            while j >= 0:
                following, end, out = link[j], s.row_start[j + 1], s.destination + cursor[j]
                for k in range(next_entry[j], end):
                    row = rows[k]
                    if i >= s.thin and seen[row] != i:
                        s.slot_place[slots] = corner + place[row]
                        slots += 1
                        seen[row], slot[row] = i, -slots
                    out[k - next_entry[j]] = corner + place[row] if i < s.thin else slot[row]
                cursor[j] += end - next_entry[j]
                next_entry[j] = k = next_entry[j] + 1
                if k < end:
                    link[j], waiting[rows[k]] = waiting[rows[k]], j
                j = following
        if node >= s.thin:
            s.slot_start[node - s.thin + 1] = slots
    slot_places = slot_places[:slots].copy()
    s.slots, s.slot_place = slots, ints(slot_places, 0)
    s.owned += [destinations, slot_places]
    find_runs(s)


cdef int find_runs(Structure s) except -1:
    starts = empty(s.thin + 1, cnp.NPY_INT32)
    cdef int* start = ints(starts, 0)
    cdef int j, runs = 0
    cdef int64_t height = 0
    for j in range(s.thin):
        start[runs] = j
        runs += s.row_start[j + 1] - s.row_start[j] != height or j % LONGEST_RUN == 0
        height = s.row_start[j + 1] - s.row_start[j]
    start[runs] = s.thin
    s.owned.append(starts)
    s.runs, s.run_start = runs, start
    return 0


cdef int eliminate_thin(
    Structure s, const double* values, const uint8_t* included, double* L, Pivots* pivots,
    Deadline deadline,
) except -1 nogil:
    """`included` is NULL if all rows are."""
    cdef const int* place = s.entry_place
    cdef const int* source = s.entry_source
    cdef Progress progress = Progress(pivots[0], L, included, s.destination)
    cdef int k, run = 0
    memset(L - s.slots, 0, (s.slots + s.row_start[s.thin]) * sizeof(double))
    if included == NULL:
        for k in range(s.entry_start[s.thin]):
            L[place[k]] = values[source[k]]
    else:
        for k in range(s.entry_start[s.thin]):
            L[place[k]] = values[source[k]] * included[s.entry_row[k]]
    while run < s.runs and progress.pivots.failed < 0:
        if run:
            deadline.poll()
        eliminate_runs(s, &run, &progress)
    pivots[0] = progress.pivots
    return 0


cdef widened eliminate_runs(Structure s, int* run, Progress* shared) noexcept nogil:
    """From this run up to the next poll."""
    cdef Progress progress = shared[0]  # which the stores to L cannot change
    cdef int begin, end, length
    cdef double* column
    while run[0] < s.runs:
        begin, end = s.run_start[run[0]], s.run_start[run[0] + 1]
        column = progress.L + s.row_start[begin]
        length = s.row_start[begin + 1] - s.row_start[begin] - 1
        if length == 1:
            eliminate_run(1, begin, end, column, &progress)
        elif length == 2:
            eliminate_run(2, begin, end, column, &progress)
        elif length == 3:
            eliminate_run(3, begin, end, column, &progress)
        elif length == 4:
            eliminate_run(4, begin, end, column, &progress)
        elif length == 5:
            eliminate_run(5, begin, end, column, &progress)
        elif length == 6:
            eliminate_run(6, begin, end, column, &progress)
        else:
            eliminate_run(length, begin, end, column, &progress)
        run[0] += 1
        if progress.pivots.failed >= 0 or end % LONGEST_RUN == 0:
            break
    shared[0] = progress


cdef inline void eliminate_run(
    int length, int begin, int end, double* column, Progress* progress
) noexcept nogil:
    cdef const int* destination = progress.destination
    cdef double* L = progress.L
    cdef double[MOST_ENTRIES] entry
    cdef double scale, multiplier
    cdef int j, a, b
    for j in range(begin, end):
        if not accept(&progress.pivots, j, progress.pivots.value[j] + column[0]):
            return
        scale = progress.pivots.inverse[j]
        if progress.included != NULL:
            scale *= progress.included[j]
        for a in range(length):
            entry[a] = column[a + 1]
            keep_scalar()
        for a in range(length):
            column[a + 1] = multiplier = entry[a] * scale
            for b in range(a, length):
                L[destination[0]] -= multiplier * entry[b]
                destination += 1
        column += length + 1
    progress.destination = destination


cdef void forward_thin(Structure s, const double* L, double* x) noexcept nogil:
    forward_runs(s, L, x)


cdef widened forward_runs(Structure s, const double* L, double* x) noexcept nogil:
    cdef const int* rows = s.rows
    cdef int run, begin, end, length
    cdef int64_t first
    for run in range(s.runs):
        begin, end = s.run_start[run], s.run_start[run + 1]
        first = s.row_start[begin]
        length = s.row_start[begin + 1] - first - 1
        if length == 1:
            forward_run(1, begin, end, L + first, rows + first, x)
        elif length == 2:
            forward_run(2, begin, end, L + first, rows + first, x)
        elif length == 3:
            forward_run(3, begin, end, L + first, rows + first, x)
        elif length == 4:
            forward_run(4, begin, end, L + first, rows + first, x)
        elif length:
            forward_run(length, begin, end, L + first, rows + first, x)


cdef inline void forward_run(
    int length, int begin, int end, const double* L, const int* rows, double* x
) noexcept nogil:
    cdef Py_ssize_t j, a
    cdef double known
    for j in range(begin, end):
        known = x[j]
        for a in range(1, length + 1):
            x[rows[a]] -= L[a] * known
        L, rows = L + length + 1, rows + length + 1


cdef struct Backward:
    const double* inverse
    const int* order
    double* x
    double* out


cdef void backward_thin(
    Structure s, const double* L, const double* inverse, double* x, double* out
) noexcept nogil:
    """Also writes the result to `out`, in the matrix's order."""
    backward_runs(s, L, Backward(inverse, s.order, x, out))


cdef widened backward_runs(Structure s, const double* L, Backward sweep) noexcept nogil:
    cdef const int* rows = s.rows
    cdef int run, begin, end, length
    cdef int64_t last
    for run in range(s.runs - 1, -1, -1):
        begin, end = s.run_start[run], s.run_start[run + 1]
        last = s.row_start[end - 1]
        length = s.row_start[end] - last - 1
        if length == 1:
            backward_run(1, begin, end, L + last, rows + last, sweep)
        elif length == 2:
            backward_run(2, begin, end, L + last, rows + last, sweep)
        elif length == 3:
            backward_run(3, begin, end, L + last, rows + last, sweep)
        elif length == 4:
            backward_run(4, begin, end, L + last, rows + last, sweep)
        else:
            backward_run(length, begin, end, L + last, rows + last, sweep)


cdef inline void backward_run(
    int length, int begin, int end, const double* L, const int* rows, Backward sweep
) noexcept nogil:
    cdef Py_ssize_t j, a, p = 0
    cdef double known
    for j in range(end - 1, begin - 1, -1):
        known = sweep.x[j] * sweep.inverse[j]
        for a in range(length, 0, -1):  # the nearest row is the last to be known
            known -= L[p + a] * sweep.x[rows[p + a]]
            keep_scalar()
        sweep.x[j] = sweep.out[sweep.order[j]] = known
        p -= length + 1
