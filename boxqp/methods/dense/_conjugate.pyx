"""A basis Z of the null space with Z'PZ = D, updated in O(n^2) (Bunch and Kaufman 1980).

The paper's D has blocks of order 1 and 2. Here each 2x2 block is turned to its eigenvectors as
it arises, and the vectors are scaled, so that Z falls into three stacks on which D is I, -I and
0. Any orthogonal change within a stack keeps D. So one reflection of each stack makes a linear
form vanish on all but one of its vectors, and what is left to do concerns a block of order three
at most, which is diagonalized from P itself:

- To add a constraint (section 4), the form is its normal, and the block loses one vector.
- To drop one (section 5), the form is Pz for the new direction z, which joins the block.
"""

from libc.math cimport fabs, sqrt
from scipy.linalg.cython_blas cimport dgemm

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport Workspace
from boxqp.methods.dense._vectors cimport (
    Rotation,
    add_combination,
    add_multiple,
    add_to_each,
    clear,
    concentrate,
    copy,
    diagonalizing,
    dot,
    norm,
    products,
    remove_span,
    rotate,
    rotate_strided,
    scale,
    swap,
    vector_at,
)

cdef double NO_CURVATURE = 5e-14  # relative to `curvature_size`; within the verifier's margin
cdef double STRAY = 1e-5  # the share of |P| that every direction is taken to meet
cdef double PARALLEL = 1e-7  # vectors this close to dependent have lost too many digits
cdef double PIVOT_SHARE = 0.6404  # (1 + sqrt(17)) / 8, which minimizes the bound on growth
cdef int SLAB = 64  # vectors multiplied by P between two looks at the clock


cdef class ConjugateBasis(Workspace):
    def __cinit__(self, int n):
        cdef Py_ssize_t square = <Py_ssize_t>n * n
        cdef int kind
        self.n = n
        self.reserve(5 * square + 11 * n + 4)
        self.row_size, self.weights, self.work = self.take(n), self.take(n + 4), self.take(n)
        self.block, self.images = self.take(4 * n), self.take(4 * n)
        self.pending, self.reduced = self.take(square), self.take(square)
        for kind in range(3):
            self.Z[kind] = self.take(square)

    cdef void use(self, Matrix P):
        """Take a dense P. The basis is invalid until `factorize`."""
        cdef int n = self.n, i, j
        self.P, self.damaged = P, True
        clear(self.row_size, n)
        for i in range(n):
            for j in range(n):
                self.row_size[j] += fabs(vector_at(P.value, i, n)[j])
        self.P_norm = largest(self.row_size, n)

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        """Px, at a cost that falls with the number of fixed variables."""
        cdef int n = self.n, j, nonzeros = 0
        clear(out, n)
        if self.P_norm == 0:
            return
        for j in range(n):
            nonzeros += x[j] != 0
        if 2 * nonzeros > n:
            add_combination(1, self.P.value, n, n, x, out)
            return
        for j in range(n):
            if x[j] != 0:
                add_multiple(x[j], vector_at(self.P.value, j, n), out, n)

    cdef int factorize(self, const double* V, int size, Deadline deadline) except -1 nogil:
        """Start afresh from an orthonormal basis, by diagonal pivoting (section 7)."""
        cdef int n = self.n, i
        self.damaged, self.updates = True, 0
        self.count[FLAT] = self.count[POSITIVE] = self.count[NEGATIVE] = 0
        if self.P_norm == 0:
            copy(V, self.Z[FLAT], <Py_ssize_t>size * n)
            self.count[FLAT] = size
        else:
            copy(V, self.pending, <Py_ssize_t>size * n)
            for i in range(size):
                scale(1 / sqrt(curvature_size(self, vector_at(V, i, n))),
                      vector_at(self.pending, i, n), n)
            reduce_hessian(self, size, deadline)
            while size:
                deadline.poll()
                size = take_pivot(self, size)
        self.damaged = False
        return 0

    cdef void restrict(self, const double* normal, int variable) noexcept nogil:
        """Keep the directions orthogonal to `normal`; for NULL, those that fix the variable."""
        cdef int n = self.n, kind, i
        gather_block(self, normal, variable)
        if self.held == 0:
            self.damaged = True
            return
        if self.held > 1:
            orthonormalize_block(self)
            evaluate_form(self, self.block, self.held, normal, variable)
            concentrate(self.block, self.held, n, self.weights, self.held - 1, self.work)
        self.held -= 1
        settle_block(self)
        if normal == NULL:
            for kind in range(3):
                for i in range(self.count[kind]):
                    vector_at(self.Z[kind], i, n)[variable] = 0

    cdef void extend(self, const double* direction) noexcept nogil:
        self.multiply(direction, self.images)
        gather_block(self, self.images, 0)
        copy(direction, vector_at(self.block, self.held, self.n), self.n)
        self.held += 1
        orthonormalize_block(self)
        settle_block(self)

    cdef double drift(self) noexcept nogil:
        """How far Z'PZ is from D (section 9), on one combination that involves every vector."""
        cdef int n = self.n, kind, i
        cdef double worst = 0, sign, unit
        if self.P_norm == 0:
            return 0
        clear(self.work, n)
        for kind in range(3):
            unit = 1 / sqrt(self.P_norm) if kind == FLAT else 1
            for i in range(self.count[kind]):
                add_multiple(unit * probe(i), vector_at(self.Z[kind], i, n), self.work, n)
        self.multiply(self.work, self.images)
        for kind in range(3):
            unit = 1 / sqrt(self.P_norm) if kind == FLAT else 1
            sign = (kind == POSITIVE) - (kind == NEGATIVE)
            products(self.Z[kind], self.count[kind], n, self.images, self.weights)
            for i in range(self.count[kind]):
                worst = max(worst, fabs(unit * self.weights[i] - sign * probe(i)))
        return worst


cdef inline double probe(int i) noexcept nogil:
    """Weights between 1 and 2 without a pattern that errors could share."""
    return 1 + (0.6180339887498949 * i) % 1


cdef double curvature_size(ConjugateBasis self, const double* z) noexcept nogil:
    """A bound on |z|'|P||z| that also allows for stray entries in z."""
    cdef int j
    cdef double total = 0, stray = STRAY * self.P_norm
    for j in range(self.n):
        total += z[j] * z[j] * (self.row_size[j] + stray)
    return total


cdef void push(ConjugateBasis self, const double* z, double curvature) noexcept nogil:
    cdef int n = self.n, kind = FLAT, _repeat
    if fabs(curvature) > NO_CURVATURE * curvature_size(self, z):
        kind = POSITIVE if curvature > 0 else NEGATIVE
    cdef double* slot = vector_at(self.Z[kind], self.count[kind], n)
    copy(z, slot, n)
    if kind == FLAT:
        # Flat directions may be mixed freely, so they are kept orthonormal.
        for _repeat in range(2):
            remove_span(self.Z[FLAT], self.count[FLAT], n, slot, self.weights)
        curvature = dot(slot, slot, n)
        if not curvature > PARALLEL * PARALLEL * dot(z, z, n):
            self.damaged = True
            return
    scale(1 / sqrt(fabs(curvature)), slot, n)
    self.count[kind] += 1


cdef void evaluate_form(
    ConjugateBasis self, const double* stack, int count, const double* normal, int variable
) noexcept nogil:
    cdef int i
    if normal != NULL:
        products(stack, count, self.n, normal, self.weights)
        return
    for i in range(count):
        self.weights[i] = vector_at(stack, i, self.n)[variable]


cdef void gather_block(ConjugateBasis self, const double* normal, int variable) noexcept nogil:
    """Move to the block the one vector of each stack on which the form cannot be made zero."""
    cdef int n = self.n, kind, count
    self.held = 0
    self.updates += 1
    for kind in range(3):
        count = self.count[kind]
        if count == 0:
            continue
        evaluate_form(self, self.Z[kind], count, normal, variable)
        if concentrate(self.Z[kind], count, n, self.weights, count - 1, self.work) != 0:
            copy(vector_at(self.Z[kind], count - 1, n), vector_at(self.block, self.held, n), n)
            self.count[kind] -= 1
            self.held += 1


cdef void orthonormalize_block(ConjugateBasis self) noexcept nogil:
    cdef int n = self.n, i, _repeat
    cdef double before, after
    cdef double* z
    for i in range(self.held):
        z = vector_at(self.block, i, n)
        before = norm(z, n)
        for _repeat in range(2):
            remove_span(self.block, i, n, z, self.weights)
        after = norm(z, n)
        if after > PARALLEL * before:
            scale(1 / after, z, n)
        else:
            self.damaged = True


cdef void settle_block(ConjugateBasis self) noexcept nogil:
    """Diagonalize the block by Jacobi's rotations, and give its vectors back to the stacks."""
    cdef int n = self.n, i, j, _sweep
    cdef double* z[4]
    cdef double* Pz[4]
    cdef Rotation turn
    cdef double widest
    for i in range(self.held):
        z[i], Pz[i] = vector_at(self.block, i, n), vector_at(self.images, i, n)
        self.multiply(z[i], Pz[i])
    for _sweep in range(6):
        widest = 0
        for i in range(self.held):
            for j in range(i):
                turn = diagonalizing(dot(z[j], Pz[j], n), dot(z[i], Pz[j], n), dot(z[i], Pz[i], n))
                rotate(turn, z[j], z[i], n)
                rotate(turn, Pz[j], Pz[i], n)
                widest = max(widest, fabs(turn.sine))
        if widest < 1e-9 or self.held == 2:
            break
    for i in range(self.held):
        push(self, z[i], dot(z[i], Pz[i], n))


cdef int reduce_hessian(ConjugateBasis self, int size, Deadline deadline) except -1 nogil:
    """Fill `reduced` with the products of the pending vectors in P."""
    cdef int n = self.n, first = 0, width
    cdef double one = 1, zero = 0
    cdef double* images = self.Z[FLAT]
    while first < size:
        deadline.poll()
        width = min(SLAB, size - first)
        dgemm("N", "N", &n, &width, &n, &one, self.P.value, &n,
              vector_at(self.pending, first, n), &n, &zero, images, &n)
        dgemm("T", "N", &size, &width, &n, &one, self.pending, &n, images, &n, &zero,
              vector_at(self.reduced, first, n), &n)
        first += width
    return 0


cdef inline double* entry(ConjugateBasis self, int i, int j) noexcept nogil:
    return vector_at(self.reduced, i, self.n) + j


cdef int take_pivot(ConjugateBasis self, int size) noexcept nogil:
    """Eliminate a 1x1 or 2x2 pivot, found by a rook's search. Returns the order that is left."""
    cdef int n = self.n, i, pivot = 0, partner, previous = -1
    cdef double coupling, previous_coupling = 0
    cdef Rotation turn
    for i in range(size):
        if fabs(entry(self, i, i)[0]) > fabs(entry(self, pivot, pivot)[0]):
            pivot = i
    while True:
        partner, coupling = -1, 0
        for i in range(size):
            if i != pivot and fabs(entry(self, pivot, i)[0]) > coupling:
                partner, coupling = i, fabs(entry(self, pivot, i)[0])
        if coupling <= NO_CURVATURE or fabs(entry(self, pivot, pivot)[0]) >= PIVOT_SHARE * coupling:
            if previous < 0 or max(coupling, fabs(entry(self, pivot, pivot)[0])) > NO_CURVATURE:
                return eliminate(self, pivot, size)
        if partner == previous or not coupling > previous_coupling:
            break
        previous, previous_coupling, pivot = pivot, coupling, partner
    if previous < 0:
        return eliminate(self, pivot, size)
    turn = diagonalizing(entry(self, previous, previous)[0], entry(self, previous, pivot)[0],
                         entry(self, pivot, pivot)[0])
    rotate(turn, vector_at(self.pending, previous, n), vector_at(self.pending, pivot, n), n)
    rotate(turn, entry(self, previous, 0), entry(self, pivot, 0), size)
    rotate_strided(turn, entry(self, 0, previous), n, entry(self, 0, pivot), n, size)
    size = eliminate(self, max(previous, pivot), size)
    return eliminate(self, min(previous, pivot), size)


cdef int eliminate(ConjugateBasis self, int pivot, int size) noexcept nogil:
    cdef int n = self.n, last = size - 1, i
    cdef double* z = vector_at(self.pending, last, n)
    cdef double* couplings = entry(self, last, 0)
    if pivot != last:
        swap(vector_at(self.pending, pivot, n), z, n)
        swap(entry(self, pivot, 0), couplings, size)
        for i in range(size):
            entry(self, i, pivot)[0], entry(self, i, last)[0] = (
                entry(self, i, last)[0], entry(self, i, pivot)[0]
            )
    cdef double curvature = couplings[last]
    if fabs(curvature) > NO_CURVATURE and largest(couplings, last) > 0:
        add_to_each(-1 / curvature, couplings, z, self.pending, last, n)
        for i in range(last):
            add_multiple(-couplings[i] / curvature, couplings, entry(self, i, 0), last)
    push(self, z, curvature if fabs(curvature) > NO_CURVATURE else 0)
    return last
