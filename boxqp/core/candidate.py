"""What a method hands to the verifier."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.result import Status


class Claim(Enum):
    """What a method believes it has found."""

    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


@dataclass(slots=True, eq=False)
class Candidate:
    """A method's last point, with a claim to be checked or the status of the limit it met.

    Attributes:
        proof: Row multipliers that contradict the limits (INFEASIBLE), or a ray (UNBOUNDED).
        note: A sentence for the result's message.
    """

    x: Floats
    y: Floats
    z: Floats
    claim: Claim | Status
    proof: Floats | None = None
    note: str = ""

    @classmethod
    def bare(
        cls,
        qp: QP,
        x: Floats | None,
        claim: Claim | Status,
        proof: Floats | None = None,
        note: str = "",
    ) -> "Candidate":
        """x, or else the origin, moved within the bounds and without multipliers."""
        x = np.clip(0.0 if x is None else x, qp.lb, qp.ub)
        return cls(x, np.zeros(qp.m), np.zeros(qp.n), claim, proof, note)


@dataclass(slots=True, eq=False)
class Core:
    """The presolved problem and its candidate. Curvature is the same there, and cheaper to test."""

    qp: QP
    candidate: Candidate
    restore_ray: Callable[[Floats], Floats]
