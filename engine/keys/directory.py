"""The directory, which knows the key and the time of each live item."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import NO_ROWS, Hashes
from shortlist.core.batch import Batch, Op
from shortlist.core.columns import Cells
from shortlist.core.hashing import hash_strings
from shortlist.core.index import ABSENT
from shortlist.core.settings.selection import SelectionSettings
from shortlist.core.snapshot import Snapshot
from shortlist.core.store import Edits, ItemStore, deletes
from shortlist.engine.keys.expiry import TimeToLive, Window

PLACE_COLUMNS = ("time", "partition", "offset")
DIRECTORY_COLUMNS = ("op", "id", "key", *PLACE_COLUMNS)
_KEY_HASH = "key_hash"


class KeyedIds(NamedTuple):
    """The hashes of some items' ids, and of their keys."""

    ids: Hashes
    keys: Hashes


class Directory:
    """The key and the time of each live item, to which `--ttl` and `--window` are applied.

    It is needed since a delete does not name its key, nor an expiry its item.
    """

    def __init__(self, settings: SelectionSettings) -> None:
        self._entries = ItemStore()
        self._ttl = TimeToLive(self._entries, settings.ttl) if settings.ttl else None
        self._window = Window(self._entries, settings.window) if settings.window else None

    @property
    def clock(self) -> int | None:
        """The time in milliseconds by which `--ttl` expires items."""
        return self._ttl.state()["clock"] if self._ttl else None

    def advance_clock(self, batch: Batch) -> None:
        """Move the clock of `--ttl`. The next `apply` removes what has expired."""
        if self._ttl:
            self._ttl.advance(batch)

    def apply(self, edits: Edits, keys: Hashes, is_new: bool) -> tuple[KeyedIds, KeyedIds]:
        """Return the items that the edits delete or replace, and those that then expire.

        The first lists an item once for each of its events. Inserts that are not new are those of
        a snapshot, and have their slots in a window already.
        """
        ids, picks, columns = edits
        left = self._look_up(ids)
        entries = {name: columns[name] for name in PLACE_COLUMNS if name in columns}
        entries[_KEY_HASH] = Cells(pa.uint64(), keys, NO_ROWS, np.ones(len(keys), np.bool_))
        change = self._entries.apply(Edits(ids, picks, entries))

        inserts = picks[picks != ABSENT]
        expired = self._ttl.expired(change) if self._ttl else ids[:0]
        if self._window and is_new and len(inserts):
            evicted = self._window.evicted(keys[inserts], ids[inserts], columns, inserts)
            expired = np.concatenate((expired, evicted))
        ended = self._look_up(expired)
        self._entries.apply(deletes(ended.ids))
        return left, ended

    def _look_up(self, ids: Hashes) -> KeyedIds:
        """Return those of the ids that are live, with their keys."""
        rows = self._entries.find(ids)
        rows = rows[rows != ABSENT]
        if len(rows) == 0:
            return KeyedIds(ids[:0], ids[:0])
        return KeyedIds(self._entries.hashes[rows], self._entries.numbers(_KEY_HASH)[rows])

    def clear(self) -> None:
        """Delete all items. As with any delete, they keep their slots in a window."""
        self._entries.apply(self._entries.clearing())

    def snapshot(self) -> Snapshot:
        """Return the clock and the window's slots. The entries follow from the items."""
        tables = {"window": self._window.snapshot()} if self._window else {}
        return Snapshot(tables, self._ttl.state() if self._ttl else {})

    def restore(self, snapshot: Snapshot) -> None:
        if self._ttl:
            self._ttl.restore(snapshot.state)
        if self._window and "window" in snapshot.tables:
            self._window.restore(snapshot.tables["window"])


def edits_of(columns: Mapping[str, Cells], ops: Cells | None) -> Edits:
    """Return a batch's events as edits. With no `ops`, all are inserts."""
    ids = _hashes(columns["id"]) if columns else np.empty(0, np.uint64)
    picks = np.arange(len(ids))
    if ops is not None:
        picks[ops.data != Op.INSERT.value] = ABSENT  # NumPy is slow to compare with an enum.
    return Edits(ids, picks, columns)


def end_of_last_truncate(ops: Cells) -> int:
    """Return how many events there are up to the last truncate, or 0 if there is none."""
    return ops.data.tobytes().rfind(Op.TRUNCATE) + 1


def place_edits(table: pa.Table) -> Edits:
    """Return a batch's events, or a snapshot's items, with only what a directory keeps of them."""
    present = table.column_names if table.num_rows else ()
    columns = {name: Cells.of(table[name]) for name in DIRECTORY_COLUMNS if name in present}
    return edits_of(columns, columns.get("op"))


def keys_of(edits: Edits) -> Hashes:
    """Return the hash of each event's key."""
    return _hashes(edits.columns["key"]) if "key" in edits.columns else np.zeros_like(edits.hashes)


def _hashes(texts: Cells) -> Hashes:
    return hash_strings(texts.data, texts.offsets)
