"""Records that are the rows of an Arrow table: from a file, a data frame or a NumPy array."""

import functools
from typing import Any, Self

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding import arrow
from shortlist.connectors.decoding.chunks import Columns, Entry, NumberedChunk, Place
from shortlist.connectors.decoding.layout import (
    LABEL,
    NEIGHBORS,
    TEXT,
    TOKENS,
    VECTOR,
    Kind,
    Layout,
)
from shortlist.connectors.decoding.meta import meta_of, meta_text, own_meta_names
from shortlist.connectors.decoding.paths import find_name
from shortlist.connectors.decoding.style import Style
from shortlist.core.arrays import Array
from shortlist.core.errors import BadRecordError

_ROWS_AT_ONCE = 64


class TableRows(NumberedChunk):
    def __init__(self, place: Place, numbers: Array, table: pa.Table, style: Style) -> None:
        super().__init__(place, numbers)
        self._table = table
        self._style = style
        self._page: tuple[int, list[dict[str, Any] | None]] = (-1, [])

    def entry(self, row: int) -> Entry:
        page, within = divmod(row, _ROWS_AT_ONCE)
        if page != self._page[0]:
            self._page = page, _rows(self._table.slice(page * _ROWS_AT_ONCE, _ROWS_AT_ONCE))
        if (record := self._page[1][within]) is None:
            raise BadRecordError("it holds text that is not UTF-8, or a time out of range")
        return Entry(record, self._style)

    def part(self, start: int, stop: int) -> Self:
        table = self._table.slice(start, stop - start)
        return type(self)(self.place, self.numbers[start:stop], table, self._style)

    def content(self) -> bytes:
        """Nothing: such a file cannot grow, so it is hashed whole."""
        return b""

    def columns(self, layout: Layout) -> Columns | None:
        try:
            self._table.validate(full=True)
            return self._columns(layout)
        except (BadRecordError, pa.ArrowException, ValueError, OverflowError):
            return None  # Record by record, the culprit gets a name.

    def _columns(self, layout: Layout) -> Columns | None:
        header = dict.fromkeys(self._table.column_names)
        kinds = {"op": TEXT, "id": LABEL} | {column.name: column.kind for column in layout.columns}
        cells: dict[str, pa.Array | list[Any]] = {}
        for name, field in layout.fields().items():
            if name != "meta":
                spelling = find_name(header, field.name)
                array = pa.nulls(len(self)) if spelling is None else self._array(spelling)
                cells[name] = _in_bulk_form(array, kinds.get(name))
        if any(isinstance(cells.get(name), list) for name in ("op", "id")):
            return None
        cells["meta"] = arrow.strings(self._metas(header, layout))
        return Columns(cells, np.ones(len(self), np.bool_), self._style)

    def _array(self, name: str) -> pa.Array:
        column = self._table[name]
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

    def _metas(self, header: dict[str, None], layout: Layout) -> list[str | None]:
        if self._style.is_own_meta and (names := own_meta_names(header, layout)):
            return [meta_text(row, layout.limits) for row in _rows(self._table.select(names), True)]
        if layout.meta.paths and (name := find_name(header, layout.meta.name)) is not None:
            rows = _rows(self._table.select([name]), True)
            return [meta_of(Entry(row, self._style), layout) for row in rows]
        return [meta_of(Entry(header, self._style), layout)] * len(self)


def _in_bulk_form(array: pa.Array, kind: Kind | None) -> pa.Array | list[Any]:
    """Strings, or lists of tokens or numbers, where those are what `kind` takes. Else objects."""
    given = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    if kind in (LABEL, TEXT) and (_is_string(given) or pa.types.is_null(given)):
        return array.cast(pa.string())
    if kind is LABEL and pa.types.is_integer(given):
        return array.cast(pa.string())
    is_list = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    if any(test(given) for test in is_list) and array.flatten().null_count == 0:
        element = given.value_type
        if kind in (TOKENS, NEIGHBORS) and (_is_string(element) or pa.types.is_integer(element)):
            return array.cast(pa.list_(pa.string()))
        if kind is VECTOR and (pa.types.is_floating(element) or pa.types.is_integer(element)):
            return array.cast(pa.list_(element))
    return _objects(array)


def _is_string(given: pa.DataType) -> bool:
    return given in (pa.string(), pa.large_string(), pa.string_view())


def _objects(array: pa.Array | pa.ChunkedArray) -> list[Any]:
    if pa.types.is_timestamp(array.type) and array.type.unit == "ns":  # Python's times are coarser.
        array = array.cast(pa.timestamp("us", array.type.tz), safe=False)
    return list(array.to_pylist(maps_as_pydicts="lossy"))


def _rows(table: pa.Table, must_be_sound: bool = False) -> list[Any]:
    """None stands for a row that Python cannot hold."""
    try:
        columns = zip(*map(_objects, table.columns), strict=True)
        return list(map(dict, map(functools.partial(zip, table.column_names), columns)))
    except (pa.ArrowException, ValueError, OverflowError, LookupError, TypeError):
        if must_be_sound:
            raise ValueError from None
    if len(table) == 1:
        return [None]
    return [_rows(table.slice(row, 1))[0] for row in range(len(table))]
