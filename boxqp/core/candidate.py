"""What a method hands to the verifier."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.result import Status


class Claim(Enum):
    """What a method believes it has found. The verifier checks each."""

    SOLVED = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()


class Halt(Enum):
    """Why a method ended with nothing to claim. Each value is the status that says so."""

    ITERATION_LIMIT = Status.ITERATION_LIMIT
    TIME_LIMIT = Status.TIME_LIMIT
    STOPPED = Status.STOPPED
    NUMERICAL_ERROR = Status.NUMERICAL_ERROR


class Candidate(NamedTuple):
    """A method's last point, with a claim to be checked or the reason for its halt.

    Attributes:
        proof: Row multipliers that contradict the limits (INFEASIBLE), or a ray (UNBOUNDED).
            The multipliers of any cones follow those of the rows.
        note: A sentence for the result's message.
        method: The name of the method that found x. The engine fills it in if it is empty.
        w: The multipliers of the cones, one after another; None without cones.
        boosts: Those of the `Frame` in which the cones' multipliers are stated.
    """

    x: Floats
    y: Floats
    z: Floats
    claim: Claim | Halt
    proof: Floats | None = None
    note: str = ""
    method: str = ""
    w: Floats | None = None
    boosts: Floats | float = 1.0

    @classmethod
    def bare(
        cls,
        qp: QP,
        x: Floats | None,
        claim: Claim | Halt,
        proof: Floats | None = None,
        note: str = "",
    ) -> "Candidate":
        """x, or else the origin, moved within the bounds and without multipliers."""
        x = np.clip(0.0 if x is None else x, qp.lb, qp.ub)
        w = None if qp.cones is None else np.zeros(len(qp.cones.h))
        return cls(x, np.zeros(qp.m), np.zeros(qp.n), claim, proof, note, w=w)

    def noting(self, sentence: str) -> "Candidate":
        return self._replace(note=f"{self.note} {sentence}".strip())
