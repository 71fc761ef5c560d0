"""Finish where the limits leave almost no room, as a cap on a variance does near its least value.

The multipliers W then dwarf the gradient and cancel each other, and a Newton step hardly changes
their size. With that size held, the steps solve a well-conditioned penalty problem, whose solution
misses the cones by c / W^2 - room. So the secant method in 1 / W^2 finds the size. Without any room
it grows until the miss is rounding, and with less than none until the multipliers are a proof.
"""

from collections.abc import Iterator

import numpy as np

from boxqp.core.candidate import Candidate
from boxqp.core.cones._product import tail_norms
from boxqp.core.monitor import Monitor
from boxqp.methods.interior.conic.finish import Finisher, Sizes
from boxqp.methods.interior.conic.layout import Layout

CANCELLING = 30.0  # multipliers this many times the gradient mostly balance each other
FIRST_GROWTH, MOST_GROWTH = 2.0, 10.0  # at a time, so that Newton's method keeps up
ROUNDS = 14  # enough to grow until the gradient is lost in their rounding
STEPS = 3  # for each size
LOST = 1e-3  # a residual that they leave only if the active set is wrong


def pressed(
    layout: Layout, point: Candidate, primal: float, monitor: Monitor
) -> Iterator[Candidate]:
    """Points with ever better sizes of the multipliers. `primal` is that of the slacks."""
    qp, (size, miss) = layout.qp, _measure(layout, point)
    slope = np.abs((qp.P.dot(point.x) + qp.q) * layout.unit[: qp.n]).max()
    if not size > CANCELLING * slope:
        return
    growth, earlier = 1.0, None
    for _ in range(ROUNDS):
        assert point.w is not None
        point = point._replace(y=growth * point.y, z=growth * point.z, w=growth * point.w)
        finisher = Finisher(layout, point, Sizes(primal, growth * size))
        for _ in range(STEPS):
            point = finisher.step(monitor)
        yield point
        size, miss = _measure(layout, point)
        if not (size > 0 and finisher.distance < LOST):
            return
        if earlier is None:
            growth = FIRST_GROWTH if miss > 0 else 1 / FIRST_GROWTH
        else:
            rate = (earlier[1] - miss) / (np.square(size / earlier[0]) - 1)
            share = 1 - miss / rate if rate > 0 else 0.0
            growth = np.clip(share, MOST_GROWTH**-2, MOST_GROWTH**2) ** -0.5
        earlier = size, miss


def _measure(layout: Layout, point: Candidate) -> tuple[float, float]:
    """The size of the cones' multipliers, and the mean miss under their weights, in units."""
    assert point.w is not None
    cones, linear = layout.qp.cones, len(layout.lower)
    heads, v = cones.starts[:-1], cones.matrix.dot(point.x) + cones.h
    size = point.w[heads] @ layout.unit[linear + heads]
    return size, point.w[heads] @ (tail_norms(v, cones.starts) - v[heads]) / size
