"""The conversion to chunks of what the Python API is given: dicts, frames, matrices and texts."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import find_name
from shortlist.connectors.decoding.mapping.roles import FIELD_ROLES
from shortlist.connectors.decoding.records import bare_values
from shortlist.connectors.decoding.records.chunks import NumberedChunk, ObjectChunk, Place
from shortlist.connectors.decoding.records.frames import ArrowChunk
from shortlist.connectors.decoding.values.style import EVENT, ROW, Style
from shortlist.core.errors import BadRecordError
from shortlist.core.text.names import fold_name

_PLACE = Place("", "record")
_NO_META, _OWN_META = ROW._replace(is_own_meta=False), ROW._replace(is_own_meta=True)
_ROLES = frozenset(FIELD_ROLES)


def as_chunk(data: Any, layout: Layout) -> NumberedChunk:
    """Returns `data` as a chunk, or raises BadRecordError if it is no batch of records."""
    if not isinstance(data, list):
        if isinstance(data, NumberedChunk):
            return data
        if isinstance(data, pa.Table):
            return _of_table(data)
        if isinstance(data, np.ndarray) and data.dtype.kind not in "OUT":
            return _of_table(bare_values.matrix_table(data, layout))
        if bare_values.is_sparse(data):
            return _of_rows(bare_values.sparse_records(data, layout), _NO_META)
        if is_table(data):
            return _of_pandas(data, layout) if _is_pandas(data) else _of_table(_of_stream(data))
    values = as_list(data)
    if (first := bare_values.first_value(values)) is None:
        return ObjectChunk(_PLACE, range(len(values)), values, EVENT)
    return _of_values(values, isinstance(first, str), _index_with_ids(data, layout), layout)


def is_table(data: Any) -> bool:
    """Returns whether `data` has named columns."""
    return _is_pandas(data) or (hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema"))


def as_list(data: Any) -> list[Any]:
    """Returns the records or the values of anything that is no table and no matrix."""
    if isinstance(data, list):
        return data
    if _is_pandas(data, "Series"):
        return list(data.astype(object).where(data.notna(), None))
    if isinstance(data, str | bytes | Mapping) or not isinstance(data, Iterable):
        raise BadRecordError(
            "Expected a list of dicts or of texts, a data frame, an Arrow table or a matrix, "
            f"not a {type(data).__name__}."
        )
    if isinstance(data, pa.Array | pa.ChunkedArray):
        return list(data.to_pylist())
    return list(data.to_list() if hasattr(data, "to_list") else data)


def _of_values(values: list[Any], are_texts: bool, index: Any, layout: Layout) -> NumberedChunk:
    """Makes a row of each value. A text is its own `meta`, so that a summary shows it."""
    columns = {bare_values.field_name(layout, are_texts): values}
    if index is not None:
        columns = {"id": _ids_of(index).tolist(), **columns}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _of_rows(rows, ROW if are_texts else _NO_META)


def _of_rows(rows: pa.Table | list[dict[str, Any]], style: Style) -> NumberedChunk:
    kind = ObjectChunk if isinstance(rows, list) else ArrowChunk
    return kind(_PLACE, range(len(rows)), rows, style)


def _is_pandas(data: Any, kind: str = "DataFrame") -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, getattr(pandas, kind))


def _of_stream(data: Any) -> pa.Table:
    # Polars' own conversion gives types that more of Arrow's kernels take.
    is_polars = hasattr(data, "to_arrow")
    return data.to_arrow() if is_polars else pa.RecordBatchReader.from_stream(data).read_all()


def _style_of(names: Iterable[str]) -> Style:
    """A table that has nothing but roles is a batch of events, so its rows are not their meta."""
    return _NO_META if _ROLES.issuperset(names) else _OWN_META


def _of_table(table: pa.Table) -> NumberedChunk:
    return _of_rows(table, _style_of(table.schema.names))


def integer_index(data: Any, layout: Layout) -> Any:
    """Returns the pandas index that gives the rows their ids, if there is one, of integers."""
    index = _index_with_ids(data, layout)
    return index if index is not None and len(index) and index.dtype.kind in "iu" else None


def _index_with_ids(data: Any, layout: Layout) -> Any:
    """Returns the index of a pandas frame or series, unless it only counts rows or is no id."""
    if not (_is_pandas(data) or _is_pandas(data, "Series")):
        return None
    index = data.index
    names = dict.fromkeys(map(str, [*(data.columns if data.ndim == 2 else ()), *index.names]))
    is_id_column = data.ndim == 2 and find_name(names, "id")
    if layout.id.is_mapped or is_id_column or index.nlevels > 1:
        return None
    if index.name is not None:
        read = {fold_name(path) for field in layout.fields.values() for path in field.paths}
        is_read = fold_name(str(index.name)) in read - {"id"}
        return None if is_read or index.dtype.kind == "f" else index
    is_range = type(index).__name__ == "RangeIndex"  # So is that of some filtered frames.
    return None if is_range and (index.start, index.step) == (0, 1) else index


def _ids_of(index: Any) -> Any:
    if not index.is_unique:
        raise BadRecordError(
            "The frame has no id, and its index repeats. To number its rows, call "
            'reset_index(drop=True). Or name the id with field={"id": NAME}.'
        )
    return index


def _of_pandas(frame: Any, layout: Layout) -> NumberedChunk:
    """Converts a pandas frame. Its index, unless it only counts rows, is a column or the id."""
    frame = frame.rename(columns=str)
    index, ids = frame.index, _index_with_ids(frame, layout)
    if all(index.names):
        frame = frame.reset_index(drop=bool(set(index.names) & set(frame.columns)))
    if ids is not None:
        frame = frame.assign(id=_ids_of(ids))[["id", *frame.columns]]
    try:
        return _of_table(pa.Table.from_pandas(frame, preserve_index=False, nthreads=1))
    except (pa.ArrowException, ValueError, TypeError, OverflowError):  # a column of mixed types
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return _of_rows(rows, _style_of(frame.columns))
