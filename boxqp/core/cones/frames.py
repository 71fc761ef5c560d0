"""Restate rotated cones so that their factors are of one size at a point.

Where x'x <= t holds with x near 1e-8, the cone's constant 1 swamps both t and x, and t has not the
unit of x but its square. No tolerance means anything there. Under the boost that makes the factors
equal, the same cone loses no digits and its rows have one unit. So a point is sought, and judged,
in a frame that is fair to it.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.stacked import Stacked
from boxqp.inputs.cones import Cones, with_offsets
from boxqp.linalg.types import Flags, Floats

STRETCHED = 100.0  # a boost that is off by this costs four digits, which the tolerances can spare
FLOOR = 0.03  # of the largest cone: one that is smaller, and may be zero, is framed as if this size
FAINT = 1e-4  # terms this far below the largest earn as much tolerance as if they were that size
CANCELLED = 1e-6  # of its terms: a factor that is smaller is framed as if it were this size
MOST_FRAMES = 10  # each settles one more level in a tower of powers
MOST_BOOST = 2.0**200  # so that no square of a unit overflows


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
            built = cones, Stacked(self.qp.replace(cones=cones), (factors, G))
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

    def fair_to(self, point: Candidate) -> tuple["Frame", bool]:
        """The frame in which to judge the point, and whether it is fair, starting from its own."""
        frame = self.under(point.boosts)
        for _ in range(MOST_FRAMES):
            if (fairer := frame.fairer(frame.adopt(point))) is None:
                return frame, True
            frame = fairer
        return frame, False

    def fairer(self, point: Candidate, v: Floats | None = None) -> "Frame | None":
        """A frame nearer to one that is fair to a point of this frame, or None if this one is.

        `v` holds the cones' values, if they are not yet Gx + h.
        """
        stacked, factors, x, w = self.stacked, self.stacked.factors, point.x, point.w
        assert w is not None
        if not len(cones := factors.rotated):
            return None
        values, terms = stacked.factored_G.dot_with_size(x)
        values = np.abs(values + self.offsets if v is None else factors.of(v))
        terms += np.abs(self.offsets)
        rows, k = np.array([factors.heads, factors.seconds])[:, cones], self.boosts[cones]
        (a, b), (a_terms, b_terms) = values[rows] * [k, 1 / k], terms[rows] * [k, 1 / k]
        larger = np.maximum(a, b)
        with np.errstate(all="ignore"):
            size = np.maximum(np.sqrt(a) * np.sqrt(b), self._least_sizes(x, values)[cones])
            # Where the point is all zero, the multipliers still say how large it should be.
            pulls = factors.rest_norms(w)[cones] / (2 * w[rows[0]])
            size = np.where(size > 0, size, pulls * values[rows].max(axis=0))
            # The rounding of a factor that is small by cancellation must not swamp the other.
            most = np.sqrt(larger / (CANCELLED * np.where(a > b, b_terms, a_terms)))
            stretch = np.where(size > 0, np.clip(np.fmin(larger / size, most), 1, MOST_BOOST), 1)
            wanted = np.where(a > b, stretch, 1 / stretch)
            if not np.any((wanted > STRETCHED * k) | (k > STRETCHED * wanted)):
                return None
        boosts = self.boosts.copy()
        boosts[cones] = powers_of_two(np.where(np.isnan(wanted), k, wanted))
        return self.under(boosts)

    def _least_sizes(self, x: Floats, values: Floats) -> Floats:
        stacked = self.stacked
        rest, length = stacked.factors.rest_norms(values), stacked.length[self.qp.m :]
        extent = max(
            largest_quotient(rest, length[stacked.factors.heads]),
            FAINT * largest_quotient(np.abs(x) * self.plain._is_bystander, stacked.unit),
        )
        return np.maximum(rest, FLOOR * extent * stacked.rest_length)

    @cached_property
    def _is_bystander(self) -> Flags:
        """The variables that can move, and are in no factor of a rotated cone."""
        qp, factors = self.qp, self.stacked.factors
        heads = np.zeros(qp.m + len(qp.cones.h))
        heads[qp.m + factors.heads[factors.rotated]] = 1.0
        return (self.stacked.magnitudes.transposed_dot(heads) == 0) & (qp.lb < qp.ub)


def powers_of_two(numbers: Floats) -> Floats:
    return np.exp2(np.round(np.log2(numbers)))


def largest_quotient(sizes: Floats, units: Floats) -> float:
    return float(
        np.divide(sizes, units, out=np.zeros(len(sizes)), where=units > 0).max(initial=0.0)
    )
