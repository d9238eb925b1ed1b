"""`swapping` is Dütting et al.'s algorithm for matroids."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from shortlist.algorithms.base import Assignment, Proposal, Search
from shortlist.algorithms.ground_set import GroundSet, Problem
from shortlist.algorithms.ladder.guesses import Guess, LadderAlgorithm
from shortlist.algorithms.ladder.thresholding import rng_for
from shortlist.algorithms.structures.buffers import LevelCandidates, LevelHierarchy
from shortlist.algorithms.structures.swaps import SwappingRule
from shortlist.core.store import Change

_POLL = 64
"""The size of a random poll that estimates how many items of a large set are still candidates."""
_POLLED_FROM = 16 * _POLL


@dataclass(frozen=True)
class Swapping(LadderAlgorithm):
    """Swapping keeps an independent set, where an item may replace one of under half its weight.

    An item's weight is what it added when it was taken. Levels of halving capacity apply the rule
    to the items in a random order, so a delete seldom hits an early pick, and an insert waits in a
    buffer.

    Guarantee: 1/4 of the optimum after every step, for a monotone submodular objective under any
    matroid, or (1 − ε)/4 with the `threshold` variant.

    Parameters: `variant`, described below.

    >>> from shortlist import Shortlist
    >>> top = Shortlist("coverage", k=2, algorithm="swapping", per_group=1, no_polish=True)
    >>> for word, group in [("a", "short"), ("word", "short"), ("lengthy", "long")]:
    ...     top.insert(word, covers=list(word), group=group)
    >>> sorted(top.summary().ids)
    ['lengthy', 'word']

    Reference: Dütting et al. 2023, "Fully Dynamic Submodular Maximization over Matroids".
    """

    name = "swapping"
    takes_matroids = True

    variant: Literal["plain", "threshold"] = "plain"
    """`plain` is one structure on one actor. `threshold` has one for each guess of the optimum."""

    def guarantee(self, problem: Problem) -> float | None:
        if self.variant == "plain":
            return 1 / 4
        return (1 - problem.epsilon) / 4 if problem.epsilon < 1 else None

    def search(self, ground: GroundSet, assignment: Assignment) -> Search:
        if self.variant == "plain":
            return SwappingLevels(ground, rng_for(ground, "swapping"))
        return super().search(ground, assignment)

    def shares(self, problem: Problem, actors: int | None) -> list[Assignment]:
        if self.variant == "plain":
            return [Assignment()]
        return super().shares(problem, min(actors or _copies(problem), _copies(problem)))

    def in_use(self, ground: GroundSet, proposals: list[Proposal]) -> list[Proposal]:
        return sorted(proposals, key=lambda proposal: proposal.rung)

    def walk(self, ground: GroundSet, sufficient_value: float) -> range:
        """Return the rungs from m to km, since here a threshold guesses the optimum itself."""
        below = super().walk(ground, sufficient_value)
        return range(below[0], below[0] + _copies(ground.problem)) if below else below

    def guess(self, ground: GroundSet, rung: int, assignment: Assignment) -> Guess:
        return ThresholdSwapping(ground, rung)


def _copies(problem: Problem) -> int:
    return math.ceil(math.log(problem.k) / math.log1p(problem.epsilon)) + 1


class RandomOrderSwapping(SwappingRule):
    """This solution applies the swapping rule to candidates that it draws at random."""

    def __init__(self, ground: GroundSet, rng: np.random.Generator, floor: float) -> None:
        super().__init__(ground, floor)
        self._rng = rng

    def thin(self, candidates: LevelCandidates, capacity: int) -> LevelCandidates:
        """Run algorithm 5's loop: take random candidates until fewer than `capacity` are left."""
        while len(candidates.rows) >= capacity:
            rows = candidates.rows
            while len(candidates.rows):
                place = self._rng.integers(len(candidates.rows))
                row = int(candidates.rows[place])
                self.take(row, float(candidates.gains[place]))
                rows = rows[rows != row]
                if len(rows) < max(capacity, _POLLED_FROM):
                    break
                # Screening all the rows after each pick would cost k calls for each of them. While
                # a poll finds enough candidates, one of those is as uniform a pick as any.
                candidates = self.screen(self._rng.choice(rows, _POLL))
                if len(candidates.rows) * len(rows) < capacity * _POLL:
                    break
            candidates = self.screen(rows)
        return candidates


class SwappingLevels(Search):
    """This search keeps the levels of the paper's algorithms 2 to 5.

    Invariant: the solution is what the swapping rule makes of the live items, and perhaps some
    deleted ones that it turned down, in some order. So it is worth a quarter of the optimum.
    """

    def __init__(self, ground: GroundSet, rng: np.random.Generator, floor: float = 0.0) -> None:
        self.swaps = RandomOrderSwapping(ground, rng, floor)
        self.hierarchy = LevelHierarchy(ground.store, self.swaps)
        self._ground, self._floor = ground, floor
        self._proposal = self.swaps.proposal()

    def step(self, change: Change, upstream: Sequence[Proposal] = ()) -> list[Proposal]:
        hierarchy, arrivals = self.hierarchy, change.inserted
        stale = [self._level_of(place) for place in self.swaps.picks.mark_deleted(change.deleted)]
        if self._floor and len(arrivals):
            arrivals = arrivals[self._ground.singletons[arrivals] >= self._floor]
        if len(arrivals):
            hierarchy.arrivals.add(arrivals)
        elif not stale:
            return [self._proposal]
        if (due := hierarchy.first_due()) is not None:
            # Items that the solution turns down can stand last in the order, and wait in the
            # buffers. Building the last levels anew for each would only make the summary flicker.
            if not stale and due > 0 and len(self.swaps.screen(arrivals).rows) == 0:
                return [self._proposal]
            stale.append(due)
        hierarchy.construct(min(stale))
        self._proposal = self.swaps.proposal()
        return [self._proposal]

    def _level_of(self, place: int) -> int:
        levels = self.hierarchy.levels
        return bisect.bisect_right(levels, place, key=lambda level: level.solution.depth)


class ThresholdSwapping(Guess):
    """This guess of the optimum, τ, ignores the items that weigh less than ετ / k (appendix B)."""

    def __init__(self, ground: GroundSet, rung: int) -> None:
        super().__init__(ground, rung)
        floor = ground.problem.epsilon * self.threshold / self.k
        self.levels = SwappingLevels(ground, rng_for(ground, "swapping", rung), floor)
        self._unlabelled: Proposal | None = None

    def apply(self, change: Change) -> None:
        (proposal,) = self.levels.step(change)
        if proposal is not self._unlabelled:
            self._unlabelled = proposal
            self._proposals = (proposal._replace(rung=self.rung, threshold=self.threshold),)
