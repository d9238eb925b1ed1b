"""`TopK` keeps the best few live items by a score, under inserts and deletes."""

import numpy as np

from shortlist.core.arrays import NO_ROWS, Array, Floats, Hashes, Rows
from shortlist.core.hashing import mix
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.core.store import Change, ItemStore, is_unchanged

_RESERVE = 3


class TopK:
    """A top-k list holds the `size` live items of highest score. Ties break by a hash with `key`.

    It keeps a reserve behind them, and looks at all the items only when deletes have used that up.
    """

    def __init__(self, store: ItemStore, size: int, key: np.uint64) -> None:
        self._store, self._size, self._key = store, size, key
        self._kept: Rows = NO_ROWS
        self._has_all = True

    @property
    def rows(self) -> Rows:
        """The items' rows, best first."""
        return self._kept[: self._size]

    def update(self, change: Change, scores: Floats) -> None:
        """Follow the store's latest step."""
        store = self._store
        self._merge(self._kept, change.inserted, scores)
        if len(self._kept) < min(self._size, store.live):
            self._has_all = True
            self._merge(NO_ROWS, store.live_rows(), scores)
        self._has_all = len(self._kept) == store.live

    def _merge(self, kept: Rows, arrivals: Rows, scores: Floats) -> None:
        store = self._store
        self._kept = _merged(
            kept, store.versions, store.step - 1, arrivals, self._size * _RESERVE, self._has_all,
            scores, store.hashes, self._key,
        )  # fmt: skip


@lean_kernel
def _beats(a: int, b: int, scores: Floats, hashes: Hashes, key: np.uint64) -> bool:
    if scores[a] != scores[b]:
        return bool(scores[a] > scores[b])
    return bool(mix(hashes[a] ^ key) < mix(hashes[b] ^ key))


@kernel
def _merged(
    kept: Rows, versions: Array, last_step: int, arrivals: Rows, capacity: int, has_all: bool,
    scores: Floats, hashes: Hashes, key: np.uint64,
) -> Rows:  # fmt: skip
    """Return the best of the arrivals and of the `kept` rows that have not changed, best first."""
    rows, count = np.empty(min(capacity, len(kept) + len(arrivals)) + 1, np.int64), 0
    for row in kept:
        rows[count] = row
        count += is_unchanged(versions, row, last_step)
    for row in arrivals:
        # Behind the last one kept there may be better items that were let go, unless none were.
        if not has_all or count == capacity:
            if count == 0 or scores[row] < scores[rows[count - 1]]:
                continue
            if not _beats(row, rows[count - 1], scores, hashes, key):
                continue
        low, high = 0, count
        while low < high:
            middle = (low + high) // 2
            if _beats(row, rows[middle], scores, hashes, key):
                high = middle
            else:
                low = middle + 1
        for i in range(count, low, -1):
            rows[np.uint64(i)] = rows[np.uint64(i - 1)]  # Unsigned, it compiles to one move.
        rows[low] = row
        count = min(count + 1, capacity)
    return rows[:count]
