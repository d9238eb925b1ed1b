"""The item store holds the live items in columns, with one row for each item."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pyarrow as pa

from shortlist.core import index
from shortlist.core.arrays import NO_ROWS, Array, Hashes, Rows, grown
from shortlist.core.columns import Cells, Matrix, Numbers, Ragged, StoredColumn, column_for
from shortlist.core.hashing import hash_strings
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.core.recent_rows import RecentRows

_LARGE_STORE = 1 << 16
"""From this many rows on, a store records what its latest steps touched."""


class Edits(NamedTuple):
    """Edits are the inserts and deletes for one store, in the order in which they came."""

    hashes: Hashes
    """The hash of each event's id."""
    payload_indices: Rows
    """For an insert, which cell of `columns` holds its payload. For a delete, `ABSENT`."""
    columns: Mapping[str, Cells]

    def last_inserts(self) -> Rows:
        """Return the indices of the inserts that are the last event of their id."""
        return index.final_inserts(self.hashes, self.payload_indices)


def deletes(hashes: Hashes) -> Edits:
    """Return the edits that delete the items with these hashes."""
    return Edits(hashes, np.full(len(hashes), index.ABSENT), {})


def replacing(deleted: Hashes, items: pa.Table) -> Edits:
    """Return the edits that delete some items, and then insert those of a stored table."""
    if items.num_rows == 0:
        return deletes(deleted)
    columns = {name: Cells.of(items[name]) for name in items.column_names}
    hashes = np.concatenate((deleted, hash_strings(columns["id"].data, columns["id"].offsets)))
    indices = np.concatenate((np.full(len(deleted), index.ABSENT), np.arange(items.num_rows)))
    return Edits(hashes, indices, columns)


class Change(NamedTuple):
    """A change lists the rows that a step deleted and inserted. A replaced item counts as both.

    Apply the deletes first: they may name rows that the reader never saw, or that are in use again.
    """

    deleted: Rows = NO_ROWS
    inserted: Rows = NO_ROWS
    withheld: Rows = NO_ROWS
    """All the live rows that the reader must treat as absent. They were named in `deleted`."""


class ItemStore:
    """The store gives each live item a row, which it keeps until it is deleted or replaced.

    A deleted item's payload is wiped at once, and a later step reuses its row. Memory therefore
    grows with the live items and not with the history, and no result may depend on an item's row.
    """

    def __init__(self) -> None:
        self.hashes: Hashes = np.zeros(0, np.uint64)
        self.versions: Array = np.zeros(0, np.int64)
        """For a live row, the step that inserted it. For a free row, minus the step that freed it.
        `unchanged_since` is the usual way to read it."""
        self.step = 0
        self.size = 0
        """Every row in use is below this."""
        self.live = 0
        self.live_elsewhere = 0
        """In the coordinator of several shards, the live items that are not among its own."""
        self.columns: dict[str, StoredColumn] = {}
        self._cached_index: Array | None = None
        self._free: Rows = NO_ROWS
        self._last_inserted: Rows | None = None
        self._recent: RecentRows | None = None

    @property
    def live_in_all(self) -> int:
        return self.live + self.live_elsewhere

    @property
    def _index(self) -> Array:
        """The hash table from ids to rows, which is built again if it has been dropped."""
        if self._cached_index is None:
            rows = self.live_rows()
            self._cached_index = index.new_table(len(rows))
            index.add(self._cached_index, self.hashes, rows)
        return self._cached_index

    def apply(self, edits: Edits) -> Change:
        """Apply one step's events. Only the last event of each id counts."""
        self.step += 1
        events = edits.last_inserts()
        inserted = self._allocate(len(events))
        deleted = index.remove(self._index, self.hashes, edits.hashes)
        if len(deleted):
            self._release(deleted)
        if len(inserted):
            self._fill(inserted, edits.hashes[events], edits.payload_indices[events], edits.columns)
        self._last_inserted = inserted
        if self.size >= _LARGE_STORE:
            self._recent = self._recent or RecentRows()
            self._recent.add(np.concatenate((deleted, inserted)), self.size)
        return Change(deleted, inserted)

    def clearing(self) -> Edits:
        """Return the edits that would delete every item."""
        return deletes(self.hashes[self.live_rows()])

    def _allocate(self, count: int) -> Rows:
        free = self.size - self.live
        reused = min(count, free)
        fresh = np.arange(self.size, self.size + count - reused)
        self.size += len(fresh)
        self.live += count
        return np.concatenate((self._free[free - reused : free], fresh)) if reused else fresh

    def _release(self, rows: Rows) -> None:
        free = self.size - self.live
        self._free = grown(self._free, free + len(rows))
        self._free[free : free + len(rows)] = rows
        self.live -= len(rows)
        self.versions[rows] = -self.step
        for column in self.columns.values():
            column.wipe(rows)

    def _fill(
        self, rows: Rows, hashes: Hashes, payload_indices: Rows, columns: Mapping[str, Cells]
    ) -> None:
        has_room = 2 * self.live < len(self._index)
        self.hashes, self.versions = grown(self.hashes, self.size), grown(self.versions, self.size)
        self.hashes[rows], self.versions[rows] = hashes, self.step
        if has_room:
            index.add(self._index, self.hashes, rows)
        else:
            self._cached_index = None
        for name, cells in columns.items():
            if name not in self.columns:
                self.columns[name] = column_for(name, cells)
        for name, column in self.columns.items():
            column.reserve(self.size)
            if name in columns:
                column.write(rows, columns[name], payload_indices)

    def find(self, hashes: Hashes) -> Rows:
        """Return the row of each id's hash, or `ABSENT` for one that is not live."""
        return index.find(self._index, self.hashes, hashes)

    def rows_of(self, hashes: Hashes) -> Rows:
        """Return the row of each id's hash, and raise `KeyError` if one is not live.

        Use it where absence would be a bug, since `ABSENT` as an index silently reads the last row.
        """
        rows = self.find(hashes)
        if len(rows) and rows[rows.argmin()] == index.ABSENT:
            raise KeyError(f"No live item has the hash {hashes[rows.argmin()]:#x}.")
        return rows

    def unchanged_since(self, rows: Rows, step: int) -> Array:
        """Return, for each row, whether it still holds the item that it held after `step`."""
        return _are_unchanged(self.versions, rows, step)

    def live_rows(self) -> Rows:
        return (self.versions > 0).nonzero()[0]

    def since(self, step: int) -> Change:
        """Return all that happened after `step`, as one change."""
        if step >= self.step:
            return Change()
        touched = self._recent.of_last(self.step - step) if self._recent else None
        if touched is None:
            touched = np.flatnonzero((self.versions > step) | (self.versions < -step))
        return Change(touched, touched[self.versions[touched] > 0])

    def inserted_since(self, step: int) -> Rows:
        """Return the live rows inserted after `step`."""
        if step == self.step - 1 and self._last_inserted is not None:
            return self._last_inserted
        return self.since(step).inserted

    def free_caches(self) -> None:
        self._last_inserted = self._cached_index = self._recent = None

    def table(self, rows: Rows, columns: Iterable[str] | None = None) -> pa.Table:
        """Return a copy of these items, with all their columns or with those named that exist."""
        names = self.columns if columns is None else filter(self.columns.__contains__, columns)
        return pa.table({name: self.columns[name].read(rows) for name in names})

    def text(self, name: str, row: int) -> str:
        return self.columns[name].raw(row).decode()

    # A column exists from the first insert on. Growing replaces its arrays, so do not keep them.

    def numbers(self, name: str) -> Array:
        return cast(Numbers, self.columns[name]).values

    def vectors(self) -> Array:
        return cast(Matrix, self.columns["vector"]).values

    def ragged(self, name: str) -> Ragged:
        return cast(Ragged, self.columns[name])


@lean_kernel
def is_unchanged(versions: Array, row: int, step: int) -> bool:
    """Return whether the row still holds the item that it held after `step`, inside a kernel."""
    return bool((versions[row] > 0) & (versions[row] <= step))


@kernel
def _are_unchanged(versions: Array, rows: Rows, step: int) -> Array:
    answers = np.empty(len(rows), np.bool_)
    for i, row in enumerate(rows):
        answers[i] = is_unchanged(versions, row, step)
    return answers
