"""The chunk of records that are JSON text, and its conversion to columns."""

from dataclasses import dataclass
from typing import Any, Self

import msgspec
import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.cdc.dialects import may_hold_changes
from shortlist.connectors.decoding.json import scanner
from shortlist.connectors.decoding.json.text import parse_json
from shortlist.connectors.decoding.limits import Limits
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.roles import LABEL, NEIGHBORS, OP, TEXT, TOKENS, VECTOR
from shortlist.connectors.decoding.records.chunks import ChunkColumns, NumberedChunk, ParsedRecord
from shortlist.connectors.decoding.values.style import EVENT
from shortlist.core import arrow
from shortlist.core.arrays import Array


@dataclass(eq=False)
class JsonChunk(NumberedChunk):
    """A chunk of JSON records in one buffer. Record i is `text[starts[i] : ends[i]]`."""

    text: bytes
    starts: Array
    ends: Array
    limits: Limits

    def entry(self, row: int) -> ParsedRecord:
        text = self.original(row)
        return ParsedRecord(parse_json(text, self.limits), EVENT, text)

    def original(self, row: int) -> bytes:
        return self.text[self.starts[row] : self.ends[row]]

    def columns(self, layout: Layout) -> ChunkColumns | None:
        return json_columns(self.text, self.starts, self.ends, layout)

    def part(self, start: int, stop: int) -> Self:
        starts, ends = self.starts[start:stop], self.ends[start:stop]
        text, bounds = self.text[starts[0] : ends[-1]], (starts - starts[0], ends - starts[0])
        return type(self)(self.place, self.numbers[start:stop], text, *bounds, self.limits)

    def content(self) -> bytes:
        """Returns the records, each followed by a line break, whatever lay between them."""
        is_packed = len(self) > 1 and (self.starts[1:] - self.ends[:-1] == 1).all()
        if is_packed and (np.frombuffer(self.text, np.uint8)[self.ends[:-1]] == 10).all():
            return self.text[self.starts[0] : self.ends[-1]] + b"\n"
        bounds = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return b"\n".join([self.text[start:end] for start, end in bounds]) + b"\n"


def json_columns(text: bytes, starts: Array, ends: Array, layout: Layout) -> ChunkColumns | None:
    """Returns the top-level values that `layout` reads, or None if it reads nested ones."""
    data, fields = np.frombuffer(text, np.uint8), layout.fields
    if not all(field.is_top_level and field.name.isascii() for field in fields.values()):
        return None
    if may_hold_changes(text):
        return None
    names = list(dict.fromkeys(field.name for field in fields.values()))
    is_plain = (ends - starts <= layout.limits.record_bytes) & _is_utf8(text, starts, ends)
    spans = scanner.locate(data, starts, ends, names, layout.limits.nesting, is_plain)
    cells: dict[str, pa.Array | list[Any]] = {}
    for name, field in fields.items():
        found, kind = spans[names.index(field.name)], field.type
        if name == "meta":
            offsets, joined = scanner.verbatim(data, found)
            cells[name] = arrow.cut_strings(joined, offsets, np.diff(offsets) > 0)
        elif kind in (OP, LABEL, TEXT):
            _, offsets, joined = scanner.tokens(data, found, False, kind is LABEL, is_plain)
            cells[name] = arrow.cut_strings(joined, offsets, found[:, 1] > 0)
        elif kind in (TOKENS, NEIGHBORS):
            firsts, offsets, joined = scanner.tokens(data, found, True, True, is_plain)
            tokens = arrow.cut_strings(joined, offsets)
            cells[name] = arrow.cut_lists(tokens, firsts, found[:, 1] > 0)
        elif kind is VECTOR and (vectors := _number_lists(data, found)) is not None:
            cells[name] = vectors
        else:
            cells[name] = _parsed(text, found, is_plain)
    return ChunkColumns(cells, is_plain, EVENT)


def _number_lists(data: Array, spans: Array) -> pa.Array | None:
    """Returns the values as lists of floats, or None if one is not a flat list of numbers."""
    firsts, offsets, joined = scanner.numbers(data, spans)
    if len(firsts) == 0:
        return None
    numbers = arrow.cut_strings(joined, offsets).cast(pa.float64())
    return arrow.cut_lists(numbers, firsts, spans[:, 1] > 0)


def _is_utf8(text: bytes, starts: Array, ends: Array) -> Array | bool:
    """Returns whether each record is UTF-8. If one is not, only ASCII records pass."""
    try:
        return text.isascii() or bool(text.decode())
    except UnicodeError:
        return np.array([text[a:b].isascii() for a, b in zip(starts, ends, strict=True)])


def _parsed(text: bytes, spans: Array, is_plain: Array) -> list[Any]:
    values: list[Any] = [None] * len(spans)
    for row, (start, end) in enumerate(spans.tolist()):
        if end:
            try:
                values[row] = msgspec.json.decode(text[start:end])
            except (msgspec.DecodeError, UnicodeError):
                is_plain[row] = False
    return values
