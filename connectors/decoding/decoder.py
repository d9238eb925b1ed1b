"""The decoder, which turns chunks of records into tables of events."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.connectors.decoding import bulk
from shortlist.connectors.decoding.cdc import connect, dialects
from shortlist.connectors.decoding.cdc.changes import ChangeReader
from shortlist.connectors.decoding.events import BadInsertError, Event, EventReader
from shortlist.connectors.decoding.mapping.layout import Layout
from shortlist.connectors.decoding.mapping.warnings import warn_about_mapping
from shortlist.connectors.decoding.numbering import record_without_id
from shortlist.connectors.decoding.records.avro import SchemaRegistry
from shortlist.connectors.decoding.records.chunks import BLANK, ParsedRecord, RecordChunk
from shortlist.connectors.decoding.records.messages import KafkaChunk, KafkaMessage
from shortlist.connectors.decoding.records.object_history import ObjectHistory
from shortlist.connectors.decoding.records.objects import as_chunk
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.decoding.state import DecoderState
from shortlist.connectors.decoding.values.readers import describe
from shortlist.connectors.decoding.values.style import ROW
from shortlist.core import arrow
from shortlist.core.arrays import Rows
from shortlist.core.batch import Op, Origin, Rejection, RequiredFields
from shortlist.core.errors import BadRecordError, SettingsError
from shortlist.core.snapshot import Snapshot

BULK_RECORDS = 48
"""The smallest chunk for the bulk path. Below it that is no faster, and would compile a scanner."""


class DecodedChunk(NamedTuple):
    """The events and the rejections that came of one chunk."""

    table: pa.Table
    rows: Rows | list[int]
    """The record that each event came from. A record may make none, or two."""
    rejections: tuple[Rejection, ...]


class RecordOutcome(NamedTuple):
    """The events that came of one record. A bad insert is rejected, and still deletes its id."""

    row: int
    events: list[Event]
    rejection: Rejection | None = None


class Decoder:
    """A decoder turns the records of one input into tables of events.

    A bad record of a file or a topic is returned as a `Rejection`, and affects no other record.
    With `passthrough`, the roles that no `--field` names are left for a later job to check.
    """

    def __init__(
        self, settings: DecodingSettings, required_fields: RequiredFields, passthrough: bool = False
    ) -> None:
        self.limits = settings.limits
        self.layout = Layout(settings, required_fields, passthrough)
        self._settings, self._required_fields = settings, required_fields
        self._state = DecoderState(required_fields.dim)
        self._reader = EventReader(self.layout, self._state)
        self.changes = ChangeReader(self._reader)
        self._registry = SchemaRegistry(settings.schema_registry)
        self._allows_bulk = bulk.is_supported(self.layout) and settings.format != "debezium"
        self.history = ObjectHistory()
        self._has_checked_mapping = False
        self._origins: list[Origin] = []

    @property
    def has_seen_changes(self) -> bool:
        """Whether the input has turned out to be a database's changes."""
        return self.changes.has_seen_changes

    @property
    def dim(self) -> int | None:
        """The length of a vector, once it is known."""
        return self._state.dim

    @dim.setter
    def dim(self, dim: int | None) -> None:
        self._state.dim = dim

    @property
    def lacks_dim(self) -> bool:
        """Whether the next vector will fix the length of all, so that the order matters."""
        return self.dim is None and "vector" in self.layout.fields

    def maker(self) -> Callable[[], "Decoder"]:
        """Returns a function that makes a new decoder like this one, in any process."""
        return functools.partial(Decoder, self._settings, self._required_fields)

    def resume(self, snapshot: Snapshot) -> None:
        """Resets the decoder to what it knew when `snapshot` was taken."""
        self._state.resume(snapshot)
        self.changes = ChangeReader(self._reader, snapshot.tables.get("items"))

    def take_origins(self) -> tuple[Origin, ...]:
        """Returns the origins of the events decoded from a file or a topic since the last call."""
        origins, self._origins = tuple(self._origins), []
        return origins

    def decode_data(
        self, data: Any, screen: Callable[[pa.Table], dict[int, str]] | None = None
    ) -> pa.Table:
        """Returns the events in dicts, a table, a data frame or a matrix.

        A bad record raises BadRecordError, and leaves the decoder as it was. Rows with no id are
        numbered from 0, and later calls continue the count. `screen` finds further bad events, and
        gives the reason for each.
        """
        chunk, mark = as_chunk(data, self.layout), self._state.mark()
        self._check_mapping(chunk)
        is_numbered = record_without_id(chunk, self.layout, False) is not None
        decoded = self._decode(chunk, self.history.next_id if is_numbered else None, False)
        table, bad = self._with_offsets(decoded, self.history.records), decoded.rejections
        if screen and not bad:
            bad = tuple(origin_of(chunk, decoded.rows).rejection(*e) for e in screen(table).items())
        if bad:
            self._state.forget_since(mark)
            raise BadRecordError(str(bad[0]))
        self.history.add(data, chunk, table, self.layout, is_numbered)
        return table

    def decode_file(
        self, chunk: RecordChunk, before: int, is_numbered: bool
    ) -> tuple[pa.Table, tuple[Rejection, ...]]:
        """Returns the events and rejections of a chunk that follows `before` records of a file.

        With `is_numbered`, each record's id is its number, counted from 1.
        """
        decoded = self.decode_rows(chunk, before, is_numbered)
        self._origins.append(origin_of(chunk, decoded.rows))
        return decoded.table, decoded.rejections

    def decode_rows(self, chunk: RecordChunk, before: int, is_numbered: bool) -> DecodedChunk:
        """Decodes as `decode_file` does, and says which record each event came from."""
        decoded = self._decode(chunk, before + 1 if is_numbered else None)
        return decoded._replace(table=self._with_offsets(decoded, before))

    def decode_kafka(
        self, topic: str, records: Sequence[KafkaMessage]
    ) -> tuple[pa.Table, tuple[Rejection, ...]]:
        """Returns the events and rejections of Kafka records. The table always has `partition`.

        An outage of the schema registry raises UnavailableError.
        """
        chunk = self.messages(topic, records)
        self._check_mapping(chunk)
        table, rows, rejections = self._decode(chunk, None)
        self._origins.append(origin_of(chunk, rows))
        table = table.append_column("partition", arrow.from_numpy(chunk.partitions()[rows]))
        if key_of := self.changes.keys.key_of:  # Only an id's last event in a batch is stored.
            keys = list(map(key_of.get, table["id"].to_pylist()))
            table = table.append_column("source_key", arrow.strings(keys))
        if self.layout.time:
            table = table.append_column("offset", arrow.from_numpy(chunk.offsets()[rows]))
        return table, rejections

    def messages(self, topic: str, records: Sequence[KafkaMessage]) -> KafkaChunk:
        """Returns Kafka records as a chunk, once their Avro schemas are fetched."""
        if self._settings.format in ("csv", "lines", "parquet", "arrow"):
            raise SettingsError(f"--format {self._settings.format} is for files, not for a topic.")
        return KafkaChunk(topic, records, self._registry, self.limits)

    def outcomes(
        self, chunk: RecordChunk, rows: Iterable[int], first: int | None, takes_changes: bool = True
    ) -> Iterator[RecordOutcome]:
        """Decodes the given rows one at a time.

        `first` is the id of the chunk's first record, if records are numbered. With
        `takes_changes`, Debezium's changes, Connect's envelopes and tombstones are recognized.
        """
        for row in rows:
            try:
                entry = chunk.entry(row)
                entry.number = None if first is None else first + row
                yield RecordOutcome(row, self._events(entry, takes_changes))
            except BadRecordError as error:
                outdated = error.outdated if isinstance(error, BadInsertError) else ()
                deletes = [Event(Op.DELETE, id_) for id_ in outdated]
                # A numbered row has no earlier version.
                withdrawn = outdated[0] if outdated and first is None else None
                rejection = replace(chunk.rejection(row, str(error)), withdrawn=withdrawn)
                yield RecordOutcome(row, deletes, rejection)

    def _check_mapping(self, chunk: RecordChunk) -> None:
        if not self._has_checked_mapping:
            self._has_checked_mapping = warn_about_mapping(chunk, self.layout)

    def _events(self, entry: ParsedRecord, takes_changes: bool) -> list[Event]:
        if entry.record is BLANK:
            return []
        if takes_changes and connect.is_envelope(entry.record):
            entry.schema, entry.record = entry.record["schema"], entry.record["payload"]
            entry.style, entry.text = ROW, None
        if takes_changes and entry.record is None:
            follows_delete = self.has_seen_changes or self._settings.format == "debezium"
            return self.changes.read_tombstone(entry, follows_delete)
        if not isinstance(entry.record, dict | Mapping):
            raise BadRecordError(
                f"it must be an object with named fields, not {describe(entry.record)}"
            )
        if takes_changes and dialects.is_change(entry.record):
            return self.changes.read(dialects.debezium_change(entry, self.layout))
        if self._settings.format == "debezium":
            raise BadRecordError('it is no Debezium change, with an "op" and a row in "after"')
        if entry.schema:
            entry.record = connect.decoded(entry.record, entry.schema)
        if not takes_changes:
            return [self._reader.read(entry)]
        if change := dialects.other_change(entry, self.layout):
            return self.changes.read(change)
        return [self.changes.read_plain(entry)]

    def _decode(
        self, chunk: RecordChunk, first: int | None, takes_changes: bool = True
    ) -> DecodedChunk:
        plain = self._in_bulk(chunk, first) if len(chunk) >= BULK_RECORDS else None
        if plain is None or (takes_changes and _may_hold_changes(chunk, plain)):
            return self._to_table(self.outcomes(chunk, range(len(chunk)), first, takes_changes))
        table = pa.Table.from_arrays(list(plain.arrays.values()), list(plain.arrays))
        decoded = DecodedChunk(table, np.arange(len(chunk)), ())
        others: Iterable[int] = (~plain.is_plain).nonzero()[0].tolist()
        if isinstance(chunk, KafkaChunk):
            others = self._noting_keys(chunk, plain)
        if outcomes := list(self.outcomes(chunk, others, first, takes_changes)):
            rest = self._to_table(outcomes)
            decoded = _merged(table, np.flatnonzero(plain.is_plain), rest)
        return decoded

    def _noting_keys(self, chunk: KafkaChunk, plain: bulk.BulkDecoder) -> Iterator[int]:
        """Yields the rows that are not plain, and notes the keys of the others, all in order."""
        changes, ids, ops = self.changes, plain.arrays["id"], plain.arrays["op"]
        if not changes.keys.key_of and plain.is_plain.all() and chunk.is_unkeyed_or_keyed_by(ids):
            return
        rows = zip(
            plain.is_plain.tolist(), ids.to_pylist(), ops.to_pylist(), chunk.keys(), strict=True
        )
        for row, (is_plain, id_, op, key) in enumerate(rows):
            if not is_plain or (changes.keys.key_of and chunk.is_tombstone(row)):
                plain.is_plain[row] = False
                yield row
            elif changes.keys.key_of or (key and key != id_.encode()):
                changes.note(id_, chunk.key_text(row) if op == Op.INSERT else None)

    def _in_bulk(self, chunk: RecordChunk, first: int | None) -> bulk.BulkDecoder | None:
        if not self._allows_bulk or self.has_seen_changes:
            return None
        if first is None and not self.layout.id.paths:
            return None
        if isinstance(chunk, KafkaChunk) and chunk.has_debezium_headers(0):
            return None
        if self.lacks_dim:
            for _ in self.outcomes(chunk, range(BULK_RECORDS), first, takes_changes=False):
                if self._state.dim:
                    break
            else:
                return None
        found = chunk.columns(self.layout)
        return found and bulk.BulkDecoder(chunk, found, self._reader, self._state, first)

    def _to_table(self, outcomes: Iterable[RecordOutcome]) -> DecodedChunk:
        events: list[Event] = []
        rows: list[int] = []
        rejections = []
        for row, made, rejection in outcomes:
            events += made
            rows += [row] * len(made)
            if rejection:
                rejections.append(rejection)

        def cells(name: str) -> list[Any]:
            return [event.values.get(name) for event in events]

        arrays = {
            "op": _op_column(bytes([event.op for event in events])),
            "id": arrow.strings([event.id for event in events]),
            "meta": arrow.strings(cells("meta")),
        }
        for column in self.layout.columns:
            arrays |= column.named(column.codec.pack(cells(column.name)))
        if self.layout.time:
            arrays["time"] = arrow.numbers(cells("time"), np.int64)
        if self.layout.keeps_record:
            arrays["record"] = arrow.strings(cells("record"))
        if self.has_seen_changes:
            arrays["source"] = arrow.strings(cells("source"))
        table = pa.Table.from_arrays(list(arrays.values()), list(arrays))
        return DecodedChunk(table, rows, tuple(rejections))

    def _with_offsets(self, decoded: DecodedChunk, before: int) -> pa.Table:
        """Returns the table, with the `partition` and `offset` that expiry needs outside Kafka."""
        if not self.layout.time:
            return decoded.table
        offsets = np.asarray(decoded.rows, np.int64) + before
        partitions = arrow.from_numpy(np.zeros(len(offsets), np.int32))
        table = decoded.table.append_column("partition", partitions)
        return table.append_column("offset", arrow.from_numpy(offsets))


def _may_hold_changes(chunk: RecordChunk, plain: bulk.BulkDecoder) -> bool:
    """Returns whether a table's rows may be a database's changes. JSON was searched already."""
    if not chunk.has_header:
        return False
    given = (each for each in plain.arrays.values() if each.null_count < len(each))
    texts = [arrow.string_buffers(each)[0] for each in given if pa.types.is_string(each.type)]
    header = str([list(entry.record) for entry in chunk.named_fields(1)]).encode()
    return any(map(dialects.may_hold_changes, [header, *map(bytes, texts)]))


def origin_of(chunk: RecordChunk, rows: Rows | list[int]) -> Origin:
    return Origin(len(rows), lambda event, reason: chunk.rejection(int(rows[event]), reason))


@functools.lru_cache(maxsize=4)  # In batches of one, the same few come again and again.
def _op_column(ops: bytes) -> pa.Array:
    return arrow.from_numpy(np.frombuffer(ops, np.int8))


def _merged(table: pa.Table, plain_rows: Rows, rest: DecodedChunk) -> DecodedChunk:
    """Returns the plain rows of `table` and the events of `rest`, in their records' order."""
    rows = np.concatenate([plain_rows, np.asarray(rest.rows, np.int64)])
    places = np.concatenate([plain_rows, len(table) + np.arange(len(rest.table))])
    order = np.argsort(rows, kind="stable")
    both = pa.concat_tables([table, rest.table], promote_options="default")
    return DecodedChunk(both.take(arrow.from_numpy(places[order])), rows[order], rest.rejections)
