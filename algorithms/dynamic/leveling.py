"""`leveling`, the default algorithm, keeps for each threshold the result of this pass:

    def solution(live_items, threshold):
        chosen = []
        for item in sorted(live_items, key=rank):
            if len(chosen) < k and f(chosen + [item]) - f(chosen) >= threshold:
                chosen.append(item)
        return chosen

An item's *rank*, its place in the random order, is a keyed hash of its id. After an insert or a
delete, the pass is repeated only from the first member that changes. The speed-ups of the pass
itself are in `structures/ranked_pass.py`.
"""

from dataclasses import dataclass

import numpy as np

from shortlist.algorithms.audits.claims import Claim, PassClaim
from shortlist.algorithms.base import Assignment, pack
from shortlist.algorithms.ground_set import GroundSet, Problem
from shortlist.algorithms.ladder.guesses import Guess, LadderAlgorithm
from shortlist.algorithms.structures.ranked_pass import RankedPass
from shortlist.core.arrays import NO_ROWS, Array, Hashes, Rows
from shortlist.core.hashing import salt
from shortlist.core.kernels import lean_kernel
from shortlist.core.store import Change, is_unchanged

_TIED = 0.999
_NO_LEVEL = 2**62
"""This stands for the first level that changes, when none does."""


@dataclass(frozen=True)
class Leveling(LadderAlgorithm):
    """Leveling takes, in a random order, each item that adds at least a threshold, up to k items.

    A member is a random one of the items that could have taken its place, so a delete seldom hits
    it, and most updates rebuild nothing. The order is a hash of the ids, so the solution depends
    only on the live items and the seed.

    Guarantee: 1/(2 + ε) of the optimum after every step, for a monotone submodular objective. The
    paper's expected cost is O(k log k) oracle calls for each update and guess.

    It has no `--tune` parameters.

    >>> from shortlist import Shortlist
    >>> top = Shortlist("coverage", k=2, algorithm="leveling", no_polish=True)
    >>> for word in ("cat", "act", "dog"):
    ...     top.insert(word, covers=list(word))
    >>> top.delete("cat")
    >>> sorted(top.summary().ids)
    ['act', 'dog']

    Reference: Banihashem et al. 2023, "Dynamic Non-monotone Submodular Maximization", appendix D.
    """

    name = "leveling"
    # The walk climbs, since a full guess stops after a few items and any other judges them all.
    lowest_threshold_divisor = 2
    yields_to_greedy = True

    @property
    def is_auditable(self) -> bool:
        return True

    def guarantee(self, problem: Problem) -> float:
        return 1 / (2 + problem.epsilon)

    def extra_rungs(self, ground: GroundSet) -> int:
        """Use one more rung if the top singletons tie: only guesses then find items for polish."""
        weakest = ground.singletons[ground.top.rows[-1]]
        return int(ground.problem.polish and weakest >= _TIED * ground.largest)

    def guess(self, ground: GroundSet, rung: int, assignment: Assignment) -> Guess:
        return LevelingGuess(ground, rung)


class LevelingGuess(Guess):
    """A leveling guess keeps one threshold's solution, by the paper's algorithms 4 and 5.

    Levels count from 0. Level i chooses member i of `chain` among R_i, the items that would add τ
    to the members before it. The paper draws that member at random, and here it is the one of
    lowest rank. Invariant: the solution is full, or no live item would add τ to it.
    """

    def __init__(self, ground: GroundSet, rung: int, purpose: str = "leveling") -> None:
        super().__init__(ground, rung)
        self.chain = ground.oracle.chain()
        self._key = salt(ground.problem.seed, purpose, rung)
        self._pass = RankedPass(ground, self.chain, self.threshold, self._key)
        self._members: Rows = NO_ROWS
        self._member_ranks: Hashes = np.zeros(0, np.uint64)
        self._last_step = 0

    def apply(self, change: Change) -> None:
        level = self._delete(change.withheld)
        if len(change.inserted) and len(arrivals := self._pass.eligible(change.inserted)):
            level = self._insert(arrivals, level)
        if level != _NO_LEVEL or not self._proposals:
            self._construct_level(min(level, len(self.chain)))
        if self._pass.table.needs_sweep:
            self._pass.sweep(self._member_ranks)

    def claims(self) -> list[Claim]:
        return [PassClaim(self._key, self.threshold, pack(self.ground, self._members))]

    def _delete(self, withheld: Rows) -> int:
        """The paper's Delete: return the first level whose member was deleted or is withheld.

        Any other deleted item needs no work, since the table skips its entry.
        """
        store = self.ground.store
        level = _first_deleted(self._members, store.versions, self._last_step)
        self._last_step = store.step
        if withheld is not self._pass.withheld:
            self._pass.withhold(withheld)
            level = int(np.flatnonzero(np.isin(self._members, withheld)).min(initial=level))
        return level

    def _insert(self, rows: Rows, stale: int) -> int:
        """The paper's Insert: return the first level that a new item wins, or else `stale`.

        An item reaches the level of the first member that ranks after it. It wins that level if it
        adds τ there, and otherwise drops out. Levels from `stale` on are rebuilt in any case.
        """
        table = self._pass.table
        entries, levels = table.reaching(table.add(rows), self._member_ranks, min(stale, self.k))
        gains = self.chain.gains(table.rows[entries], levels, self.threshold)
        return table.judge(entries, levels, gains, self.threshold, stale)

    def _construct_level(self, level: int) -> None:
        """The paper's ConstructLevel: keep `level` members, and run the pass over R_level."""
        self.chain.truncate(level)
        last_kept = self._member_ranks[level - 1] if level else np.uint64(0)
        self._pass.run(self._pass.table.reopen(level, after=last_kept))
        self._members = np.array(self.chain.rows, np.int64)
        self._member_ranks = self._pass.ranks(self._members)
        self.publish(self.chain)


@lean_kernel
def _first_deleted(members: Rows, versions: Array, last_step: int) -> int:
    for level, row in enumerate(members):
        if not is_unchanged(versions, row, last_step):
            return level
    return _NO_LEVEL
