"""The `coverage` objective chooses the items that together hold the most distinct tokens."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from msgspec import Meta

from shortlist.core.arrays import Array, Hashes, Rows
from shortlist.core.batch import RequiredFields
from shortlist.core.hashing import hash_tokens
from shortlist.core.store import Change, ItemStore
from shortlist.objectives.base import Chain, Dual, Objective, Oracle
from shortlist.objectives.tokens.bags import Bags, cosine_similarity, drop_repeats
from shortlist.objectives.tokens.cover_chain import CoverChain, TokenWeights
from shortlist.objectives.tokens.cover_dual import CoverDual
from shortlist.objectives.tokens.signatures import set_signatures
from shortlist.objectives.tokens.token_totals import slots_for
from shortlist.objectives.tokens.vocabulary import Vocabulary
from shortlist.objectives.tokens.weights import read_weights

_VOCABULARY_STEPS = 256


@dataclass(eq=False)
class Coverage(Objective):
    """Coverage counts the distinct tokens, such as tags or followers, that a selection holds.

        f(S) = Σ of weight(t) over the tokens t that at least one item of S covers

    It reads each item's `covers`, and is monotone and submodular. Its parameters are:

    - `weights`: a JSON or CSV file of tokens and their weights, or a mapping.
    - `default_weight`: the weight of a token that `weights` leaves out. By default it is 1.

    An item adds nothing for the tokens that are already covered:

    >>> from shortlist import Shortlist
    >>> top = Shortlist("coverage", k=2, param={"weights": {"delivery": 0.5}})
    >>> top.insert("a", covers=["billing", "refund", "login"])
    >>> top.insert("b", covers=["billing", "refund"])
    >>> top.insert("c", covers=["delivery"])
    >>> top.summary().ids, top.summary().value
    (['a', 'c'], 3.5)
    """

    name = "coverage"
    required_fields = RequiredFields(frozenset({"covers"}))

    weights: Any = None
    default_weight: Annotated[float, Meta(ge=0)] = 1.0

    def __post_init__(self) -> None:
        self._token_weights: TokenWeights = None
        if self.weights is not None or self.default_weight != 1:
            weights = {} if self.weights is None else read_weights(self.weights)
            tokens = hash_tokens(list(weights))
            amounts = np.array([*weights.values(), self.default_weight], np.float64)
            self._token_weights = (slots_for(tokens, len(tokens) + 1), tokens, amounts)

    def bind(self, store: ItemStore, k: int, seed: int) -> Oracle:
        return _CoverageOracle(store, self._token_weights)


class _CoverageOracle(Oracle):
    signature_lists = 512  # Many sizes tie, and lazy greedy must measure every item that does.
    most_specialists = 12_000  # An item often leads two lists, so fewer than these are distinct.
    specialists_suffice = True

    def __init__(self, store: ItemStore, weights: TokenWeights) -> None:
        super().__init__(store)
        self._token_weights = weights
        # A WeakSet would take about a kilobyte more for each key.
        self._chains: list[weakref.ref[CoverChain]] = []
        self._vocabulary: Vocabulary | None = None
        """The chains' vocabulary. An idle key has no chains, and so needs none."""

    def update(self, change: Change) -> bool:
        if len(change.inserted):
            drop_repeats(self.store.ragged("covers"), change.inserted)
        if self._vocabulary is not None:
            self._vocabulary.update(change.deleted)
            if self._vocabulary.encoded_size and self._is_stale(self._vocabulary):
                self.free_caches()
        return False

    def free_caches(self) -> None:
        self._vocabulary = None
        for reference in self._chains:
            if (chain := reference()) is not None:
                chain.translate(self._current_vocabulary())

    def _current_vocabulary(self) -> Vocabulary:
        if self._vocabulary is None:
            self._vocabulary = Vocabulary(self.store, "covers")
        return self._vocabulary

    def _is_stale(self, vocabulary: Vocabulary) -> bool:
        """Return whether deleted items' tokens may have stayed too long, or grown too many."""
        has_outgrown = vocabulary.encoded_size > 2 * len(self.store.ragged("covers").data)
        return has_outgrown or self.store.step % _VOCABULARY_STEPS == 0

    def chain(self) -> Chain:
        chain = CoverChain(self, self._current_vocabulary(), self._token_weights)
        self._chains = [each for each in self._chains if each() is not None]
        self._chains.append(weakref.ref(chain))
        return chain

    def signatures(self, rows: Rows) -> Hashes:
        return set_signatures(self.store, "covers", rows)

    def dual(self, rows: Rows) -> Dual:
        return CoverDual(self.store, rows, self._token_weights)

    def similarity(self, chosen: Rows) -> Callable[[Rows], Array]:
        return cosine_similarity(lambda rows: Bags.of(self.store, "covers", rows), chosen)
