"""Coverage: the number, or the weight, of the distinct tokens that the chosen items cover."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import numpy as np
from msgspec import Meta

from shortlist.core.arrays import Array, Floats, Hashes, Rows, kernel
from shortlist.core.batch import Needs
from shortlist.core.hashing import hash_tokens
from shortlist.core.store import Change, ItemStore
from shortlist.objectives.bags import Bags, cosine_likeness, drop_repeats
from shortlist.objectives.base import Chain, Objective, Oracle
from shortlist.objectives.files import read_weights
from shortlist.objectives.ledger import NO_ENTRY, LedgerChain, slot_of, slots_for

_Prices: TypeAlias = tuple[Array, Hashes, Floats] | None
"""Slots, tokens and their weights. `NO_ENTRY` indexes the last weight, which is the default."""


@dataclass(eq=False)
class Coverage(Objective):
    name = "coverage"

    weights: Any = None
    """A JSON or CSV file of tokens and their weights, or a mapping."""
    default_weight: Annotated[float, Meta(ge=0)] = 1.0
    """The weight of a token that `weights` leaves out."""

    def __post_init__(self) -> None:
        self._prices: _Prices = None
        if self.weights is not None or self.default_weight != 1:
            weights = {} if self.weights is None else read_weights(self.weights)
            tokens = hash_tokens(list(weights))
            amounts = np.array([*weights.values(), self.default_weight], np.float64)
            self._prices = (slots_for(tokens, len(tokens) + 1), tokens, amounts)

    @property
    def needs(self) -> Needs:
        return Needs(frozenset({"covers"}))

    def bind(self, store: ItemStore, k: int, seed: int) -> Oracle:
        return _CoverageOracle(store, self._prices)


class _CoverageOracle(Oracle):
    def __init__(self, store: ItemStore, prices: _Prices) -> None:
        super().__init__(store)
        self.prices = prices

    def update(self, change: Change) -> bool:
        if len(change.inserted):
            drop_repeats(self.store.ragged("covers"), change.inserted)
        return False

    def chain(self) -> Chain:
        return _CoverageChain(self)

    def likeness(self, chosen: Rows) -> Callable[[Rows], Array]:
        return cosine_likeness(lambda rows: Bags.of(self.store, "covers", rows), chosen)


class _CoverageChain(LedgerChain):
    """Its ledger has one entry for each token, made by the first item to cover it."""

    oracle: _CoverageOracle

    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats:
        covers = self.oracle.store.ragged("covers")
        return _gains(
            covers.data, covers.starts, covers.lengths, self.oracle.prices,
            self.slots, self.tokens, self.marks,
            rows, depths, floor,
        )  # fmt: skip

    def _advance(
        self, rows: Rows, gains: Floats, threshold: float, depth: int, limit: int
    ) -> tuple[int, int]:
        covers = self.oracle.store.ragged("covers")
        return _advance(
            covers.data, covers.starts, covers.lengths, self.oracle.prices,
            self.slots, self.tokens, self.marks,
            rows, gains, threshold, depth, limit,
        )  # fmt: skip


@kernel
def _uncovered(
    cell: Hashes, prices: _Prices, slots: Array, tokens: Hashes, mark: int, floor: float
) -> float:
    """The weight of the tokens that the first `mark` entries lack. A count stops below `floor`."""
    if prices is not None:
        price_slots, priced, amounts = prices
        weight = 0.0
        for token in cell:
            if not 0 <= slots[slot_of(slots, tokens, token)] < mark:
                weight += amounts[price_slots[slot_of(price_slots, priced, token)]]
        return weight
    left = len(cell)
    if mark > 0:
        for token in cell:
            left -= int(np.uint32(slots[slot_of(slots, tokens, token)]) < mark)
            if left < floor:
                break
    return float(left)


@kernel
def _gains(
    data: Hashes, starts: Array, lengths: Array, prices: _Prices,
    slots: Array, tokens: Hashes, marks: Rows,
    rows: Rows, depths: Rows, floor: float,
) -> Floats:  # fmt: skip
    gains = np.empty(len(rows))
    for i, row in enumerate(rows):
        cell = data[starts[row] : starts[row] + lengths[row]]
        gains[i] = _uncovered(cell, prices, slots, tokens, marks[depths[i]], floor)
    return gains


@kernel
def _advance(
    data: Hashes, starts: Array, lengths: Array, prices: _Prices,
    slots: Array, tokens: Hashes, marks: Rows,
    rows: Rows, gains: Floats, threshold: float, depth: int, limit: int,
) -> tuple[int, int]:  # fmt: skip
    for i, row in enumerate(rows):
        cell, end = data[starts[row] : starts[row] + lengths[row]], marks[depth]
        # An item that is sure to be taken needs no look first: its new entries are its gain.
        is_sure = prices is None and threshold == -np.inf
        if not is_sure:
            gains[i] = _uncovered(cell, prices, slots, tokens, end, threshold)
            if gains[i] < threshold:
                continue
        if end + len(cell) > len(tokens):
            return i, depth
        for token in cell:
            slot = slot_of(slots, tokens, token)
            is_new = slots[slot] == NO_ENTRY
            slots[slot], tokens[end] = end if is_new else slots[slot], token * is_new
            end += is_new
        if is_sure:
            gains[i] = end - marks[depth]
        depth += 1
        marks[depth] = end
        if depth == limit:
            return i + 1, depth
    return len(rows), depth
