"""The bulk path, which decodes a chunk a column at a time.

It decodes only plain records: those that are valid and hold nothing unusual. The others are left to
`events`, which defines what a record means. Tests hold the two equal.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.events import EventReader
from shortlist.connectors.decoding.mapping.fields import KAFKA_KEY
from shortlist.connectors.decoding.mapping.layout import Arrays, ColumnSpec, Layout
from shortlist.connectors.decoding.mapping.roles import AMOUNT, LABEL, NEIGHBORS, TEXT, VECTOR
from shortlist.connectors.decoding.records.chunks import ChunkColumns, RecordChunk
from shortlist.connectors.decoding.state import DecoderState
from shortlist.connectors.decoding.values.integers import in_decimal
from shortlist.core import arrow
from shortlist.core.arrays import Array, Floats, Hashes, Rows
from shortlist.core.batch import Op
from shortlist.core.errors import BadRecordError
from shortlist.core.hashing import hash_tokens
from shortlist.core.kernels import kernel

_INSERT_CODE, _DELETE_CODE = Op.INSERT.value, Op.DELETE.value
_OP_LENGTH = 6
_INSERT, _UPSERT, _DELETE = (int.from_bytes(op) for op in (b"insert", b"upsert", b"delete"))


def is_supported(layout: Layout) -> bool:
    """Returns whether a record's columns can be decoded apart from each other."""
    return not (layout.conditions or layout.keeps_record or layout.id.name == KAFKA_KEY)


class BulkDecoder:
    """The columns of events that are decoded from one chunk.

    `arrays` has a row for each record, but only the rows where `is_plain` holds may be used.
    """

    def __init__(
        self,
        chunk: RecordChunk,
        found: ChunkColumns,
        reader: EventReader,
        state: DecoderState,
        first: int | None,
    ) -> None:
        """Decodes the chunk. `first` is the id of its first record, if records are numbered."""
        self.is_plain = found.is_plain
        self._found, self._reader, self._state = found, reader, state
        layout, cells = reader.layout, found.cells
        ops, self._is_insert, self._deletes = self._read_ops(cells.get("op"))
        ids: pa.Array = cells["id"] if first is None else in_decimal(first + np.arange(len(chunk)))
        np.logical_and(self.is_plain, arrow.sizes(ids), out=self.is_plain)
        if ids.null_count:
            self.is_plain &= arrow.validity(ids)
        metas = cells["meta"] if "meta" in cells else pa.nulls(len(chunk), pa.string())
        self.arrays = {"op": arrow.from_numpy(ops), "id": ids, "meta": self._only_inserts(metas)}
        for column in layout.columns:
            self.arrays |= column.named(self._read_column(column, cells[column.name]))
        if layout.time:
            self.arrays["time"] = self._read_times(cells.get("time"), chunk.timestamps())

    def _read_ops(self, ops: pa.Array | None) -> tuple[Array, Array, int]:
        """Returns each record's `Op`, whether it is an insert, and how many are not."""
        count = len(self.is_plain)
        if ops is None or ops.null_count == count:
            return np.full(count, _INSERT_CODE, np.int8), np.ones(count, np.bool_), 0
        return _read_ops(*arrow.string_buffers(ops), arrow.validity(ops), self.is_plain)

    def _given(self, values: pa.Array) -> Array:
        """Returns whether each record is an insert that has a value."""
        return arrow.validity(values) & self._is_insert if values.null_count else self._is_insert

    def _read_column(self, column: ColumnSpec, cells: pa.Array | list[Any]) -> Arrays:
        if isinstance(cells, list):
            arrays = self._read_each(column, cells)
        elif column.field.type is VECTOR:
            arrays = (self._read_vectors(cells),)
        elif column.field.type is AMOUNT:
            arrays = (self._read_amounts(cells),)
        elif column.field.type in (LABEL, TEXT):
            arrays = (self._only_inserts(cells),)
        elif pa.types.is_struct(cells.type.value_type):
            arrays = self._read_weights(cells)
        else:
            arrays = self._read_tokens(cells, has_weights=column.field.type is NEIGHBORS)
        if column.is_required and arrays[0].null_count > self._deletes:
            self.is_plain &= arrow.validity(arrays[0]) | ~self._is_insert
        return arrays

    def _only_inserts(self, strings: pa.Array) -> pa.Array:
        if strings.null_count == len(strings):
            return strings
        return arrow.cut_strings(*arrow.string_buffers(strings), self._given(strings))

    def _read_amounts(self, numbers: pa.Array) -> pa.Array:
        amounts = arrow.to_numpy(numbers).astype(np.float64)
        is_given = self._given(numbers)
        self.is_plain &= ((amounts >= 0) & (amounts < np.inf)) | ~is_given
        return arrow.from_numpy(amounts, is_given)

    def _read_tokens(self, lists: pa.Array, has_weights: bool) -> Arrays:
        tokens, offsets = arrow.list_parts(lists)  # A null token lies in a list that is null.
        hashes = hash_tokens(tokens)
        parts = [hashes, np.ones(len(hashes))] if has_weights else [hashes]
        return self._cut_like(lists, offsets, parts)

    def _read_weights(self, maps: pa.Array) -> Arrays:
        entries, offsets = arrow.list_parts(maps)
        names, given = entries.flatten()
        hashes, weights = hash_tokens(names), arrow.to_numpy(given).astype(np.float64)
        if given.null_count:
            weights[~arrow.validity(given)] = np.nan
        self.is_plain &= _are_plain_maps(hashes, weights, offsets)
        return self._cut_like(maps, offsets, [hashes, weights])

    def _cut_like(self, lists: pa.Array, offsets: Array, parts: list[Array]) -> Arrays:
        """Cuts each part into the inserts' lists. A list with too many tokens is not plain."""
        if len(parts[0]) > (most := self._reader.layout.limits.tokens):
            self.is_plain &= offsets[1:] - offsets[:-1] <= most
        valid = self._given(lists) if self._deletes or lists.null_count else None
        return tuple(arrow.cut_lists(arrow.from_numpy(part), offsets, valid) for part in parts)

    def _read_vectors(self, lists: pa.Array) -> pa.Array:
        elements, offsets = arrow.list_parts(lists)
        is_given, dim = self._given(lists), self._state.dim or 0
        is_valid = is_given & (offsets[1:] - offsets[:-1] == dim)
        numbers = arrow.to_numpy(elements)
        if numbers.dtype != np.float32:
            with np.errstate(over="ignore", invalid="ignore"):
                numbers = numbers.astype(np.float32)
        starts, needs_direction = offsets[:-1][is_valid], self._reader.layout.needs_direction
        vectors, are_plain = _gather_vectors(_read_only(numbers), starts, dim, needs_direction)
        self.is_plain &= is_valid | ~is_given
        self.is_plain[is_valid] &= are_plain
        return arrow.lists(vectors, np.full(len(starts), dim), is_valid)

    def _read_each(self, column: ColumnSpec, cells: list[Any]) -> Arrays:
        options = self._reader.options_for(column.field, self._found.style)

        def read(row: int) -> Any:
            value = None if cells[row] is None else column.codec.read(cells[row], options)
            if column.field.type is VECTOR and value is not None and len(value) != self._state.dim:
                raise BadRecordError
            return value

        return column.codec.pack(self._read_inserts(read))

    def _read_times(self, cells: list[Any] | None, fallbacks: Sequence[int | None]) -> pa.Array:
        def read(row: int) -> int | None:
            value = cells[row] if cells else None
            return self._reader.checked_time(value, fallbacks[row], self._found.style)

        times = arrow.numbers(self._read_inserts(read), np.int64)
        if self._reader.layout.requires_time:
            self.is_plain &= arrow.validity(times) | ~self._is_insert
        return times

    def _read_inserts(self, read: Callable[[int], Any]) -> list[Any]:
        """Returns what `read` gives for each plain insert. One that it refuses is not plain."""
        values = [None] * len(self.is_plain)
        for row in np.flatnonzero(self.is_plain & self._is_insert).tolist():
            try:
                values[row] = read(row)
            except BadRecordError:
                self.is_plain[row] = False
        return values


@kernel
def _read_ops(
    text: Array, offsets: Rows, is_given: Array, is_plain: Array
) -> tuple[Array, Array, int]:
    """Returns each record's `Op`, whether it is an insert, and how many are not.

    An op with any unusual spelling is marked not plain.
    """
    ops, are_inserts = np.empty(len(is_given), np.int8), np.empty(len(is_given), np.bool_)
    deletes = 0
    for row in range(len(is_given)):
        word = 0
        if offsets[row + 1] - offsets[row] == _OP_LENGTH:
            for at in range(_OP_LENGTH):
                word = word << 8 | text[np.uint64(offsets[row] + at)]
        are_inserts[row] = (word == _INSERT) | (word == _UPSERT) | (not is_given[row])
        is_plain[row] &= are_inserts[row] | (word == _DELETE)
        ops[row] = _INSERT_CODE if are_inserts[row] else _DELETE_CODE
        deletes += not are_inserts[row]
    return ops, are_inserts, deletes


@kernel
def _are_plain_maps(names: Hashes, weights: Floats, offsets: Rows) -> Array:
    """Returns, for each map, whether its names differ and its weights are amounts of finite sum."""
    are_plain, size = np.ones(len(offsets) - 1, np.bool_), 256
    for row in range(len(are_plain)):
        while size < 4 * (offsets[row + 1] - offsets[row]):
            size *= 2
    # Places in `names`. One before the map at hand is an empty slot, so nothing needs clearing.
    seen, mask = np.full(size, -1, np.int64), np.uint64(size - 1)
    for row in range(len(are_plain)):
        start, total = offsets[row], 0.0
        for at in range(start, offsets[row + 1]):
            slot = names[at] & mask
            while seen[slot] >= start and names[seen[slot]] != names[at]:
                slot = (slot + np.uint64(1)) & mask
            are_plain[row] &= (seen[slot] < start) & (weights[at] >= 0)
            seen[slot], total = at, total + weights[at]
        are_plain[row] &= total < np.inf
    return are_plain


def _read_only(array: Array) -> Array:
    """Returns a view that cannot be written, so that a kernel is compiled for just that type."""
    view = array.view()
    view.flags.writeable = False
    return view


@kernel
def _gather_vectors(
    numbers: Array, starts: Array, dim: int, needs_direction: bool
) -> tuple[Array, Array]:
    """Returns the vectors at `starts`, joined, and whether each is finite and has a direction."""
    vectors, are_plain = np.empty(len(starts) * dim, np.float32), np.empty(len(starts), np.bool_)
    for i, start in enumerate(starts):
        source, target = numbers[start : start + dim], vectors[i * dim : (i + 1) * dim]
        is_finite, has_direction = True, not needs_direction
        for axis in range(dim):
            target[axis] = source[axis]
            is_finite &= abs(source[axis]) < np.inf
            has_direction |= source[axis] != 0
        are_plain[i] = is_finite & has_direction
    return vectors, are_plain
