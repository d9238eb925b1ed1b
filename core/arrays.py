"""This module names the array types, and has helpers that grow and copy arrays."""

import math
import mmap
import sys
from contextlib import suppress
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Rows: TypeAlias = NDArray[np.int64]
"""Row numbers in an item store."""
Hashes: TypeAlias = NDArray[np.uint64]
Floats: TypeAlias = NDArray[np.float64]

NO_ROWS: Rows = np.empty(0, np.int64)

_LEAST_MAPPED_BYTES = 1 << 20
_MAPPED_GROWTH = 8
_LEAST_HUGE_PAGE_BYTES = 4 << 20


class _Mapping(mmap.mmap):
    """Zeroed address space for one array to grow into. A page costs memory once it is written."""

    bytes_in_use = 0

    def array(self, shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
        """Return the start of this space as an array."""
        array: Array = np.ndarray(shape, dtype, self)
        self.bytes_in_use = array.nbytes
        if array.nbytes >= _LEAST_HUGE_PAGE_BYTES and sys.platform == "linux":
            with suppress(OSError):  # NumPy asks the same for its own large arrays.
                self.madvise(mmap.MADV_HUGEPAGE)
        return array


def grown(array: Array, length: int, fill: float = 0) -> Array:
    """Return `array` if it has `length` rows, or else a longer one with room to spare.

    The longer one replaces `array`, whose memory it may share. A large array mostly grows in place,
    since a copy is slow and would set the peak of memory.
    """
    if length <= len(array):
        return array
    shape = _longer_shape(array, length)
    if grows_in_place(array, length):
        longer = cast(_Mapping, array.base).array(shape, array.dtype)
    else:
        longer = _zeros(shape, array.dtype)
        longer[: len(array)] = array
    if fill:
        longer[len(array) :] = fill
    return longer


def grows_in_place(array: Array, length: int) -> bool:
    """Return whether `grown` would give `array` this many rows without a copy."""
    if length <= len(array):
        return True
    mapping, size = array.base, math.prod(_longer_shape(array, length)) * array.itemsize
    is_latest = isinstance(mapping, _Mapping) and mapping.bytes_in_use == array.nbytes
    return is_latest and size <= len(cast(_Mapping, mapping))


def _longer_shape(array: Array, length: int) -> tuple[int, ...]:
    return (max(length + length // 16, len(array) * 3 // 2), *array.shape[1:])


def _zeros(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    size = math.prod(shape) * dtype.itemsize
    if size >= _LEAST_MAPPED_BYTES and not dtype.hasobject:
        with suppress(OSError):  # The system may not promise that much.
            return _Mapping(-1, _MAPPED_GROWTH * size, access=mmap.ACCESS_COPY).array(shape, dtype)
    return np.zeros(shape, dtype)


def writable(array: Array) -> Array:
    """Return `array` if it is writable and contiguous, or else a copy.

    Arrow's and Ray's arrays are read-only, and Numba would compile a kernel again for that type.
    """
    return array if array.flags.writeable and array.flags.c_contiguous else array.copy()
