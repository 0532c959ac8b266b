"""Type names shared by the whole package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

# All that is saved takes this form: nested dicts and lists of JSON values and numpy arrays.
State = dict[str, Any]
