"""Array types, and the one way that kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.int64]
"""Row numbers in an item store."""
Hashes: TypeAlias = NDArray[np.uint64]
Floats: TypeAlias = NDArray[np.float64]

NO_ROWS: Rows = np.empty(0, np.int64)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with Numba on first use, keep the result on disk, and run without the GIL."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def grown(array: Array, length: int, fill: float = 0) -> Array:
    """`array` itself if it has `length` rows, else a longer copy with room to spare."""
    if length <= len(array):
        return array
    # Zeroed pages cost no memory until they are written.
    longer = np.zeros((max(length, len(array) * 3 // 2), *array.shape[1:]), array.dtype)
    longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


def writable(array: Array) -> Array:
    """Arrow's and Ray's arrays are read-only, and Numba would compile a second time for them."""
    return array if array.flags.writeable and array.flags.c_contiguous else array.copy()
