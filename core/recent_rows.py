"""The rows that a store's latest steps touched, which spare a reader a pass over all the rows."""

from collections import deque
from itertools import islice

import numpy as np

from shortlist.core.arrays import Rows

_MOST_STEPS = 64
_SCANNED_PER_SORTED = 16
"""A pass reads this many rows in the time that it takes to sort one."""


class RecentRows:
    """The deleted and inserted rows of each of the last few steps."""

    def __init__(self) -> None:
        self._steps: deque[Rows] = deque()
        self._count = 0

    def add(self, rows: Rows, store_size: int) -> None:
        """Record the next step, and forget those that a pass would find sooner."""
        self._steps.append(rows)
        self._count += len(rows)
        while len(self._steps) > _MOST_STEPS or self._count * _SCANNED_PER_SORTED > store_size:
            self._count -= len(self._steps.popleft())

    def of_last(self, steps: int) -> Rows | None:
        """Return the distinct rows of that many steps, in rising order, if all are on record."""
        if not 0 < steps <= len(self._steps):
            return None
        rows = np.sort(np.concatenate(list(islice(reversed(self._steps), steps))))
        distinct: Rows = rows[np.diff(rows, prepend=-1) > 0]
        return distinct
