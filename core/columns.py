"""The item store's columns, which hold Arrow's types in arrays that can be rewritten by row."""

import functools
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from shortlist.core import arrow
from shortlist.core.arrays import NO_ROWS, Array, Rows, grown, writable
from shortlist.core.kernels import kernel, lean_kernel

_NULL = -1
_GAPS_LEFT_OPEN = 16
"""A full column grows, and is not repacked, if its gaps are less than one part in this many."""


class Cells(NamedTuple):
    """One column of a batch as NumPy arrays.

    Cell i is `data[offsets[i] : offsets[i + 1]]`, or just `data[i]` in a column of numbers.
    """

    type: pa.DataType
    data: Array
    offsets: Array
    present: Array
    is_all_null: bool = False

    @classmethod
    def of(cls, column: pa.ChunkedArray) -> "Cells":
        array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
        if pa.types.is_primitive(array.type):
            data, offsets = arrow.to_numpy(array), NO_ROWS
        elif isinstance(array, pa.ListArray | pa.LargeListArray):
            elements, offsets = arrow.list_parts(array)
            data = arrow.to_numpy(elements)
        elif array.null_count == len(array):
            return _null_texts(len(array))
        else:
            data, offsets = arrow.string_buffers(array)
        return cls(array.type, writable(data), offsets, arrow.validity(array))

    def text(self, cell: int) -> str:
        return self.data[self.offsets[cell] : self.offsets[cell + 1]].tobytes().decode()

    def gathered(self, cells: Rows) -> tuple[Array, Array]:
        """Returns the data and the offsets of just these lists or texts, in this order."""
        lengths = np.diff(self.offsets).astype(np.int32)
        data = np.empty(lengths[cells].sum(), self.data.dtype)
        return data, _gather(self.data, self.offsets, lengths, cells, data)


@functools.lru_cache(maxsize=1)  # Many jobs have no `meta`, in one batch after another.
def _null_texts(count: int) -> Cells:
    offsets, present = np.zeros(count + 1, np.int64), np.zeros(count, np.bool_)
    return Cells(pa.string(), np.zeros(0, np.uint8), offsets, present, is_all_null=True)


class StoredColumn(Protocol):
    """The interface of one column of the item store."""

    def reserve(self, size: int) -> None:
        """Makes room for `size` rows. A row that is never written is null, or zero."""

    def write(self, rows: Rows, cells: Cells, indices: Rows) -> None:
        """Puts cell `indices[i]` in `rows[i]`."""

    def wipe(self, rows: Rows) -> None:
        """Overwrites the rows, so that a deleted payload does not linger in memory."""

    def read(self, rows: Rows) -> pa.Array: ...

    def raw(self, row: int) -> bytes: ...


class Numbers:
    """A column with one number for each row. An absent float is NaN."""

    def __init__(self, cells: Cells) -> None:
        self.values: Array = np.zeros(0, cells.data.dtype)

    def reserve(self, size: int) -> None:
        self.values = grown(self.values, size)

    def write(self, rows: Rows, cells: Cells, indices: Rows) -> None:
        absent = np.nan if self.values.dtype.kind == "f" else 0
        self.values[rows] = np.where(cells.present[indices], cells.data[indices], absent)

    def wipe(self, rows: Rows) -> None:
        self.values[rows] = 0

    def read(self, rows: Rows) -> pa.Array:
        return arrow.from_numpy(self.values[rows])

    def raw(self, row: int) -> bytes:
        return bytes(self.values[row].tobytes())


class Matrix(Numbers):
    """A column with one vector for each row. All the vectors have one length."""

    def __init__(self, cells: Cells) -> None:
        self.values = np.zeros((0, int(np.diff(cells.offsets).max())), cells.data.dtype)

    def write(self, rows: Rows, cells: Cells, indices: Rows) -> None:
        if np.any(cells.offsets[indices + 1] - cells.offsets[indices] != self.values.shape[1]):
            raise ValueError("A batch holds a vector of another length than those stored.")
        _write_vectors(self.values, rows, cells.data, cells.offsets[indices])

    def read(self, rows: Rows) -> pa.Array:
        offsets = np.arange(len(rows) + 1) * self.values.shape[1]
        values = self.values[rows].ravel()
        return pa.LargeListArray.from_arrays(arrow.from_numpy(offsets), arrow.from_numpy(values))


class Ragged:
    """A column with a list or a string for each row: `data[starts[row] :][: lengths[row]]`.

    New cells go at the end of `data`. When it is full, it grows, or the live ones move together.
    """

    def __init__(self, cells: Cells) -> None:
        self.data: Array = np.zeros(0, cells.data.dtype)
        self.starts: Array = np.zeros(0, np.int64)
        self.lengths: Array = np.zeros(0, np.int32)
        self._is_text = cells.type in (pa.string(), pa.large_string())
        self._end = 0
        self._is_all_null = cells.is_all_null

    def reserve(self, size: int) -> None:
        if not self._is_all_null:
            self.starts, self.lengths = grown(self.starts, size), grown(self.lengths, size, _NULL)
        elif size > len(self.starts):
            self.starts, self.lengths = _null_spans(1 << size.bit_length())

    def write(self, rows: Rows, cells: Cells, indices: Rows) -> None:
        if cells.is_all_null:  # So is a free row.
            return
        if self._is_all_null:
            self._is_all_null = False
            self.starts, self.lengths = self.starts.copy(), self.lengths.copy()
        if self._end + len(cells.data) > len(self.data):
            incoming = _total_length(cells.offsets, indices)
            if self._end + incoming > len(self.data):
                self._make_room(incoming)
        stored = (self.data, self.starts, self.lengths)
        self._end = _append(
            *stored, self._end, rows, cells.data, cells.offsets, cells.present, indices
        )

    def _make_room(self, incoming: int) -> None:
        held = int(np.maximum(self.lengths, 0).sum())
        # Repacking visits every row, so the spare room must pay for that too.
        spare = incoming + len(self.starts) // 8
        if self._end - held < held // _GAPS_LEFT_OPEN:
            self.data = grown(self.data, self._end + spare)
            return
        data = np.zeros(held * 3 // 2 + spare, self.data.dtype)
        offsets = _gather(self.data, self.starts, self.lengths, np.arange(len(self.starts)), data)
        self.data, self.starts, self._end = data, offsets[:-1], int(offsets[-1])

    def wipe(self, rows: Rows) -> None:
        if not self._is_all_null:
            _wipe(self.data, self.starts, self.lengths, rows)

    def read(self, rows: Rows) -> pa.Array:
        lengths = self.lengths[rows]
        data = np.empty(np.maximum(lengths, 0).sum(), self.data.dtype)
        offsets = _gather(self.data, self.starts, self.lengths, rows, data)
        if not self._is_text:
            return pa.LargeListArray.from_arrays(arrow.from_numpy(offsets), arrow.from_numpy(data))
        present = np.packbits(lengths != _NULL, bitorder="little")
        buffers = [pa.py_buffer(part) for part in (present, offsets, data)]
        return pa.Array.from_buffers(pa.large_string(), len(rows), buffers)

    def raw(self, row: int) -> bytes:
        start, length = self.starts.item(row), self.lengths.item(row)
        return self.data[start : start + length].tobytes() if length > 0 else b""


@functools.lru_cache(maxsize=4)
def _null_spans(size: int) -> tuple[Array, Array]:
    """Returns the starts and lengths of a column of nulls, which the stores of all keys share."""
    return np.zeros(size, np.int64), np.full(size, _NULL, np.int32)


def column_for(name: str, cells: Cells) -> StoredColumn:
    """Returns an empty column of the kind that can store `cells`."""
    if name == "vector":
        return Matrix(cells)
    return Numbers(cells) if pa.types.is_primitive(cells.type) else Ragged(cells)


@lean_kernel
def _copy(target: Array, source: Array) -> None:
    # Numba's slice assignment first checks for overlap, which costs more than a short copy.
    for i in range(len(source)):
        target[i] = source[i]


@lean_kernel
def _write_vectors(matrix: Array, rows: Rows, data: Array, starts: Array) -> None:
    for i, row in enumerate(rows):
        _copy(matrix[row], data[starts[i] : starts[i] + matrix.shape[1]])


@lean_kernel
def _total_length(offsets: Array, indices: Rows) -> int:
    total = 0
    for index in indices:
        total += offsets[index + 1] - offsets[index]
    return total


@lean_kernel
def _append(
    data: Array, starts: Array, lengths: Array, end: int, rows: Rows,
    source: Array, offsets: Array, present: Array, indices: Rows,
) -> int:  # fmt: skip
    """Append the cells to `data`. Those that lie together in `source` are copied in one run."""
    run_start = run_end = 0
    for i, row in enumerate(rows):
        index = indices[i]
        starts[row], lengths[row] = end, _NULL
        if present[index]:
            if offsets[index] != run_end:
                _copy(data[end - (run_end - run_start) :], source[run_start:run_end])
                run_start = offsets[index]
            run_end = offsets[index + 1]
            lengths[row] = run_end - offsets[index]
            end += lengths[row]
    _copy(data[end - (run_end - run_start) :], source[run_start:run_end])
    return end


@kernel
def _gather(data: Array, starts: Array, lengths: Array, rows: Rows, target: Array) -> Array:
    offsets = np.zeros(len(rows) + 1, np.int64)
    for i, row in enumerate(rows):
        length = max(lengths[row], 0)
        _copy(target[offsets[i] :], data[starts[row] : starts[row] + length])
        offsets[i + 1] = offsets[i] + length
    return offsets


@lean_kernel
def _wipe(data: Array, starts: Array, lengths: Array, rows: Rows) -> None:
    for row in rows:
        start = np.uint64(starts[row])
        for at in range(max(lengths[row], 0)):
            data[start + np.uint64(at)] = 0
        lengths[row] = _NULL
