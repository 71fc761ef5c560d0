"""Say how a solve ended, in the names of the model's components."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from boxqp.engine.conflict.naming import caveat, conflicting_limits, listing
from boxqp.interfaces.pyomo.translation import Reading, limit_arrays, read_bounds
from boxqp.result import MESSAGES, Certificate, Result
from boxqp.verify.verdict import with_listed


def explain(qp: Reading, result: Result) -> str:
    proof = result.certificate
    if result.unlimited:
        names = listing(f"'{qp.variables[j].name}'" for j in result.unlimited)
        if result.cone_multipliers is not None:
            return with_listed(result.message, names)
        return f"{MESSAGES[result.status]} For a bound on the optimum, give bounds to {names}."
    if proof is None:
        return result.message
    if proof.ray is not None:
        largest_first = np.argsort(-np.abs(proof.ray), kind="stable")[: np.count_nonzero(proof.ray)]
        moving = listing(
            f"'{qp.variables[j].name}' {'rises' if proof.ray[j] > 0 else 'falls'}"
            for j in largest_first.tolist()
        )
        text = f"The objective improves without end along a ray on which {moving}."
    else:
        text = f"No point is feasible. These limits contradict each other: {_conflict(qp, proof)}."
    return text + caveat(result.message)


def _conflict(qp: Reading, proof: Certificate) -> str:
    # The arrays' limits have the bodies' constants taken off, which the modeler would not know.
    l, u = limit_arrays([(row.lb, row.ub) for row in qp.constraints], qp.constraints)
    lb, ub = read_bounds(qp.variables)
    stated: Any = SimpleNamespace(l=l, u=u, lb=lb, ub=ub)
    return listing(
        limit.stated(
            f"constraint '{qp.constraints[limit.index].name}'"
            if limit.kind == "row"
            else f"variable '{qp.variables[limit.index].name}'"
        )
        for limit in conflicting_limits(stated, proof)
    )
