"""The settings of a solve, checked when they are made."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, fields
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, get_args

import numpy as np

from boxqp.result import Iterate, restore_fields

MethodName = Literal["auto", "box", "dense", "working_set", "interior", "block_pivot", "simplex"]
Search = Literal["local", "multistart", "global"]
LinearSolver = Literal["auto", "native", "cholmod"]
VERTEX_CHOICES = ("auto", True, False)
CHOICES = {
    "method": get_args(MethodName),
    "search": get_args(Search),
    "linear_solver": get_args(LinearSolver),
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """What every solve accepts as keyword arguments, or all together as `settings=`.

    Attributes:
        method: The algorithm; "auto" chooses by the problem's structure.
        tol: The largest relative residual, on the unscaled data, that counts as solved.
        max_iter: The most iterations; None leaves it to the method.
        time_limit: The most seconds; None is no limit.
        search: "local" ends at the first local minimum; "multistart" looks for lower ones;
            "global" proves the lowest. Integer variables imply "global".
        starts: How many walks the multistart search takes; None is its default.
        executor: Where those walks, or a global search's subtrees, run;
            None is the calling thread.
        seed: Seeds every random choice.
        linear_solver: The sparse Cholesky code: ours, or CHOLMOD through scikit-sparse.
        verbose: Print an iteration table.
        callback: Called with each `Iterate`; it stops the solve by returning True.
        gap: A global search ends once its bound is within this share of the objective.
        absolute_gap: Or once it is this near; None is what rounding in the objective allows.
        vertex: Whether a linear program ends at a vertex; "auto" does unless that is slow.
    """

    method: MethodName = "auto"
    tol: float = 1e-8
    max_iter: int | None = None
    time_limit: float | None = None
    search: Search = "local"
    starts: int | None = None
    executor: Executor | None = None
    seed: int = 0
    linear_solver: LinearSolver = "auto"
    verbose: bool = False
    callback: Callable[[Iterate], Any] | None = None
    gap: float = 1e-4
    absolute_gap: float | None = None
    vertex: bool | Literal["auto"] = "auto"

    def __post_init__(self) -> None:
        for name, valid in CHOICES.items():
            value = getattr(self, name)
            if not isinstance(value, str) or value not in valid:
                raise ValueError(f"unknown {name} {value!r}{suggest(value, valid)}")
        _check_type("tol", self.tol, Real, "a number")
        if not 0 < self.tol < 1:
            raise ValueError(f"tol must lie between 0 and 1, not {self.tol!r}")
        _check_amount("seed", self.seed, Integral, "an integer")
        if self.starts is not None or self.executor is not None:
            self._check_search()
        if self.max_iter is not None:
            _check_amount("max_iter", self.max_iter, Integral, "an integer or None")
        if self.time_limit is not None:
            _check_amount("time_limit", self.time_limit, Real, "a number of seconds or None")
        _check_amount("gap", self.gap, Real, "a number")
        if self.absolute_gap is not None:
            _check_amount("absolute_gap", self.absolute_gap, Real, "a number or None")
        if not isinstance(self.vertex, bool | np.bool_ | str) or self.vertex not in VERTEX_CHOICES:
            raise ValueError(f"vertex must be 'auto', True or False, not {self.vertex!r}")
        if not isinstance(self.verbose, int | np.bool_):
            raise TypeError(f"verbose must be True or False, not {self.verbose!r}")
        if self.callback is not None and not callable(self.callback):
            raise TypeError(f"callback must be a function or None, not {self.callback!r}")

    def _check_search(self) -> None:
        check_executor(self.executor)
        if self.starts is not None:
            _check_amount("starts", self.starts, Integral, "an integer or None")
            if self.search != "multistart":
                raise ValueError("starts has no effect without search='multistart'")
        if self.search == "local":
            raise ValueError("executor has no effect without search='multistart' or 'global'")


def make_settings(options: Mapping[str, Any]) -> Settings:
    """Settings from keyword arguments, with a suggestion for a name that is not known.

    `settings` may hold a `Settings`, whose fields the other arguments replace.
    """
    if not options:
        return DEFAULTS
    if "settings" in options:
        changes = dict(options)
        base = changes.pop("settings")
        if base is None:
            return make_settings(changes)
        if not isinstance(base, Settings):
            advice = ": pass it as **settings" if isinstance(base, Mapping) else ""
            raise TypeError(f"settings must be a boxqp.Settings, not {type(base).__name__}{advice}")
        if not changes:
            return base
        options = {name: getattr(base, name) for name in NAMES} | changes
    for name in options:
        if name in ("maximize", "r"):
            raise TypeError(f"{name} is not a setting: use solve(Problem(..., {name}=...))")
        if name not in NAMES:
            raise TypeError(f"unknown setting {name!r}{suggest(name, NAMES)}")
    return Settings(**options)


def check_executor(executor: object) -> None:
    if executor is not None and not isinstance(executor, Executor):
        advice = ": pass its get_executor()" if hasattr(executor, "get_executor") else ""
        raise TypeError(
            "executor must be a concurrent.futures.Executor or None,"
            f" not {type(executor).__name__}{advice}"
        )


def suggest(word: object, valid: Iterable[str]) -> str:
    valid, text = list(valid), str(word).lower()
    nearest = get_close_matches(text, valid, n=1) or [v for v in valid if v in text]
    guess = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"{guess} The choices are {', '.join(map(repr, valid))}"


def _check_type(name: str, value: object, kind: type, description: str) -> None:
    # Asking an abstract type is slow, so the plain types go first.
    if type(value) is int or (type(value) is float and kind is Real):
        return
    if isinstance(value, bool) or not isinstance(value, kind):
        raise TypeError(f"{name} must be {description}, not {value!r}")


def _check_amount(name: str, value: Any, kind: type, description: str) -> None:
    _check_type(name, value, kind, description)
    if not value >= 0:
        raise ValueError(f"{name} must be zero or more, not {value!r}")


Settings.__setstate__ = restore_fields  # type: ignore[attr-defined]
NAMES = tuple(field.name for field in fields(Settings))
DEFAULTS = Settings()
