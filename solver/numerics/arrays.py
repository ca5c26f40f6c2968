"""Array types shared by the solver."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.uint32]
"""Unsigned, so that compiled code need not look for an index from the end."""
