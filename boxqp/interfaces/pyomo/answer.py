"""A result in terms of the model's components."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import isfinite
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.base import Suffix
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager

from boxqp.interfaces.pyomo.explanation import explain
from boxqp.interfaces.pyomo.translation import Reading, Translation
from boxqp.linalg.types import Floats
from boxqp.result import Result, Status
from boxqp.settings import Settings

SUFFIXES = "dual", "rc", "slack", "ipopt_zL_out", "ipopt_zU_out"
# Pyomo 6.10.1 renamed the class.
_Loader: Any = getattr(solution_loader, "SolutionLoader", None) or (
    solution_loader.SolutionLoaderBase
)


@dataclass(frozen=True, eq=False)
class Answer:
    """How a solve of `model` ended.

    Attributes:
        settings: Those that were asked for.
        margins: Each constraint's lower and upper limit less its body.
    """

    model: Any
    qp: Reading
    result: Result
    settings: Settings
    margins: tuple[Floats, Floats]
    log: str

    @cached_property
    def integer(self) -> int:
        """How many of the variables are whole."""
        mask = self.qp.integer if isinstance(self.qp, Translation) else None
        return 0 if mask is None else int(mask.sum())

    @property
    def nodes(self) -> int | None:
        """How many nodes a global search took, or None if there was none."""
        return self.result.iterations if self.integer or self.settings.search == "global" else None

    @cached_property
    def has_point(self) -> bool:
        """Whether there is a solution, or a best point so far, to load."""
        result = self.result
        if result.certificate is not None or not np.isfinite(result.x).all():
            return False
        return self.nodes is None or (isfinite(result.objective) and self._meets_limits)

    @property
    def has_multipliers(self) -> bool:
        return self.has_point and not self.integer

    @property
    def feasible(self) -> bool:
        return self.has_point and self._meets_limits

    @property
    def _meets_limits(self) -> bool:
        return self.result.primal_residual <= self.settings.tol

    @property
    def incumbent(self) -> float | None:
        return self.result.objective if self.feasible and self.qp.objective is not None else None

    @property
    def bound(self) -> float | None:
        """A value that no feasible point improves on. A local optimum proves none."""
        if self.qp.objective is None:
            return None
        if self.nodes is None and self.result.status is Status.OPTIMAL:
            return self.result.objective
        return self.result.bound

    @cached_property
    def message(self) -> str:
        return explain(self.qp, self.result)

    @property
    def suffixes(self) -> tuple[str, ...]:
        """Those of `SUFFIXES` that this answer fills."""
        return SUFFIXES if self.has_multipliers else ("slack",)

    def values(self) -> Iterator[tuple[Any, float]]:
        return zip(self.qp.variables, self.result.x.tolist(), strict=True)

    def duals(self) -> Iterator[tuple[Any, float]]:
        return zip(self.qp.constraints, self._rates(self.result.y), strict=True)

    def reduced_costs(self) -> Iterator[tuple[Any, float]]:
        return self.suffix("rc")

    def suffix(self, name: str) -> Iterator[tuple[Any, float]]:
        """The values of one of `SUFFIXES`. Ipopt's two split the reduced costs by bound."""
        if name == "dual":
            return self.duals()
        if name == "slack":
            return zip(self.qp.constraints, self._slacks(), strict=True)
        z = self.result.z
        part = {"rc": z, "ipopt_zL_out": np.minimum(z, 0), "ipopt_zU_out": np.maximum(z, 0)}[name]
        return zip(self.qp.variables, self._rates(part), strict=True)

    def _slacks(self) -> list[float]:
        """The limit less the body, as other solvers give it; of two limits, the farther."""
        below, above = self.margins
        from_above = np.isfinite(above) & (np.isinf(below) | (above > -below))
        return (np.where(from_above, above, below) + 0.0).tolist()

    def _rates(self, multipliers: Any) -> list[float]:
        """Pyomo's multiplier is the derivative of the stated objective by the active limit."""
        return (0.0 - self.qp.sense * multipliers).tolist()


class Loader(_Loader):
    """Hands out an answer. It stays valid when the solver goes on to other solves."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer

    def get_number_of_solutions(self) -> int:
        return int(self._answer.has_point)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        self._require_point(NoSolutionError)
        values = ComponentMap(self._answer.values())
        values.update((v, v.value) for v in vars_to_load or () if v.fixed and v not in values)
        return _select(values, vars_to_load)

    get_primals = get_vars  # its name before Pyomo 6.10.1

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> Any:
        self._require_multipliers(NoDualsError)
        return _select(dict(self._answer.duals()), cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        self._require_multipliers(NoReducedCostsError)
        return _select(ComponentMap(self._answer.reduced_costs()), vars_to_load)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        self._require_point(NoSolutionError)
        everything = vars_to_load is None
        pairs = self._answer.values() if everything else self.get_vars(vars_to_load).items()
        for variable, value in pairs:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def load_import_suffixes(self) -> None:
        self._require_point(NoSolutionError)
        unfilled = set(self._answer.suffixes)
        for suffix in import_suffixes(self._answer.model):
            suffix.clear()
            if suffix.local_name in unfilled:
                unfilled.remove(suffix.local_name)
                suffix.update(self._answer.suffix(suffix.local_name))

    def _require_multipliers(self, error: type[Exception]) -> None:
        if not self._answer.has_multipliers:
            raise error

    def _require_point(self, error: type[Exception]) -> None:
        if not self._answer.has_point:
            raise error


def import_suffixes(model: Any) -> list[Any]:
    """The suffixes that await values from a solver, outer blocks' first."""
    if isinstance(model, IBlock):
        return list(import_suffix_generator(model))
    return [s for s in model.component_objects(Suffix, active=True) if s.import_enabled()]


def _select(values: Any, wanted: Sequence[Any] | None) -> Any:
    if wanted is None:
        return values
    chosen = type(values)()
    for component in wanted:
        if component not in values:
            raise KeyError(
                f"'{component.name}' took no part in the solve: it was fixed, inactive or unused"
            )
        chosen[component] = values[component]
    return chosen
