"""`non-monotone` reduces a non-monotone objective to two runs of a thresholding algorithm."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from shortlist.algorithms.audits.claims import Claim
from shortlist.algorithms.base import Assignment, Proposal
from shortlist.algorithms.dynamic.leveling import LevelingGuess
from shortlist.algorithms.ground_set import GroundSet, Problem
from shortlist.algorithms.ladder.guesses import Guess, LadderAlgorithm
from shortlist.algorithms.structures import subsets
from shortlist.core.arrays import NO_ROWS, Rows
from shortlist.core.hashing import ranks, salt
from shortlist.core.store import Change

FIRST, SUBSET, SECOND = range(3)
"""The parts of a rung: the paper's S₁, S₁′ and S₂."""

_SUBSETS = {"double-greedy": (subsets.double_greedy, 8), "uniform": (subsets.uniform, 10)}


@dataclass(frozen=True)
class NonMonotone(LadderAlgorithm):
    """This algorithm maximizes an objective whose value can fall when an item is added.

    For each threshold it keeps three solutions, and the best of all is published. S₁ comes from a
    thresholding algorithm over all the items, S₁′ is a subset of S₁, and S₂ comes from a second
    instance over the items outside S₁.

    Guarantee: 1/(8 + ε) of the optimum in expectation, or 1/(10 + ε) with a uniform subset. It
    needs ε ≤ 2, and a submodular objective that is never negative.

    Parameters: `subset` and `base`, described below.

    >>> from shortlist import Shortlist
    >>> top = Shortlist("max-cut", k=2, algorithm="non-monotone", no_polish=True)
    >>> top.insert("hub", neighbors={"a": 1, "b": 1, "c": 1})
    >>> top.insert("a", neighbors={"hub": 1})
    >>> top.summary().value
    3.0

    Reference: Banihashem et al. 2023, "Dynamic Non-monotone Submodular Maximization", algorithms 1
    and 2.
    """

    name = "non-monotone"
    takes_non_monotone = True
    lowest_threshold_divisor = 5

    subset: Literal["double-greedy", "uniform"] = "double-greedy"
    """How S₁′ is chosen from S₁."""
    base: Literal["leveling", "filtering"] = "leveling"
    """The thresholding algorithm of both instances."""

    @property
    def is_auditable(self) -> bool:
        return self.base == "leveling"

    def guarantee(self, problem: Problem) -> float | None:
        if problem.epsilon > 2 or not problem.objective.nonnegative:
            return None
        return 1 / (_SUBSETS[self.subset][1] + problem.epsilon)

    def shares(self, problem: Problem, actors: int | None) -> list[Assignment]:
        assignments = super().shares(problem, actors)
        if actors is not None:
            return assignments
        firsts = [each._replace(instance=FIRST) for each in assignments]
        seconds = [each._replace(instance=SECOND, upstream=each.number) for each in assignments]
        return firsts + seconds

    def guess(self, ground: GroundSet, rung: int, assignment: Assignment) -> Guess:
        if assignment.instance is None:
            return _BothInstances(self, ground, rung)
        return (_FirstInstance if assignment.instance == FIRST else _SecondInstance)(
            self, ground, rung
        )

    def in_use(self, ground: GroundSet, proposals: list[Proposal]) -> list[Proposal]:
        """Leave out S₂ where S₁ suffices. An actor that runs only S₂ cannot tell."""
        used, enough = super().in_use(ground, proposals), self.sufficient_value(ground)
        proving = {each.rung for each in used if each.part == FIRST and each.value >= enough}
        return [each for each in used if each.part != SECOND or each.rung not in proving]

    def instance(self, ground: GroundSet, rung: int, purpose: str) -> Guess:
        """Return a guess of the `base` algorithm, whose random choices depend on `purpose`."""
        if self.base == "leveling":
            return LevelingGuess(ground, rung, purpose)
        from shortlist.algorithms.dynamic.filtering import FilteringGuess

        return FilteringGuess(ground, rung, purpose=purpose)


class _FirstInstance(Guess):
    """The first instance keeps S₁ and its subset S₁′.

    A full solution is worth kτ by itself, so only one that is not full has its subset taken.
    """

    def __init__(self, algorithm: NonMonotone, ground: GroundSet, rung: int) -> None:
        super().__init__(ground, rung)
        self._instance = algorithm.instance(ground, rung, "first")
        self._select = _SUBSETS[algorithm.subset][0]
        self._coins = salt(ground.problem.seed, "coins", rung)

    def apply(self, change: Change) -> None:
        self._instance.apply(change)
        solution = self._instance.proposals()[0]
        if self._proposals and solution is self._proposals[0]:
            return
        self._proposals = (solution,) if solution.full else (solution, self._subset_of(solution))

    def claims(self) -> list[Claim]:
        return self._instance.claims()

    def _subset_of(self, solution: Proposal) -> Proposal:
        oracle, hashes = self.ground.oracle, solution.hashes
        coins = ranks(hashes, self._coins) / 2.0**64
        rows = self._select(oracle, self.ground.store.rows_of(hashes), coins)
        return self.propose(rows, oracle.value(rows), False)._replace(part=SUBSET, bound=None)


class _SecondInstance(Guess):
    """The second instance keeps S₂, over the live items that are not in S₁."""

    def __init__(self, algorithm: NonMonotone, ground: GroundSet, rung: int) -> None:
        super().__init__(ground, rung)
        self._instance = algorithm.instance(ground, rung, "second")
        self._first: Rows = NO_ROWS
        self._withheld: Rows = NO_ROWS

    def follow(self, upstream: Sequence[Proposal]) -> None:
        first = next(each for each in upstream if (each.rung, each.part) == (self.rung, FIRST))
        self._first = self.ground.store.rows_of(first.hashes)

    def apply(self, change: Change) -> None:
        old, new = set(self._withheld.tolist()), set(self._first.tolist())
        deleted, inserted = change.deleted, change.inserted
        if old != new:
            self._withheld = self._first
            freed = np.array(sorted(old - new), np.int64)
            deleted = np.union1d(deleted, np.array(sorted(new - old), np.int64))
            inserted = np.union1d(inserted, freed[self.ground.store.versions[freed] > 0])
        if len(inserted) and not new.isdisjoint(inserted.tolist()):
            inserted = inserted[~np.isin(inserted, self._withheld)]
        self._instance.apply(Change(deleted, inserted, self._withheld))

    def proposals(self) -> Sequence[Proposal]:
        return (self._instance.proposals()[0]._replace(part=SECOND, bound=None),)

    def claims(self) -> list[Claim]:
        return self._instance.claims()  # S₁ is among the candidates, which challenge nothing.


class _BothInstances(Guess):
    """This guess runs both instances of a rung in one process.

    The second is left out while the first proves the guarantee alone.
    """

    def __init__(self, algorithm: NonMonotone, ground: GroundSet, rung: int) -> None:
        super().__init__(ground, rung)
        self._algorithm = algorithm
        self._first = _FirstInstance(algorithm, ground, rung)
        self._second: _SecondInstance | None = None

    def apply(self, change: Change) -> None:
        self._first.apply(change)
        self._proposals = self._first.proposals()
        if self._proposals[FIRST].value >= self._algorithm.sufficient_value(self.ground):
            self._second = None
            return
        if self._second is None:
            self._second = _SecondInstance(self._algorithm, self.ground, self.rung)
            change = Change(inserted=self.ground.live_rows())
        self._second.follow(self._proposals)
        self._second.apply(change)
        self._proposals = (*self._proposals, *self._second.proposals())

    def claims(self) -> list[Claim]:
        return self._first.claims() + (self._second.claims() if self._second else [])
