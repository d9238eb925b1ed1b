"""Arrow arrays with nulls, to and from NumPy and Python, by way of their buffers.

`pa.array` and `to_numpy` import pandas if it is installed, which would double start-up time.
"""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import Array
from shortlist.core.errors import ShortlistError

_STRING = pa.string()
_FEW = 64
"""Below this many values, a loop in Python costs less than a call to NumPy."""


def from_numpy(values: Array, valid: Array | None = None) -> pa.Array:
    buffers = [_bitmap(valid), pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def numbers(values: Sequence[float | None], dtype: type[np.generic]) -> pa.Array:
    if None not in values:
        return from_numpy(np.array(values, dtype))
    valid = np.array([value is not None for value in values])
    return from_numpy(np.array([value or 0 for value in values], dtype), valid)


def strings(values: Sequence[str | None]) -> pa.Array:
    present = [value for value in values if value is not None]
    if not present:
        return pa.nulls(len(values), _STRING)
    valid = None
    if len(present) < len(values):
        valid = np.array([value is not None for value in values])
    text = "".join(present)
    sizes = list(map(len, present if text.isascii() else map(str.encode, present)))
    return cut_strings(text.encode(), _offsets(sizes, valid), valid)


def lists(values: Array, lengths: Array | list[int], valid: Array | None = None) -> pa.Array:
    """Cut `values` into lists, one of each length. They go in the valid rows, nulls between."""
    return cut_lists(from_numpy(values), _offsets(lengths, valid), valid)


def cut_strings(text: bytes | Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    buffers = [_bitmap(valid), pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(_STRING, len(offsets) - 1, buffers)


def cut_lists(elements: pa.Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    buffers = [_bitmap(valid), pa.py_buffer(offsets)]
    return pa.Array.from_buffers(
        pa.list_(elements.type), len(offsets) - 1, buffers, children=[elements]
    )


def to_numpy(array: pa.Array) -> Array:
    """A view of an array of numbers. What stands in a null's place is arbitrary."""
    kind = "f" if pa.types.is_floating(array.type) else "i"
    kind = "u" if pa.types.is_unsigned_integer(array.type) else kind
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def validity(array: pa.Array) -> Array:
    """Whether each value is other than null."""
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count == 0)
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(np.bool_)


def _offsets(lengths: Array | list[int], valid: Array | None) -> Array:
    if valid is None and len(lengths) < _FEW:
        ends = np.array([0, *accumulate(lengths)])
    else:
        ends = np.zeros(len(lengths if valid is None else valid) + 1, np.int64)
        ends[1:][slice(None) if valid is None else valid] = lengths
        ends = ends.cumsum()
    if ends[-1] >= 2**31:
        raise ShortlistError("One batch holds over 2 GB in one field. Use smaller batches.")
    return ends.astype(np.int32)


def _bitmap(valid: Array | None) -> pa.Buffer | None:
    return None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
