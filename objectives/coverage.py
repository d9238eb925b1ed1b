"""Coverage: the number, or the weight, of the distinct tokens that the chosen items cover."""

from dataclasses import dataclass

import numpy as np

from shortlist.core.arrays import Array, Floats, Hashes, Rows, kernel
from shortlist.core.batch import Needs
from shortlist.core.store import Change, ItemStore
from shortlist.objectives.base import Chain, Counts, Objective, Oracle
from shortlist.objectives.ledger import NO_ENTRY, LedgerChain, slot_of


@dataclass(frozen=True)
class Coverage(Objective):
    name = "coverage"

    @property
    def needs(self) -> Needs:
        return Needs(frozenset({"covers"}))

    def bind(self, store: ItemStore, k: int, seed: int) -> Oracle:
        return _CoverageOracle(store)


class _CoverageOracle(Oracle):
    def update(self, change: Change) -> bool:
        if len(change.inserted):
            covers = self.store.ragged("covers")
            _drop_repeats(covers.data, covers.starts, covers.lengths, change.inserted)
        return False

    def chain(self) -> Chain:
        return _CoverageChain(self)

    def counts(self, chosen: Rows) -> Counts:
        return Counts(np.ones(len(chosen), np.int64), True)


class _CoverageChain(LedgerChain):
    """Its ledger has one entry for each token, made by the first item to cover it."""

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        covers = self.oracle.store.ragged("covers")
        return _gains(
            covers.data, covers.starts, covers.lengths,
            self.slots, self.tokens, self.marks,
            rows, depths, floor,
        )  # fmt: skip

    def _advance(
        self, rows: Rows, gains: Floats, threshold: float, depth: int, limit: int
    ) -> tuple[int, int]:
        covers = self.oracle.store.ragged("covers")
        return _advance(
            covers.data, covers.starts, covers.lengths,
            self.slots, self.tokens, self.marks,
            rows, gains, threshold, depth, limit,
        )  # fmt: skip


@kernel
def _uncovered(cell: Hashes, slots: Array, tokens: Hashes, mark: int, floor: float) -> float:
    """How many tokens the first `mark` entries lack. It stops counting down below `floor`."""
    left = len(cell)
    if mark > 0:
        for token in cell:
            left -= 0 <= slots[slot_of(slots, tokens, token)] < mark
            if left < floor:
                break
    return float(left)


@kernel
def _gains(
    data: Hashes, starts: Array, lengths: Array,
    slots: Array, tokens: Hashes, marks: Rows,
    rows: Rows, depths: Rows, floor: float,
) -> Floats:  # fmt: skip
    gains = np.empty(len(rows))
    for i, row in enumerate(rows):
        cell = data[starts[row] : starts[row] + lengths[row]]
        gains[i] = _uncovered(cell, slots, tokens, marks[depths[i]], floor)
    return gains


@kernel
def _advance(
    data: Hashes, starts: Array, lengths: Array,
    slots: Array, tokens: Hashes, marks: Rows,
    rows: Rows, gains: Floats, threshold: float, depth: int, limit: int,
) -> tuple[int, int]:  # fmt: skip
    for i, row in enumerate(rows):
        cell, end = data[starts[row] : starts[row] + lengths[row]], marks[depth]
        gains[i] = _uncovered(cell, slots, tokens, end, threshold)
        if gains[i] < threshold:
            continue
        if end + len(cell) > len(tokens):
            return i, depth
        for token in cell:
            slot = slot_of(slots, tokens, token)
            if slots[slot] == NO_ENTRY:
                slots[slot], tokens[end] = end, token
                end += 1
        depth += 1
        marks[depth] = end
        if depth == limit:
            return i + 1, depth
    return len(rows), depth


@kernel
def _drop_repeats(data: Hashes, starts: Array, lengths: Array, rows: Rows) -> None:
    """Keep the first of each token in each row, in place, and wipe the rest."""
    size = 256
    for row in rows:
        while size < 4 * lengths[row]:
            size *= 2
    # Places in `data`. One outside the row at hand is an empty slot, so nothing needs clearing.
    seen, mask = np.full(size, -1, np.int64), np.uint64(size - 1)
    for row in rows:
        start, end = starts[row], starts[row]
        for at in range(start, start + lengths[row]):
            token, data[at] = data[at], 0
            slot = token & mask
            while start <= seen[slot] < end and data[seen[slot]] != token:
                slot = (slot + np.uint64(1)) & mask
            if not start <= seen[slot] < end:
                seen[slot], data[end] = end, token
                end += 1
        lengths[row] = end - start
