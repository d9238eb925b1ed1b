"""Incremental greedy repeats greedy on a table of similarities of which little has changed.

Lazy greedy reads the whole table about eight times. But when a few points of a sample change,
greedy takes mostly the same items, and each raises mostly the same points as before. This module
keeps what each such item took from all the others' gains, and corrects that for the points that
differ. All sums are of integers, so the result is exactly greedy's.
"""

import numpy as np

from shortlist.core.arrays import Array, Rows
from shortlist.core.kernels import kernel, lean_kernel

_FREE = -1
_SPARE_ENTRIES = 64
_PASSES_FROM_SCRATCH = 4
"""Without any entries, a run reads the table about this many times."""


class IncrementalGreedy:
    """This greedy maximizes facility location over a symmetric table T, by keeping every gain.

    Taking item m raises each point p from `floor[p]` to T[m, p]. That lowers the gain of each item
    c by its *overlap* with m:

        overlap[c] = Σ over p of min(T[c, p], T[m, p]) − min(T[c, p], floor[p])

    Invariant: each entry holds the true overlaps of its owner m for its floors. A point whose floor
    is T[m, p] adds nothing to them, so an entry can be brought to new floors one point at a time.
    """

    def __init__(self, table: Array, k: int) -> None:
        self._table = table
        self.row_sums: Array = table.sum(axis=1, dtype=np.uint32)
        """Each item's gain to the empty set."""
        entries = min(k + _SPARE_ENTRIES, len(table))
        self._owners: Rows = np.full(entries, _FREE)
        self._floors: Array = np.zeros((entries, len(table)), np.uint16)
        self._overlaps: Array = np.zeros((entries, len(table)), np.uint32)
        self._last_run: Rows = np.zeros(entries, np.int64)

    def remove(self, slots: Rows) -> None:
        """Take these items and points out, while the table still holds them."""
        self._owners[np.isin(self._owners, slots) | self._is_too_many(slots)] = _FREE
        _remove(self._table, self.row_sums, self._owners, self._floors, self._overlaps, slots)

    def add(self, slots: Rows) -> None:
        """Take in the table's new rows and columns."""
        self._owners[np.isin(self._owners, slots) | self._is_too_many(slots)] = _FREE
        _add(self._table, self.row_sums, self._owners, self._floors, self._overlaps, slots)

    def _is_too_many(self, slots: Rows) -> bool:
        return len(slots) * len(self._owners) > _PASSES_FROM_SCRATCH * len(self._table)

    def run(self, slots: Array, count: int) -> tuple[Rows, int]:
        """Take `count` of these items, the first of any that tie.

        Returns their places in `slots`, and how many rows of the table it read.
        """
        entries = (self._owners, self._floors, self._overlaps, self._last_run)
        return _run(self._table, self.row_sums.copy(), *entries, slots, count)


@lean_kernel
def _move_floor(overlaps: Array, similarities: Array, old: np.uint16, new: np.uint16) -> None:
    """Correct the overlaps for one point, whose similarities to all items are given."""
    for item in range(len(overlaps)):
        overlaps[item] += _overlap_change(similarities[item], old, new)


@lean_kernel
def _move_floors(overlaps: Array, table: Array, old: Array, new: Array, moved: Array) -> int:
    """Bring an entry from its `old` floors to the `new`, and return how many differed.

    It reads four of the table's rows at a time, which arrive in the time of two. `moved` is
    scratch space for the points that differ.
    """
    count = 0
    for point in range(len(old)):
        if old[point] != new[point]:
            moved[count] = point
            count += 1
    for i in range(0, count - 3, 4):
        a, b, c, d = moved[i], moved[i + 1], moved[i + 2], moved[i + 3]
        old_a, old_b, old_c, old_d = old[a], old[b], old[c], old[d]
        new_a, new_b, new_c, new_d = new[a], new[b], new[c], new[d]
        for item in range(len(overlaps)):
            overlaps[item] += (
                _overlap_change(table[a, item], old_a, new_a)
                + _overlap_change(table[b, item], old_b, new_b)
                + _overlap_change(table[c, item], old_c, new_c)
                + _overlap_change(table[d, item], old_d, new_d)
            )
    for point in moved[count - count % 4 : count]:
        _move_floor(overlaps, table[point], old[point], new[point])
    for point in moved[:count]:
        old[point] = new[point]
    return count


@lean_kernel
def _overlap_change(similarity: np.uint16, old: np.uint16, new: np.uint16) -> np.uint32:
    """Return how an overlap changes when one floor moves. A fall wraps round, as the sum does."""
    return np.uint32(np.uint32(min(similarity, old)) - np.uint32(min(similarity, new)))


@lean_kernel
def _remove(
    table: Array, row_sums: Array, owners: Rows, floors: Array, overlaps: Array, slots: Rows
) -> None:
    for slot in slots:
        for item in range(len(row_sums)):
            row_sums[item] -= table[slot, item]
        for entry, owner in enumerate(owners):
            if owner != _FREE and floors[entry, slot] < table[owner, slot]:
                _move_floor(overlaps[entry], table[slot], floors[entry, slot], table[owner, slot])


@lean_kernel
def _add(
    table: Array, row_sums: Array, owners: Rows, floors: Array, overlaps: Array, slots: Rows
) -> None:
    for slot in slots:
        for item in range(len(row_sums)):
            row_sums[item] += table[slot, item]
    for slot in slots:
        row_sums[slot] = _overlap(table[slot], table[slot])
    for entry, owner in enumerate(owners):
        if owner != _FREE:
            for slot in slots:
                floors[entry, slot] = table[owner, slot]
            for slot in slots:
                whole = _overlap(table[slot], table[owner])
                overlaps[entry, slot] = whole - _overlap(table[slot], floors[entry])


@lean_kernel
def _overlap(first: Array, second: Array) -> np.uint32:
    total = np.uint32(0)
    for point in range(len(first)):
        total = np.uint32(total + min(first[point], second[point]))
    return total


@kernel
def _run(
    table: Array, gains: Array, owners: Rows, floors: Array, overlaps: Array, last_run: Rows,
    slots: Array, count: int,
) -> tuple[Rows, int]:  # fmt: skip
    places, is_taken = np.empty(count, np.int64), np.zeros(len(slots), np.bool_)
    best, run, rows_read = np.zeros(len(table), np.uint16), last_run.max() + 1, 0
    new_floors, moved = np.empty_like(best), np.empty(len(best), np.uint32)
    for depth in range(count):
        place = places[depth] = _first_of_greatest(gains, slots, is_taken)
        is_taken[place], item = True, slots[place]
        entry = _entry_for(item, table[item], best, owners, floors, overlaps, last_run)
        last_run[entry] = run
        for point in range(len(best)):
            new_floors[point] = min(best[point], table[item, point])
            best[point] = max(best[point], table[item, point])
        rows_read += _move_floors(overlaps[entry], table, floors[entry], new_floors, moved)
        for other in range(len(gains)):
            gains[other] -= overlaps[entry, other]
    return places, rows_read


@lean_kernel
def _first_of_greatest(gains: Array, slots: Array, is_taken: Array) -> int:
    first, greatest = 0, -1
    for place in range(len(slots)):
        gain = gains[np.uint32(slots[place])]
        if gain > greatest and not is_taken[place]:
            first, greatest = place, gain
    return first


@lean_kernel
def _entry_for(
    item: int, similarities: Array, best: Array,
    owners: Rows, floors: Array, overlaps: Array, last_run: Rows,
) -> int:  # fmt: skip
    """Return the item's entry if that saves work, or else the least recently used, emptied."""
    chosen = 0
    for entry, owner in enumerate(owners):
        if owner == item:
            chosen = entry
            break
        if owners[chosen] != _FREE and (owner == _FREE or last_run[entry] < last_run[chosen]):
            chosen = entry
    raised = moved = 0
    for point in range(len(best)):
        raised += best[point] < similarities[point]
        moved += min(best[point], similarities[point]) != floors[chosen, point]
    if owners[chosen] != item or raised < moved:
        owners[chosen] = item
        for point in range(len(best)):
            floors[chosen, point], overlaps[chosen, point] = similarities[point], 0
    return chosen
