"""These functions give `Oracle.signatures` for items that are bags of tokens."""

import numpy as np

from shortlist.core.arrays import Array, Floats, Hashes, Rows
from shortlist.core.hashing import mix
from shortlist.core.kernels import kernel
from shortlist.core.store import ItemStore


def set_signatures(store: ItemStore, role: str, rows: Rows) -> Hashes:
    """Return for each set a hash that its copies share, and a MinHash that near copies share."""
    cells = store.ragged(role)
    return _sum_and_least(cells.data, cells.starts, cells.lengths, rows)


def bag_signatures(store: ItemStore, role: str, rows: Rows) -> Hashes:
    """Return for each bag a hash of its tokens and their weights."""
    cells, weights = store.ragged(role), store.ragged(f"{role}_weights")
    return _weighted_sum(cells.data, weights.data, cells.starts, cells.lengths, rows)


@kernel
def _sum_and_least(tokens: Hashes, starts: Array, lengths: Array, rows: Rows) -> Hashes:
    signatures = np.empty((len(rows), 2), np.uint64)
    for i, row in enumerate(rows):
        total, least = np.uint64(0), ~np.uint64(0)
        for token in tokens[starts[row] : starts[row] + lengths[row]]:
            total, least = total + token, min(least, token)
        signatures[i, 0], signatures[i, 1] = total, least
    return signatures


@kernel
def _weighted_sum(
    tokens: Hashes, weights: Floats, starts: Array, lengths: Array, rows: Rows
) -> Hashes:
    signatures, bits = np.empty((len(rows), 1), np.uint64), weights.view(np.uint64)
    for i, row in enumerate(rows):
        total = np.uint64(0)
        for at in range(starts[row], starts[row] + lengths[row]):
            total += mix(tokens[np.uint64(at)] ^ bits[np.uint64(at)])
        signatures[i, 0] = total
    return signatures
