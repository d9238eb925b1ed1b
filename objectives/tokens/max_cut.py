"""The `max-cut` objective chooses the nodes of a graph with the most edges to the rest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shortlist.core.arrays import Array, Floats, Hashes, Rows, grown
from shortlist.core.batch import RequiredFields
from shortlist.core.heap import sift_down
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.core.store import Change, ItemStore
from shortlist.objectives.base import Chain, Objective, Oracle
from shortlist.objectives.fused import FusedGreedyChain, GreedyRun, mark_top_taken, term_of
from shortlist.objectives.tokens.bags import Bags, cosine_similarity, drop_repeats
from shortlist.objectives.tokens.signatures import bag_signatures
from shortlist.objectives.tokens.token_totals import (
    TokenTotalsChain,
    accumulate,
    slot_of,
    total_before,
)

_MEMBER = np.uint64(0xD6E8FEB86659FD93)
"""An id's hash, XORed with this, is the token that records that the id is in the chain."""


@dataclass(frozen=True)
class MaxCut(Objective):
    """The cut of a selection is the weight of the edges that leave it.

        f(S) = Σ of weight(s, v) over s in S and the neighbours v of s that are not in S

    It reads each item's `neighbors`, which need not be live items, and has no parameters of its
    own. It is submodular and nonnegative but not monotone, so it may choose fewer than k items.

    The hub of a star cuts every edge, and adding a leaf would lose one:

    >>> from shortlist import Shortlist
    >>> top = Shortlist("max-cut", k=2)
    >>> top.insert("hub", neighbors=["a", "b", "c"])
    >>> top.apply([{"id": leaf, "neighbors": ["hub"]} for leaf in "abc"])
    >>> top.summary().ids, top.summary().value
    (['hub'], 3.0)
    """

    name = "max-cut"
    required_fields = RequiredFields(frozenset({"neighbors"}))
    monotone = False
    nonnegative = True

    def bind(self, store: ItemStore, k: int, seed: int) -> Oracle:
        return _CutOracle(store)


class _CutOracle(Oracle):
    specialists_suffice = True

    def update(self, change: Change) -> bool:
        if len(change.inserted):
            ids, weights = self.store.ragged("neighbors"), self.store.ragged("neighbors_weights")
            drop_repeats(ids, change.inserted, weights)
        return False

    def chain(self) -> Chain:
        return _CutChain(self)

    def signatures(self, rows: Rows) -> Hashes:
        return bag_signatures(self.store, "neighbors", rows)

    def similarity(self, chosen: Rows) -> Callable[[Rows], Array]:
        return cosine_similarity(self._neighborhoods, chosen)

    def _neighborhoods(self, rows: Rows) -> Bags:
        """Return a bag of each node and its neighbours, so that an edge makes its ends similar."""
        bags = Bags.of(self.store, "neighbors", rows)
        starts = bags.offsets[:-1]
        return Bags(
            bags.offsets + np.arange(len(bags.offsets)),
            np.insert(bags.tokens, starts, self.store.hashes[rows]),
            np.insert(bags.unit_weights(), starts, 1.0),
        )


class _CutChain(TokenTotalsChain, FusedGreedyChain):
    """This chain records its members, and sums for each id the members' edges that lead to it."""

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        ids = self.oracle.store.hashes
        return _gains(ids, *self.arrays("neighbors"), rows, depths)

    def _advance(
        self, rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int
    ) -> tuple[int, int]:
        ids = self.oracle.store.hashes
        return _advance(ids, *self.arrays("neighbors"), rows, gains, done, threshold, depth, limit)

    def _take_best(self, run: GreedyRun, depth: int) -> tuple[int, int]:
        ids, self.offsets = self.oracle.store.hashes, grown(self.offsets, len(run.taken) + 1)
        return _take_best(ids, *self.arrays("neighbors"), *run.candidates, *run[1:], depth)


@lean_kernel
def _gain(
    node: np.uint64, ends: Hashes, weights: Floats, start: int, end: int,
    slots: Array, tokens: Hashes, previous: Array, totals: Floats, offset: int,
) -> float:  # fmt: skip
    """Return the weight of the node's edges out of the set, less the set's edges to the node."""
    leaving = 0.0
    for at in range(start, end):
        is_member = offset > 0 and 0 <= slots[slot_of(slots, tokens, ends[at] ^ _MEMBER)] < offset
        if not is_member and ends[at] != node:
            leaving += weights[at]
    return leaving - total_before(slots, tokens, previous, totals, node, offset)


@lean_kernel
def _append(
    node: np.uint64, ends: Hashes, weights: Floats, start: int, end: int,
    slots: Array, tokens: Hashes, previous: Array, totals: Floats, offset: int,
) -> int:  # fmt: skip
    """Write the node's entries from `offset` on, and return the offset after them."""
    for at in range(start, end):
        accumulate(slots, tokens, previous, totals, ends[at], weights[at], offset)
        offset += 1
    # An id that was deleted and came back can be in a chain twice. The first time counts.
    if slots[slot_of(slots, tokens, node ^ _MEMBER)] < 0:
        accumulate(slots, tokens, previous, totals, node ^ _MEMBER, 1.0, offset)
        offset += 1
    return offset


@kernel
def _gains(
    ids: Hashes, ends: Hashes, weights: Floats, starts: Array, lengths: Array,
    slots: Array, tokens: Hashes, previous: Array, totals: Floats, offsets: Rows, terms: Floats,
    rows: Rows, depths: Rows,
) -> Floats:  # fmt: skip
    gains = np.empty(len(rows))
    for i, row in enumerate(rows):
        node, offset = ids[row], offsets[depths[i]]
        start, end = starts[row], starts[row] + lengths[row]
        gains[i] = _gain(node, ends, weights, start, end, slots, tokens, previous, totals, offset)
        gains[i] += term_of(terms, row)
    return gains


@lean_kernel
def _advance(
    ids: Hashes, ends: Hashes, weights: Floats, starts: Array, lengths: Array,
    slots: Array, tokens: Hashes, previous: Array, totals: Floats, offsets: Rows, terms: Floats,
    rows: Rows, gains: Floats, done: int, threshold: float, depth: int, limit: int,
) -> tuple[int, int]:  # fmt: skip
    for i, row in enumerate(rows[done:], done):
        node, offset = ids[row], offsets[depth]
        start, end = starts[row], starts[row] + lengths[row]
        gains[i] = _gain(node, ends, weights, start, end, slots, tokens, previous, totals, offset)
        gains[i] += term_of(terms, row)
        if gains[i] < threshold:
            continue
        if offset + lengths[row] >= len(tokens):
            return i, depth
        depth += 1
        offsets[depth] = _append(
            node, ends, weights, start, end, slots, tokens, previous, totals, offset
        )
        if depth == limit:
            return i + 1, depth
    return len(rows), depth


@lean_kernel
def _take_best(
    ids: Hashes, ends: Hashes, weights: Floats, starts: Array, lengths: Array,
    slots: Array, tokens: Hashes, previous: Array, totals: Floats, offsets: Rows, terms: Floats,
    rows: Rows, bounds: Floats, depths: Rows, ties: Hashes, heap: Rows,
    taken: Rows, added: Floats, first: int, depth: int,
) -> tuple[int, int]:  # fmt: skip
    calls = 0
    while depth < len(taken):
        top, row, offset = heap[0], rows[heap[0]], offsets[depth]
        if offset + lengths[row] >= len(tokens):
            break
        node, start, end = ids[row], starts[row], starts[row] + lengths[row]
        if not depths[top] == depth > first:
            gain = _gain(node, ends, weights, start, end, slots, tokens, previous, totals, offset)
            bounds[top], depths[top], calls = gain + term_of(terms, row), depth, calls + 1
            sift_down(heap, 0, bounds, ties)
        if heap[0] == top:
            offsets[depth + 1] = _append(
                node, ends, weights, start, end, slots, tokens, previous, totals, offset
            )
            taken[depth], added[depth] = row, bounds[top]
            depth += 1
            mark_top_taken(heap, bounds, depths, ties, depth)
    return depth, calls
