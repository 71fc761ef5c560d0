"""A product of half-lines and second-order cones, with the scaling of Nesterov and Todd.

Write J = diag(1, -I), det v = v'Jv, and u o v = (u'v, u0 v1 + v0 u1), whose unit is e = (1, 0).
For s and z inside a cone, one symmetric W that maps the cone onto itself has W z = W^-1 s:

    W = eta [w0, w1'; w1, I + w1 w1' / (1 + w0)],    W^2 = eta^2 (2 w w' - J),

where eta^4 = det s / det z, and w is s / sqrt(det s) + J z / sqrt(det z), scaled to det w = 1.
Steps are stated as W^-1 ds and W dz. Both then start from that common `centre`, which stays
well inside the cone however near s and z are to its boundary.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints

cnp.import_array()


cdef inline double tail_product(const double* u, const double* v, int size) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(1, size):
        total += u[i] * v[i]
    return total


cdef inline double determinant(const double* v, int size) noexcept nogil:
    """It is not positive unless v is inside the cone."""
    cdef double tail = sqrt(tail_product(v, v, size))
    return (v[0] - tail) * (fabs(v[0]) + tail)


cdef inline void boost(
    const double* w, double sign, double factor, const double* v, double* out, int size
) noexcept nogil:
    """factor W v / eta, or with a sign of -1 the same for the inverse. `out` may be v."""
    cdef double along = tail_product(w, v, size), head = v[0]
    cdef double share = sign * head + along / (1 + w[0])
    cdef int i
    out[0] = factor * (w[0] * head + sign * along)
    for i in range(1, size):
        out[i] = factor * (v[i] + share * w[i])


cdef class ProductCone:
    """Vectors hold the entries of the half-lines, then those of each cone.

    On the central path s o z is a common multiple of e, times the cone's weight. The `degree` is
    the sum of the weights, with one for each half-line.
    """

    def __cinit__(self, int lines, starts, weights):
        self.lines, self.cones, self.owned = lines, len(starts) - 1, [starts, weights]
        self.weight, self.degree = doubles(weights, self.cones), lines + weights.sum()
        self.start = ints(starts, self.cones + 1)
        self.size = lines + self.start[self.cones]
        self.w = <double*>allocate(self.owned, self.size, cnp.NPY_FLOAT64)
        self.centre = <double*>allocate(self.owned, self.size, cnp.NPY_FLOAT64)
        self.eta = <double*>allocate(self.owned, self.cones, cnp.NPY_FLOAT64)
        self.determinant = <double*>allocate(self.owned, self.cones, cnp.NPY_FLOAT64)

    cdef bint scale(self, const double* s, const double* z) noexcept nogil:
        """Find W, unless rounding has put s or z on the boundary."""
        cdef int i, k, b, size
        cdef double of_s, of_z, gamma, root, s0, z0, to_s, to_z
        for i in range(self.lines):
            if not (s[i] > 0 and z[i] > 0 and s[i] * z[i] < INFINITY):
                return False
            self.w[i] = sqrt(s[i] / z[i])
            self.centre[i] = self.w[i] * z[i]
        for k in range(self.cones):
            b, size = self.lines + self.start[k], self.start[k + 1] - self.start[k]
            of_s, of_z = sqrt(determinant(s + b, size)), sqrt(determinant(z + b, size))
            if not 0 < of_s * of_z < INFINITY:
                return False
            self.eta[k], self.determinant[k] = sqrt(of_s / of_z), of_s * of_z
            root, of_s, of_z = sqrt(of_s * of_z), 1 / of_s, 1 / of_z
            s0, z0 = s[b] * of_s, z[b] * of_z
            gamma = s0 * z0 + tail_product(s + b, z + b, size) * of_s * of_z
            gamma = sqrt((1 + max(gamma, 1.0)) / 2)
            to_s = root / (s0 + z0 + 2 * gamma)
            to_s, to_z = to_s * (gamma + z0) * of_s, to_s * (gamma + s0) * of_z
            of_s, of_z = of_s / (2 * gamma), of_z / (2 * gamma)
            for i in range(b + 1, b + size):
                self.w[i] = s[i] * of_s - z[i] * of_z
                self.centre[i] = to_s * s[i] + to_z * z[i]
            self.w[b] = sqrt(1 + tail_product(self.w + b, self.w + b, size))
            self.centre[b] = gamma * root
        return True

    cdef void apply(self, const double* v, double* out) noexcept nogil:
        cdef int i, k, b
        for i in range(self.lines):
            out[i] = v[i] * self.w[i]
        for k in range(self.cones):
            b = self.lines + self.start[k]
            boost(self.w + b, 1, self.eta[k], v + b, out + b, self.start[k + 1] - self.start[k])

    cdef void apply_inverse(self, const double* v, double* out) noexcept nogil:
        cdef int i, k, b, size
        for i in range(self.lines):
            out[i] = v[i] / self.w[i]
        for k in range(self.cones):
            b, size = self.lines + self.start[k], self.start[k + 1] - self.start[k]
            boost(self.w + b, -1, 1 / self.eta[k], v + b, out + b, size)

    cdef double aim(
        self, const double* ds, const double* dz, double target, double* out
    ) noexcept nogil:
        """Solve centre o out = centre o centre + ds o dz - target e. Returns ds'dz."""
        cdef int i, k, b, size
        cdef const double* c = self.centre
        cdef double total = 0, head, inverse
        for i in range(self.lines):
            total += ds[i] * dz[i]
            out[i] = c[i] + (ds[i] * dz[i] - target) / c[i]
        for k in range(self.cones):
            b, size = self.lines + self.start[k], self.start[k + 1] - self.start[k]
            head = ds[b] * dz[b] + tail_product(ds + b, dz + b, size)
            total, inverse = total + head, 1 / c[b]
            for i in range(b + 1, b + size):
                out[i] = ds[b] * dz[i] + dz[b] * ds[i]
            head = c[b] * (head - self.weight[k] * target) - tail_product(c + b, out + b, size)
            head /= self.determinant[k]
            out[b] = c[b] + head
            for i in range(b + 1, b + size):
                out[i] = c[i] + (out[i] - head * c[i]) * inverse
        return total

    cdef double approach(self, const double* d) noexcept nogil:
        """The inverse of the longest step along d from the centre; zero if there is no end."""
        cdef int i, k, b, size
        cdef const double* c = self.centre
        cdef double fastest = 0, root, head, share, squares
        for i in range(self.lines):
            if -d[i] > fastest * c[i]:
                fastest = -d[i] / c[i]
        for k in range(self.cones):
            # Map the centre to e, from where the step ends by the least eigenvalue of d.
            b, size = self.lines + self.start[k], self.start[k + 1] - self.start[k]
            root, squares = sqrt(self.determinant[k]), 0
            head = (c[b] * d[b] - tail_product(c + b, d + b, size)) / root
            share = (head + d[b]) / (c[b] + root)
            for i in range(b + 1, b + size):
                squares += (d[i] - share * c[i]) * (d[i] - share * c[i])
            fastest = max(fastest, (sqrt(squares) - head) / root)
        return fastest


cdef inline double tail_norm(const double* v, int size) noexcept nogil:
    """Safe where the squares would overflow or vanish."""
    cdef double total = tail_product(v, v, size), largest = 0
    cdef int i
    if 1e-280 < total < 1e280 or total != total:
        return sqrt(total)
    for i in range(1, size):
        largest = max(largest, fabs(v[i]))
    total = 0
    for i in range(1, size if largest else 0):
        total += (v[i] / largest) * (v[i] / largest)
    return largest * sqrt(total)


def tail_norms(v, starts):
    """norm(v[1:]) in each cone."""
    cdef int k, cones = len(starts) - 1
    cdef const int* start = ints(starts, cones + 1)
    cdef const double* value = doubles(v, start[cones])
    result = empty(cones, cnp.NPY_FLOAT64)
    cdef double* out = doubles(result, 0)
    for k in range(cones):
        out[k] = tail_norm(value + start[k], start[k + 1] - start[k])
    return result


def project(v, starts):
    """The nearest point of the cones."""
    cdef int i, k, b, cones = len(starts) - 1
    cdef const int* start = ints(starts, cones + 1)
    cdef const double* value = doubles(v, start[cones])
    result = empty(start[cones], cnp.NPY_FLOAT64)
    cdef double* out = doubles(result, 0)
    cdef double tail, share
    for k in range(cones):
        b = start[k]
        tail = tail_norm(value + b, start[k + 1] - b)
        share = 1 if tail <= value[b] else 0 if tail <= -value[b] else (1 + value[b] / tail) / 2
        for i in range(b + 1, start[k + 1]):
            out[i] = share * value[i]
        out[b] = max(value[b], tail_norm(out + b, start[k + 1] - b))
    return result
