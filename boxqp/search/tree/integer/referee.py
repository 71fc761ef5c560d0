"""What the compiled search asks of the user's problem, in the units of its model."""

from dataclasses import dataclass

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model


@dataclass(slots=True)
class Referee:
    model: Model
    incumbent: Incumbent
    fixed: FixedIntegers
    deadline: Deadline

    def standing(self) -> tuple[float, Floats | None]:
        """The cutoff and the incumbent, with zeros for the model's own variables."""
        model, best = self.model, None
        if self.incumbent.x is not None:
            best = np.zeros(model.qp.n)
            best[: len(model.columns)] = self.incumbent.x / model.columns
        return self.incumbent.cutoff / model.unit, best

    def take(self, point: Floats, is_tight: bool) -> None:
        """Offer a point whose integers are whole. The rest is solved again if it is in doubt."""
        x = self._stated(point)
        is_taken = is_tight and self.incumbent.offer(x)
        if is_taken and not self.model.shift[~self.model.integer].any():
            return
        if (solved := self.fixed(x, self.deadline)) is not None:
            self.incumbent.offer(solved)

    def walk_from(self, point: Floats) -> None:
        """Local search from a relaxation's point."""
        self.incumbent.improve_from(self._stated(point), self.deadline)

    def settle(self, point: Floats) -> float:
        """A bound for the point's integers. Its other entries may be infinite."""
        x, bound = self.fixed.settle(self._stated(np.nan_to_num(point, neginf=0.0)), self.deadline)
        if x is not None:
            self.incumbent.offer(x)
        return bound / self.model.unit

    def _stated(self, point: Floats) -> Floats:
        return point[: len(self.model.columns)] * self.model.columns
