"""Names for the arrays that cross into kernels, which take them contiguous and of exact type."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sides = NDArray[np.int8]  # -1 at the lower limit, 0 at neither, 1 at the upper limit
