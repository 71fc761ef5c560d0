"""The matrix [[P, A'], [A, 0]], and units in which its rows are of equal size."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt

from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._pacing cimport pace

from boxqp.linalg._saddle import saddle_matrix

cnp.import_array()


def augmented(Matrix P not None, Matrix A not None, Deadline deadline=None):
    """Without the zeros of a dense P or A."""
    return saddle_matrix(P.compressed(deadline), A.compressed(deadline), deadline)


def equilibrate(Matrix K not None, units, int passes, double spread, Deadline deadline=None):
    """Improve s in place, so that each row of diag(s) K diag(s) has size one.

    The size is the largest entry (Ruiz 2001) for a `spread` of one. Otherwise it is the geometric
    mean of that and the smallest, taken to be at most `spread` times smaller.
    Rows are taken in turn, which converges faster than taking them all at once.
    """
    cdef double* unit = doubles(units, K.rows)
    cdef const int* row = K.row
    cdef const double* value = K.value
    cdef double largest, smallest, entry, narrowing = 1 / spread
    cdef Py_ssize_t j, k
    with nogil:
        for _ in range(passes):
            for j in range(K.rows):
                pace(deadline, j)
                largest, smallest = 0, INFINITY
                for k in range(K.start[j], K.start[j + 1]):
                    entry = fabs(value[k])
                    entry = sqrt(entry) if row[k] == j else entry * unit[row[k]]
                    largest = max(largest, entry)
                    smallest = min(smallest, entry if entry > 0 else INFINITY)
                if largest == 0:
                    continue
                if spread > 1:
                    largest = sqrt(largest * max(smallest, largest * narrowing))
                unit[j] = min(max(1 / largest, 1e-30), 1e30)
