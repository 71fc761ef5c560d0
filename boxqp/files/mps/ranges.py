"""A row with two limits is stored as one limit and a width.

No double need exist that takes the one limit exactly to the other, when they differ in sign.
Such a width is written with more digits than a double holds, and added in decimal.
"""

from decimal import Context, Decimal

DIGITS = 26  # with its point and exponent, the 30 characters from which `_sections` keeps the text


def width_text(side: float, other: float) -> str:
    """The width that leads from `side` to `other`, which must not be the smaller in magnitude."""
    width = other - side
    if side + width == other:
        return repr(abs(width))
    exact = Context(prec=DIGITS).subtract(Decimal.from_float(other), Decimal.from_float(side))
    return f"{exact.copy_abs():.{DIGITS - 1}e}"


def other_limit(side: float, width: float, text: str) -> float:
    """`side + width`, where `text` gives the magnitude of the width in full."""
    context = Context(prec=2 * DIGITS, traps=[])
    exact = context.create_decimal(text).copy_sign(Decimal.from_float(width))
    return (
        float(context.add(Decimal.from_float(side), exact)) if exact.is_finite() else side + width
    )
