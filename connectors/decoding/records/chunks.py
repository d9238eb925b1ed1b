"""Chunks, which are what a decoder takes: runs of records in the form that they arrived in."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Final, NamedTuple, Self

import pyarrow as pa

from shortlist.connectors.decoding.json.text import to_json
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.values.style import EVENT, Style
from shortlist.core.arrays import Array
from shortlist.core.batch import Rejection
from shortlist.core.errors import BadRecordError

BLANK: Final = object()
"""The record of a blank line of text, which has a number and makes no event."""


@dataclass(slots=True)
class ParsedRecord:
    """One record, parsed but not yet checked."""

    record: Any
    style: Style = EVENT
    text: bytes | None = None
    """The JSON that it was parsed from."""
    schema: Any = None
    """Kafka Connect's description of it."""
    key: Callable[[], Any] | None = None
    """Parses its Kafka key, which few records need."""
    timestamp: int | None = None
    """Its time, unless it holds one."""
    number: int | None = None
    """Its id, if the input has none."""
    has_debezium_headers: bool = False

    def key_text(self) -> str | None:
        """Returns its Kafka key as a text that stays the same when the key's schema changes."""
        key = self.key and self.key()
        return key or None if key is None or isinstance(key, str) else to_json(key).decode()


class ChunkColumns(NamedTuple):
    """A chunk's values, field by field, for the bulk path."""

    cells: dict[str, pa.Array | list[Any]]
    """Values by the names of `Layout.fields`. `meta` is JSON text."""
    is_plain: Array
    """False for each record that must be read by itself."""
    style: Style


class RecordChunk(ABC):
    """A run of records that can be parsed one at a time, and perhaps a column at a time."""

    has_header = False
    """Every record has the same fields."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def entry(self, row: int) -> ParsedRecord:
        """Returns one record, parsed. Raises BadRecordError if it cannot be."""

    @abstractmethod
    def rejection(self, row: int, reason: str) -> Rejection: ...

    def columns(self, layout: Layout) -> ChunkColumns | None:
        """Returns the values by column, or None if they can only be read record by record."""
        return None

    def named_fields(self, count: int) -> Iterator[ParsedRecord]:
        """Yields records with the fields of the first `count`, though perhaps not their values."""
        for row in range(min(len(self), count)):
            with suppress(BadRecordError):
                yield self.entry(row)

    def timestamps(self) -> Sequence[int | None]:
        return [None] * len(self)


class Place(NamedTuple):
    """The name of an input, and the unit that its records are counted in, such as `line`."""

    name: str
    unit: str

    def rejection(self, number: int, reason: str, value: bytes | None) -> Rejection:
        where = f"{self.name}, {self.unit} {number}".removeprefix(", ")
        return Rejection(where, reason, value, offset=int(number))


@dataclass(eq=False)
class NumberedChunk(RecordChunk):
    """A chunk from a file or a Python object. `numbers` has the line or the row of each record."""

    place: Place
    numbers: Array | Sequence[int]

    def __len__(self) -> int:
        return len(self.numbers)

    def rejection(self, row: int, reason: str) -> Rejection:
        return self.place.rejection(self.numbers[row], reason, self.original(row))

    def original(self, row: int) -> bytes | None:
        """Returns the record's bytes, for a dead letter."""
        try:
            return to_json(self.entry(row).record)
        except BadRecordError:
            return None

    @abstractmethod
    def part(self, start: int, stop: int) -> Self: ...

    @abstractmethod
    def content(self) -> bytes:
        """Returns the bytes to fingerprint. Those of the parts, joined, are those of the whole."""


class Unreadable(NamedTuple):
    """A placeholder, among parsed records, for one that could not be parsed in full."""

    reason: str
    original: bytes | None = None
    fields: dict[str, Any] | None = None
    """The record, if the damage is confined to its values. Those that a role reads are checked."""


@dataclass(eq=False)
class ObjectChunk(NumberedChunk):
    """A chunk of records that are Python objects already."""

    records: Sequence[Any]
    style: Style
    schema: Any = None

    def entry(self, row: int) -> ParsedRecord:
        record = self.records[row]
        if isinstance(record, Unreadable):
            if record.fields is None:
                raise BadRecordError(record.reason)
            record = record.fields
        return ParsedRecord(record, self.style, schema=self.schema)

    def original(self, row: int) -> bytes | None:
        record = self.records[row]
        return record.original if isinstance(record, Unreadable) else super().original(row)

    def part(self, start: int, stop: int) -> Self:
        return replace(self, numbers=self.numbers[start:stop], records=self.records[start:stop])

    def content(self) -> bytes:
        return b"".join(self.original(row) or b"" for row in range(len(self)))
