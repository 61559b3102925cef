"""Array types, and the few array helpers that every numerical package needs."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

GOLDEN = (math.sqrt(5) - 1) / 2


def finite(value: float) -> float | None:
    """A number as a reply may hold it."""
    return float(value) if math.isfinite(value) else None
