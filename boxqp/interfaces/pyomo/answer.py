"""A result in terms of the model's components."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.common.collections import ComponentMap
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common.util import NoDualsError, NoReducedCostsError, NoSolutionError
from pyomo.core.base import Suffix
from pyomo.core.kernel.block import IBlock
from pyomo.core.kernel.suffix import import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager

from boxqp.interfaces.pyomo.translation import Reading
from boxqp.result import Result, Status

SUFFIXES = "dual", "rc", "ipopt_zL_out", "ipopt_zU_out"
_MOST_NAMES = 10
# Pyomo 6.10.1 renamed the class.
_Loader: Any = getattr(solution_loader, "SolutionLoader", None) or (
    solution_loader.SolutionLoaderBase
)


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """How a solve of `model` ended. `tol` is the tolerance that was asked for."""

    model: Any
    qp: Reading
    result: Result
    tol: float
    log: str

    @property
    def has_point(self) -> bool:
        """Whether there is a solution, or a best point so far, to load."""
        return self.result.certificate is None and bool(np.isfinite(self.result.x).all())

    @property
    def feasible(self) -> bool:
        return self.has_point and self.result.primal_residual <= self.tol

    @property
    def incumbent(self) -> float | None:
        return self.result.objective if self.feasible and self.qp.objective is not None else None

    @property
    def bound(self) -> float | None:
        """A value that no feasible point improves on. A local optimum proves none."""
        if self.qp.objective is None:
            return None
        if self.result.status is Status.OPTIMAL:
            return self.result.objective
        return -self.qp.sense * np.inf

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
        z = self.result.z
        part = {"rc": z, "ipopt_zL_out": np.minimum(z, 0), "ipopt_zU_out": np.maximum(z, 0)}[name]
        return zip(self.qp.variables, self._rates(part), strict=True)

    def message(self) -> str:
        """The result's message, with a certificate spelled out in the model's names."""
        proof, qp = self.result.certificate, self.qp
        if proof is None:
            return self.result.message
        if proof.ray is not None:
            moving = _list([f"'{v.name}'" for v in _largest(qp.variables, proof.ray)])
            return f"The objective improves without end along a ray that moves {moving}."
        if proof.crossed is not None:
            kind, i = proof.crossed
            name = (qp.variables if kind == "bound" else qp.constraints)[i].name
            return f"No point is feasible: the lower limit of '{name}' lies above its upper limit."
        names = [f"'{c.name}'" for c in _largest(qp.constraints, proof.y)]
        names += [f"the bounds of '{v.name}'" for v in _largest(qp.variables, proof.z)]
        return f"No point is feasible: the conflict is in {_list(names)}."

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
        self._require_point(NoDualsError)
        return _select(dict(self._answer.duals()), cons_to_load)

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        self._require_point(NoReducedCostsError)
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
        unfilled = set(SUFFIXES)
        for suffix in import_suffixes(self._answer.model):
            suffix.clear()
            if suffix.local_name in unfilled:
                unfilled.remove(suffix.local_name)
                suffix.update(self._answer.suffix(suffix.local_name))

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


def _largest(components: list[Any], weights: Any) -> list[Any]:
    """The components of nonzero weight, heaviest first: one more than a message names."""
    order = np.argsort(-np.abs(weights), kind="stable")[: _MOST_NAMES + 1]
    return [components[i] for i in order if weights[i]]


def _list(names: list[str]) -> str:
    return ", ".join(names[:_MOST_NAMES]) + (" and others" if len(names) > _MOST_NAMES else "")
