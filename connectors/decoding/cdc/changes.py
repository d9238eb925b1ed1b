"""The reader that turns a database's changes into events, and remembers what they leave out."""

import logging
from collections.abc import Iterable, Set
from contextlib import suppress
from typing import Any

import msgspec
import pyarrow as pa

from shortlist.connectors.decoding.cdc.dialects import PLACEHOLDERS, Change
from shortlist.connectors.decoding.cdc.keys import KeyIndex
from shortlist.connectors.decoding.events import BadInsertError, Event, EventReader
from shortlist.connectors.decoding.mapping.fields import ColumnValues
from shortlist.connectors.decoding.mapping.paths import Record, find_name, shortened
from shortlist.connectors.decoding.records.chunks import ParsedRecord
from shortlist.connectors.decoding.values.meta import own_meta
from shortlist.core.batch import Op
from shortlist.core.errors import BadRecordError

_log = logging.getLogger(__name__)

TRUNCATE = b'{"op":"t","source":{}}'
SPARE_KEYS = 10_000

_TABLE = ""
"""The name under which a row's table is stored beside its columns. No column can have it."""
_FULL = "set the table's REPLICA IDENTITY to FULL"
_FLATTENED = (
    "These rows were flattened by Debezium. One whose __deleted is true is deleted, but a truncate "
    "never arrives, nor a delete if delete.tombstone.handling.mode is drop. To follow those too, "
    "take ExtractNewRecordState out of the connector's transforms."
)
_NULL_VECTOR = (
    'An update has null for "%s", as Debezium sends for a large vector that is unchanged, so the '
    f"item keeps its vector. To tell that from a vector that was set to null, {_FULL}."
)
_SHARED_ID = (
    'Two rows have the id "%s", and the later replaces the earlier. Name columns that are unique '
    "with --field id=, or give each table a job of its own."
)
_SHARED_KEY = (
    'The Kafka key %s has come with several ids, such as "%s". All stay live until its tombstone. '
    "If the key is what names an item, give --field id=@key."
)
_NEW_ID = (
    'An update has the new id "%s", and does not say which id the row had, so that item may stay. '
    f"Name the primary key with --field id=, or {_FULL}."
)


class ChangeReader:
    """A reader that turns changes and tombstones into events.

    It remembers each row's table and large columns, since an update that leaves one alone does not
    send it. They are stored with the item, in the column `source`, and come back from a checkpoint.
    """

    def __init__(self, reader: EventReader, items: pa.Table | None = None) -> None:
        """`items` are those of a checkpoint."""
        self.keys = KeyIndex(items)
        self._reader, self._vector = reader, reader.layout.fields.get("vector")
        self._stored: dict[str, str] = {}
        self._last_deleted: tuple[Any, dict[str, Any]] = None, {}
        """The place in PostgreSQL's log of the last delete, and what was stored of its row."""
        self._has_read_delete, self._keys_kept = False, len(self.keys.key_of)
        self._warned: set[str] = set()
        if items is not None and "source" in items.column_names:
            pairs = zip(items["id"].to_pylist(), items["source"].to_pylist(), strict=True)
            self._stored = {id_: columns for id_, columns in pairs if columns}
        self.has_seen_changes, self.has_seen_truncate = bool(self._stored), False

    def read(self, change: Change) -> list[Event]:
        self.has_seen_changes = True
        is_known = any(each.path == "__deleted" for each in self._reader.layout.conditions)
        if change.dialect == "flattened" and (change.after.key or not is_known):
            self._warn_once(_FLATTENED)
        if change.op == "m":  # a message, which changes no row
            return []
        if change.op == "t":
            return self._truncate(change.table)
        if change.op == "d":
            ids, self._has_read_delete = self._earlier_ids(change), True
            self._last_deleted = change.source.get("lsn"), self._columns_of(*ids)
            return self.delete(*ids)
        if not change.after.record:
            raise BadRecordError(
                'this change has no row in "after". '
                "For MongoDB, give the connector capture.mode=change_streams_update_full"
            )
        return self._replace(change)

    def read_plain(self, entry: ParsedRecord) -> Event:
        """Returns the event of a record that is no change, and remembers its key."""
        try:
            event = self._reader.read(entry)
        except BadInsertError as error:
            self.delete(*error.outdated)
            raise
        self.note(event.id, entry.key_text() if event.op is Op.INSERT else None)
        return event

    def read_tombstone(self, entry: ParsedRecord, follows_delete: bool) -> list[Event]:
        """Deletes the items that came with the record's key, and the id that the key spells."""
        key = entry.key_text()
        # After a delete that named one row of a shared key, the key's other rows still exist.
        ids = [] if self.keys.is_shared and self._has_read_delete else [*self.keys.ids_of(key)]
        try:
            named = self._reader.id_in_key(entry)
        except BadRecordError as error:
            if ids or follows_delete or (key and self.keys.key_of and self.keys.is_complete):
                return self.delete(*ids)
            raise BadRecordError(f"it is null, and {error}") from None
        is_doubtful = ids or self._reader.layout.id.is_mapped
        if named in ids or (is_doubtful and self.keys.has_other_key(named, key)):
            return self.delete(*ids)
        return self.delete(*ids, named)

    def note(self, id_: str, key: str | None) -> None:
        """Records the key of a plain record's insert. None stands for its delete too."""
        self._stored.pop(id_, None)
        self._set_key(id_, None if key == id_ else key)

    def delete(self, *ids: str) -> list[Event]:
        """Forgets the rows, and returns their deletes."""
        for id_ in ids:
            self.note(id_, None)
        return [Event(Op.DELETE, id_) for id_ in ids]

    @property
    def may_hold_expired(self) -> bool:
        """Whether the keys have doubled since `forget_expired` was last called."""
        return len(self.keys.key_of) > 2 * self._keys_kept + SPARE_KEYS

    def forget_expired(self, live: Set[str]) -> None:
        """Forgets the keys of plain records that are not live. A table's row may yet be updated."""
        self.delete(*(self.keys.key_of.keys() - live - self._stored.keys()))
        self._keys_kept = len(self.keys.key_of)

    def _truncate(self, table: str) -> list[Event]:
        self.has_seen_truncate = True
        ids = [i for i in self._stored if self._columns_of(i).get(_TABLE, "") in ("", table)]
        if table and len(ids) < len(self._stored):
            return self.delete(*ids)
        self._stored, self.keys = {}, KeyIndex()
        return [Event(Op.TRUNCATE, "")]

    def _replace(self, change: Change) -> list[Event]:
        after, key, old_ids = change.after, change.after.key_text(), []
        if change.op == "u":
            with suppress(BadRecordError):  # Most updates have no row in "before".
                old_ids = self._earlier_ids(change)
        try:
            id_ = self._id_of(after, change)
        except BadRecordError as error:
            self.delete(*old_ids)
            raise BadInsertError(str(error), *old_ids) from None
        stored = self._columns_of(id_)
        self._warn_about_id(id_, key, stored, change)
        if old_ids and id_ not in old_ids:
            stored = self._columns_of(*old_ids, id_)
        if change.op == "c":  # A new primary key comes as a delete and a create, at one place.
            place, deleted = self._last_deleted
            stored = deleted if place and place == change.source.get("lsn") else {}
        deletes = self.delete(*(old for old in old_ids if old != id_))
        self._set_key(id_, key)
        try:
            event = self._insert(id_, change, stored)
        except BadRecordError as error:
            reason = str(error) + self._remedy(str(error), change)
            raise BadInsertError(reason, *dict.fromkeys((id_, *old_ids))) from None
        return [*deletes, event]

    def _insert(self, id_: str, change: Change, stored: Record) -> Event:
        """Returns the row's insert, with the earlier value of each column that is unchanged."""
        row, before, layout = change.after.record, change.before.record, self._reader.layout
        unchanged = [name for name, value in row.items() if value in PLACEHOLDERS]
        for name in unchanged:
            known = before.get(name)
            row[name] = stored.get(name) if known is None or known in PLACEHOLDERS else known
        is_postgresql = change.source.get("connector", "postgresql") == "postgresql"
        if change.dialect == "debezium" and change.op != "r" and is_postgresql:
            for name in filter(stored.get, self._null_vectors(change)):
                row[name] = stored[name]
                self._warn_once(_NULL_VECTOR, name)
        large = {n: v for n, v in row.items() if isinstance(v, str | bytes | list | dict)}
        large = {} if change.dialect == "maxwell" else large
        self._stored[id_] = own_meta(large | {_TABLE: change.table}, layout.limits)
        for name in unchanged:
            if row[name] is None and name in _columns_at(layout.paths_in(row), row):
                raise BadRecordError(
                    f'"{shortened(name)}" is unchanged, but its earlier value is not known. '
                    f"Read from the snapshot on, and {_FULL}"
                )
        event = self._reader.insert(id_, change.after, may_hide_decimals=not change.after.schema)
        if event.op is Op.INSERT:
            event.values["source"] = self._stored[id_]
        return event

    def _null_vectors(self, change: Change) -> list[str]:
        """Returns the vector's columns that may be unchanged: floats have no placeholder."""
        row = change.after.record
        names = _columns_at(self._vector.paths, row) if self._vector else []
        return [name for name in names if row[name] is None and not change.before.record.get(name)]

    def _remedy(self, reason: str, change: Change) -> str:
        if reason.endswith("is not a number") and not change.after.schema:
            return ". If it is a decimal, give the connector decimal.handling.mode=string"
        if reason.endswith("it is empty") and self._null_vectors(change):
            return f". Debezium sends null for a large vector that is unchanged, unless you {_FULL}"
        return ""

    def _earlier_ids(self, change: Change) -> list[str]:
        """Returns the id that the row had, by its key or else by `before`, which may be partial."""
        before, key, named = change.before, change.before.key_text(), None
        with suppress(BadRecordError):
            named = self._id_of(before, change)
        if named and self._may_be_filler(before.record, named):
            named = None
        ids = self.keys.ids_of(key)
        trusts_key = not self.keys.is_shared or (change.op == "d" and not named)
        if ids and named not in ids and trusts_key:
            return list(ids)
        if named or (key and self.keys.is_complete):
            return [named] if named and not self.keys.has_other_key(named, key) else []
        raise BadRecordError(
            f'this delete does not hold its row\'s "{self._reader.layout.id.name or "id"}". '
            f"Name the primary key with --field id=, read the changes from their topic, or {_FULL}"
        )

    def _may_be_filler(self, before: Record, id_: str) -> bool:
        """Returns whether an id may be the zero that Debezium puts for a column that it lacks."""
        field = self._reader.layout.id
        value = field.get(before)
        if value is None or all(value.values() if isinstance(value, ColumnValues) else [value]):
            return False
        stored = self._columns_of(id_)
        if stored and all(before.get(name) for name, cell in stored.items() if name and cell):
            return False  # The whole row is there.
        return any(cell for name, cell in before.items() if name not in (*field.paths, "__deleted"))

    def _id_of(self, row: ParsedRecord, change: Change) -> str:
        """Returns a row's id, which for Debezium's events is the key unless `--field` names one."""
        field = self._reader.layout.id
        prefers_key = change.dialect == "debezium" and not field.is_mapped
        may_use_key = change.dialect == "debezium" or row is change.before
        if prefers_key or (may_use_key and field.get(row.record) is None):
            with suppress(BadRecordError):
                return self._reader.id_in_key(row)
        return self._reader.id_of(row)

    def _set_key(self, id_: str, key: str | None) -> None:
        # A key of plain text often serves only to pick the partition.
        has_columns = key is not None and key.startswith(("{", "Struct{"))
        if has_columns and self.keys.has_other_key(id_, key):
            self._warn_once(_SHARED_ID, id_)
        self.keys.set(id_, key)
        if has_columns and len(self.keys.ids_of(key)) > 1:
            self._warn_once(_SHARED_KEY, str(key), id_)

    def _warn_about_id(self, id_: str, key: str | None, stored: Record, change: Change) -> None:
        if stored.get(_TABLE) and stored[_TABLE] != change.table:
            self._warn_once(_SHARED_ID, id_)
        has_no_past = not (key or change.before.record or stored)
        if change.op == "u" and has_no_past and self._reader.layout.id.is_mapped:
            self._warn_once(_NEW_ID, id_)

    def _columns_of(self, *ids: str) -> dict[str, Any]:
        """Returns what is stored of the first of these rows that is known."""
        text = next(filter(None, map(self._stored.get, ids)), None)
        return msgspec.json.decode(text) if text else {}

    def _warn_once(self, message: str, *names: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            _log.warning(message, *map(shortened, names))


def _columns_at(paths: Iterable[str], row: Record) -> list[str]:
    """Returns the columns that the paths start in."""
    return [name for path in paths if (name := find_name(row, path.partition(".")[0]))]
