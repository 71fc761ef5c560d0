"""The values of `tolerances.pxd`, which Python cannot import."""

from boxqp.core.tolerances cimport noise, rounding, saturated

ROUNDING, NOISE, SATURATED = rounding(), noise(), saturated()
