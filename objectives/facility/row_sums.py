"""This module sums long rows of similarities, four at a time.

A large table does not fit the processor's cache, and four rows arrive in the time of two.
"""

import numpy as np

from shortlist.core.arrays import Array, Rows
from shortlist.core.kernels import kernel


@kernel
def sums_of_maxima(table: Array, slots: Array, floors: Array) -> Rows:
    """Return Σ over p of max(table[slot, p], floors[p]) for each slot. A sum must fit 32 bits."""
    sums, last = np.empty(len(slots) + 3, np.int64), len(slots) - 1
    for i in range(0, len(slots), 4):
        a, b = table[slots[i]], table[slots[min(i + 1, last)]]
        c, d = table[slots[min(i + 2, last)]], table[slots[min(i + 3, last)]]
        sum_a = sum_b = sum_c = sum_d = np.uint32(0)
        for point in range(len(floors)):
            sum_a = np.uint32(sum_a + max(a[point], floors[point]))
            sum_b = np.uint32(sum_b + max(b[point], floors[point]))
            sum_c = np.uint32(sum_c + max(c[point], floors[point]))
            sum_d = np.uint32(sum_d + max(d[point], floors[point]))
        sums[i], sums[i + 1], sums[i + 2], sums[i + 3] = sum_a, sum_b, sum_c, sum_d
    return sums[: len(slots)]
