"""Lazy greedy here keeps its unchanged prefix and its old gains from one step to the next."""

from itertools import accumulate

import numpy as np

from shortlist.algorithms.audits.claims import GreedyClaim
from shortlist.algorithms.base import pack
from shortlist.algorithms.greedy.queue import NO_SLOT, LazyGreedyQueue
from shortlist.algorithms.ground_set import GroundSet
from shortlist.constraints.base import IndependentChain
from shortlist.core.arrays import NO_ROWS, Floats, Rows, grown

_NO_GAINS: Floats = np.empty(0)
_TAKEN: Floats = np.array([-np.inf])
_WIDENING = 3
_WIDEST_START = 24
"""A level's first round is kept narrow, since it has no best gain yet to rule candidates out."""
_MAX_HEAP_SIZE = 1 << 14
"""With more candidates, rounds are so wide that they beat a heap."""


class Greedy:
    """`Greedy` keeps the solution that plain greedy would build from changing candidates.

    Invariant: each member adds more to those before it than any other candidate that fits, or adds
    as much and comes first in the hashed order. So the solution depends on the candidates alone. It
    ends short of k only when no candidate fits, or for a non-monotone f, when none adds.

    If f is not submodular an old gain bounds nothing, so every candidate is asked at every level.

    The solution starts with the pins, whether or not they are candidates. A given `start` takes
    their place, and no room is then kept for minimums. With a `steepness` for each place, items are
    ranked by a *score*, their gain over their weight under the budget. Otherwise it is their gain.
    """

    def __init__(
        self, ground: GroundSet, steepness: float = 0.0, start: Rows | None = None
    ) -> None:
        self._ground, self._rules = ground, ground.independence
        self.steepness, self.start = steepness, start
        self._k = ground.problem.k
        self._least = -np.inf if ground.problem.objective.monotone else 0.0
        self._is_lazy = ground.problem.objective.submodular
        self._queue = LazyGreedyQueue(ground)
        self._independent: IndependentChain | None = None
        self._revision: int | None = None
        self._forced: Rows = NO_ROWS
        self._room = 0.0
        self._first_scores: Floats = _NO_GAINS
        self._last_step = 0
        self._cached_bound: float | None = None
        self.chain = ground.oracle.chain()
        self.scores: list[float] = []
        """The score with which each member was chosen. It is ∞ for one that had to be."""
        self.members: Rows = NO_ROWS
        """The chain's rows. It is a new array whenever the chain has been rebuilt."""

    def choose_from(self, candidates: Rows) -> bool:
        """Make these the candidates, after any number of steps. Return whether they changed."""
        gone, new = self._queue.difference(candidates, self._last_step)
        has_changed = bool(len(gone) or len(new)) or self._have_rules_changed()
        self.update(gone, new)
        return has_changed

    def update(self, gone: Rows, new: Rows) -> None:
        """Take some candidates away, and add others."""
        self._last_step = self._ground.store.step
        if len(gone):
            self._queue.remove(gone)
        if self._have_rules_changed():
            self._start_over()
            self._add(np.concatenate((self._queue.clear(), new)))
            self._rebuild_from(len(self._forced))
            return
        level, first = len(self.members), len(self._forced)
        if len(gone):
            level = first + self._queue.first_missing(self.members[first:], level - first)
        may_grow = False
        if len(new):
            slots = self._add(new)
            if self._is_lazy:
                level = self._first_level_won(slots, level)
            else:
                level = next((at for at in range(first, level) if self._reach(at, new)), level)
            may_grow = level == len(self.members) < self._k and self._reach(level, new)
        if level < len(self.members) or may_grow:
            self._rebuild_from(level)

    def complete(self, start: Rows, candidates: Rows, bounds: Floats | None = None) -> Rows:
        """Take all of `start` that fits, then choose among the others. Call it on a new Greedy.

        Where the pins leave too few places for `start`, the best of it are taken.
        """
        if self._rules:
            self._start_over()
            start = self._rules.without_blocked(start[~np.isin(start, self._forced)])
            if len(self._forced) and len(self._forced) + len(start) > self._k:
                start = Greedy(self._ground).complete(NO_ROWS, start)[len(self._forced) :]
        for row in start[: self._k, None]:
            gain = self._scores(row, np.array([len(self.chain)]))[0]
            if gain > -np.inf:
                self._push(int(row[0]), float(gain))
        others = ~np.isin(candidates, np.concatenate((self._forced, start)))
        bounds = self._ground.singletons[candidates] if bounds is None else bounds
        self._queue.add(candidates[others], bounds[others])
        self._rebuild_from(len(self.chain))
        return self.members

    def bound(self) -> float | None:
        """Return the upper bound that the solution proves on the optimum of the candidates."""
        if not self._ground.problem.objective.monotone:
            return None
        rules, value, pins = self._ground.problem.rules, self.chain.value, len(self._forced)
        added = self.chain.added
        if rules.constraints:
            # Under p matroids, each item taken stands in the way of at most p of the optimum's.
            blocked_value = len(rules.constraints) * float(np.sum(added[pins:]))
            return value + blocked_value if rules.are_matroids else None
        if len(self.chain) < self._k or pins == self._k:
            return value
        # At any prefix, no k items add more than k times the best one.
        further = self._k - pins - 1
        if self._cached_bound is None:
            pairs = zip(accumulate(added), added, strict=True)
            self._cached_bound = min([held + further * gain for held, gain in pairs][pins:])
        return self._cached_bound

    def claim(self) -> GreedyClaim:
        """Return the claim that no further item would change the solution."""
        members, scores = pack(self._ground, self.members), tuple(self.scores)
        return GreedyClaim(members, scores, self.steepness, keeps_reserve=self.start is None)

    def _have_rules_changed(self) -> bool:
        return self._rules is not None and self._rules.revision != self._revision

    def _start_over(self) -> None:
        """Make the solution the rows that it must start with, under the rules as they are."""
        rules, start = self._rules, self.start
        assert rules
        self._revision, self._forced = rules.revision, rules.pinned if start is None else start
        self._room = rules.costs.room_after(rules.pinned) if rules.costs else 0.0
        self.chain.truncate(0)
        self.chain.extend(self._forced)
        self.scores = [np.inf] * len(self._forced)
        if rules.rules.constraints:  # Pins and blocks need no test: their bounds are −∞.
            self._independent = rules.chain() if start is None else rules.chain_without_reserve()
            for row in self._forced.tolist():
                self._independent.push(row)

    def _add(self, rows: Rows) -> Rows:
        """Make these rows candidates, and return their slots."""
        bounds = self._ground.singletons[rows]
        if self.steepness:
            self._first_scores = grown(self._first_scores, self._ground.store.size)
            bounds = self._first_scores[rows] = bounds / self._weights(rows)
        slots = self._queue.add(rows, bounds)
        if len(self._forced):
            self._queue.mark_taken(self._forced)
        return slots

    def _first_level_won(self, slots: Rows, intact: int) -> int:
        """Return the first of the `intact` levels whose member one of the new `slots` displaces."""
        added, gains = np.array(self.scores), _NO_GAINS
        while intact:
            intact, slots, rows, depths = self._queue.advance(
                slots, gains, self.members[:intact], added
            )
            if len(slots) == 0:
                break
            gains = self._scores(rows, depths)
        return intact

    def _reach(self, level: int, rows: Rows) -> bool:
        """Return whether one of the rows might be chosen at this level."""
        if level == len(self.scores) and self._independent:
            return bool(self._independent.fits(rows, np.full(len(rows), level)).any())
        return level == len(self.scores) or self._scores(rows, level).max() >= self.scores[level]

    def _rebuild_from(self, level: int) -> None:
        self._rewind(level)
        candidates = self._queue.candidates
        may_fuse = self._independent is None and len(candidates.rows) <= _MAX_HEAP_SIZE
        if not self._is_lazy:
            self._take_best_of_all(candidates.rows[np.argsort(candidates.ties)])
        elif may_fuse and self.chain.take_best(candidates, self._k):
            self._drop_losses(level)
        else:
            self._take_best_in_rounds()
        self.scores += self.chain.added[len(self.scores) :]
        self.members = np.array(self.chain.rows, np.int64)

    def _rewind(self, level: int) -> None:
        self._cached_bound = None
        self.chain.truncate(level)
        if self._independent:
            self._independent.truncate(level)
        del self.scores[level:]
        self._queue.rewind(level, self._first_scores if self.steepness else self._ground.singletons)

    def _drop_losses(self, level: int) -> None:
        """Undo the picks from `level` on that add too little, since a kernel does not stop."""
        kept = level + sum(gain > self._least for gain in self.chain.added[level:])
        if kept < len(self.chain):
            self._rewind(kept)

    def _take_best_of_all(self, rows: Rows) -> None:
        rows = rows[~np.isin(rows, [*self.chain.rows, *self._ground.blocked])]
        while len(rows) and len(self.chain) < self._k:
            gains = self._scores(rows, len(self.chain))
            if gains[best := gains.argmax()] <= self._least:
                break
            self._push(int(rows[best]), float(gains[best]))
            rows = np.delete(rows, best)

    def _take_best_in_rounds(self) -> None:
        queue, least = self._queue, self._least
        queue.find_block_maxima()
        slots, gains, measured = NO_ROWS, _NO_GAINS, 0
        for depth in range(len(self.chain), self._k):
            # Each round is a trip through Python, so start wide where the last level needed many.
            width, measured = 1 + measured // _WIDENING**2, 0
            first = min(width, _WIDEST_START)
            leader, slots, rows = queue.round(slots, gains, depth, NO_SLOT, least, first)
            while len(slots):
                gains = self._scores(rows, depth)
                width, measured = width * _WIDENING, measured + len(rows)
                leader, slots, rows = queue.round(slots, gains, depth, leader, least, width)
            if leader == NO_SLOT:
                break
            self._push(*queue.entry(leader))
            slots, gains = np.array([leader]), _TAKEN
        queue.round(slots, gains, len(self.chain), NO_SLOT, np.inf, 1)  # Record the last as taken.

    def _scores(self, rows: Rows, depth: int | Rows) -> Floats:
        """Return the rows' scores at `depth`, with minus infinity for a row that does not fit."""
        if self._independent is None:
            return self.chain.gains(rows, depth)
        depths = np.full(len(rows), depth)
        fits = self._independent.fits(rows, depths)
        scores, rows = np.full(len(rows), -np.inf), rows[fits]
        gains = self.chain.gains(rows, depths[fits])
        scores[fits] = gains / self._weights(rows) if self.steepness else gains
        return scores

    def _weights(self, rows: Rows) -> Floats:
        rules = self._rules
        assert rules
        assert rules.costs
        return rules.costs.weights(rows, self._room, self.steepness * (self._k - len(rules.pinned)))

    def _push(self, row: int, score: float) -> None:
        gain = float(self.chain.gains(np.array([row]))[0]) if self.steepness else score
        self.chain.push(row, gain)
        self.scores.append(score)
        if self._independent:
            self._independent.push(row)
