"""Low-level numerics that every layer shares: the array type, compilation, and exp and log."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
