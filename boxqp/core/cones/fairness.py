"""Which frame is fair to a point.

It gives a rotated cone's factors one size, sqrt(a b). Where that may be zero, as for x'x <= t at
x = 0, a floor stands in for it: a share of the point's other values. A cone may well live below
that floor, so the floor gives way to a limit that is as small, or to a price that is as large.
"""

from enum import Enum, auto

import numpy as np

from boxqp.core.candidate import Candidate
from boxqp.core.cones.frames import Frame, largest_quotient, powers_of_two
from boxqp.core.cones.stacked import entry_columns
from boxqp.linalg.types import Floats

STRETCHED = 100.0  # a boost that is off by this costs four digits, which the tolerances can spare
FLOOR = 0.03  # of the largest cone; a constant of about that cone's size then needs no boost
FAINT = 1e-4  # terms this far below the largest earn as much tolerance as if they were that size
CANCELLED = 1e-6  # of its terms: a value that is smaller is framed as if it were this size
DEEPEST = 1e-10  # of the floor: how far a price can lower it
BOUNDLESS = 1e-20  # the inverse of a price that stands for infinity, as for sqrt(x) at x = 0
MOST_FRAMES = 10  # each settles one more level in a tower of powers
MOST_BOOST = 2.0**200  # so that no square of a unit overflows


class Floor(Enum):
    """What the floor gives way to."""

    RAISED = auto()  # no boost below it, for when boosts move the units and so the floor itself
    FIRM = auto()
    LIMITS = auto()
    LIMITS_AND_PRICES = auto()
    ANYTHING = auto()  # not fair, but a search may need it to make the multipliers large


def fair_frame(
    frame: Frame, point: Candidate, yields: Floor = Floor.LIMITS_AND_PRICES
) -> tuple[Frame, bool]:
    """Starting from the point's own frame. The flag is False if none was found to be fair."""
    given = frame.under(point.boosts)
    for rule in yields, Floor.RAISED:
        frame = given
        for _ in range(MOST_FRAMES):
            if (fairer := fairer_frame(frame, frame.adopt(point), rule)) is None:
                return frame, True
            frame = fairer
    return given, False


def fairer_frame(
    frame: Frame, point: Candidate, yields: Floor, v: Floats | None = None
) -> Frame | None:
    """A frame nearer to one that is fair to a point of this frame, or None if this one is.

    `v` holds the cones' values, if they are not yet Gx + h.
    """
    stacked, factors, x, w = frame.stacked, frame.stacked.factors, point.x, point.w
    assert w is not None
    if not len(cones := factors.rotated):
        return None
    values, terms = stacked.factored_G.dot_with_size(x)
    values = np.abs(values + frame.offsets if v is None else factors.of(v))
    terms += np.abs(frame.offsets)
    first, second, k = factors.heads[cones], factors.seconds[cones], frame.boosts[cones]
    with np.errstate(all="ignore"):
        a_leads = values[first] * k > values[second] / k
        large, small = np.where(a_leads, [first, second], [second, first])
        larger, rest = values[large], factors.rest_norms(values)
        size = np.maximum(np.sqrt(larger) * np.sqrt(values[small]), rest[cones])
        floor = FLOOR * _extent(frame, x, rest) * stacked.rest_length[cones]
        if yields is Floor.RAISED:
            floor[size < floor] = np.inf
        elif yields is Floor.ANYTHING:
            floor *= DEEPEST
        if yields is Floor.LIMITS_AND_PRICES and (size < floor).any():
            cheap = np.sqrt(larger * _stake(frame, x) / np.abs(factors.of(w)[small]))
            least = np.maximum(DEEPEST * floor, CANCELLED * factors.rest_norms(terms)[cones])
            floor = np.fmin(floor, np.maximum(np.where(cheap > 0, cheap, np.inf), least))
        if yields not in (Floor.RAISED, Floor.FIRM) and (size < floor).any():
            floor = np.fmin(floor, np.sqrt(larger * _least_limits(frame)[small]))
        if not (size := np.maximum(size, floor)).all():
            # Where the point is all zero, the multipliers still say how large it should be.
            share = factors.rest_norms(w)[cones] / (2 * w[first])
            is_telling = share > BOUNDLESS * np.where(a_leads, k, 1 / k)
            size = np.where(size > 0, size, larger * share * is_telling)
        # The rounding of a factor that is small by cancellation must not swamp the other.
        size = np.where(size > 0, np.maximum(size, np.sqrt(CANCELLED * terms[small] * larger)), 0)
        stretch = larger / size * np.where(a_leads, k, 1 / k)
        stretch = np.where(size > 0, np.clip(stretch, 1, MOST_BOOST), 1)
        wanted = np.where(a_leads, stretch, 1 / stretch)
        if not ((wanted > STRETCHED * k) | (k > STRETCHED * wanted)).any():
            return None
    boosts = frame.boosts.copy()
    boosts[cones] = powers_of_two(np.where(np.isnan(wanted), k, wanted))
    return frame.under(boosts)


def _extent(frame: Frame, x: Floats, rest: Floats) -> float:
    """In units. The variables count for little, since their size depends on the origin."""
    qp, stacked = frame.qp, frame.stacked
    others = np.abs(x) * (frame.plain.stacked.is_in_no_factor & (qp.lb < qp.ub))
    return max(
        largest_quotient(rest, stacked.length[qp.m + stacked.factors.heads]),
        FAINT * largest_quotient(others, stacked.unit),
    )


def _stake(frame: Frame, x: Floats) -> float:
    """The objective's terms."""
    return float(abs(x @ frame.qp.P.dot(x)) + np.abs(x) @ np.abs(frame.qp.q))


def _least_limits(frame: Frame) -> Floats:
    """For each factor, the least value other than zero that one of its terms is compared with."""
    qp, A, G = frame.qp, frame.stacked.sparse_A, frame.stacked.factored_G
    of_variables, of_rows = _least_size(qp.lb, qp.ub), _least_size(qp.l, qp.u)
    np.fmin.at(of_variables, entry_columns(A), of_rows[A.indices] / np.abs(A.data))
    of_factors = _least_size(frame.offsets, frame.offsets)
    np.fmin.at(of_factors, G.indices, of_variables[entry_columns(G)] * np.abs(G.data))
    return of_factors


def _least_size(first: Floats, second: Floats) -> Floats:
    return np.minimum(*(np.where(v != 0, np.abs(v), np.inf) for v in (first, second)))
