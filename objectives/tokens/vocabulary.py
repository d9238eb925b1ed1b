"""A vocabulary numbers tokens from 0, so that a chain can use an array instead of a hash table."""

import numpy as np

from shortlist.core.arrays import Array, Hashes, Rows, grown
from shortlist.core.kernels import lean_kernel
from shortlist.core.store import ItemStore
from shortlist.objectives.tokens.token_totals import NO_ENTRY, slot_of, slots_for

NOT_ENCODED = -1
_LEAST_GROWTH = 256
_TOKENS, _ENCODED = range(2)
"""The places in `Vocabulary.sizes`."""


class Vocabulary:
    """A vocabulary numbers the tokens of the rows that it is asked to encode, which are seldom all.

    An encoded row's numbers begin at `encoded[starts[row]]`, in the order of the store's tokens. No
    number is ever freed, so the owner must start a new vocabulary from time to time.
    """

    def __init__(self, store: ItemStore, role: str) -> None:
        self._store, self._role = store, role
        self.tokens: Hashes = np.zeros(0, np.uint64)
        """The token that has each number, with room to spare."""
        self.encoded: Array = np.zeros(0, np.uint32)
        self.starts: Rows = np.full(store.size, NOT_ENCODED)
        self.slots = slots_for(self.tokens, 1)
        self.sizes: Rows = np.zeros(2, np.int64)
        """How much of `tokens` and of `encoded` is used. It is an array, for kernels to update."""

    def __len__(self) -> int:
        return self.sizes.item(_TOKENS)

    @property
    def encoded_size(self) -> int:
        return self.sizes.item(_ENCODED)

    @property
    def arrays(self) -> tuple[Array, Hashes, Array, Rows, Rows]:
        """The first arguments of `encode_row`."""
        return self.slots, self.tokens, self.encoded, self.starts, self.sizes

    def update(self, deleted: Rows) -> None:
        self.starts = grown(self.starts, self._store.size, NOT_ENCODED)
        self.starts[deleted] = NOT_ENCODED

    def make_room(self, rows: Rows) -> None:
        """Grow, so that `encode_row` takes the first of these rows, and seldom refuses another."""
        lengths = self._store.ragged(self._role).lengths[rows]
        waiting = int(lengths[self.starts[rows] == NOT_ENCODED].sum())
        self.encoded = grown(self.encoded, self.encoded_size + waiting)
        self._make_room_for_tokens(int(lengths[0]))

    def _make_room_for_tokens(self, count: int) -> None:
        if len(self) + count > len(self.tokens):
            self.tokens = grown(self.tokens, len(self) + max(count, _LEAST_GROWTH))
            if 2 * len(self.tokens) > len(self.slots):
                self.slots = slots_for(self.tokens[: len(self)], len(self.tokens) // 2)

    def encode(self, rows: Rows) -> None:
        cells, done = self._store.ragged(self._role), 0
        items = cells.data, cells.starts, cells.lengths
        while (done := _encode_rows(*self.arrays, *items, rows, done)) < len(rows):
            self.make_room(rows[done:])

    def numbers_of(self, tokens: Hashes) -> Array:
        self._make_room_for_tokens(len(tokens))
        numbers = np.empty(len(tokens), np.uint32)
        _number(self.slots, self.tokens, self.sizes, tokens, numbers)
        return numbers


@lean_kernel
def encode_row(
    slots: Array, known: Hashes, encoded: Array, encoded_at: Rows, sizes: Rows,
    row: int, tokens: Hashes,
) -> bool:  # fmt: skip
    """Encode a row that is not encoded yet. Return False, and do nothing, if there is no room."""
    start = sizes[_ENCODED]
    if sizes[_TOKENS] + len(tokens) > len(known) or start + len(tokens) > len(encoded):
        return False
    _number(slots, known, sizes, tokens, encoded[start:])
    encoded_at[row], sizes[_ENCODED] = start, start + len(tokens)
    return True


@lean_kernel
def _encode_rows(
    slots: Array, known: Hashes, encoded: Array, encoded_at: Rows, sizes: Rows,
    data: Hashes, starts: Array, lengths: Array, rows: Rows, done: int,
) -> int:  # fmt: skip
    """Encode `rows[done:]` while there is room, and return the new `done`."""
    for i in range(done, len(rows)):
        row = rows[i]
        tokens = data[starts[row] : starts[row] + lengths[row]]
        if encoded_at[row] == NOT_ENCODED and not encode_row(
            slots, known, encoded, encoded_at, sizes, row, tokens
        ):
            return i
    return len(rows)


@lean_kernel
def _number(slots: Array, known: Hashes, sizes: Rows, tokens: Hashes, numbers: Array) -> None:
    size = sizes[_TOKENS]
    for i in range(len(tokens)):
        slot = slot_of(slots, known, tokens[i])
        if slots[slot] == NO_ENTRY:
            slots[slot], known[size] = size, tokens[i]
            size += 1
        numbers[i] = slots[slot]
    sizes[_TOKENS] = size
