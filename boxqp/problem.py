"""The problem as the user states it."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from boxqp.inputs.assembly import assemble
from boxqp.inputs.cones import Cones
from boxqp.inputs.names import checked_names
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats


class Problem:
    """Minimize (or maximize) x'Px/2 + q'x + r subject to l <= Ax <= u and lb <= x <= ub.

    The data is checked and copied, and cannot be changed afterwards. P and A read back as
    arrays if they were given dense, and otherwise as CSC arrays (of zeros, if they were None).
    Absent limits read back as infinities. `P`, `q`, `A`, `l`, `u`, `lb` and `ub` are those of
    `solve_qp`.

    Args:
        r: The objective's constant.
        maximize: Whether the objective is to be as high as possible.
        name: The problem's name in a file.
        variable_names: For files and messages; by default x0, x1, ...
        row_names: The same; by default c0, c1, ...
        integer: The variables that must be whole, by a mask of booleans or by their indices.
            It reads back as a mask.
        cones: Pairs (G, h), each asking that v = Gx + h has v[0] >= norm(v[1:]). They read back
            as `Cones` or None.
    """

    __slots__ = ("_name", "_qp", "_row_names", "_variable_names")

    def __init__(
        self,
        P: Any,
        q: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        r: float = 0.0,
        maximize: bool = False,
        *,
        name: str = "",
        variable_names: Iterable[str] | None = None,
        row_names: Iterable[str] | None = None,
        integer: Any = None,
        cones: Any = None,
    ) -> None:
        self._qp = assemble(P, q, A, l, u, lb, ub, r, maximize, integer, cones)
        if not isinstance(name, str):
            raise TypeError(f"name must be a string, not {name!r:.60}")
        self._name = name
        self._variable_names = checked_names("variable_names", variable_names, self.n)
        self._row_names = checked_names("row_names", row_names, self.m)

    @property
    def n(self) -> int:
        """The number of variables."""
        return self._qp.n

    @property
    def m(self) -> int:
        """The number of rows."""
        return self._qp.m

    @property
    def P(self) -> Any:
        matrix = _readable(self._qp.P)
        return -matrix if self.maximize else matrix

    @property
    def q(self) -> Floats:
        return 0.0 - self._qp.q if self.maximize else self._qp.q

    @property
    def A(self) -> Any:
        return _readable(self._qp.A)

    @property
    def l(self) -> Floats:  # noqa: E743
        return self._qp.l

    @property
    def u(self) -> Floats:
        return self._qp.u

    @property
    def lb(self) -> Floats:
        return self._qp.lb

    @property
    def ub(self) -> Floats:
        return self._qp.ub

    @property
    def r(self) -> float:
        return self._qp.as_stated(0.0)

    @property
    def maximize(self) -> bool:
        return self._qp.maximize

    @property
    def integer(self) -> Flags:
        return np.zeros(self.n, bool) if self._qp.integer is None else self._qp.integer

    @property
    def cones(self) -> Cones | None:
        return self._qp.cones

    @property
    def name(self) -> str:
        return self._name

    @property
    def variable_names(self) -> tuple[str, ...]:
        if self._variable_names is None:
            self._variable_names = tuple(f"x{j}" for j in range(self.n))
        return self._variable_names

    @property
    def row_names(self) -> tuple[str, ...]:
        if self._row_names is None:
            self._row_names = tuple(f"c{i}" for i in range(self.m))
        return self._row_names

    # A pickle holds the constructor's arguments, so it depends on no internal class, and the
    # arrays, which a transport may hand over writable or unaligned, are checked and copied again.
    def __getstate__(self) -> dict[str, Any]:
        public = ("P", "q", "A", "l", "u", "lb", "ub", "r", "maximize", "name", "integer")
        names = {"variable_names": self._variable_names, "row_names": self._row_names}
        state = {key: getattr(self, key) for key in public} | names
        return state if self.cones is None else state | {"cones": self.cones}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Problem.__init__(self, **state)

    def __repr__(self) -> str:
        sense = "maximize" if self.maximize else "minimize"
        title = f" {self._name!r}" if self._name else ""
        cones = "" if self.cones is None else f", with {len(self.cones)} cones"
        return f"<boxqp.Problem{title}: {sense} over {self.n} variables and {self.m} rows{cones}>"


def _readable(matrix: Matrix) -> Any:
    # SciPy changes a sparse matrix's structure in place, so the user gets a copy.
    return matrix.data if matrix.is_dense else matrix.to_sparse().copy()
