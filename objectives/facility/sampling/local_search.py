"""Local search improves a selection by swapping each item for a better one near it.

Greedy's first picks lie between several topics, and are no longer the best once the others have
been chosen. Moving them gains about as much as is lost by choosing from a sample.
"""

import numpy as np

from shortlist.core.arrays import Array, Hashes, Rows
from shortlist.core.kernels import kernel, lean_kernel
from shortlist.objectives.facility.points.similarities import SimilarityCache
from shortlist.objectives.facility.row_sums import sums_of_maxima

_ROUNDS = 2
_TRIES_IN_A_ROUND = 1024
"""How many swaps a round tries in all, unless that is under `_LEAST_TRIES` for each item."""
_LEAST_TRIES = 8


def improve_by_swaps(
    cache: SimilarityCache, chosen: Rows, point_rows: Rows, is_allowed: Array, ties: Hashes
) -> tuple[Rows, int]:
    """Return a selection that is worth at least as much as `chosen`, and the swaps tried.

    The other arrays have an entry for each reference point: its row, whether it may be chosen, and
    its number for breaking ties. The cache must hold all the rows that are chosen or may be.
    """
    chosen, tries = chosen.copy(), max(_LEAST_TRIES, _TRIES_IN_A_ROUND // len(chosen))
    # A key holds a similarity in its top 16 bits, and breaks ties by the rest.
    tie_bits = np.where(is_allowed, (ties >> np.uint64(16)) | np.uint64(1), np.uint64(0))
    for rounds in range(1, _ROUNDS + 1):  # noqa: B007 - counted below
        if not _swap_each(cache.table, cache.slots, chosen, point_rows, tie_bits, tries):
            break
    return chosen, rounds * tries * len(chosen)


@kernel
def _swap_each(
    table: Array, slots: Array, chosen: Rows, point_rows: Rows, tie_bits: Hashes, tries: int
) -> bool:
    """Put in each place in turn the best of its item's nearest points. Return whether any moved."""
    later = np.zeros((len(chosen) + 1, table.shape[1]), np.uint16)
    for place in range(len(chosen) - 1, -1, -1):
        _maximum(later[place + 1], table[slots[chosen[place]]], later[place])
    earlier, others, has_moved = later[-1].copy(), later[-1].copy(), False
    for place in range(len(chosen)):
        _maximum(earlier, later[place + 1], others)
        own = table[slots[chosen[place]]]
        most = sums_of_maxima(table, slots[chosen[place : place + 1]], others)[0]
        tried = point_rows[_nearest(own, tie_bits, tries)]
        for i, value in enumerate(sums_of_maxima(table, slots[tried], others)):
            if value > most:
                chosen[place], most, has_moved = tried[i], value, True
        _maximum(earlier, table[slots[chosen[place]]], earlier)
    return has_moved


@kernel
def _nearest(similarities: Array, tie_bits: Hashes, count: int) -> Rows:
    """Return the `count` allowed points of greatest similarity, the nearest first."""
    keys, points, found = np.zeros(count + 1, np.uint64), np.empty(count + 1, np.int64), 0
    least = np.uint64(0)
    for point in range(len(similarities)):
        key = (np.uint64(similarities[point]) << np.uint64(48)) | tie_bits[point]
        if key > least and tie_bits[point]:
            place = found
            while place and keys[place - 1] < key:
                keys[place], points[place] = keys[place - 1], points[place - 1]
                place -= 1
            keys[place], points[place], found = key, point, min(found + 1, count)
            least = keys[count - 1]
    return points[:found]


@lean_kernel
def _maximum(first: Array, second: Array, out: Array) -> None:
    for point in range(len(out)):
        out[point] = max(first[point], second[point])
