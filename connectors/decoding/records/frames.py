"""The chunk of records that are an Arrow table's rows, from a file, a data frame or a matrix."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.mapping.fields import Field
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import find_name
from shortlist.connectors.decoding.mapping.roles import (
    AMOUNT,
    FEATURES,
    LABEL,
    NEIGHBORS,
    OP,
    TEXT,
    TOKENS,
    VECTOR,
    ValueType,
)
from shortlist.connectors.decoding.records.chunks import ChunkColumns, NumberedChunk, ParsedRecord
from shortlist.connectors.decoding.values.integers import in_decimal
from shortlist.connectors.decoding.values.meta import meta_of, own_meta_names, own_metas
from shortlist.connectors.decoding.values.style import Style
from shortlist.core import arrow
from shortlist.core.errors import BadRecordError

_ROWS_AT_ONCE = 64
_METAS_AT_ONCE = 256
_STRING = pa.string()
_STRINGS = (pa.string().id, pa.large_string().id, pa.string_view().id)
_COARSER = {pa.duration("ns"): pa.duration("us"), pa.time64("ns"): pa.time64("us")}
_UNCONVERTIBLE = (pa.ArrowException, ValueError, OverflowError, LookupError, TypeError)


@dataclass(eq=False)
class ArrowChunk(NumberedChunk):
    """A chunk whose records are the rows of an Arrow table."""

    table: pa.Table
    style: Style
    has_header = True

    def __post_init__(self) -> None:
        self._page: tuple[int, list[dict[str, Any]]] = (-1, [])
        self._names: list[str] = self.table.schema.names

    def entry(self, row: int) -> ParsedRecord:
        page, within = divmod(row, _ROWS_AT_ONCE)
        if page != self._page[0]:
            rows = self.table.slice(page * _ROWS_AT_ONCE, _ROWS_AT_ONCE)
            self._page = page, _rows(rows) or [{}] * len(rows)
        return ParsedRecord(self._page[1][within], self.style)

    def named_fields(self, count: int) -> Iterator[ParsedRecord]:
        yield ParsedRecord(dict.fromkeys(self._names), self.style)

    def part(self, start: int, stop: int) -> Self:
        table = self.table.slice(start, stop - start)
        return replace(self, numbers=self.numbers[start:stop], table=table)

    def content(self) -> bytes:
        """Returns no bytes, since such a file cannot grow and is hashed whole."""
        return b""

    def holds_only_text(self, field: Field) -> bool:
        """Returns whether the field is one column of strings."""
        return self._names.count(field.name) == 1 and _is_string(self.table.field(field.name).type)

    def columns(self, layout: Layout) -> ChunkColumns | None:
        try:
            return self._columns(layout)
        except (BadRecordError, *_UNCONVERTIBLE):
            return None  # Reading record by record will name the bad one.

    def _columns(self, layout: Layout) -> ChunkColumns | None:
        header = dict.fromkeys(self._names)
        cells: dict[str, pa.Array | list[Any]] = {}
        for name, field in layout.fields.items():
            if name == "meta":
                continue
            if field.is_top_level:
                cells[name] = _in_bulk_form(self._array(header, field.name), field)
            elif field.type is VECTOR and field.is_several:
                parts = [self._array(header, path) for path in field.paths_in(header)]
                cells[name] = _stacked(parts)
            else:
                return None
        if any(isinstance(cells.get(name), list) for name in ("op", "id")):
            return None
        cells["meta"] = arrow.strings(self._metas(header, layout))
        return ChunkColumns(cells, np.ones(len(self), np.bool_), self.style)

    def _array(self, header: dict[str, None], name: str) -> pa.Array:
        if (spelling := find_name(header, name)) is None:
            return pa.nulls(len(self))
        column = self.table.column(spelling)
        return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()

    def _metas(self, header: dict[str, None], layout: Layout) -> Sequence[str | None]:
        if self.style.is_own_meta and (names := own_meta_names(header, layout)):
            # In small parts, the rows are freed before the garbage collector has to walk them.
            parts = self.table.select(names).to_batches(_METAS_AT_ONCE)
            return [meta for part in parts for meta in own_metas(_rows(part), layout.limits)]
        paths = layout.meta.paths_in(header)
        spellings = {find_name(header, name) for p in paths for name in (p, p.partition(".")[0])}
        if names := [name for name in header if name in spellings]:
            rows = _rows(self.table.select(names))
            return [meta_of(ParsedRecord(row, self.style), layout) for row in rows]
        return [meta_of(ParsedRecord(header, self.style), layout)] * len(self)


def _stacked(columns: list[pa.Array]) -> pa.Array:
    """Returns a vector of each row's numbers. A null becomes NaN, so its record is not plain."""
    if not all(map(arrow.is_number, (column.type for column in columns))):
        raise BadRecordError
    numbers = [np.where(arrow.validity(each), arrow.to_numpy(each), np.nan) for each in columns]
    return arrow.lists(np.column_stack(numbers).ravel(), np.full(len(numbers[0]), len(numbers)))


def _in_bulk_form(array: pa.Array, field: Field) -> pa.Array | list[Any]:
    """Returns an Arrow array if the bulk path takes this one for `field`, or else objects."""
    kind = field.type
    if kind is OP and array.type == _STRING:
        return array  # It needs no check, since only a few ASCII words are plain.
    if isinstance(array.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        lists = _as_lists(array, kind)
        if lists is not None and not (lists.values.null_count and lists.flatten().null_count):
            return lists
    given = array.type.value_type if pa.types.is_dictionary(array.type) else array.type
    is_text = _is_string(given) or pa.types.is_null(given)
    if kind is LABEL and pa.types.is_signed_integer(array.type):
        return in_decimal(arrow.to_numpy(array), arrow.validity(array))
    if (kind in (OP, LABEL, TEXT) and is_text) or (kind is LABEL and pa.types.is_integer(given)):
        return _as(array, pa.string())
    # A float32 is read as it prints, which takes Python.
    if kind is AMOUNT and (array.type == pa.float64() or pa.types.is_integer(array.type)):
        return array
    if kind in (FEATURES, NEIGHBORS) and _holds_weights(array.type):
        return _with_own_entries(array)
    return _objects(array)


def _as_lists(lists: pa.Array, kind: ValueType) -> pa.Array | None:
    """Returns the lists with elements of a type that the bulk path takes for `kind`, or None."""
    element = lists.type.value_type
    if kind is VECTOR:
        return lists if arrow.is_number(element) else None
    if kind not in (TOKENS, NEIGHBORS):
        return None
    if not _is_string(element):
        return lists if pa.types.is_integer(element) else None
    tokens, offsets = arrow.list_parts(lists)
    return arrow.cut_lists(_as(tokens, pa.string()), offsets, arrow.validity(lists))


def _holds_weights(given: pa.DataType) -> bool:
    """Returns whether this is a type of maps from tokens to numbers."""
    if not pa.types.is_map(given):
        return False
    has_tokens = _is_string(given.key_type) or pa.types.is_integer(given.key_type)
    return has_tokens and arrow.is_number(given.item_type)


def _with_own_entries(maps: pa.Array) -> pa.Array:
    """Returns the maps as a `list_` array of their own entries, each a `name` and a `weight`."""
    entries, offsets = arrow.list_parts(maps)
    names, weights = entries.flatten()
    if _is_string(names.type):
        names = _as(names, pa.string())
    entries = pa.StructArray.from_arrays([names, weights], ["name", "weight"])
    return arrow.cut_lists(entries, offsets, arrow.validity(maps))


def _as(array: pa.Array, wanted: pa.DataType) -> pa.Array:
    cast = array if array.type == wanted else array.cast(wanted)
    if _is_string(wanted):
        cast.validate(full=True)  # Parquet's reader lets text through that is not UTF-8.
    return cast


def _is_string(given: pa.DataType) -> bool:
    return given.id in _STRINGS


def _objects(array: pa.Array | pa.ChunkedArray) -> list[Any]:
    if pa.types.is_timestamp(array.type) and array.type.unit == "ns":  # Python's times are coarser.
        array = array.cast(pa.timestamp("us", array.type.tz), safe=False)
    elif array.type in _COARSER:
        array = array.cast(_COARSER[array.type], safe=False)
    elif array.type == pa.float32():
        return list(map(_as_printed, array.to_pylist()))
    try:  # Arrow is several times slower with that option, even where there is no map.
        return list(array.to_pylist(maps_as_pydicts="lossy" if _has_a_map(array.type) else None))
    except _UNCONVERTIBLE:
        return list(map(_object, array))


def _has_a_map(given: pa.DataType) -> bool:
    if isinstance(given, pa.BaseExtensionType):
        return _has_a_map(given.storage_type)
    if pa.types.is_dictionary(given):
        return _has_a_map(given.value_type)
    parts = (given.field(number).type for number in range(given.num_fields))
    return pa.types.is_map(given) or any(map(_has_a_map, parts))


def _object(value: pa.Scalar) -> Any:
    """Returns a value as nearly as Python can hold it, so that it spoils no other column."""
    with suppress(*_UNCONVERTIBLE):
        return value.as_py(maps_as_pydicts="lossy")
    if isinstance(value, pa.DictionaryScalar):
        return _object(value.value)
    if _is_string(value.type):
        return value.as_buffer().to_pybytes().decode(errors="surrogateescape")
    if isinstance(value, pa.StructScalar):
        return {name: _object(value[number]) for number, name in enumerate(value)}
    if isinstance(value, pa.ListScalar):
        return list(map(_object, value.values))
    if pa.types.is_timestamp(value.type) or pa.types.is_date(value.type):
        with suppress(*_UNCONVERTIBLE):  # The zone may be one that this machine does not know.
            return value.cast(pa.timestamp(getattr(value.type, "unit", "s"), "UTC")).as_py()
        return "infinity" if value.value > 0 else "-infinity"
    return None


def _as_printed(narrow: float | None) -> float | None:
    """Returns a float32 as it prints, so that 4.1 is not 4.099999904632568.

    A whole number may be an id, and stays exact.
    """
    return narrow if narrow is None or narrow.is_integer() else float(str(np.float32(narrow)))


def _rows(table: pa.Table | pa.RecordBatch) -> list[dict[str, Any]]:
    columns = zip(*map(_objects, table.columns), strict=True)
    return list(map(dict, map(functools.partial(zip, table.column_names), columns)))
