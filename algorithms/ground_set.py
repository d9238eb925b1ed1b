"""This module holds the problem to solve, and the ground set of items to solve it on."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shortlist.algorithms.structures.ceiling import Ceiling
from shortlist.algorithms.structures.sampled_rows import SampledRows
from shortlist.algorithms.structures.top_singletons import TopSingletons
from shortlist.constraints.rules import RuleOracle, Rules
from shortlist.core.arrays import NO_ROWS, Floats, Rows, grown
from shortlist.core.blame import blaming
from shortlist.core.hashing import salt
from shortlist.core.store import Change, Edits, ItemStore
from shortlist.objectives.base import Chain, Objective

_LEAST_POOL_PART = 256
_NO_VALUES: Floats = np.zeros(0)


@dataclass(frozen=True)
class Problem:
    """A problem asks for at most k items that maximize an objective, perhaps under rules."""

    objective: Objective
    k: int
    epsilon: float = 0.2
    seed: int = 0
    rules: Rules = Rules()  # noqa: RUF009 - it is frozen
    polish: bool = True

    @cached_property
    def pool_part(self) -> int:
        """The number of items with the highest singleton values that polish looks at."""
        return max(_LEAST_POOL_PART, 2 * self.k)

    @cached_property
    def pool_sample(self) -> int:
        """The size of the random sample that polish looks at besides."""
        return 4 * max(_LEAST_POOL_PART, self.k)


class _SingletonCache(NamedTuple):
    """The structures that keep a ground set's singleton values current within an epoch."""

    empty: Chain
    """A chain with no items, whose gains are the singleton values."""
    top: TopSingletons


class GroundSet:
    """A ground set is the items of one key that may be chosen, with their singleton values.

    These are all the live items, unless the objective stands for a sample of them. Then they are
    that sample and a few more, and any change to them begins a new *epoch*. Blocked items are never
    among them. Algorithms therefore take their items from `live_rows`, and not from the store.

    An item's singleton value, f({e}), is its value alone. It is computed once in an epoch, and all
    the searches of a process share it.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.store = ItemStore()
        self.oracle = problem.objective.bind(self.store, problem.k, problem.seed)
        self.independence = (
            RuleOracle(self.store, problem.rules, problem.k, problem.seed)
            if problem.rules
            else None
        )
        self.epoch = 0
        """The number of times that f or its sample has changed. Each invalidates every search."""
        self.tie_key = salt(problem.seed, "ties")
        self._sampled = (
            None
            if self.oracle.sampled_rows is None
            else SampledRows(self.oracle, self.independence, problem.pool_part, self.tie_key)
        )
        self.blocked: Rows = NO_ROWS
        """The rows of the live items that may never be chosen or shown."""
        self._singletons = _NO_VALUES
        self._measured: _SingletonCache | None = None
        self._ceiling: Ceiling | None = None

    def apply(self, edits: Edits) -> Change:
        """Apply one step's edits, and return the change. In a new epoch it names every item."""
        change = self.store.apply(edits)
        if self.independence:
            self.independence.update(change)
            self.blocked = self.independence.blocked
        f_has_changed = self.oracle.update(change)
        self._singletons = grown(self._singletons, self.store.size)
        if self._sampled:
            return self._follow_sample(self._sampled, change, f_has_changed)
        if f_has_changed or not self._measured:
            self.epoch += f_has_changed
            self._measure_all()
            return self._without_blocked(self.store.since(0) if f_has_changed else change)
        self._measure(self._measured, change)
        if self._ceiling:
            self._ceiling.update(change)
        return self._without_blocked(change)

    def _without_blocked(self, change: Change) -> Change:
        if self.independence is None or len(self.blocked) == 0:
            return change
        return change._replace(inserted=self.independence.without_blocked(change.inserted))

    def _follow_sample(self, sampled: SampledRows, change: Change, f_has_changed: bool) -> Change:
        """Follow the sample, but measure it only when a selection needs that."""
        before = sampled.rows
        self._singletons[change.inserted] = np.inf
        if not (sampled.update(change) or f_has_changed):
            return Change()
        self._singletons[before] = np.inf
        self.epoch, self._measured = self.epoch + 1, None
        return Change(inserted=sampled.rows)

    def free_caches(self) -> None:
        """Free what can be computed again from the items. No search may be in use."""
        self._measured = self._ceiling = None
        if not self._sampled:  # Otherwise they also mark the items outside the sample.
            self._singletons = _NO_VALUES
        self.store.free_caches()
        self.oracle.free_caches()

    def _measure_all(self) -> _SingletonCache:
        top = TopSingletons(self.oracle, self.problem.k, self.problem.pool_part, self.tie_key)
        self._measured, self._ceiling = _SingletonCache(self.oracle.chain(), top), None
        self._singletons = grown(self._singletons, self.store.size)
        self._measure(self._measured, Change(inserted=self.live_rows()))
        return self._measured

    def _measure(self, measured: _SingletonCache, change: Change) -> None:
        alone = measured.empty.gains(change.inserted, 0)
        self._singletons[change.inserted] = alone
        if len(self.blocked):
            self._singletons[self.blocked] = -np.inf
        if len(alone) and not alone.max() <= sys.float_info.max / self.problem.k:
            row = change.inserted[alone.argmax()]
            name = self.store.text("id", row)
            message = (
                f'Item "{name}" is worth {alone.max():.3g}, and k such items would overflow a '
                "float. Scale the weights down."
            )
            raise blaming(message, self.store, row)
        measured.top.update(change, self._singletons)

    @property
    def pinned(self) -> Rows:
        """The rows with which every selection starts."""
        return self.independence.pinned if self.independence else NO_ROWS

    @property
    def is_sampled(self) -> bool:
        """Whether the objective stands for a sample, so that most steps begin a new epoch."""
        return self._sampled is not None

    @property
    def live(self) -> int:
        """The number of items that may be chosen, those that only the shards hold included."""
        if self._sampled:
            return len(self._sampled.rows)
        return self.store.live_in_all - len(self.blocked)

    def live_rows(self) -> Rows:
        if self._sampled:
            return self._sampled.rows
        return self._without_blocked(Change(inserted=self.store.live_rows())).inserted

    def since(self, step: int) -> Change:
        """Return all that has happened to the ground set after a step of this epoch."""
        return Change() if self._sampled else self._without_blocked(self.store.since(step))

    @property
    def singletons(self) -> Floats:
        """f({e}) by row. It is −∞ for a blocked item, and ∞ for others outside the ground set."""
        if not self._measured:
            self._measure_all()
        return self._singletons

    @property
    def top(self) -> TopSingletons:
        """The items with the highest singleton values."""
        return (self._measured or self._measure_all()).top

    @property
    def largest(self) -> float:
        """The largest singleton value, m."""
        return float(self.singletons[self.top.rows[0]]) if self.live else 0.0

    def attainable(self) -> float:
        """Return a lower bound on the optimum with no constraint, from the k best singletons."""
        return max(self.top.lower_bound(self.live), self.largest)

    def ceiling(self) -> Ceiling | None:
        """Return the ceiling, if the objective has fixed points. From then on it is kept up."""
        if self._ceiling is None and not self._sampled and (points := self.oracle.point_table()):
            self._ceiling = Ceiling(self.oracle, points, self.problem.k, self.tie_key)
        return self._ceiling

    @property
    def is_large(self) -> bool:
        """Whether polish's hash sample would leave out most of the items."""
        return self.live > 2 * self.problem.pool_sample

    @property
    def is_small(self) -> bool:
        """Whether there are so few items that polish needs no proposals."""
        return self.problem.polish and self.live <= 2 * self.problem.pool_part

    @property
    def fits_in_pool(self) -> bool:
        """Whether polish looks at every item."""
        return self.is_small or (self.problem.polish and self.is_sampled)
