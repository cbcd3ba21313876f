"""The type of arrays, for modules that must not import Numba with `gpforge.kernels`."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]
