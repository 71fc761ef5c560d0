"""CHOLMOD through scikit-sparse, whose versions 0.4 and 0.5 have different interfaces."""

import ctypes
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Flags, Floats, Ints

CANCELLED = 4e-15  # a pivot this far below its diagonal entry has no digit left


def import_cholmod() -> ModuleType:
    try:
        from sksparse import cholmod
    except ImportError as error:
        raise ImportError(
            "linear_solver='cholmod' needs scikit-sparse: install SuiteSparse and boxqp's"
            " 'cholmod' extra, or use linear_solver='native'"
        ) from error
    return cholmod


_speaking = threading.RLock()  # the filters of warnings and SuiteSparse's printer are global


@contextmanager
def _quietly(cholmod: ModuleType) -> Iterator[None]:
    """A matrix that is singular or indefinite is an answer to us, and nothing to warn of.

    Under version 0.5, CHOLMOD itself prints too, and only SuiteSparse's own switch stops that.
    """
    library = _suitesparse(cholmod.__file__) if hasattr(cholmod, "CholeskyFactor") else None
    with _speaking, warnings.catch_warnings(action="ignore", category=cholmod.CholmodWarning):
        if library is None:
            yield
            return
        printer = ctypes.c_void_p(library.SuiteSparse_config_printf_func_get())
        library.SuiteSparse_config_printf_func_set(None)
        try:
            yield
        finally:
            library.SuiteSparse_config_printf_func_set(printer)


@cache
def _suitesparse(extension: str) -> ctypes.CDLL | None:
    try:
        library = ctypes.CDLL(extension)
        library.SuiteSparse_config_printf_func_get.restype = ctypes.c_void_p
    except (AttributeError, OSError):
        return None
    return library


class CholmodFactor:
    """A `Cholesky` in which a row that is left out becomes a row of the identity."""

    def __init__(self, M: Matrix, members: Ints | None = None) -> None:
        self._cholmod = import_cholmod()
        self._members = np.arange(M.rows, dtype=np.int32) if members is None else members
        # Each entry of the lower triangle holds its place in M's values, counted from one.
        places = M.with_values(np.arange(1.0, M.stored + 1)).to_sparse()
        places = places if members is None else places[:, members][members]
        lower = sp.csc_matrix(sp.tril(places, -1) + sp.eye_array(len(self._members)))
        lower.sort_indices()
        self._source = lower.data.astype(np.intp) - 1
        self._columns = np.repeat(np.arange(lower.shape[0]), np.diff(lower.indptr))
        self._lower = lower
        self._factor: Any = None

    def factorize(
        self,
        M: Matrix,
        deadline: Deadline,
        shift: Floats | None = None,
        included: Flags | None = None,
    ) -> bool:
        deadline.check()
        self._last = M, deadline, shift, included
        lower, members = self._lower, self._members
        self._kept = np.ones(len(members), bool) if included is None else included[members]
        diagonal = M.diagonal() if shift is None else M.diagonal() + shift
        diagonal = np.where(self._kept, diagonal[members], 1.0)
        if M.stored:
            lower.data[:] = M.data[self._source]
        if included is not None:
            lower.data *= self._kept[lower.indices] & self._kept[self._columns]
        lower.data[lower.indptr[:-1]] = diagonal
        if not len(members):
            return True
        try:
            with _quietly(self._cholmod):
                if hasattr(self._cholmod, "CholeskyFactor"):
                    return self._factorize_with_version_5()
                return self._factorize_with_version_4(diagonal)
        except self._cholmod.CholmodNotPositiveDefiniteError:
            return False

    def _factorize_with_version_5(self) -> bool:
        lower = sp.csc_array(self._lower)
        if self._factor is None:
            self._factor = self._cholmod.CholeskyFactor(lower, lower=True)
        self._factor.factorize(lower, ldl=False)
        self._solve = self._factor.solve
        return True

    def _factorize_with_version_4(self, diagonal: Floats) -> bool:
        if self._factor is None:
            self._factor = self._solve = self._cholmod.analyze(self._lower)
        self._factor.cholesky_inplace(self._lower)
        # Its simplicial L D L' goes on past a negative pivot.
        return bool(np.all(self._factor.D() > CANCELLED * np.abs(diagonal[self._factor.P()])))

    def solve(self, rhs: Floats) -> Floats:
        solution = np.zeros(len(rhs))
        if len(self._members):
            with _quietly(self._cholmod):
                solution[self._members] = self._solve(np.where(self._kept, rhs[self._members], 0.0))
        return solution

    def breakdown_direction(self) -> Floats:
        # scikit-sparse gives no access to the part of a factor that precedes a failure.
        M, deadline, shift, included = self._last
        ours = StaticFactor(analyse(M, deadline, self._members, uses=1))
        if not ours.factorize(M, deadline, shift, included):
            return ours.breakdown_direction()
        # Only rounding divides the two codes, so the matrix is singular: find its null vector.
        direction = ours.solve(np.cos(np.arange(M.rows, dtype=float)))
        return direction / np.abs(direction).max()
