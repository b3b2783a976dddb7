"""Array types. Two-dimensional arrays have a row for each period."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
PerPeriod: TypeAlias = float | Floats
"""One number for all periods, or one for each."""
