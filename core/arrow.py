"""Conversions between Arrow arrays and NumPy arrays or Python lists, by way of their buffers.

`pa.array` and `to_numpy` import pandas if it is installed, which would double start-up time.
Throughout, `valid` is a mask that is False where a value is null, or None if no value is.
"""

import functools
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import TypeVar

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import Array, writable
from shortlist.core.errors import ShortlistError

_STRING = pa.string()
_LARGE = (pa.large_string().id, pa.large_binary().id, pa.large_list(_STRING).id)
_INT32, _INT64 = np.dtype(np.int32), np.dtype(np.int64)
_NUMPY_TYPES: dict[int, np.dtype[np.generic]] = {}
_FEW = 64
"""Below this many values, a loop in Python costs less than a call to NumPy."""

_Value = TypeVar("_Value")
# A batch of one event should not spend its time on making the same small objects again.
_number_type = functools.cache(pa.from_numpy_dtype)
_nulls = functools.lru_cache(maxsize=1)(functools.partial(pa.nulls, type=_STRING))


def from_numpy(values: Array, valid: Array | None = None) -> pa.Array:
    """Returns a numeric NumPy array as an Arrow array, without a copy."""
    buffers = [_bitmap(valid), pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(_number_type(values.dtype), len(values), buffers)


def numbers(values: Sequence[float | None], dtype: type[np.generic] = np.float64) -> pa.Array:
    """Returns an array of numbers, with a null for each None."""
    if None not in values:
        return from_numpy(np.array(values, dtype))
    valid = np.array([value is not None for value in values])
    return from_numpy(np.array([value or 0 for value in values], dtype), valid)


def strings(values: Sequence[str | None]) -> pa.Array:
    """Returns an array of strings, with a null for each None."""
    if values.count(None) == len(values):
        return _nulls(len(values))
    texts, valid = present(values)
    text, sizes = encoded(texts)
    return cut_strings(text, _offsets(sizes, valid), valid)


def large_strings(texts: Sequence[bytes]) -> pa.Array:
    """Returns UTF-8 texts as an array of `large_string`, which may hold over 2 GB."""
    offsets = np.cumsum([0, *map(len, texts)])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(texts))]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def present(values: Sequence[_Value | None]) -> tuple[list[_Value], Array | None]:
    """Returns the values that are not None, and the `valid` mask of their places."""
    kept = [value for value in values if value is not None]
    if len(kept) == len(values):
        return kept, None
    return kept, np.array([value is not None for value in values])


def encoded(texts: list[str]) -> tuple[bytes, list[int]]:
    """Returns the texts in UTF-8, joined, and the size of each."""
    text = "".join(texts)
    return text.encode(), list(map(len, texts if text.isascii() else map(str.encode, texts)))


def lists(values: Array, lengths: Array | list[int], valid: Array | None = None) -> pa.Array:
    """Cuts `values` into lists of the given lengths, one for each valid row."""
    return cut_lists(from_numpy(values), _offsets(lengths, valid), valid)


def cut_strings(text: bytes | Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    """Cuts UTF-8 text into strings at the `offsets`."""
    buffers = [_bitmap(valid), _offset_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(_STRING, len(offsets) - 1, buffers)


def cut_lists(elements: pa.Array, offsets: Array, valid: Array | None = None) -> pa.Array:
    """Cuts `elements` into lists at the `offsets`."""
    buffers = [_bitmap(valid), _offset_buffer(offsets)]
    return pa.Array.from_buffers(
        pa.list_(elements.type), len(offsets) - 1, buffers, children=[elements]
    )


def stacked(tables: Iterable[pa.Table | None]) -> pa.Table:
    """Returns the rows of all the tables. A column is null in the rows of one that lacks it."""
    filled = [table for table in tables if table is not None and table.num_rows]
    return pa.concat_tables(filled, promote_options="default") if filled else pa.table({})


def is_number(given: pa.DataType) -> bool:
    """Returns whether this is a type of integers or of floats."""
    return bool(pa.types.is_integer(given) or pa.types.is_floating(given))


def to_numpy(array: pa.Array) -> Array:
    """Returns a view of an array of numbers. What stands in a null's place is arbitrary."""
    dtype = _numpy_type(array.type)
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def _numpy_type(given: pa.DataType) -> np.dtype[np.generic]:
    # The key is the type's id, since Arrow hashes a type by first writing it out as text.
    if given.id not in _NUMPY_TYPES:
        kind = "f" if pa.types.is_floating(given) else "i"
        kind = "u" if pa.types.is_unsigned_integer(given) else kind
        _NUMPY_TYPES[given.id] = np.dtype(f"{kind}{given.byte_width}")
    return _NUMPY_TYPES[given.id]


def string_buffers(strings: pa.Array) -> tuple[Array, Array]:
    """Returns the bytes of a string or binary array, and the offsets that cut them into values."""
    if len(strings) == 0:
        return np.empty(0, np.uint8), np.zeros(1, np.int64)
    offsets, start, end = _from_zero(_given_offsets(strings))
    return writable(np.frombuffer(strings.buffers()[2] or b"", np.uint8)[start:end]), offsets


def list_parts(lists: pa.Array) -> tuple[pa.Array, Array]:
    """Returns the elements of a list array or of its slice, and the offsets that cut them up."""
    if isinstance(lists.type, pa.FixedSizeListType):
        given = (lists.offset + np.arange(len(lists) + 1)) * lists.type.list_size
    else:
        given = _given_offsets(lists) if len(lists) else np.zeros(1, np.int64)
    (offsets, start, end), elements = _from_zero(given), lists.values
    return elements if end - start == len(elements) else elements.slice(start, end - start), offsets


def _from_zero(offsets: Array) -> tuple[Array, int, int]:
    """Returns the offsets as int64 that start at 0, and the first and the last as they were."""
    start, end, wide = offsets.item(0), offsets.item(-1), offsets.astype(np.int64)
    if start:
        wide -= start
    return wide, start, end


def sizes(strings: pa.Array) -> Array:
    """Returns the size in bytes of each value of a string or binary array that is not empty."""
    offsets = _given_offsets(strings)
    sizes: Array = offsets[1:] - offsets[:-1]
    return sizes


def _given_offsets(array: pa.Array) -> Array:
    dtype = _INT64 if array.type.id in _LARGE else _INT32
    return np.frombuffer(array.buffers()[1], dtype, len(array) + 1, array.offset * dtype.itemsize)


def validity(array: pa.Array) -> Array:
    """Returns a mask that is False where a value is null."""
    nulls, length = array.null_count, len(array)
    if nulls in (0, length):
        mask = np.empty(length, np.bool_)
        mask.fill(nulls == 0)  # This takes a third of the time of `np.full`.
        return mask
    bits = np.unpackbits(np.frombuffer(array.buffers()[0], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + length].view(np.bool_)


def _offsets(lengths: Array | list[int], valid: Array | None) -> Array:
    if valid is None and len(lengths) < _FEW:
        return np.array([0, *accumulate(lengths)], np.int64)
    ends = np.zeros(len(lengths if valid is None else valid) + 1, np.int64)
    ends[1:][slice(None) if valid is None else valid] = lengths
    return ends.cumsum()


def _offset_buffer(offsets: Array) -> pa.Buffer:
    if offsets.item(-1) >= 2**31:
        raise ShortlistError("One batch holds over 2 GB in one field. Use smaller batches.")
    return pa.py_buffer(offsets.astype(_INT32, copy=False))


def _bitmap(valid: Array | None) -> pa.Buffer | None:
    return None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
