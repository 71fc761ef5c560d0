"""The first-order conditions with cones, each entry against its own terms.

An error is allowed for three reasons, none of which changes with the units.

Rounding: a share of the entry's own terms. Noise: a smaller share of the largest value or force,
without which an equation whose terms should all be zero could never be met. The tolerance: a share
of the entry's terms, but never of more than what a shift of the origin leaves as it is. For a row
that is the mean value of the cones, weighted by their multipliers, and for the gradient it is the
force on the variable.

A curved limit is not met exactly in finitely many steps, so complementarity is asked of each
product of a multiplier and its slack. Together they may make up `tol` of the objective.
"""

from math import inf, isfinite

import numpy as np

from boxqp.core._tolerances import NOISE, ROUNDING
from boxqp.core.candidate import Candidate
from boxqp.core.cones._product import tail_norms
from boxqp.core.cones.fairness import FAINT, Floor, fair_frame, fairer_frame
from boxqp.core.cones.frames import Frame, largest_quotient
from boxqp.linalg.types import Floats

COARSE = 1e-5  # of the objective's terms: the largest duality gap that anything may excuse
FAR = 1e4  # times the constants that hold: an x whose size must not excuse anything
LOST = 1e-2  # the share of a constant that counts as lost
LEEWAY_SHARE = 0.01  # leeway may be measured to a distant bound, so it earns little tolerance
TINY = 1e-300  # stands for an allowance of zero


class ConicConditions:
    """The figures of `FirstOrder`, for a problem with cones.

    Each residual is the largest ratio of an error to its allowance, times `tol`, up to 1.
    """

    objective: float
    violation = None

    def __init__(
        self,
        frame: Frame,
        point: Candidate,
        tol: float,
        yields: Floor | None = Floor.LIMITS_AND_PRICES,
    ) -> None:
        """With no `yields`, the frame stays as it is, and the figures prove nothing."""
        frame, is_fair = (frame, True) if yields is None else fair_frame(frame, point, yields)
        qp, point = frame.qp, frame.adopt(point)
        assert point.w is not None
        self._qp, self._stacked, self._tol = qp, frame.stacked, tol
        self._lower, self._upper = np.concatenate([qp.lb, qp.l]), np.concatenate([qp.ub, qp.u])
        multipliers = np.concatenate([point.z, point.y])
        limits = np.where(multipliers > 0, self._upper, self._lower)
        multipliers[np.isinf(limits)] = 0.0
        with np.errstate(all="ignore"):
            self._evaluate(point.x)
            self.dual = min(tol * self._measure_gradient(point.x, multipliers, point.w), 1.0)
            self.primal = min(tol * self._measure_values(point.x, point.w), 1.0)
            products = self._measure_products(multipliers, limits, point.w)
            self.complementarity = min(tol * products, 1.0)
        if not isfinite(self.objective):
            self.objective, self.primal = np.nan, inf
        elif not is_fair:
            self.primal = 1.0
        # Below the floor, a variable's unit is so small that any force on it would pass.
        is_lowered = yields not in (None, Floor.FIRM) and frame is not frame.plain
        if is_lowered and fairer_frame(frame, point, Floor.FIRM):
            self.dual = max(self.dual, ConicConditions(frame, point, tol, Floor.FIRM).dual)
        self.worst = max(self.primal, self.dual, self.complementarity)

    def _evaluate(self, x: Floats) -> None:
        qp, stacked = self._qp, self._stacked
        rows = stacked.B.dot(x)
        self._values, self._v = np.concatenate([x, rows[: qp.m]]), rows[qp.m :] + qp.cones.h
        self._tails = tail_norms(self._v, qp.cones.starts)
        # The largest value, in units. A cone's constants blur x even where that is zero.
        sizes, factors = self._tails.copy(), stacked.factors
        if len(rotated := factors.rotated):  # a constant factor is no measure of the other
            sizes[rotated] = factors.rest_norms(self._v)[rotated]
        self._extent = max(
            largest_quotient(np.abs(x) * (qp.lb < qp.ub), stacked.unit),
            largest_quotient(sizes, stacked.length[qp.m + factors.heads]),
        )

    def _measure_values(self, x: Floats, w: Floats) -> float:
        qp, stacked, tails = self._qp, self._stacked, self._tails
        cones, linear, size = qp.cones, qp.n + qp.m, np.abs(x)
        heads = cones.starts[:-1]
        terms = np.concatenate([size, stacked.magnitudes.dot(size)])
        terms[linear:] += np.abs(cones.h)
        lengths = np.concatenate([stacked.unit, stacked.length])
        span = (np.abs(w[heads]) @ tails) / (np.abs(w[heads]) @ lengths[linear:][heads] + TINY)
        span = max(span, self._leeway_work / (self._pulls @ stacked.unit + TINY))
        # Where the objective vanishes at the solution, its curvature still says what a gap means.
        self._least_stake = FAINT * stacked.curvature * np.square(min(span, self._extent))
        self._cone_miss = np.maximum(tails - self._v[heads], 0.0)
        self._blur = ROUNDING * terms + NOISE * self._extent * lengths
        scale = np.minimum(span * lengths, terms + FAINT * self._extent * lengths)
        room = self._blur + self._tol * scale
        self._room = room[:linear]
        outside = np.maximum(self._lower - self._values, self._values - self._upper)
        cone_room = room[linear:][heads] + tail_norms(room[linear:], cones.starts)
        return max(
            _excess(outside, self._room),
            _excess(self._cone_miss, cone_room),
            self._measure_constants(),
        )

    def _measure_constants(self) -> float:
        """Far along a hyperbola a b >= c^2, rounding would excuse b = 0. It may not excuse c."""
        factors = self._stacked.factors
        c = factors.rest_norms(self._qp.cones.h * self._stacked.is_constant)
        v0, v1 = self._v[factors.heads], np.abs(self._v[factors.seconds])
        reached = np.sqrt(np.maximum(v0 - v1, 0.0)) * np.sqrt(np.abs(v0) + v1)
        return _excess(c - reached, max(LOST, self._tol) * c)

    def _measure_gradient(self, x: Floats, multipliers: Floats, w: Floats) -> float:
        qp, stacked = self._qp, self._stacked
        unit, y = stacked.unit, np.concatenate([multipliers[qp.n :], -w])
        Px, terms = qp.P.dot_with_size(x)
        gradient, force_terms = Px + qp.q, stacked.magnitudes.transposed_dot(np.abs(y))
        self.objective = float(x @ (Px / 2 + qp.q))
        self._objective_terms = abs(x @ Px) + np.abs(x) @ np.abs(qp.q)
        terms += np.abs(qp.q) + force_terms
        # What a bound absorbs is left out, so that a dear variable excuses nothing.
        self._pulls = np.minimum(np.abs(gradient), force_terms)
        strongest = (self._pulls * unit).max(initial=0.0)
        self._noise_work = NOISE * strongest * self._extent
        self._forces = terms * unit + FAINT * strongest
        leeway = np.fmin(np.minimum(x - qp.lb, qp.ub - x), np.abs(gradient / qp.P.diagonal()))
        leeway = np.where(leeway < inf, np.clip(leeway, 0.0, np.abs(x)), 0.0)
        self._leeway_work = LEEWAY_SHARE * (self._pulls @ leeway)
        largest = max((force_terms * unit).max(initial=0.0), self._extent * stacked.curvature)
        per_unit = np.where(unit > 0, 1 / unit, 0.0)
        # Multipliers that cancel could be of any size, so the gradient caps their share.
        pull = np.minimum(force_terms + FAINT * strongest * per_unit, strongest * per_unit)
        allowed = self._tol * np.maximum(pull, np.abs(gradient)) + ROUNDING * terms
        allowed += NOISE * (largest * per_unit + self._extent * stacked.stiffness)
        if not self._extent and len(stacked.factors.rotated):  # nothing relates t's unit to x's
            allowed = np.minimum(allowed, self._tol * terms)
        residual = gradient + stacked.B.transposed_dot(y) + multipliers[: qp.n]
        self._residual_work = abs(residual @ x)
        heads = w[qp.cones.starts[:-1]]
        outside = tail_norms(w, qp.cones.starts) - heads
        return max(_excess(np.abs(residual), allowed), _excess(outside, ROUNDING * np.abs(heads)))

    def _measure_products(self, multipliers: Floats, limits: Floats, w: Floats) -> float:
        qp, stacked, v = self._qp, self._stacked, self._v
        n, linear, heads = qp.n, qp.n + qp.m, qp.cones.starts[:-1]
        slacks = np.where(multipliers == 0, 0.0, np.abs(self._values - limits))
        # A miss lowers the product, which must not hide a misaligned multiplier.
        of_cones = np.abs(np.add.reduceat(w * v, heads) + w[heads] * self._cone_miss)
        of_cones += np.abs(w[heads]) * self._cone_miss
        products = np.append(np.abs(multipliers) * slacks, of_cones)
        self.dual_objective = self.objective - float(products.sum())
        # An equality's product is no more than its violation, which has been judged.
        products[:linear][self._lower == self._upper] = 0.0
        at_stake = min(self._objective_terms, w[heads] @ np.abs(v[heads]) + self._leeway_work)
        # A dear part of the problem must not excuse the rest: each limit has its own forces too.
        rows = stacked.magnitudes.dot(self._forces * stacked.unit) / (stacked.length + TINY)
        own = np.concatenate([self._forces, rows[: qp.m], np.add.reduceat(rows[qp.m :], heads)])
        blur = np.add.reduceat(np.abs(w) * self._blur[linear:], heads)
        allowed = np.append(np.abs(multipliers) * self._blur[:linear], blur)
        gap = np.maximum(products - allowed, 0.0).sum()
        total = _excess(gap, self._tol * (at_stake + self._least_stake) + self._noise_work)
        slope = (np.abs(qp.q) * stacked.unit).max()
        if qp.q.any():  # far along a ray, every allowance is large enough to hide the descent
            terms = self._objective_terms + slope * self._extent
            total = max(total, _excess(gap + self._residual_work, max(COARSE, self._tol) * terms))
        asked = self._largest_constant(np.where(multipliers == 0, 0.0, limits))
        if self._extent > FAR * asked > 0:  # towards a best value that is never reached
            unknown = products.sum() + self._residual_work
            net = min(self._objective_terms, abs(self.objective) + slope * asked)
            noise = self._noise_work * FAR * asked / self._extent
            total = max(total, _excess(unknown, max(COARSE, self._tol) * net + noise))
        allowed += self._tol * (own * self._extent + self._least_stake)
        sides = self._sides(multipliers)
        self.active_bounds, self.active_rows = sides[:n], sides[n:]
        return max(total, _excess(products, allowed))

    def _largest_constant(self, held: Floats) -> float:
        """In units. Those of a rotated cone follow its boost, so they count only if alone."""
        stacked, cones = self._stacked, self._qp.cones
        sizes, units = np.abs(np.append(held, cones.h)), np.append(stacked.unit, stacked.length)
        is_firm = np.ones(len(cones), bool)
        is_firm[stacked.factors.rotated] = False
        is_firm = is_firm.repeat(cones.sizes)
        is_firm |= ~stacked.is_constant & stacked.factors.is_rest
        firm = largest_quotient(sizes * np.append(held != 0, is_firm), units)
        return firm or largest_quotient(sizes, units)

    def _sides(self, multipliers: Floats) -> np.ndarray:
        at_upper = self._upper - self._values <= self._room
        at_lower = (self._values - self._lower <= self._room) & ~(at_upper & (multipliers > 0))
        return np.where(at_lower, -1, at_upper).astype(np.int8)


def _excess(errors: Floats, allowed: Floats) -> float:
    worst = float((errors / (allowed + TINY)).max(initial=0.0))
    return worst if isfinite(worst) else inf
