"""Units for the variables and rows that come from P and A, and forget those that the user chose.

They bring the logarithms of the entries near zero in the least-squares sense (Curtis and Reid's
criterion), with one more unknown for the objective. The rows and the objective are fitted first,
so their scales drop out exactly. The fit stops after a few passes on purpose: at its end, a
solution that decays along a chain would have entries of one size, which no method can compute.
"""

cimport numpy as cnp
from libc.math cimport exp2
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport doubles, frozen, zeros
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._scalar cimport keep_scalar

cnp.import_array()

cdef int PASSES = 4


cdef inline double exponent(double value) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(double))
    return <int>((bits >> 52) & 0x7ff) - 1023


cdef void add_exponents(
    Matrix M, double* of_rows, double* of_columns, double* in_rows, double* in_columns
) noexcept nogil:
    """Add each nonzero's exponent, and one, to the totals of its row and its column."""
    cdef Py_ssize_t i, j, k
    cdef double power
    for i in range(M.rows if M.is_dense else 0):
        for j in range(M.columns):
            if M.value[i * M.columns + j] != 0:
                power = exponent(M.value[i * M.columns + j])
                of_rows[i], of_columns[j] = of_rows[i] + power, of_columns[j] + power
                in_rows[i], in_columns[j] = in_rows[i] + 1, in_columns[j] + 1
    for j in range(0 if M.is_dense else M.columns):
        for k in range(M.start[j], M.start[j + 1]):
            if M.value[k] != 0:
                i, power = M.row[k], exponent(M.value[k])
                of_rows[i], of_columns[j] = of_rows[i] + power, of_columns[j] + power
                in_rows[i], in_columns[j] = in_rows[i] + 1, in_columns[j] + 1


cdef void add_across(Matrix M, const double* of_columns, double* to_rows) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(M.rows if M.is_dense else 0):
        total = 0
        for j in range(M.columns):
            total += (M.value[i * M.columns + j] != 0) * of_columns[j]
        to_rows[i] += total
    for j in range(0 if M.is_dense else M.columns):
        for k in range(M.start[j], M.start[j + 1]):
            to_rows[M.row[k]] += (M.value[k] != 0) * of_columns[j]


cdef void add_down(Matrix M, const double* of_rows, double* to_columns) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double total
    for i in range(M.rows if M.is_dense else 0):
        for j in range(M.columns):
            to_columns[j] += (M.value[i * M.columns + j] != 0) * of_rows[i]
    for j in range(0 if M.is_dense else M.columns):
        total = 0
        for k in range(M.start[j], M.start[j + 1]):
            total += of_rows[M.row[k]] if M.value[k] != 0 else 0
            keep_scalar()
        to_columns[j] += total


def natural_units(Matrix P not None, Matrix A not None):
    """The units of (x, y). That of a row's value is the inverse of its multiplier's.

    It is zero for a variable or a row that has no entries. The array is shared and read-only.
    """
    findings = A.findings_with(P)
    if "units" not in findings:
        findings["units"] = frozen(fit_units(P, A))
    return findings["units"]


cdef object fit_units(Matrix P, Matrix A):
    cdef Py_ssize_t n = A.columns, m = A.rows, size = n + m, j
    units, storage = zeros(size, cnp.NPY_FLOAT64), zeros(3 * size + 4 * n, cnp.NPY_FLOAT64)
    cdef double* power = doubles(units, 0)
    cdef double* in_A = doubles(storage, 0)  # the sum of the exponents, by column and by row
    cdef double* count_A = in_A + size
    cdef double* total = count_A + size
    cdef double* in_P = total + size
    cdef double* count_P = in_P + n
    cdef double objective, entries, count
    with nogil:
        add_exponents(A, in_A + n, in_A, count_A + n, count_A)
        add_exponents(P, in_P, count_P + n, count_P, count_P + 2 * n)
        for _ in range(PASSES):
            fit_rows(A, in_A, count_A, power, total)
            objective = entries = 0
            for j in range(n):
                objective -= in_P[j] + 2 * count_P[j] * power[j]
                entries += count_P[j]
            objective /= max(entries, 1.0)
            memset(total, 0, n * sizeof(double))
            add_down(A, power + n, total)
            add_down(P, power, total)
            for j in range(n):
                # An entry of P has two factors, which move at once: each takes half of its error.
                total[j] += in_A[j] + in_P[j] + count_P[j] * (objective - power[j])
                power[j] = -total[j] / max(count_A[j] + 2 * count_P[j], 1.0)
        fit_rows(A, in_A, count_A, power, total)
        for j in range(size):
            count = count_A[j] + (count_P[j] if j < n else 0)
            power[j] = exp2(min(max(power[j], -1000.0), 1000.0)) if count else 0
    return units


cdef void fit_rows(
    Matrix A, const double* exponents, const double* count, double* power, double* total
) noexcept nogil:
    cdef Py_ssize_t n = A.columns, i
    memcpy(total + n, exponents + n, A.rows * sizeof(double))
    add_across(A, power, total + n)
    for i in range(n, n + A.rows):
        power[i] = -total[i] / max(count[i], 1.0)
