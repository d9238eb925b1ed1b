"""A pair table holds the similarities of all pairs of a sample, as a few of its items change."""

from collections.abc import Callable
from typing import cast

import numpy as np

from shortlist.core.arrays import Array, Floats, Rows, grown
from shortlist.core.kernels import lean_kernel
from shortlist.core.store import ItemStore
from shortlist.objectives.base import GreedyCandidates
from shortlist.objectives.facility.nearest import NearestChain
from shortlist.objectives.facility.points.similarities import (
    ABSENT,
    ONE,
    ReferencePoints,
    SimilarityCache,
)
from shortlist.objectives.facility.points.vectors import VectorPoints
from shortlist.objectives.facility.row_sums import sums_of_maxima
from shortlist.objectives.facility.sampling.incremental_greedy import IncrementalGreedy

_SIZE_STEP = 256
"""A table has a multiple of this many slots, so that a growing sample seldom needs a new one."""
_SPARE_ROWS = 1024
_FEW = 4


class PairTable(SimilarityCache):
    """In this cache the sampled item in slot i is also reference point i.

    The table is therefore symmetric, and an item that enters the sample changes one row and one
    column. A vacant slot's row and column are 0. Items from outside the sample take turns in some
    spare rows below.
    """

    points: VectorPoints

    def __init__(
        self, store: ItemStore, make_points: Callable[[Rows], ReferencePoints], rows: Rows, k: int
    ) -> None:
        self.size, self._k = _slots_for(len(rows)), k
        self.members: Rows = np.full(self.size, ABSENT)
        """The row of the store in each slot."""
        self.members[: len(rows)] = rows
        self._step = store.step
        self._greedy: IncrementalGreedy | None = None
        super().__init__(store, make_points(np.resize(rows, self.size)), min_rows=0)
        self.full_score = float(ONE * len(rows))

    def clear(self) -> None:
        super().clear()
        self._greedy = None

    def filled(self) -> IncrementalGreedy:
        """Fill the table if it is empty, and return greedy over it."""
        if self._greedy is None:
            self._owners = np.full(max(_SPARE_ROWS, self.max_load) + self._k, ABSENT)
            self.table = np.zeros((self.size + len(self._owners), self.size), np.uint16)
            self.used = np.zeros(len(self.table), np.bool_)
            self._index()
            self._measure(np.flatnonzero(self.members != ABSENT))
            self._greedy = IncrementalGreedy(self.table[: self.size], self._k)
        return self._greedy

    def follow(self, rows: Rows) -> bool:
        """Make `rows` the sample. Return False, and change nothing, if a new table is cheaper."""
        store, members = self.store, self.members
        stays = (members != ABSENT) & store.unchanged_since(members, self._step)
        stays &= np.isin(members, rows, kind="table")
        arrivals = rows[~np.isin(rows, members[stays], kind="table")]
        if not self._greedy or _slots_for(len(rows)) != self.size or 2 * len(arrivals) > len(rows):
            return False
        left, entered = np.flatnonzero(~stays & (members != ABSENT)), np.flatnonzero(~stays)
        entered = entered[: len(arrivals)]
        self._greedy.remove(left)
        members[left] = ABSENT
        members[entered] = arrivals
        self.points.replace(entered, store.vectors()[arrivals])
        self.table[left] = 0
        self._measure(entered)
        _mirror(self.table, changed := np.union1d(left, entered))
        self._greedy.add(changed)
        self._index()
        self._step, self.full_score = store.step, float(ONE * len(rows))
        return True

    def update(self, deleted: Rows) -> None:
        self.slots = grown(self.slots, self.store.size, ABSENT)
        self.slots[deleted] = ABSENT

    def load(self, rows: Rows) -> None:
        self.filled()
        rows = np.unique(rows[self.slots[rows] == ABSENT])
        spares = (self._hand + np.arange(len(rows))) % len(self._owners)
        evicted = self._owners[spares]
        self.slots[evicted[self.slots[evicted] == self.size + spares]] = ABSENT
        self._owners[spares], self.slots[rows] = rows, self.size + spares
        self._hand += len(rows)
        self._measure_rows(rows, self.slots[rows])

    def slots_in_sample(self, rows: Rows) -> Array | None:
        """Return the slots of these rows, or None if one of them is outside the sample."""
        self.filled()
        slots = self.slots[rows]
        return slots if ((slots != ABSENT) & (slots < self.size)).all() else None

    def _index(self) -> None:
        held = np.flatnonzero(self.members != ABSENT)
        self.slots = np.full(self.store.size, ABSENT, np.int32)
        self.slots[self.members[held]] = held

    def _measure(self, slots: Rows) -> None:
        for start in range(0, len(slots), self.max_load):
            part = slots[start : start + self.max_load]
            self._measure_rows(self.members[part], part.astype(np.int32))

    def _measure_rows(self, rows: Rows, slots: Array) -> None:
        self.points.measure(self.store, rows, self.table, slots)
        self.table[np.ix_(slots, np.flatnonzero(self.members == ABSENT))] = 0


class PairTableChain(NearestChain):
    """This chain takes singleton values and greedy's solution from what a pair table remembers."""

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        pairs = cast(PairTable, self.oracle.similarities)
        if self.rows or (slots := pairs.slots_in_sample(rows)) is None:
            return super()._gains(rows, depths, floor)
        singletons: Floats = pairs.filled().row_sums[slots] / pairs.full_score
        return singletons + self.terms[rows] if len(self.terms) else singletons

    def sift(self, rows: Rows, depths: Rows, threshold: float) -> Rows:
        """Sift at the first depth in bulk, since few rows are left after it."""
        pairs = cast(PairTable, self.oracle.similarities)
        if len(self.terms) or (slots := pairs.slots_in_sample(rows)) is None:
            return super().sift(rows, depths, threshold)
        held = self._best[depths[0]]
        gains = (sums_of_maxima(pairs.table, slots, held) - int(held.sum())) / pairs.full_score
        self.owner.calls += len(rows)
        passed, left = np.zeros(len(rows), np.int64), gains >= threshold
        passed[left] = 1 + super().sift(rows[left], depths[1:], threshold)
        return passed

    def take_best(self, candidates: GreedyCandidates, limit: int) -> bool:
        pairs = cast(PairTable, self.oracle.similarities)
        # Among few candidates, lazy greedy reads less of the table.
        are_few = _FEW * len(candidates.rows) < pairs.size
        is_lazy = self.rows or are_few or len(self.terms)
        if is_lazy or (slots := pairs.slots_in_sample(candidates.rows)) is None:
            return super().take_best(candidates, limit)
        order = np.argsort(candidates.ties)
        order = order[candidates.bounds[order] > -np.inf]
        places, rows_read = pairs.filled().run(slots[order], min(limit, len(order)))
        taken = order[places]
        self.owner.calls += rows_read
        self.extend(candidates.rows[taken])
        candidates.bounds[taken], candidates.depths[taken] = -np.inf, np.arange(len(taken)) + 1
        return True


def _slots_for(items: int) -> int:
    return -(-items // _SIZE_STEP) * _SIZE_STEP


@lean_kernel
def _mirror(table: Array, slots: Rows) -> None:
    """Copy these rows into the columns of the same numbers."""
    for other in range(table.shape[1]):
        for slot in slots:
            table[other, slot] = table[slot, other]
