"""The similarity cache holds items' similarities to the reference points, for all chains to share.

A similarity is a 16-bit integer, so sums of them are exact, and the same in any order.
"""

import math
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from shortlist.core.arrays import Array, Floats, Rows, grown, grows_in_place
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.core.store import ItemStore

ONE = 0xFFFF
"""The similarity of an item to itself."""
ABSENT = -1

_MIN_CACHE_BYTES = 32 << 20
_MAX_LOAD_BYTES = 1 << 20
_MAX_COPIED_BYTES = 64 << 20
"""A larger table starts empty when it must move, since a copy would set the peak of memory."""


class ReferencePoints(Protocol):
    """Reference points are what a selection should represent. They can be compared with items."""

    size: int
    cache_bytes_per_item: int
    """The cache may take this many bytes for each row of the store."""

    def measure(self, store: ItemStore, rows: Rows, table: Array, slots: Array) -> None:
        """Write the similarities of `rows[i]`, from 0 to `ONE`, to `table[slots[i]]`."""

    def similarity(self, store: ItemStore, chosen: Rows) -> Callable[[Rows], Array]: ...


class PointMaker(Protocol):
    """A point maker turns sampled items into reference points."""

    @property
    def column(self) -> str: ...

    def points(self, data: Array, offsets: Rows) -> ReferencePoints: ...


class SimilarityCache:
    """This cache holds a row of similarities for each item, and evicts by the clock algorithm.

    It has room for at least `min_rows`. With `weights`, from 0 to 1, each point's similarities are
    multiplied by its weight.
    """

    def __init__(
        self,
        store: ItemStore,
        points: ReferencePoints,
        min_rows: int,
        weights: Floats | None = None,
    ) -> None:
        self.store, self.points, self._weights = store, points, weights
        self.full_score = float(ONE * (points.size if weights is None else math.fsum(weights))) or 1
        """The sum of similarities at which f is 1."""
        self._row_bytes = 2 * max(points.size, 1)
        self._min_capacity = max(_MIN_CACHE_BYTES // self._row_bytes, min_rows)
        self.max_load = max(_MAX_LOAD_BYTES // self._row_bytes, 256)
        """The most rows that `load` takes."""
        self.clear()

    def clear(self) -> None:
        """Free the table. Its rows are computed again when they are needed."""
        store, points = self.store, self.points
        self.table: Array = np.zeros((0, points.size), np.uint16)
        self.slots: Array = np.full(store.size, ABSENT, np.int32)
        """For each row of the store, its slot in `table`, or `ABSENT`."""
        self.used: Array = np.zeros(0, np.bool_)
        """For each slot, whether it was read since the clock's hand last passed it."""
        self._owners: Array = np.zeros(0, np.int32)
        self._hand = 0

    def take_memory_of(self, old: "SimilarityCache") -> None:
        """Use the table of a cache that is done with, since fresh memory is slow to write to."""
        if old.points.size == self.points.size:
            self.table = old.table
        old.clear()

    def update(self, deleted: Rows) -> None:
        self.slots = grown(self.slots, self.store.size, ABSENT)
        if len(deleted):
            _evict(self.table, self.slots, self._owners, self.used, deleted)

    def load(self, rows: Rows) -> None:
        """Compute the similarities of those of `rows` that are absent. Others may be evicted."""
        size = self.store.size
        budgeted = size * self.points.cache_bytes_per_item // self._row_bytes
        capacity = min(size, max(budgeted, self._min_capacity, self.max_load))
        if self.table.nbytes > _MAX_COPIED_BYTES and not grows_in_place(self.table, capacity):
            room = max(capacity, len(self.table) * 3 // 2)
            self.clear()
            self.table = grown(self.table, room)
        self.table, self.used = grown(self.table, capacity), grown(self.used, capacity)
        self._owners = grown(self._owners, capacity, ABSENT)
        rows, self._hand = _admit(self.slots, self._owners[:capacity], self.used, self._hand, rows)
        self.points.measure(self.store, rows, self.table, self.slots[rows])
        if self._weights is not None:
            _weigh(self.table, self.slots[rows], self._weights)

    def load_in_parts(self, rows: Rows, missed: Rows) -> Iterator[Rows]:
        """Load `rows[missed]` one part at a time, and yield each part of `missed` once loaded."""
        for start in range(0, len(missed), self.max_load):
            self.load(rows[part := missed[start : start + self.max_load]])
            yield part


@lean_kernel
def _weigh(table: Array, slots: Array, weights: Floats) -> None:
    for slot in slots:
        similarities = table[slot]
        for point in range(len(weights)):
            similarities[point] = np.int32(similarities[point] * weights[point] + 0.5)


@lean_kernel
def _evict(table: Array, slots: Array, owners: Array, used: Array, rows: Rows) -> None:
    for row in rows:
        slot = slots[row]
        if slot != ABSENT:
            slots[row], owners[slot], used[slot] = ABSENT, ABSENT, False
            for point in range(table.shape[1]):
                table[slot, point] = 0


@kernel
def _admit(slots: Array, owners: Array, used: Array, hand: int, rows: Rows) -> tuple[Rows, int]:
    """Give slots to the absent rows by the clock algorithm. Return those rows, and the hand."""
    admitted, count = np.empty(len(rows), np.int64), 0
    for row in rows:
        if slots[row] != ABSENT:
            continue
        slot = row  # while the whole store fits, nothing is evicted
        if row >= len(owners) or owners[row] != ABSENT:
            while used[hand]:
                used[hand] = False
                hand = (hand + 1) % len(owners)
            slot, hand = hand, (hand + 1) % len(owners)
            if owners[slot] != ABSENT:
                slots[owners[slot]] = ABSENT
        slots[row], owners[slot], used[slot] = slot, row, True
        admitted[count] = row
        count += 1
    kept = 0
    for row in admitted[:count]:
        if slots[row] != ABSENT:  # or else a later one has already evicted it
            admitted[kept] = row
            kept += 1
    return admitted[:kept], hand
