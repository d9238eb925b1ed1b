"""This module has the chain of the `coverage` objective, and its kernels."""

from typing import TypeAlias

import numpy as np

from shortlist.core.arrays import Array, Floats, Hashes, Rows, grown
from shortlist.core.heap import sift_down
from shortlist.core.kernels import lean_kernel
from shortlist.objectives.base import Oracle
from shortlist.objectives.fused import FusedGreedyChain, GreedyRun, mark_top_taken, term_of
from shortlist.objectives.tokens.token_totals import slot_of
from shortlist.objectives.tokens.vocabulary import NOT_ENCODED, Vocabulary, encode_row

TokenWeights: TypeAlias = tuple[Array, Hashes, Floats] | None
"""A hash table's slots, tokens and weights. An empty slot indexes the last weight, the default."""
_KernelArrays: TypeAlias = tuple[
    Hashes, Array, Array, TokenWeights, Array, Hashes, Array, Rows, Rows, Array, Array, Rows, Floats
]

_ROWS_AHEAD = 32
_DEPTHS_IN_A_BYTE = 256
_SWEPT_PER_ENTRY = 32
"""A sweep reads this many depths in the time that it takes to clear one at a random place."""


class CoverChain(FusedGreedyChain):
    """This chain records, for each token, the depth at which it was first covered."""

    # Until they grow all chains share these, and nothing writes to them.
    _covered_by: Array = np.zeros(0, np.uint8)
    """For each token's number, how many items it took to cover it. 0 if they all leave it out.
    A short chain keeps these in bytes, since a gain is only as fast as the cache that they fit."""
    _entries: Array = np.zeros(0, np.uint32)
    """The covered numbers. The first `_offsets[d]` are those of the first d items."""
    _offsets: Rows = np.zeros(1, np.int64)

    def __init__(self, oracle: Oracle, vocabulary: Vocabulary, weights: TokenWeights) -> None:
        super().__init__(oracle)
        self._vocabulary, self._token_weights = vocabulary, weights

    def translate(self, vocabulary: Vocabulary) -> None:
        """Renumber the covered tokens in another vocabulary, those of deleted members included."""
        tokens = self._vocabulary.tokens[self._entries[: self._offsets[len(self.rows)]]]
        self._vocabulary, self._entries = vocabulary, vocabulary.numbers_of(tokens)
        self._index(len(self.rows))

    def _index(self, depth: int) -> None:
        # A copy would touch every page, and most of a large vocabulary's are never written.
        dtype = np.uint8 if len(self._offsets) <= _DEPTHS_IN_A_BYTE else np.uint32
        self._covered_by = np.zeros(len(self._vocabulary.tokens), dtype)
        _index(self._covered_by, self._entries, self._offsets, depth)

    def _make_room(self, depth: int, limit: int) -> None:
        """Let the chain grow from `depth` items to `limit`."""
        if limit >= len(self._offsets):
            self._offsets = grown(self._offsets, limit + 1)
            if len(self._offsets) > _DEPTHS_IN_A_BYTE and self._covered_by.itemsize == 1:
                self._index(depth)

    def _arrays(self, depth: int) -> _KernelArrays:
        """Return the kernels' first arguments: the items' tokens, their numbers, and the chain."""
        cells, vocabulary = self.oracle.store.ragged("covers"), self._vocabulary
        has_scanned = len(self._offsets) > 1
        if has_scanned and len(self._covered_by) < len(vocabulary.tokens):
            self._index(depth)
        return (
            cells.data, cells.starts, cells.lengths, self._token_weights, *vocabulary.arrays,
            self._covered_by, self._entries, self._offsets, self.terms,
        )  # fmt: skip

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        gains, done, depth = np.empty(len(rows)), 0, len(self.rows)
        while (done := _gains(*self._arrays(depth), rows, depths, gains, done)) < len(rows):
            self._vocabulary.make_room(rows[done:])
        return gains

    def _advance(
        self, rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int
    ) -> tuple[int, int]:
        self._make_room(depth, min(limit, depth + len(rows)))
        return _advance(*self._arrays(depth), rows, gains, done, threshold, depth, limit)

    def _take_best(self, run: GreedyRun, depth: int) -> tuple[int, int]:
        self._make_room(depth, len(run.taken))
        return _take_best(*self._arrays(depth), *run.candidates, *run[1:], depth)

    def _prepare_rows(self, rows: Rows, depth: int) -> None:
        self._vocabulary.make_room(rows)
        lengths = self.oracle.store.ragged("covers").lengths[rows[:_ROWS_AHEAD]]
        if self._offsets[depth] + lengths[0] > len(self._entries):
            self._entries = grown(self._entries, int(self._offsets[depth] + lengths.sum()))

    def _truncate(self, depth: int) -> None:
        start, end = self._offsets[depth], self._offsets[len(self.rows)]
        if (end - start) * _SWEPT_PER_ENTRY > len(self._covered_by):
            _uncover_past(self._covered_by, depth)
        else:
            _uncover(self._covered_by, self._entries[start:end])


@lean_kernel
def _gain(
    cell: Hashes, numbers: Array, weights: TokenWeights, covered_by: Array, depth: int
) -> float:
    """Return the weight of the tokens that the first `depth` items leave uncovered.

    At depth 0, `numbers` is not read.
    """
    one, items = np.uint32(1), np.uint32(depth)  # Unsigned, 0 − 1 is beyond any depth.
    if weights is not None:
        slots, weighted_tokens, amounts = weights
        weight = 0.0
        for i, token in enumerate(cell):
            if depth == 0 or np.uint32(covered_by[numbers[i]] - one) >= items:
                weight += amounts[slots[slot_of(slots, weighted_tokens, token)]]
        return weight
    count = len(cell)
    if depth:
        for i in range(len(cell)):
            count -= int(np.uint32(covered_by[numbers[i]] - one) < items)
    return float(count)


@lean_kernel
def _cover(numbers: Array, covered_by: Array, entries: Array, offsets: Rows, depth: int) -> None:
    end, items = np.uint64(offsets[depth]), np.uint32(depth + 1)
    for i in range(len(numbers)):
        number = numbers[i]
        is_new = covered_by[number] == 0
        covered_by[number] |= items * np.uint32(is_new)
        entries[end] = number
        end += np.uint64(is_new)
    offsets[depth + 1] = end


@lean_kernel
def _uncover(covered_by: Array, numbers: Array) -> None:
    for number in numbers:
        covered_by[number] = 0


@lean_kernel
def _uncover_past(covered_by: Array, depth: int) -> None:
    for number in range(len(covered_by)):
        covered_by[number] *= covered_by[number] <= covered_by.dtype.type(depth)


@lean_kernel
def _index(covered_by: Array, entries: Array, offsets: Rows, depth: int) -> None:
    for item in range(depth):
        for number in entries[offsets[item] : offsets[item + 1]]:
            covered_by[number] = item + 1


@lean_kernel
def _gains(
    data: Hashes, starts: Array, lengths: Array, weights: TokenWeights,
    slots: Array, known: Hashes, encoded: Array, encoded_at: Rows, sizes: Rows,
    covered_by: Array, entries: Array, offsets: Rows,
    terms: Floats, rows: Rows, depths: Rows, gains: Floats, done: int,
) -> int:  # fmt: skip
    for i in range(done, len(rows)):
        row = rows[i]
        cell = data[starts[row] : starts[row] + lengths[row]]
        lacks_numbers = depths[i] and encoded_at[row] == NOT_ENCODED
        if lacks_numbers and not encode_row(slots, known, encoded, encoded_at, sizes, row, cell):
            return i
        gains[i] = _gain(cell, encoded[encoded_at[row] :], weights, covered_by, depths[i])
        gains[i] += term_of(terms, row)
    return len(rows)


@lean_kernel
def _advance(
    data: Hashes, starts: Array, lengths: Array, weights: TokenWeights,
    slots: Array, known: Hashes, encoded: Array, encoded_at: Rows, sizes: Rows,
    covered_by: Array, entries: Array, offsets: Rows,
    terms: Floats, rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int,
) -> tuple[int, int]:  # fmt: skip
    while done < len(rows) and depth < limit:
        row = rows[done]
        cell = data[starts[row] : starts[row] + lengths[row]]
        if encoded_at[row] == NOT_ENCODED:
            encode_row(slots, known, encoded, encoded_at, sizes, row, cell)
        if encoded_at[row] == NOT_ENCODED or offsets[depth] + lengths[row] > len(entries):
            break
        numbers = encoded[encoded_at[row] : encoded_at[row] + lengths[row]]
        if weights is None and threshold == -np.inf:  # Covering the tokens counts the new ones.
            _cover(numbers, covered_by, entries, offsets, depth)
            gains[done] = offsets[depth + 1] - offsets[depth] + term_of(terms, row)
        else:
            gains[done] = _gain(cell, numbers, weights, covered_by, depth) + term_of(terms, row)
            if gains[done] >= threshold:
                _cover(numbers, covered_by, entries, offsets, depth)
        depth += gains[done] >= threshold
        done += 1
    return done, depth


@lean_kernel
def _take_best(
    data: Hashes, starts: Array, lengths: Array, weights: TokenWeights,
    slots: Array, known: Hashes, encoded: Array, encoded_at: Rows, sizes: Rows,
    covered_by: Array, entries: Array, offsets: Rows,
    terms: Floats, rows: Rows, bounds: Floats, depths: Rows, ties: Hashes, heap: Rows,
    taken: Rows, added: Floats, first: int, depth: int,
) -> tuple[int, int]:  # fmt: skip
    calls = 0
    while depth < len(taken):
        slot, row = heap[0], rows[heap[0]]
        cell = data[starts[row] : starts[row] + lengths[row]]
        if encoded_at[row] == NOT_ENCODED:
            encode_row(slots, known, encoded, encoded_at, sizes, row, cell)
        if encoded_at[row] == NOT_ENCODED or offsets[depth] + lengths[row] > len(entries):
            break
        numbers = encoded[encoded_at[row] : encoded_at[row] + lengths[row]]
        if not depths[slot] == depth > first:
            bounds[slot] = _gain(cell, numbers, weights, covered_by, depth) + term_of(terms, row)
            depths[slot], calls = depth, calls + 1
            sift_down(heap, 0, bounds, ties)
        if heap[0] == slot:
            _cover(numbers, covered_by, entries, offsets, depth)
            taken[depth], added[depth] = row, bounds[slot]
            depth += 1
            mark_top_taken(heap, bounds, depths, ties, depth)
    return depth, calls
