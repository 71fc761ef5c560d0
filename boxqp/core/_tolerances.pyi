ROUNDING: float
NOISE: float
SATURATED: float
