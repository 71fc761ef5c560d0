"""Restate rotated cones so that their factors are of one size at a point.

Where x'x <= t holds with x near 1e-8, the cone's constant 1 swamps both t and x, and t has not the
unit of x but its square. No tolerance means anything there. Under the boost that makes the factors
equal, the same cone loses no digits and its rows have one unit. So a point is sought, and judged,
in a frame that is fair to it, as `fairness` has it.
"""

from dataclasses import dataclass, field

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.stacked import Stacked
from boxqp.inputs.cones import Cones, with_offsets
from boxqp.linalg.types import Floats


@dataclass(eq=False)
class Frame:
    """A problem under boosts. They are powers of two, so that the factors stay exact.

    Attributes:
        offsets: h, in factors.
    """

    qp: QP
    stacked: Stacked
    offsets: Floats
    boosts: Floats
    _plain: "Frame | None" = None
    _built: dict[bytes, tuple[Cones, Stacked]] = field(default_factory=dict)

    @staticmethod
    def of(qp: QP, earlier: "Frame | None" = None) -> "Frame":
        """The plain frame. An `earlier` one, with the same matrices, hands on what it has built."""
        kept = earlier if earlier and earlier.stacked.serves(qp) else None
        stacked, built = (kept.stacked, kept._built) if kept else (Stacked(qp), {})
        return Frame(
            qp, stacked, stacked.factors.of(qp.cones.h), np.ones(len(qp.cones)), None, built
        )

    @property
    def plain(self) -> "Frame":
        """The frame without boosts, whose `qp` is the problem as it was given."""
        return self._plain or self

    def under(self, boosts: Floats | float) -> "Frame":
        """The frame with these boosts in place of the present ones."""
        plain, factors = self.plain, self.stacked.factors
        for frame in self, plain:
            if frame._has(boosts):
                return frame
        scales = factors.scales(boosts)
        offsets, (cones, stacked) = scales * plain.offsets, plain._build(scales)
        qp = plain.qp.replace(cones=with_offsets(cones, factors.of(offsets, 0.5)))
        return Frame(qp, stacked, offsets, boosts * plain.boosts, plain)

    def _has(self, boosts: Floats | float) -> bool:
        return boosts is self.boosts or bool((self.boosts == boosts).all())

    def _build(self, scales: Floats) -> tuple[Cones, Stacked]:
        """The last two are kept: the search's, and the one in which its answer is judged."""
        if (built := self._built.pop(key := scales.tobytes(), None)) is None:
            factors, G = self.stacked.factors, self.stacked.factored_G
            G = G.with_values(G.data * scales[G.indices])
            cones = Cones(factors.matrix(0.5) @ G.to_sparse(), None, self.qp.cones.sizes)
            built = cones, Stacked(self.qp.replace(cones=cones), self.stacked, G)
        for old in list(self._built)[:-1]:
            del self._built[old]
        self._built[key] = built
        return built

    def adopt(self, point: Candidate) -> Candidate:
        """The candidate with its multipliers in this frame."""
        if self._has(point.boosts):
            return point
        assert point.w is not None
        factors, change, proof = self.stacked.factors, point.boosts / self.boosts, point.proof
        if proof is not None and point.claim is Claim.INFEASIBLE:
            proof = np.append(proof[: self.qp.m], factors.boosted(proof[self.qp.m :], change))
        return point._replace(w=factors.boosted(point.w, change), proof=proof, boosts=self.boosts)


def powers_of_two(numbers: Floats) -> Floats:
    return np.exp2(np.round(np.log2(numbers)))


def largest_quotient(sizes: Floats, units: Floats) -> float:
    return float(
        np.divide(sizes, units, out=np.zeros(len(sizes)), where=units > 0).max(initial=0.0)
    )
