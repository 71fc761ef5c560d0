"""When `auto` should leave a problem to the interior method after all.

The number of steps is near the number of rows, but their cost depends on how full the inverse of
the basis becomes, which nothing shows beforehand. So the method starts, and watches its work.
"""

from boxqp._qp import QP
from boxqp.methods.simplex._model import Model

# In the model's units of work. The interior method takes about this much for each entry and
# constraint if its factor stays sparse, and much more if not.
WORK_PER_ENTRY = 4000
LEAST_WORK = 4e8  # small problems that are hard for one method tend to be so for the other
CHECKS, FIRST_CHECK = 16, 100  # within the budget, and the steps before the first


class Patience:
    """One solve's budget of work.

    Attributes:
        limit: The model's `work` that is not to be passed.
        next_check: Its count of iterations at which `holds` is next to be asked.
    """

    def __init__(self, qp: QP, model: Model) -> None:
        self._model, self._work, self._steps = model, model.work(), model.iterations
        self._budget = LEAST_WORK + WORK_PER_ENTRY * (qp.A.stored + qp.P.stored + qp.n + qp.m)
        self.limit, self.next_check = self._work + self._budget, self._steps + FIRST_CHECK

    def holds(self) -> bool:
        """Whether one more step for each violated limit, at the latest cost, stays in the limit."""
        model = self._model
        work, steps = model.work(), model.iterations - self._steps
        per_step = max((work - self._work) / steps, 1.0)
        self._work, self._steps = work, model.iterations
        self.next_check = self._steps + int(min(4 * steps, 1 + self._budget / CHECKS / per_step))
        return work + per_step * model.violations() <= self.limit
