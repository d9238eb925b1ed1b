"""Leveling's record of the items that its pass has met, and where each dropped out."""

import numpy as np

from shortlist.core.arrays import NO_ROWS, Array, Rows, grown, kernel
from shortlist.core.store import ItemStore

STILL_IN = np.iinfo(np.int32).max
"""The level of an item that is in the solution, or that the pass has yet to judge."""


class Levels:
    """For each entry, a depth of the chain at which its item added less than the threshold.

    The paper's set R_i is the entries whose level is at least i. A deleted item costs nothing
    here: its entry goes stale, and is swept out later.
    """

    def __init__(self, store: ItemStore) -> None:
        self._store = store
        self.rows: Rows = NO_ROWS
        self.levels: Array = np.zeros(0, np.int32)
        self._steps: Array = np.zeros(0, np.int64)
        self._count = 0
        self._count_when_swept = 0

    def add(self, rows: Rows) -> Rows:
        """Enter these rows as still in, and return their entries."""
        start, end = self._count, self._count + len(rows)
        if end > len(self.rows):
            self.rows, self.levels = grown(self.rows, end), grown(self.levels, end)
            self._steps = grown(self._steps, end)
        self.rows[start:end], self.levels[start:end] = rows, STILL_IN
        self._steps[start:end] = self._store.stamps[rows]
        self._count = end
        return np.arange(start, end)

    def reopen(self, level: int) -> Rows:
        """The entries that had not dropped out by `level`, which are all still in again."""
        return _reopen(self.entered, self.levels, self._steps, self._store.stamps, level)

    @property
    def entered(self) -> Rows:
        return self.rows[: self._count]

    @property
    def is_due_a_sweep(self) -> bool:
        return self._count > self._count_when_swept * 3 // 2 + 64

    def sweep(self, wanted: Array) -> None:
        """Drop the stale entries, and those of `entered` that are not `wanted`."""
        current = self._steps[: self._count] == self._store.stamps[self.entered]
        kept = np.flatnonzero(wanted & current)
        self.rows, self.levels, self._steps = self.rows[kept], self.levels[kept], self._steps[kept]
        self._count = self._count_when_swept = len(kept)


@kernel
def _reopen(rows: Rows, levels: Array, steps: Array, stamps: Array, level: int) -> Rows:
    entries, count = np.empty(len(rows), np.int64), 0
    for entry, row in enumerate(rows):
        if levels[entry] > level and steps[entry] == stamps[row]:
            levels[entry], entries[count] = STILL_IN, entry
            count += 1
    return entries[:count]
