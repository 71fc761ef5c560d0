"""The parts of a model that boxqp reads. Whatever is not listed here is refused, never skipped."""

from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core import base
from pyomo.core.base.block import BlockData
from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.kernel import block, constraint, expression, objective, parameter, suffix, variable

from boxqp.linalg.types import Flags

_READ = {
    *(base.Block, base.Var, base.Constraint, base.Objective, base.Suffix),
    *(block.IBlock, variable.IVariable, constraint.IConstraint, objective.IObjective),
    suffix.ISuffix,
}
# These ask nothing of a solution by themselves. A Reference to mixed kinds has the last type.
_INERT = {
    *(base.Param, base.Set, base.RangeSet, base.SetOf, base.Expression, base.ExternalFunction),
    *(base.BooleanVar, base.BuildAction, base.BuildCheck),
    *(parameter.IParameter, expression.IExpression, IndexedComponent),
}
# Likewise, but by name, which saves importing their packages.
_INERT_ELSEWHERE = {
    "pyomo.core.base.connector.Connector",
    "pyomo.dae.contset.ContinuousSet",
    "pyomo.network.port.Port",
}
# Starts, scales and hints. None changes which points are feasible, or which is best.
_HARMLESS_SUFFIXES = {
    *("dual", "rc", "slack", "lrc", "urc", "sstatus"),
    *("ipopt_zL_in", "ipopt_zU_in", "ipopt_zL_out", "ipopt_zU_out"),
    *("scaling_factor", "priority", "direction", "BigM", "LocalVars"),
}
_ADVICE = {
    "Disjunct": "apply TransformationFactory('gdp.bigm') or 'gdp.hull'",
    "Disjunction": "apply TransformationFactory('gdp.bigm') or 'gdp.hull'",
    "LogicalConstraint": "apply TransformationFactory('core.logical_to_linear')",
    "Complementarity": "apply one of the transformations 'mpec.*'",
    "Arc": "apply TransformationFactory('network.expand_arcs')",
    "DerivativeVar": "apply TransformationFactory('dae.finite_difference') or 'dae.collocation'",
    "Integral": "apply TransformationFactory('dae.finite_difference') or 'dae.collocation'",
    "SOSConstraint": "state it with binary variables, as Piecewise does with pw_repn='INC'",
}
_ANY_ADVICE = "state it with variables and constraints, or remove it"


def check_components(model: Any) -> None:
    if not isinstance(model, BlockData | block.IBlock):
        raise TypeError(f"expected a Pyomo model or a single block, not {type(model).__name__}")
    if isinstance(model, BlockData) and not model.parent_component().is_constructed():
        raise ValueError(f"model '{model.name}' is abstract: solve model.create_instance()")
    if not model.active:
        raise ValueError(f"block '{model.name}' is deactivated, which leaves nothing to solve")
    kinds = model.collect_ctypes(active=True)
    for kind in sorted(kinds - _READ - _INERT, key=lambda kind: kind.__name__):
        if f"{kind.__module__}.{kind.__name__}" not in _INERT_ELSEWHERE:
            for component in model.component_data_objects(kind, active=True):
                raise IncompatibleModelError(
                    f"boxqp cannot solve a model with the {kind.__name__} '{component.name}':"
                    f" {_ADVICE.get(kind.__name__, _ANY_ADVICE)}"
                )
    for kind in kinds & {base.Suffix, suffix.ISuffix}:
        for table in model.component_objects(kind, active=True):
            _check_suffix(table)


def _check_suffix(table: Any) -> None:
    """Other solvers read sosno, ref and their like as part of the problem."""
    exported = table.direction & base.Suffix.EXPORT
    if exported and len(table) and table.local_name not in _HARMLESS_SUFFIXES:
        raise IncompatibleModelError(
            f"boxqp does not know what the exported Suffix '{table.name}' asks of a solution:"
            " state that with variables and constraints, or deactivate the suffix"
        )


def active_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(base.Objective, active=True))
    if len(objectives) > 1:
        raise IncompatibleModelError(
            f"boxqp takes one objective, but '{objectives[0].name}' and '{objectives[1].name}'"
            " are both active: deactivate one"
        )
    return objectives[0] if objectives else None


def active_constraints(model: Any) -> list[Any]:
    constraints = list(model.component_data_objects(base.Constraint, active=True))
    templates = {kind for kind in set(map(type, constraints)) if hasattr(kind, "template_expr")}
    if templates:
        for row in constraints:
            if type(row) in templates:
                _ = row.expr  # Pyomo then builds the row's own expression
    return constraints


def integer_mask(variables: list[Any]) -> Flags | None:
    """Which variables are whole, or None if all are continuous."""
    discrete = [j for j, column in enumerate(variables) if not column.is_continuous()]
    if not discrete:
        return None
    checked: set[int] = set()
    for j in discrete:
        domain = getattr(variables[j], "domain", None)  # in a kernel model it is implied
        if domain is not None and id(domain) not in checked:
            _check_domain(variables[j], domain)
            checked.add(id(domain))
    mask = np.zeros(len(variables), dtype=bool)
    mask[discrete] = True
    return mask


def _check_domain(column: Any, domain: Any) -> None:
    *ends, step = domain.get_interval()
    if step != 1 or any(end is not None and end % 1 for end in ends):
        raise IncompatibleModelError(
            f"'{column.name}' is discrete, but its domain {domain!s:.60} is no interval of whole"
            " numbers: choose among its values with binary variables"
        )
