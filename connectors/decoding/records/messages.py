"""The chunk of Kafka records, whose keys and values are JSON, text or Avro."""

import functools
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding.cdc import connect
from shortlist.connectors.decoding.json.chunk import json_columns
from shortlist.connectors.decoding.json.text import check_size, parse_json
from shortlist.connectors.decoding.limits import Limits
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.records.avro import SchemaRegistry
from shortlist.connectors.decoding.records.chunks import ChunkColumns, ParsedRecord, RecordChunk
from shortlist.connectors.decoding.values.style import ROW
from shortlist.core import arrow
from shortlist.core.arrays import Array
from shortlist.core.batch import Rejection
from shortlist.core.errors import BadRecordError

_BARE_KEY = re.compile(rb'[^"{\\]+')
_PRINTED_KEY = re.compile(r"Struct\{(\w+)=([^=]+)\}")  # as Connect's StringConverter writes one


class KafkaMessage(Protocol):
    """The parts of a fetched Kafka record that decoding reads."""

    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: Sequence[tuple[str, bytes | None]]


class KafkaChunk(RecordChunk):
    """A chunk of records from one topic. Making one fetches the Avro schemas that it needs."""

    def __init__(
        self, topic: str, messages: Sequence[KafkaMessage], registry: SchemaRegistry, limits: Limits
    ) -> None:
        self._topic, self._messages = topic, messages
        self._registry, self._limits = registry, limits
        self._last_key: tuple[KafkaMessage | None, Any] = None, None
        if registry.is_given:
            of_keys = (_framed(each, "key", each.key)[0] for each in messages)
            of_values = (_framed(each, "value", each.value)[0] for each in messages)
            registry.fetch(filter(None, of_keys), filter(None, of_values))

    def __len__(self) -> int:
        return len(self._messages)

    def entry(self, row: int) -> ParsedRecord:
        message = self._messages[row]
        entry = ParsedRecord(None, timestamp=message.timestamp if message.timestamp >= 0 else None)
        entry.key = functools.partial(self._key, message) if message.key else None
        entry.has_debezium_headers = self.has_debezium_headers(row)
        name, data = _framed(message, "value", message.value)
        if name:
            check_size(len(data), self._limits)
            (entry.record, entry.schema), entry.style = self._registry.parse(name, data), ROW
        elif data or (message.value == b"" and not message.key):
            entry.record, entry.text = parse_json(data, self._limits), data
        return entry

    def keys(self) -> list[bytes | None]:
        return [each.key for each in self._messages]

    def is_unkeyed_or_keyed_by(self, ids: pa.Array) -> bool:
        """Returns whether no record has a key, or else each record's key is its id."""
        keys = [each.key or b"" for each in self._messages]
        if not any(keys):
            return True
        text, offsets = arrow.string_buffers(ids)
        are_as_long = list(map(len, keys)) == np.diff(offsets).tolist()
        return are_as_long and b"".join(keys) == text.tobytes()

    def key_text(self, row: int) -> str | None:
        """Returns what `entry(row).key_text()` does, without parsing the value."""
        return ParsedRecord(None, key=lambda: self._parse_key(self._messages[row])).key_text()

    def has_debezium_headers(self, row: int) -> bool:
        return any(name.startswith("__debezium") for name, _ in self._messages[row].headers)

    def is_tombstone(self, row: int) -> bool:
        return not self._messages[row].value

    def rejection(self, row: int, reason: str) -> Rejection:
        message = self._messages[row]
        where = f"{self._topic}, partition {message.partition}, offset {message.offset}"
        place = message.partition, message.offset
        return Rejection(where, reason, message.value, message.key, *place)

    def columns(self, layout: Layout) -> ChunkColumns | None:
        is_own_form = not (layout.id.is_mapped or layout.op.is_mapped)
        values = [
            each.value or (_as_delete(each.key) if is_own_form else b"") for each in self._messages
        ]
        sizes = np.fromiter(map(len, values), np.int64, len(values))
        ends = sizes.cumsum()
        return json_columns(b"".join(values), ends - sizes, ends, layout)

    def timestamps(self) -> list[int | None]:
        return [each.timestamp if each.timestamp >= 0 else None for each in self._messages]

    def partitions(self) -> Array:
        return np.array([message.partition for message in self._messages], np.int32)

    def offsets(self) -> Array:
        return np.array([message.offset for message in self._messages], np.int64)

    def _key(self, message: KafkaMessage) -> Any:
        if self._last_key[0] is not message:  # A change asks for its key several times.
            self._last_key = message, self._parse_key(message)
        return self._last_key[1]

    def _parse_key(self, message: KafkaMessage) -> Any:
        """Returns the value that a key holds, or its bytes if it is in no known form."""
        key = message.key or b""
        with suppress(BadRecordError):  # It may only look like Avro or JSON.
            if key[:1] + key[-1:] in (b"{}", b'""'):
                if connect.is_envelope(parsed := parse_json(key, self._limits)):
                    return connect.decoded(parsed["payload"], parsed["schema"])
                return parsed
            if (framed := _framed(message, "key", key))[0]:
                value = connect.decoded(*self._registry.parse(*framed))
                return {"key": value} if isinstance(value, bytes) else value
        with suppress(UnicodeError):
            if struct := _PRINTED_KEY.fullmatch(text := key.decode()):
                return {struct[1]: struct[2]}
            return key if "\0" in text else text
        return key


def _framed(message: KafkaMessage, part: str, data: bytes | None) -> tuple[bytes, bytes]:
    """Returns the name of the Avro schema of a key or a value, if it has one, and its data."""
    if not data or data[:1] + data.rstrip()[-1:] == b"{}":
        return b"", data or b""
    if message.headers and (name := dict(message.headers).get(f"__{part}_schema_id")):
        return name, data
    # No schema has the id 0, which is how a small number in eight bytes starts.
    return (data[:5], data[5:]) if data[0] == 0 and any(data[1:5]) else (b"", data)


def _as_delete(key: bytes | None) -> bytes:
    """Returns the delete event that a tombstone stands for, if its key is just an id."""
    return b'{"op":"delete","id":"%b"}' % key if key and _BARE_KEY.fullmatch(key) else b""
