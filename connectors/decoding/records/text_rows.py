"""The chunk of records that are the rows of a delimited file."""

from collections.abc import Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.mapping.fields import Field
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.paths import find_name
from shortlist.connectors.decoding.mapping.roles import VECTOR
from shortlist.connectors.decoding.records.chunks import ChunkColumns, ObjectChunk, ParsedRecord
from shortlist.connectors.decoding.values.meta import meta_of, own_meta_names, own_metas
from shortlist.connectors.decoding.values.readers import ReadOptions
from shortlist.core import arrow
from shortlist.core.errors import BadRecordError

Row = dict[str, Any]


class CsvChunk(ObjectChunk):
    """A chunk of rows of text cells under one header."""

    has_header = True

    def columns(self, layout: Layout) -> ChunkColumns | None:
        is_plain = np.array([isinstance(record, dict) for record in self.records])
        placeholder = self.records[int(is_plain.argmax())]
        if not is_plain.any() or not layout.id.is_top_level:
            return None
        rows = [record if isinstance(record, dict) else placeholder for record in self.records]
        try:
            return ChunkColumns(self._cells(rows, layout), is_plain, self.style)
        except BadRecordError:
            return None  # Reading record by record will name the bad one.

    def _cells(self, rows: list[Row], layout: Layout) -> dict[str, pa.Array | list[Any]]:
        cells: dict[str, pa.Array | list[Any]] = {"meta": arrow.strings(self._metas(rows, layout))}
        for name, field in layout.fields.items():
            if name == "meta":
                continue
            if name == "op" and not field.is_top_level:
                raise BadRecordError
            if field.type is VECTOR and field.is_several:
                cells[name] = self._vectors(rows, field, layout)
                continue
            values = _values(rows, field)
            if not field.type.may_be_blank:
                values = [(v.strip() or None) if isinstance(v, str) else v for v in values]
            cells[name] = arrow.strings(values) if name in ("op", "id") else values
        return cells

    def _metas(self, rows: list[Row], layout: Layout) -> Sequence[str | None]:
        if names := own_meta_names(rows[0], layout):
            return own_metas([{name: row[name] for name in names} for row in rows], layout.limits)
        return [meta_of(ParsedRecord(row, self.style), layout) for row in rows]

    def _vectors(self, rows: list[Row], field: Field, layout: Layout) -> pa.Array | list[Any]:
        names = [find_name(rows[0], path) or "" for path in field.paths_in(rows[0])]
        if len(names) > 1 and ReadOptions.of(field, self.style, layout.limits).has_plain_numbers:
            with suppress(ValueError, TypeError, KeyError):  # Not every cell is a plain number.
                texts = (cell for cells in map(itemgetter(*names), rows) for cell in cells)
                numbers = np.fromiter(map(float, texts), np.float64)
                return arrow.lists(numbers, np.full(len(rows), len(names)))
        return _values(rows, field)


def _values(rows: list[Row], field: Field) -> list[Any]:
    if not field.is_top_level:
        return list(map(field.get, rows))
    name = find_name(rows[0], field.name)
    return [None] * len(rows) if name is None else list(map(itemgetter(name), rows))
