"""These kernels run the hash table that maps an id's hash to its row in the item store.

The table is one array, with linear probing. `final_inserts` uses a scratch table to find the
inserts of a batch that no later event overrides.
"""

import numpy as np

from shortlist.core.arrays import Array, Hashes, Rows
from shortlist.core.kernels import kernel, lean_kernel

ABSENT = -1
_SCRATCH_PER_EVENT = 4


def new_table(entries: int) -> Array:
    """Return an empty table that `entries` rows fill at most half."""
    return np.full(1 << (2 * entries).bit_length(), ABSENT, np.int32)


@lean_kernel
def _slot(table: Array, hashes: Hashes, wanted: np.uint64) -> int:
    """Return the slot that holds `wanted`, or else the empty slot where it would go."""
    mask = len(table) - 1
    slot = np.int64(wanted & np.uint64(mask))
    while table[slot] != ABSENT and hashes[table[slot]] != wanted:
        slot = (slot + 1) & mask
    return int(slot)


@kernel
def find(table: Array, hashes: Hashes, wanted: Hashes) -> Rows:
    rows = np.empty(len(wanted), np.int64)
    for i in range(len(wanted)):
        rows[i] = table[_slot(table, hashes, wanted[i])]
    return rows


@lean_kernel
def add(table: Array, hashes: Hashes, rows: Rows) -> None:
    for row in rows:
        table[_slot(table, hashes, hashes[row])] = row


@kernel
def remove(table: Array, hashes: Hashes, wanted: Hashes) -> Rows:
    """Take out those of `wanted` that are there, and return their rows."""
    mask = len(table) - 1
    removed, count = np.empty(len(wanted), np.int64), 0
    for one in wanted:
        hole = _slot(table, hashes, one)
        if table[hole] == ABSENT:
            continue
        removed[count] = table[hole]
        count += 1
        # Later entries move up into the hole, so that churn leaves no tombstones to pile up.
        slot = (hole + 1) & mask
        while table[slot] != ABSENT:
            home = np.int64(hashes[table[slot]] & np.uint64(mask))
            if (slot - home) & mask >= (slot - hole) & mask:
                table[hole], hole = table[slot], slot
            slot = (slot + 1) & mask
        table[hole] = ABSENT
    return removed[:count]


@kernel
def final_inserts(hashes: Hashes, payload_indices: Rows) -> Rows:
    """Return the inserts that are the last event of their id."""
    size = 1
    while size < _SCRATCH_PER_EVENT * len(hashes):
        size *= 2
    seen = np.full(size, ABSENT, np.int32)
    events, first = np.empty(len(hashes), np.int64), len(hashes)
    for event in range(len(hashes) - 1, -1, -1):
        slot = _slot(seen, hashes, hashes[event])
        if seen[slot] == ABSENT:
            seen[slot] = events[first - 1] = event
            first -= payload_indices[event] != ABSENT
    return events[first:]
