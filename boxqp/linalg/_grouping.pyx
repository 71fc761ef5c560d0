"""Cut the columns of a factor into supernodes. Storing some zeros buys larger dense blocks."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport empty, ints, zeros

import numpy as np

cnp.import_array()

# What a supernode costs in a factorization and its solves, in cycles: of itself, for each entry,
# for each multiplication, and for each entry and each row of its update.
cdef double PER_BLOCK = 500, PER_ENTRY = 1.5, PER_PRODUCT = 0.1, PER_UPDATED = 0.8, PER_ROW = 25
cdef double CACHED = 250_000, PER_DISTANT_ENTRY = 4  # for a factor with more entries than that
cdef int NEIGHBOURHOOD = 2048  # thin columns whose data stays in the cache
cdef int CHAIN = 64  # levels


cdef class Grouping:
    """The columns of an `Elimination` in an order that gives the same factor.

    Attributes:
        sequence: Each column's former place.
        parent: Each column's parent in the tree, or -1.
        first, heights: Each supernode's first column and number of rows.
        thin: The number of leading columns that stay single. The others are in postorder.
    """

    cdef readonly object sequence, parent, first, heights
    cdef readonly int thin
    cdef readonly double flops


def group_fronts(elimination, int widest):
    """Keep the order, and merge runs of equal structure into their parents."""
    cdef int n = len(elimination.order), j = n, end, width = 0, height = 0, run, node = n
    cdef const int* parent = ints(elimination.parent, n)
    cdef const int* counts = ints(elimination.counts, n)
    firsts, heights = empty(n + 1, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
    cdef int* first = ints(firsts, 0)
    cdef int* tall = ints(heights, 0)
    cdef double needed = 0, run_needed, stored
    first[n] = n
    # From the root down, so that a run joins a supernode that is already complete above it.
    while j > 0:
        end = j
        j -= 1
        while j > 0 and end - j < widest and parent[j - 1] == j and counts[j - 1] == counts[j] + 1:
            j -= 1
        run = end - j
        run_needed = run * (counts[j] - (run - 1) / 2.0)
        stored = (width + run) * (height + run - (width + run - 1) / 2.0)
        if (
            width and width + run <= widest and end <= parent[end - 1] < end + width
            and worth_merging(width + run, stored - needed - run_needed, stored)
        ):
            width, height, needed = width + run, height + run, needed + run_needed
        else:
            width, height, needed = run, counts[j], run_needed
            node -= 1
        first[node], tall[node] = j, height
    cdef Grouping grouping = Grouping()
    grouping.sequence, grouping.parent = np.arange(n, dtype=np.int32), elimination.parent
    grouping.first, grouping.heights = firsts[node:], heights[node:]
    grouping.flops = elimination.flops
    return grouping


cdef inline bint worth_merging(int width, double padding, double entries) noexcept nogil:
    cdef double tolerated = 0.3 if width <= 8 else 0.15 if width <= 24 else 0.08
    return padding <= 16 or padding <= (tolerated if width <= 64 else 0.04) * entries


cdef struct Block:  # kept under its last column
    int width, height
    int child, sibling  # the tallest child comes first
    int last  # the column that it was merged into; in the end, its supernode's last
    float waste  # the cost of the zeros that it has taken on along its tallest children


def group_by_cost(elimination, int widest, int tallest_thin):
    """Put the thin columns first, and merge any other child into its parent where that pays."""
    cdef int n = len(elimination.order), j, place, node
    cdef const int* parent = ints(elimination.parent, n)
    cdef const int* counts = ints(elimination.counts, n)
    cdef Grouping grouping = Grouping()
    grouping.sequence, grouping.parent = empty(n, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
    firsts, heights = empty(n + 1, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
    levels, positions = zeros(n, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
    cdef int* sequence = ints(grouping.sequence, n)
    cdef int* first = ints(firsts, 0)
    cdef int* tall = ints(heights, 0)
    cdef int* level = ints(levels, 0)
    cdef int* position = ints(positions, 0)
    cdef int thin = find_levels(n, parent, counts, tallest_thin, level)
    if thin > NEIGHBOURHOOD:
        keep_neighbours_together(n, parent, level, position)
    sort_thin(n, counts, level, tallest_thin, thin, sequence)
    for j in range(thin):
        first[j], tall[j], position[sequence[j]] = j, counts[sequence[j]], j
    blocks = empty(<int64_t>n * sizeof(Block) if thin < n else 0, cnp.NPY_UINT8)
    cdef Block* block = <Block*>cnp.PyArray_DATA(blocks)
    place = node = thin
    if thin < n:
        per_entry = PER_ENTRY if elimination.entries <= CACHED else PER_DISTANT_ENTRY
        merge_blocks(n, parent, counts, level, widest, per_entry, block)
    for j in range(n):
        if level[j] < 0 and block[j].last == j:
            first[node], tall[node] = place, block[j].height
            place, node = place + block[j].width, node + 1
            block[j].child = place
    for j in range(n - 1, -1, -1):
        if level[j] < 0:
            block[j].last = block[block[j].last].last
            block[block[j].last].child -= 1
            position[j] = block[block[j].last].child
            sequence[position[j]] = j
    cdef int* new_parent = ints(grouping.parent, n)
    for j in range(n):
        new_parent[position[j]] = position[parent[j]] if parent[j] >= 0 else -1
    first[node] = n
    grouping.first, grouping.heights = firsts[: node + 1], heights[:node]
    grouping.thin, grouping.flops = thin, elimination.flops
    return grouping


cdef int find_levels(
    int n, const int* parent, const int* counts, int tallest, int* level
) noexcept nogil:
    """Give each thin column a level above its children's, and the others -1. Count the thin."""
    cdef int j, thin = 0
    for j in range(n):
        if counts[j] > tallest or level[j] < 0:
            level[j] = -1
        thin += level[j] >= 0
        if parent[j] >= 0 and level[parent[j]] >= 0:
            level[parent[j]] = max(level[parent[j]], level[j] + 1) if level[j] >= 0 else -1
    return thin


cdef void keep_neighbours_together(int n, const int* parent, int* level, int* rank) noexcept nogil:
    """Renumber the levels so that one part of the tree is done before the next.

    Long chains come last, and side by side, since each alone would keep the processor waiting.
    """
    cdef int j, seen = 0, lowest = 0, highest = 0
    for j in range(n):
        rank[j] = 0
    for j in range(n):
        if 0 <= level[j] < CHAIN:
            rank[j], seen = max(rank[j], lowest), seen + 1
            highest = max(highest, rank[j])
            lowest = lowest if seen % NEIGHBOURHOOD else highest + 1
            if parent[j] >= 0:
                rank[parent[j]] = max(rank[parent[j]], rank[j] + 1)
    for j in range(n):
        if level[j] >= 0:
            level[j] = rank[j] if level[j] < CHAIN else highest + 1 + level[j] - CHAIN


cdef int sort_thin(
    int n, const int* counts, const int* level, int tallest, int thin, int* sequence
) except -1:
    """By level, so that neighbours need not wait for each other, and within it by length."""
    scratch = zeros(2 * <int64_t>thin + tallest + 3, cnp.NPY_INT32)
    cdef int* by_length = ints(scratch, 0)
    cdef int* level_start = by_length + thin
    cdef int* length_start = level_start + thin + 1
    cdef int j, k
    for j in range(n):
        if level[j] >= 0:
            length_start[counts[j] + 1] += 1
            level_start[level[j] + 1] += 1
    for k in range(tallest):
        length_start[k + 1] += length_start[k]
    for k in range(thin):
        level_start[k + 1] += level_start[k]
    for j in range(n):
        if level[j] >= 0:
            by_length[length_start[counts[j]]] = j
            length_start[counts[j]] += 1
    for k in range(thin):
        j = by_length[k]
        sequence[level_start[level[j]]] = j
        level_start[level[j]] += 1
    return 0


cdef void merge_blocks(
    int n, const int* parent, const int* counts, const int* level, int widest, double per_entry,
    Block* block,
) noexcept nogil:
    """A child joins its parent while its zeros cost less than a supernode of its own would.

    Along a band every step adds a few, so there it is their sum that counts.
    """
    cdef int j, child, tallest
    cdef double waste
    cdef Block* own
    for j in range(n):
        block[j] = Block(1, counts[j], -1, -1, j, 0)
    for j in range(n):
        if level[j] >= 0:
            continue
        own = &block[j]
        child = own.child
        while child >= 0:
            waste = cost_of_zeros(&block[child], own.height, per_entry)
            if own.width + block[child].width <= widest and (
                waste == 0 or block[child].waste + waste <= cost_of_update(counts[child] - 1)
            ):
                own.waste = block[child].waste + waste if own.width == 1 else own.waste
                own.width += block[child].width
                own.height += block[child].width
                block[child].last = j
            child = block[child].sibling
        if parent[j] < 0:
            continue
        tallest = block[parent[j]].child
        if tallest < 0 or counts[j] >= counts[tallest]:
            own.sibling, block[parent[j]].child = tallest, j
        else:
            own.sibling, block[tallest].sibling = block[tallest].sibling, j


cdef inline double cost_of_zeros(Block* child, double height, double per_entry) noexcept nogil:
    """Of stretching the rows below a block to the height of its parent."""
    cdef double below = child.height - child.width
    return child.width * (height - below) * (
        per_entry + PER_PRODUCT * (height + below + child.width) / 2
    )


cdef inline double cost_of_update(double rows) noexcept nogil:
    return PER_BLOCK + rows * (PER_ROW + PER_UPDATED * rows / 2)
