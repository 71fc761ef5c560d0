"""Put the caller's arguments together as a QP, checking that they fit one another."""

from libc.math cimport INFINITY, isfinite

from boxqp._qp cimport QP
from boxqp.inputs._checks cimport (
    finite_matrix,
    finite_vector,
    limit_vector,
    symmetric_matrix,
    weight_vector,
)
from boxqp.linalg._matrix cimport Matrix

import numpy as np

from boxqp.inputs.coercion import real_array
from boxqp.inputs.cones import UnsupportedCones, checked_cones, revised_cones
from boxqp.inputs.integers import integer_mask
from boxqp.linalg._matrix import zero_matrix


def assemble(P, q, A, l, u, lb, ub, r=0.0, maximize=False, integer=None, cones=None):
    cdef Matrix hessian, rows
    cdef Py_ssize_t n
    rows = None if A is None else finite_matrix("A", A)
    if P is None:
        cones = checked_cones(cones, None)
        n = _count_variables(rows, cones, q=q, lb=lb, ub=ub)
        hessian = zero_matrix(n, n)
    else:
        hessian = symmetric_matrix("P", P)
        n = hessian.rows
    if rows is None and (l is not None or u is not None):
        _refuse_limits_without_rows(l=l, u=u)
    rows = _fit_rows(rows, n)
    cost = finite_vector("q", q, n)
    if type(r) is not float or not isfinite(r):
        r = _constant(r)
    if maximize is not False and _flag("maximize", maximize):
        hessian, cost, r = _negated(hessian), _negated_vector(cost), -r
    if integer is not None:
        integer = integer_mask(integer, n)
    if cones is not None and (cones := checked_cones(cones, n)) and integer is not None:
        raise UnsupportedCones(
            "cones cannot stand beside integer variables: leave out one of the two,"
            " or use a solver for mixed-integer cone programs"
        )
    return QP.__new__(
        QP,
        hessian,
        cost,
        rows,
        limit_vector("l", l, rows.rows, -INFINITY),
        limit_vector("u", u, rows.rows, INFINITY),
        limit_vector("lb", lb, n, -INFINITY),
        limit_vector("ub", ub, n, INFINITY),
        r,
        maximize,
        None,
        integer,
        cones,
    )


def revise(QP qp not None, P, q, A, l, u, lb, ub, cones=None):
    """`qp` with each argument that is not None replaced. The others stay the same objects."""
    hessian, cost, rows = qp.P, qp.q, qp.A
    if P is not None:
        hessian = symmetric_matrix("P", P)
        _require_shape("P", hessian, qp.P)
        hessian = _negated(hessian) if qp.maximize else hessian
    if q is not None:
        cost = finite_vector("q", q, qp.n)
        cost = _negated_vector(cost) if qp.maximize else cost
    if A is not None:
        rows = _fit_rows(finite_matrix("A", A), qp.n)
        _require_shape("A", rows, qp.A)
    return QP(
        hessian,
        cost,
        rows,
        qp.l if l is None else limit_vector("l", l, qp.m, -INFINITY),
        qp.u if u is None else limit_vector("u", u, qp.m, INFINITY),
        qp.lb if lb is None else limit_vector("lb", lb, qp.n, -INFINITY),
        qp.ub if ub is None else limit_vector("ub", ub, qp.n, INFINITY),
        qp.r,
        qp.maximize,
        qp.rho,
        qp.integer,
        qp.cones if cones is None else revised_cones(qp.cones, cones, qp.n),
    )


def penalize(QP qp not None, rho):
    """`qp` with its rows penalized instead of imposed."""
    if qp.cones is not None:
        raise UnsupportedCones(
            "cones cannot stand beside penalized rows: give each violation a variable of its own"
        )
    weights = weight_vector("rho", rho, qp.m)
    if qp.crossed() and (crossed := np.flatnonzero((qp.l > qp.u) & (weights < INFINITY))).size:
        i = crossed[0]
        raise ValueError(
            f"l[{i}] = {qp.l[i]} lies above u[{i}] = {qp.u[i]} in a penalized row:"
            " give each limit a row of its own"
        )
    return qp.replace(rho=weights)


def _count_variables(Matrix rows, cones, **vectors):
    if rows is not None and rows.columns:
        return rows.columns
    for name, value in vectors.items():
        array = real_array(name, value, missing=0.0)
        if array.ndim:
            return array.size
    if cones is not None:
        return cones.matrix.columns
    if vectors["q"] is None:
        raise ValueError("P and q are both None, and nothing else gives the number of variables")
    return 1


cdef Matrix _fit_rows(Matrix rows, Py_ssize_t n):
    if rows is not None and rows.columns == n:
        return rows
    if rows is None or rows.rows == rows.columns == 0:
        return zero_matrix(0, n)
    raise ValueError(
        f"A has shape ({rows.rows}, {rows.columns}), but must have {n} columns,"
        " one for each variable"
    )


def _refuse_limits_without_rows(**limits):
    for name, value in limits.items():
        if value is not None and real_array(name, value, missing=0.0).size:
            raise ValueError(f"{name} limits the rows of A, which is None: bounds on x are {name}b")


cdef _require_shape(str name, Matrix new, Matrix old):
    if (new.rows, new.columns) != (old.rows, old.columns):
        raise ValueError(
            f"{name} has shape ({new.rows}, {new.columns}), but an update must keep the shape"
            f" ({old.rows}, {old.columns}): make a new Solver to change it"
        )


cdef _constant(r):
    array = real_array("r", r)
    if array.size != 1 or not np.isfinite(array).all():
        raise ValueError(f"r must be one finite number, not {r!r:.60}")
    return float(array.item())


cdef _flag(str name, value):
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


cdef Matrix _negated(Matrix matrix):
    return matrix.with_values(0.0 - matrix.data)


cdef _negated_vector(vector):
    result = 0.0 - vector
    result.flags.writeable = False
    return result
