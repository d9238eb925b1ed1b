"""This module has the oracle and the chain that `facility-location` and `words` share."""

from collections.abc import Callable

import numpy as np

from shortlist.core.arrays import Array, Floats, Hashes, Rows, grown
from shortlist.core.heap import sift_down
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.core.store import Change
from shortlist.objectives.base import Chain, Dual, Oracle, PointTable
from shortlist.objectives.facility.dual import FacilityDual
from shortlist.objectives.facility.point_table import CachedPointTable
from shortlist.objectives.facility.points.similarities import ABSENT, SimilarityCache
from shortlist.objectives.facility.prefetch import prefetch_row
from shortlist.objectives.fused import FusedGreedyChain, GreedyRun, mark_top_taken, term_of

_PREFETCH_DISTANCE = 12
"""A kernel prefetches the similarities of the row this far ahead."""
_LEAST_GROWTH = 64
FITS_32_BITS = 1 << 16
"""This many similarities can be summed in 32 bits, which is twice as fast as in 64."""


class NearestOracle(Oracle):
    """This oracle's f is the mean similarity of a reference point to its nearest chosen item."""

    specialist_share = 1 / 16
    most_specialists = 14_000  # With the rest of the pool, these still suit lazy greedy's heap.

    def __init__(self, similarities: SimilarityCache) -> None:
        super().__init__(similarities.store)
        self._similarities = similarities

    @property
    def similarities(self) -> SimilarityCache:
        return self._similarities

    def free_caches(self) -> None:
        self.similarities.clear()

    def update(self, change: Change) -> bool:
        self.similarities.update(change.deleted)
        return False

    def chain(self) -> Chain:
        return NearestChain(self)

    def similarity(self, chosen: Rows) -> Callable[[Rows], Array]:
        return self.similarities.points.similarity(self.store, chosen)

    def point_table(self) -> PointTable:
        return CachedPointTable(self.similarities)

    def dual(self, rows: Rows) -> Dual:
        return FacilityDual(self.point_table())


class NearestChain(FusedGreedyChain):
    """This chain knows, at each depth, how well every reference point is represented."""

    oracle: NearestOracle

    def __init__(self, oracle: NearestOracle) -> None:
        super().__init__(oracle)
        self._best: Array = np.zeros((1, oracle.similarities.points.size), np.uint16)
        """For each depth, each point's greatest similarity to the items before it."""

    def _arrays(self) -> tuple[Array, Array, Array, Array, float, Floats]:
        cache = self.oracle.similarities
        return cache.table, cache.slots, cache.used, self._best, cache.full_score, self.terms

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        cache, gains = self.oracle.similarities, np.empty(len(rows))
        missed = _gains(*self._arrays(), rows, depths, gains)
        for part in cache.load_in_parts(rows, missed):
            gains[part] = self._gains(rows[part], depths[part], floor)
        return gains

    def sift(self, rows: Rows, depths: Rows, threshold: float) -> Rows:
        """Sift row by row, since fetching a row's similarities costs more than a gain."""
        cache, passed = self.oracle.similarities, np.empty(len(rows), np.int64)
        missed, calls = _sift(*self._arrays(), rows, depths, threshold, passed)
        self.owner.calls += calls
        for part in cache.load_in_parts(rows, missed):
            passed[part] = self.sift(rows[part], depths, threshold)
        return passed

    def _advance(
        self, rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int
    ) -> tuple[int, int]:
        return _advance(*self._arrays(), rows, gains, done, threshold, depth, limit)

    def _take_best(self, run: GreedyRun, depth: int) -> tuple[int, int]:
        return _take_best(*self._arrays(), *run.candidates, *run[1:], depth)

    def _prepare_rows(self, rows: Rows, depth: int) -> None:
        cache = self.oracle.similarities
        self._best = grown(self._best, depth + 1 + min(len(rows), _LEAST_GROWTH))
        if cache.slots[rows[0]] == ABSENT:
            cache.load(rows[: cache.max_load])

    def _truncate(self, depth: int) -> None:
        self._best[depth + 1 : len(self.rows) + 1] = 0


@lean_kernel
def _gain(table: Array, slot: int, best: Array, depth: int, full_score: float) -> float:
    size, narrow = best.shape[1], np.uint32(0)
    for point in range(min(size, FITS_32_BITS)):
        held = best[depth, point]
        narrow = np.uint32(narrow + np.uint16(max(table[slot, point], held) - held))
    total = np.int64(narrow)
    for point in range(FITS_32_BITS, size):
        total += np.int64(max(table[slot, point], best[depth, point]) - best[depth, point])
    return float(total / full_score)


@lean_kernel
def _take(table: Array, slot: int, best: Array, depth: int) -> None:
    for point in range(best.shape[1]):
        best[depth + 1, point] = max(best[depth, point], table[slot, point])


@kernel
def _gains(
    table: Array, slots: Array, used: Array, best: Array, full_score: float, terms: Floats,
    rows: Rows, depths: Rows, gains: Floats,
) -> Rows:  # fmt: skip
    """Fill in the gains of the rows that are in the cache, and return the indices of the others."""
    missed, count = np.empty(len(rows), np.int64), 0
    for i, row in enumerate(rows):
        slot = slots[row]
        prefetch_row(table, slots[rows[min(i + _PREFETCH_DISTANCE, len(rows) - 1)]])
        if slot == ABSENT:
            missed[count] = i
            count += 1
        else:
            gains[i] = _gain(table, slot, best, depths[i], full_score) + term_of(terms, row)
            used[slot] = True
    return missed[:count]


@kernel
def _sift(
    table: Array, slots: Array, used: Array, best: Array, full_score: float, terms: Floats,
    rows: Rows, depths: Rows, threshold: float, passed: Rows,
) -> tuple[Rows, int]:  # fmt: skip
    """Fill in `passed` for the cached rows. Return the others' indices, and the calls made."""
    missed, count, calls = np.empty(len(rows), np.int64), 0, 0
    for i, row in enumerate(rows):
        slot, done = slots[row], 0
        prefetch_row(table, slots[rows[min(i + _PREFETCH_DISTANCE, len(rows) - 1)]])
        if slot == ABSENT:
            missed[count] = i
            count += 1
            continue
        for depth in depths:
            if _gain(table, slot, best, depth, full_score) + term_of(terms, row) < threshold:
                break
            done += 1
        passed[i], used[slot] = done, True
        calls += min(done + 1, len(depths))
    return missed[:count], calls


@lean_kernel
def _advance(
    table: Array, slots: Array, used: Array, best: Array, full_score: float, terms: Floats,
    rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int,
) -> tuple[int, int]:  # fmt: skip
    while done < len(rows) and depth < limit and slots[rows[done]] != ABSENT:
        slot = slots[rows[done]]
        prefetch_row(table, slots[rows[min(done + _PREFETCH_DISTANCE, len(rows) - 1)]])
        gains[done] = _gain(table, slot, best, depth, full_score) + term_of(terms, rows[done])
        used[slot] = True
        if gains[done] >= threshold:
            if depth + 1 == len(best):
                break
            _take(table, slot, best, depth)
            depth += 1
        done += 1
    return done, depth


@lean_kernel
def _take_best(
    table: Array, slots: Array, used: Array, best: Array, full_score: float, terms: Floats,
    rows: Rows, bounds: Floats, depths: Rows, ties: Hashes, heap: Rows,
    taken: Rows, added: Floats, first: int, depth: int,
) -> tuple[int, int]:  # fmt: skip
    calls = 0
    while depth < min(len(taken), len(best) - 1) and slots[rows[heap[0]]] != ABSENT:
        top, slot = heap[0], slots[rows[heap[0]]]
        for child in heap[1:3]:  # One of them comes next.
            prefetch_row(table, slots[rows[child]])
        if not depths[top] == depth > first:
            bounds[top] = _gain(table, slot, best, depth, full_score) + term_of(terms, rows[top])
            depths[top], used[slot] = depth, True
            calls += 1
            sift_down(heap, 0, bounds, ties)
        if heap[0] == top:
            _take(table, slot, best, depth)
            taken[depth], added[depth] = rows[top], bounds[top]
            depth += 1
            mark_top_taken(heap, bounds, depths, ties, depth)
    return depth, calls
