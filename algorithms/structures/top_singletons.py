"""The items that are worth most alone bound the optimum from above and from below."""

import numpy as np

from shortlist.algorithms.structures.prefix_values import PrefixValueCache
from shortlist.algorithms.structures.top_k import TopK
from shortlist.core.arrays import NO_ROWS, Floats, Rows
from shortlist.core.store import Change
from shortlist.objectives.base import Oracle


class TopSingletons:
    """The top singletons are the `size` live items of highest f({e}), with ties broken by hash.

    `size` is at least k. Each bound is computed at most once in a step, and only if it is wanted.
    """

    def __init__(self, oracle: Oracle, k: int, size: int, tie_key: np.uint64) -> None:
        self._k, self._top = k, TopK(oracle.store, size, tie_key)
        self._together = PrefixValueCache(oracle)
        self.rows: Rows = NO_ROWS
        """The items' rows, best first."""
        self._singletons: Floats = np.zeros(0)
        self._lower: float | None = None
        self._upper: float | None = None

    def update(self, change: Change, singletons: Floats) -> None:
        """Follow the store's latest step. `singletons` has each row's value."""
        self._top.update(change, singletons)
        self.rows, self._singletons = self._top.rows, singletons
        self._lower = self._upper = None

    def lower_bound(self, live: int) -> float:
        """Return the value of the best prefix of the first k, of which `live` may be chosen."""
        if self._lower is None:
            self._lower = self._together.best_prefix(self.rows[: min(self._k, live)])
        return self._lower

    def upper_bound(self) -> float:
        """Return the sum of the k largest positive singletons, which no k items exceed."""
        if self._upper is None:
            values = self._singletons[self.rows[: self._k]]
            if len(values) and values[-1] <= 0:
                values = values[values > 0]
            self._upper = float(np.add.reduce(values))
        return self._upper
