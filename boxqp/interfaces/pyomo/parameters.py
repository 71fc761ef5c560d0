"""The numbers in a model's expressions that can change while the expressions stay.

They are mutable Params, fixed variables, and expressions of those. Each coefficient that is read
from a model is a literal times one slot of this table, so new values need no new reading.
"""

from typing import Any

import numpy as np
from pyomo.common.numeric_types import native_types, value
from pyomo.core.expr.numeric_expr import NPV_DivisionExpression, NPV_ProductExpression

from boxqp.linalg.types import Floats

Coefficient = tuple[float, int]  # a literal and a slot
ONE = 0  # the slot of a coefficient that is only a literal


class Parameters:
    """Each slot holds an earlier one, multiplied or divided by the value of a node."""

    def __init__(self) -> None:
        self._values = [1.0]
        self._recipes: list[tuple[Any, int, bool]] = []
        self._slots: dict[tuple[int, int, bool], int] = {}

    def __getitem__(self, slot: int) -> float:
        return self._values[slot]

    def number(self, node: Any) -> Coefficient:
        """A node without free variables, with exactly the value that Pyomo gives it."""
        return self._scaled(1.0, ONE, node, divide=False)

    def times(self, literal: float, slot: int, node: Any) -> Coefficient:
        # A rule builds its own h / 2 for each row. Taken apart, they all share the slot of h.
        while type(node) in (NPV_ProductExpression, NPV_DivisionExpression):
            divide = type(node) is NPV_DivisionExpression
            node, factor = node.args
            literal, slot = self._scaled(literal, slot, factor, divide)
        return self._scaled(literal, slot, node, divide=False)

    def over(self, literal: float, slot: int, node: Any) -> Coefficient:
        return self._scaled(literal, slot, node, divide=True)

    def refresh(self) -> None:
        """Take the values that the nodes have now."""
        self._values = [1.0]
        for recipe in self._recipes:
            self._append(*recipe)

    def as_array(self) -> Floats:
        return np.array(self._values)

    def _scaled(self, literal: float, slot: int, node: Any, divide: bool) -> Coefficient:
        if type(node) in native_types:
            return literal / float(node) if divide else literal * float(node), slot
        key = id(node), slot, divide
        if key not in self._slots:
            self._append(node, slot, divide)
            self._recipes.append((node, slot, divide))
            self._slots[key] = len(self._recipes)
        return literal, self._slots[key]

    def _append(self, node: Any, earlier: int, divide: bool) -> None:
        number = float(value(node))
        self._values.append(self._values[earlier] * (1 / number if divide else number))
