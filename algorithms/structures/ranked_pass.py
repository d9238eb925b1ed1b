"""This module holds the speed-ups of `leveling`'s pass. None of them changes the solution.

- The *horizon*. A full solution is found early in the order, so items ranked past a point a little
  beyond its last member are not even recorded, until the pass has to go further.
- *Stretches*. The pass goes through the order in stretches of growing length, and sorts only the
  stretch that it has reached.
- *Sieves*. A stretch is first sifted, in bulk and unsorted, at the depths where the earlier
  stretches ended. Few items are left to sort. The rest drop out at a low level, as they do by the
  paper's binary search, so that a later change seldom reopens them.
"""

import numpy as np

from shortlist.algorithms.ground_set import GroundSet
from shortlist.algorithms.structures.levels import LevelTable
from shortlist.core.arrays import NO_ROWS, Array, Floats, Hashes, Rows
from shortlist.core.hashing import mix, ranks
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.objectives.base import Chain

_LAST_RANK = 2**64 - 1
_GROWTH = 8
"""Each stretch, and each horizon, is this many times as long as the one before."""


class RankedPass:
    """A ranked pass extends a chain with each item, in order of rank, that adds the threshold."""

    def __init__(self, ground: GroundSet, chain: Chain, threshold: float, key: np.uint64) -> None:
        self._ground, self._chain, self._threshold, self._key = ground, chain, threshold, key
        self._k = ground.problem.k
        self.table = LevelTable(ground.store, key)
        self.withheld: Rows = NO_ROWS
        """The live rows that the pass treats as absent."""
        self._horizon = np.uint64(0)
        self._first_stretch = max(64, 4 * self._k)

    def ranks(self, rows: Rows) -> Hashes:
        """Return these items' places in the random order."""
        return ranks(self._ground.store.hashes[rows], self._key)

    def eligible(self, rows: Rows) -> Rows:
        """Return the rows within the horizon that would add the threshold to an empty solution."""
        if not self._horizon:  # The pass has not begun.
            return NO_ROWS
        hashes, singletons = self._ground.store.hashes, self._ground.singletons
        return _eligible(rows, hashes, self._key, self._horizon, singletons, self._threshold)

    def withhold(self, rows: Rows) -> None:
        """Treat these rows as absent, in place of those that were withheld before."""
        self.withheld = rows
        self.table.sweep(wanted=~np.isin(self.table.entered, rows))

    def run(self, entries: Rows) -> None:
        """Pass over these entries of the table, and then past the horizon, until there are k."""
        sieves: list[int] = []
        self._pass_over(entries, sieves)
        while len(self._chain) < self._k and self._horizon < _LAST_RANK:
            self._pass_over(self._extend_horizon(), sieves)

    def sweep(self, member_ranks: Hashes) -> None:
        """Bring the horizon close to a full solution, and drop the entries that lie beyond it."""
        if len(member_ranks) == self._k:
            self._horizon = np.uint64(min(int(self._horizon), 4 * int(member_ranks[-1])))
        self.table.sweep(wanted=self.ranks(self.table.entered) <= self._horizon)

    def _pass_over(self, entries: Rows, sieves: list[int]) -> None:
        table, chain, threshold = self.table, self._chain, self._threshold
        while len(entries) and len(chain) < self._k:
            stretch, entries = table.split(entries, self._first_stretch * _GROWTH ** len(sieves))
            if sieves:
                depths = np.array(list(dict.fromkeys(sieves)))
                passed = chain.sift(table.rows[stretch], depths, threshold)
                stretch = table.drop_out(stretch, depths, passed)
            stretch, depth = stretch[table.ranks[stretch].argsort()], len(chain)
            gains = chain.scan(table.rows[stretch], threshold, self._k)
            _record_scan(table.levels, stretch, gains, threshold, depth)
            if len(gains) >= self._first_stretch // 2 or sieves:
                sieves.append(len(chain))

    def _extend_horizon(self) -> Rows:
        """Enter the next items of the order in the table, and return their entries."""
        ground, old = self._ground, self._horizon
        first = _LAST_RANK * self._first_stretch // max(ground.live, 1)
        # Each extension reads all the items, so go further at once if few have been eligible.
        growth = max(_GROWTH, self._first_stretch // max(len(self.table.entered), 1))
        self._horizon = np.uint64(min(max(int(old) * growth, first), _LAST_RANK))
        rows = self.eligible(ground.live_rows())
        rows = rows[self.ranks(rows) > old]
        if len(self.withheld):
            rows = rows[~np.isin(rows, self.withheld)]
        return self.table.add(rows)


@kernel
def _eligible(
    rows: Rows, hashes: Hashes, key: np.uint64,
    horizon: np.uint64, singletons: Floats, threshold: float,
) -> Rows:  # fmt: skip
    kept, count = np.empty(len(rows), np.int64), 0
    for i in range(len(rows)):
        kept[np.uint64(count)] = row = np.uint64(rows[i])
        count += (mix(hashes[row] ^ key) <= horizon) & (singletons[row] >= threshold)
    return kept[:count]


@lean_kernel
def _record_scan(levels: Array, entries: Rows, gains: Floats, threshold: float, depth: int) -> None:
    for i, gain in enumerate(gains):
        if gain >= threshold:
            depth += 1
        else:
            levels[entries[i]] = depth
