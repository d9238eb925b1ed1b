"""What every objective offers: a definition, its oracle over a store, and chains of choices."""

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import Array, Floats, Rows
from shortlist.core.batch import Needs
from shortlist.core.store import Change, ItemStore


class Counts(NamedTuple):
    represents: Array
    """For each chosen item, how many live items are most like it."""
    estimated: bool


class Objective(ABC):
    """A set function f with f(∅) = 0. It holds no items, and travels to the actors by pickle."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def needs(self) -> Needs: ...

    @property
    def monotone(self) -> bool:
        return True

    @property
    def nonnegative(self) -> bool:
        """Whether f ≥ 0 on every set, as the non-monotone guarantee assumes."""
        return self.monotone

    @property
    def submodular(self) -> bool:
        """If not, there is neither a guarantee nor a bound."""
        return True

    def identity(self) -> dict[str, str]:
        """The settings, beyond `needs`, on which the stored form of an item depends."""
        return {}

    def prepare(self, events: pa.Table) -> pa.Table:
        """Work to do once for each event, and not again on each actor."""
        return events

    @abstractmethod
    def bind(self, store: ItemStore, k: int, seed: int) -> "Oracle": ...


class Oracle(ABC):
    """An objective over one store's items."""

    def __init__(self, store: ItemStore) -> None:
        self.store = store
        self.calls = 0

    def update(self, change: Change) -> bool:
        """Follow the store. True if f itself changed, which voids every chain and every gain."""
        return False

    @abstractmethod
    def chain(self) -> "Chain": ...

    @abstractmethod
    def counts(self, chosen: Rows) -> Counts: ...

    def value(self, rows: Rows) -> float:
        chain = self.chain()
        chain.extend(rows)
        return chain.value

    def snapshot(self) -> pa.Table | None:
        """What f has learned from history, if anything. It has the same columns for every key."""
        return None

    def restore(self, saved: pa.Table) -> None:  # noqa: B027 - most objectives have no history
        """Take a snapshot back, before the `update` that brings its items back."""


class Chain(ABC):
    """An ordered solution, which says what items would add to any prefix of it.

    A gain is the same number whatever else is asked with it, and never rises with depth. The gain
    of an item that is in the prefix is undefined. A chain can outgrow k. It copies what it needs
    of its items, so they may be deleted from the store while they are in it.
    """

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.rows: list[int] = []
        self.added: list[float] = []
        """What each of `rows` added to those before it."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def value(self) -> float:
        return sum(self.added, 0.0)

    def gains(self, rows: Rows, depth: int | Rows | None = None, floor: float = -np.inf) -> Floats:
        """What each row adds to the first `depth` items, by default all. One call for each row.

        A gain below `floor` may come back as any upper bound that is also below it.
        """
        if len(rows) == 0:
            return np.empty(0)
        self.oracle.calls += len(rows)
        if not isinstance(depth, np.ndarray):
            depths = np.empty(len(rows), np.int64)
            depths.fill(len(self.rows) if depth is None else depth)
            depth = depths
        return self._gains(rows, depth, floor)

    def push(self, row: int, gain: float) -> None:
        """Append an item, whose gain the caller has measured."""
        self._push(row)
        self.rows.append(row)
        self.added.append(gain)

    def truncate(self, depth: int) -> None:
        if depth < len(self.rows):
            self._truncate(depth)
            del self.rows[depth:], self.added[depth:]

    def scan(self, rows: Rows, threshold: float, limit: int) -> Floats:
        """Pass over `rows`, taking each that adds `threshold`, until the chain has `limit` items.

        Returns the gains of the rows that it reached, with `threshold` as their floor.
        """
        if len(rows) == 0 or len(self.rows) >= limit:
            return np.empty(0)
        gains = self._scan(rows, threshold, limit)
        self.oracle.calls += len(gains)
        taken = gains >= threshold
        self.rows[len(self.added) :] = rows[: len(gains)][taken].tolist()
        self.added += gains[taken].tolist()
        return gains

    def extend(self, rows: Rows) -> Floats:
        """Append all of `rows`, and return their gains."""
        return self.scan(rows, -np.inf, len(self.rows) + len(rows))

    @abstractmethod
    def _gains(self, rows: Rows, depths: Rows, floor: float) -> Floats: ...

    @abstractmethod
    def _push(self, row: int) -> None:
        """Make `row` the item at depth `len(self)`."""

    @abstractmethod
    def _truncate(self, depth: int) -> None:
        """Restore the state saved at `depth`. Subtracting would leave rounding errors behind."""

    def _scan(self, rows: Rows, threshold: float, limit: int) -> Floats:
        """The plain scan. An objective may fuse it into one kernel, which need not set `rows`."""
        gains = np.empty(len(rows))
        for i, row in enumerate(rows.tolist()):
            gains[i] = self._gains(rows[i : i + 1], np.array([len(self.rows)]), threshold)[0]
            if gains[i] >= threshold:
                self._push(row)
                self.rows.append(row)
                if len(self.rows) == limit:
                    return gains[: i + 1]
        return gains
