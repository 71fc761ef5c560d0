"""Approximate minimum degree ordering (Amestoy, Davis and Duff 1996).

Elimination is simulated on a quotient graph. An eliminated node becomes an *element* that stands
for the clique of its neighbours, so the graph never grows. A variable lists its elements and then
the variables that no element covers. Its degree is bounded above by adding, for each of its
elements e, the part of e outside the newest element. Variables with equal lists are merged and
eliminated together. Nodes of very high degree are set aside and ordered last.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport ints, longs
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._hubs cimport dense_degree
from boxqp.linalg._pacing cimport pace

import numpy as np

cnp.import_array()

cdef enum:
    NONE = -1

cdef int LOW_DEGREE = 6
cdef int CLEARLY_MORE = 2  # neighbours; where degrees are closer, the first choices matter

cdef enum State:
    VARIABLE
    ELEMENT
    ABSORBED  # an element inside a later one
    MERGED  # a variable that is eliminated with its `leader`
    DENSE

cdef struct Node:
    int64_t start  # of its list in the pool
    int64_t stamp  # for an element: the epoch plus its weight outside the newest element
    int length
    int elements  # how many entries of a variable's list are elements
    int weight  # how many variables it stands for; negated while in the newest element
    int degree  # for an element: the weight of its variables
    int next  # in a degree list or a hash bucket
    int previous  # in a degree list; or the hash bucket; or, once merged, the leader
    int state
    bint waits  # as a separator, which is in no degree list and is never merged

cdef struct Graph:
    Node* node
    int* pool
    int* by_degree
    int* by_hash
    int64_t used, capacity, epoch
    int n, remaining, least_degree, largest_element


def minimum_degree(indptr, indices, Deadline deadline not None, separators=None):
    """The elimination order for a symmetric pattern without its diagonal.

    Any `separators` count in the degrees, but follow the other nodes in the order given.
    """
    cdef Graph graph
    cdef int n = len(indptr) - 1, pivots = 0, pivot, k
    cdef const int* start = ints(indptr, n + 1)
    cdef const int* neighbour = ints(indices, start[n])
    graph.n, graph.capacity = n, <int64_t>(1.5 * start[n]) + 4 * <int64_t>n + 1
    nodes = np.empty(n * sizeof(Node) // 8 + 1, np.int64)
    pool, heads = np.empty(graph.capacity, np.int32), np.full(2 * n + 2, NONE, np.int32)
    sequence, order = np.empty(n, np.int32), np.empty(n, np.int32)
    graph.node, graph.pool = <Node*>longs(nodes, 0), ints(pool, 0)
    graph.by_degree = ints(heads, 0)
    graph.by_hash = graph.by_degree + n + 1
    cdef int* chosen = ints(sequence, n)
    cdef int* out = ints(order, n)
    cdef int late = 0 if separators is None else len(separators)
    cdef const int* separator = ints(separators, 0) if late else NULL
    with nogil:
        for k in range(n):
            graph.node[k].waits = False
        for k in range(late):
            graph.node[separator[k]].waits = True
        build(&graph, start, neighbour, deadline)
        pivots = eliminate_light(&graph, chosen)
        find_degrees(&graph, deadline)
        while graph.remaining > late:
            if pivots % 32 == 0:
                deadline.poll()
            while graph.by_degree[graph.least_degree] == NONE:
                graph.least_degree += 1
            pivot = chosen[pivots] = graph.by_degree[graph.least_degree]
            pivots += 1
            eliminate(&graph, pivot)
        for k in range(late):
            chosen[pivots + k] = separator[k]
        expand(&graph, chosen, pivots + late, out)
    return order


cdef int build(Graph* g, const int* start, const int* neighbour, Deadline deadline) except -1 nogil:
    cdef int i, k, dense = dense_degree(g.n, start, neighbour)
    cdef Node* node
    g.used = g.least_degree = g.largest_element = g.remaining = 0
    g.epoch = 1
    for i in range(g.n):
        pace(deadline, i)
        node = &g.node[i]
        node.start, node.length, node.elements, node.stamp = g.used, 0, 0, 0
        node.state, node.weight = DENSE, 0
        if start[i + 1] - start[i] > dense:
            continue
        for k in range(start[i], start[i + 1]):
            if start[neighbour[k] + 1] - start[neighbour[k]] <= dense:
                g.pool[g.used] = neighbour[k]
                g.used += 1
        node.length = node.degree = g.used - node.start
        node.state, node.weight = VARIABLE, 1
        g.remaining += 1
    return 0


cdef int eliminate_light(Graph* g, int* chosen) noexcept nogil:
    """Take the nodes of low degree whose neighbours all have clearly more, all at once.

    They would come first anyway, and one by one each would scan its neighbours' long lists.
    """
    cdef int i, k, count = 0
    cdef Node* node
    cdef Node* other
    for i in range(g.n):
        node = &g.node[i]
        if node.state != VARIABLE or node.waits or node.degree > LOW_DEGREE:
            continue
        for k in range(node.length):
            other = &g.node[g.pool[node.start + k]]
            if other.degree < node.degree + CLEARLY_MORE:
                break
        else:
            node.state, node.weight, chosen[count] = ELEMENT, 0, i
            count += 1
    g.remaining -= count
    return count


cdef int find_degrees(Graph* g, Deadline deadline) except -1 nogil:
    """Put the first elements ahead in each variable's list, and enlist it by its exact degree."""
    cdef int i, k, t, j
    cdef Node* node
    cdef Node* other
    cdef int* listed
    for i in range(g.n):
        pace(deadline, i)
        node = &g.node[i]
        if node.state != VARIABLE:
            continue
        listed, node.stamp, node.degree = g.pool + node.start, g.epoch, 0
        for k in range(node.length):
            j = listed[k]
            other = &g.node[j]
            if other.state == VARIABLE:
                node.degree += other.stamp != g.epoch
                other.stamp = g.epoch
                continue
            listed[k], listed[node.elements] = listed[node.elements], j
            node.elements += 1
            for t in range(other.length):
                j = g.pool[other.start + t]
                node.degree += g.node[j].stamp != g.epoch
                g.node[j].stamp = g.epoch
        g.epoch += 1
        enlist(g, i)
    return 0


cdef inline void enlist(Graph* g, int i) noexcept nogil:
    """A degree's list is a ring. The newest node goes first, which fills least, unless the degree
    is low. Those take turns, so a band is eliminated from both ends, in steps that can overlap."""
    cdef Node* node = &g.node[i]
    if node.waits:
        return
    cdef int head = g.by_degree[node.degree]
    if head == NONE:
        node.previous = node.next = i
    else:
        node.previous, node.next = g.node[head].previous, head
        g.node[node.previous].next = g.node[head].previous = i
    if head == NONE or node.degree > LOW_DEGREE:
        g.by_degree[node.degree] = i
    g.least_degree = min(g.least_degree, node.degree)


cdef inline void delist(Graph* g, int i) noexcept nogil:
    cdef Node* node = &g.node[i]
    if node.waits:
        return
    g.node[node.next].previous, g.node[node.previous].next = node.previous, node.next
    if g.by_degree[node.degree] == i:
        g.by_degree[node.degree] = NONE if node.next == i else node.next


cdef void eliminate(Graph* g, int pivot) noexcept nogil:
    cdef Node* element = &g.node[pivot]
    cdef Node* node
    cdef int k, i, kept = 0
    delist(g, pivot)
    g.remaining -= element.weight
    if g.used + min(element.degree, g.remaining) >= g.capacity:
        compact(g)
    form_element(g, pivot)
    cdef int* members = g.pool + element.start
    measure_overlaps(g, members, element.length)
    for k in range(element.length):
        prune(g, members[k], pivot)
    g.largest_element = max(g.largest_element, element.degree)
    g.epoch += g.largest_element + 1
    for k in range(element.length):
        if g.node[members[k]].weight and not g.node[members[k]].waits:
            merge_twins(g, g.node[members[k]].previous)
    for k in range(element.length):
        i = members[k]
        node = &g.node[i]
        if node.weight:
            node.weight = -node.weight
            node.degree = min(node.degree + element.degree, g.remaining) - node.weight
            enlist(g, i)
            members[kept] = i
            kept += 1
    element.length = kept
    g.used = element.start + kept


cdef void form_element(Graph* g, int pivot) noexcept nogil:
    """List the pivot's neighbours at the end of the pool, absorbing its elements."""
    cdef Node* element = &g.node[pivot]
    cdef Node* source
    cdef int k, t, i, count, degree = 0
    cdef int* own = g.pool + element.start
    cdef int* listed
    cdef int* out = g.pool + g.used
    element.weight = 0
    for k in range(element.elements + 1):
        if k < element.elements:
            source = &g.node[own[k]]
            if source.state != ELEMENT:
                continue
            source.state, listed, count = ABSORBED, g.pool + source.start, source.length
        else:
            listed, count = own + k, element.length - k
        for t in range(count):
            i = listed[t]
            if g.node[i].weight > 0:
                degree += g.node[i].weight
                g.node[i].weight = -g.node[i].weight
                delist(g, i)
                out[0] = i
                out += 1
    element.start, element.length = g.used, out - (g.pool + g.used)
    element.state, element.degree, element.stamp = ELEMENT, degree, 0


cdef void measure_overlaps(Graph* g, const int* members, int count) noexcept nogil:
    cdef int k, t
    cdef Node* node
    cdef Node* element
    for k in range(count):
        node = &g.node[members[k]]
        for t in range(node.elements):
            element = &g.node[g.pool[node.start + t]]
            if element.stamp < g.epoch:
                element.stamp = g.epoch + element.degree
            element.stamp += node.weight


cdef void prune(Graph* g, int i, int pivot) noexcept nogil:
    """Drop from a variable's list what the new element covers, and bound its other degree."""
    cdef Node* node = &g.node[i]
    cdef Node* other
    cdef int* listed = g.pool + node.start
    cdef int k, kept = 0, elements
    cdef int64_t degree = 0, outside
    cdef unsigned int digest = 0
    for k in range(node.elements):
        other = &g.node[listed[k]]
        if other.state != ELEMENT:
            continue
        outside = other.stamp - g.epoch
        if outside <= 0:
            other.state = ABSORBED
            continue
        degree += outside
        digest += listed[k]
        listed[kept] = listed[k]
        kept += 1
    elements = kept
    for k in range(node.elements, node.length):
        if g.node[listed[k]].weight > 0:
            degree += g.node[listed[k]].weight
            digest += listed[k]
            listed[kept] = listed[k]
            kept += 1
    if kept == 0 and not node.waits:  # only the new element is left, so it goes with the pivot
        g.node[pivot].degree += node.weight
        g.remaining += node.weight
        node.state, node.weight, node.previous = MERGED, 0, pivot
        return
    # The pivot, or an element that it absorbed, has left the list, so there is room.
    listed[kept] = listed[elements]
    listed[elements] = listed[0]
    listed[0] = pivot
    node.elements, node.length = elements + 1, kept + 1
    node.degree = min(node.degree, degree)
    if node.waits:
        return
    node.previous = digest % <unsigned int>g.n
    node.next = g.by_hash[node.previous]
    g.by_hash[node.previous] = i


cdef void merge_twins(Graph* g, int bucket) noexcept nogil:
    """Merge the variables of a hash bucket that have equal lists, and empty it."""
    cdef int i = g.by_hash[bucket], k
    cdef int* link
    cdef Node* node
    cdef Node* other
    cdef bint same
    g.by_hash[bucket] = NONE
    while i != NONE and g.node[i].next != NONE:
        node = &g.node[i]
        for k in range(1, node.length):
            g.node[g.pool[node.start + k]].stamp = g.epoch
        link = &node.next
        while link[0] != NONE:
            other = &g.node[link[0]]
            same = other.length == node.length and other.elements == node.elements
            k = 1
            while same and k < other.length:
                same = g.node[g.pool[other.start + k]].stamp == g.epoch
                k += 1
            if same:
                node.weight += other.weight
                other.state, other.weight, other.previous = MERGED, 0, i
                link[0] = other.next
            else:
                link = &other.next
        g.epoch += 1
        i = node.next


cdef void compact(Graph* g) noexcept nogil:
    """Slide the live lists to the front of the pool."""
    cdef int i, k
    cdef int64_t source = 0, target = 0
    cdef Node* node
    for i in range(g.n):  # a list's first entry makes way for its owner's name
        node = &g.node[i]
        if node.state <= ELEMENT and node.length:
            source = node.start
            node.start = g.pool[source]
            g.pool[source] = -1 - i
    source = 0
    while source < g.used:
        if g.pool[source] >= 0:
            source += 1
            continue
        node = &g.node[-1 - g.pool[source]]
        g.pool[source] = node.start
        node.start = target
        for k in range(node.length):
            g.pool[target + k] = g.pool[source + k]
        source += node.length
        target += node.length
    g.used = target


cdef void expand(Graph* g, const int* chosen, int pivots, int* order) noexcept nogil:
    """Each pivot, then the variables merged into it; the dense nodes come last."""
    cdef int i, k, leader, walker, following, count = 0
    for i in range(g.n):
        g.node[i].next = NONE
    for i in range(g.n):
        leader = i
        while g.node[leader].state == MERGED:
            leader = g.node[leader].previous
        walker = i
        while walker != leader:
            following = g.node[walker].previous
            g.node[walker].previous = leader
            walker = following
        if leader != i:
            g.node[i].next = g.node[leader].next
            g.node[leader].next = i
    for k in range(pivots):
        i = chosen[k]
        while i != NONE:
            order[count] = i
            count += 1
            i = g.node[i].next
    for i in range(g.n):
        if g.node[i].state == DENSE:
            order[count] = i
            count += 1
