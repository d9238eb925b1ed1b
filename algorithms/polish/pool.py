"""Polish improves on the proposals by running greedy over a small pool of promising items."""

import numpy as np

from shortlist.algorithms.audits.claims import AllItemsClaim, Claim, SampleClaim
from shortlist.algorithms.base import Proposal, unpack
from shortlist.algorithms.greedy.lazy_greedy import Greedy
from shortlist.algorithms.ground_set import GroundSet
from shortlist.algorithms.polish.specialists import Specialists
from shortlist.constraints.pins import share_beside_pins
from shortlist.core.arrays import NO_ROWS, Rows
from shortlist.core.hash_sample import HashSample
from shortlist.core.hashing import salt
from shortlist.core.store import Change


class Polish:
    """Polish keeps a pool of promising items, and greedy's solution among them.

    The pool holds the proposals' members, the items with the highest singleton values, the
    specialists or a sample by hash, and the constraints' candidates, such as each group's best.
    Each part is a function of the live items, and so then is greedy's choice among them.
    """

    def __init__(self, ground: GroundSet) -> None:
        self._ground = ground
        self._sample: HashSample | None = None
        self._specialists: Specialists | None = None
        self._matroid_candidates: Rows = NO_ROWS
        self.greedy = Greedy(ground)
        """Greedy over the pool, as of the last call of `improve`."""
        self._filled: Greedy | None = None
        self._filled_proposal: Proposal | None = None
        self._swapped: Greedy | None = None
        self._is_audited = False
        """Whether shards audit the pool. The specialists then have no cutoff."""

    def follow(self, change: Change) -> None:
        """Keep the pool's parts current. This makes no oracle calls."""
        ground, problem = self._ground, self._ground.problem
        if ground.is_sampled:
            return
        if ground.independence:
            self._matroid_candidates = ground.independence.pool_candidates(
                change, ground.singletons
            )
        if self._specialists:
            self._specialists.follow(change)
        elif ground.is_large and Specialists.exist_for(ground):
            self._specialists = Specialists(ground)
        # Specialists make the sample needless, unless a constraint may rule them all out.
        if self._specialists_in_use() and not problem.rules.constraints:
            self._sample = None
        elif self._sample:
            self._sample.update(change)
        elif not ground.fits_in_pool:
            self._sample = HashSample(ground.store, problem.pool_sample, salt(problem.seed, "pool"))
            self._sample.update(ground.store.since(0))

    def claims(self) -> list[Claim]:
        """Return what shards must confirm for the pool to be that of all the items."""
        problem, self._is_audited = self._ground.problem, True
        if self._ground.fits_in_pool:
            return [AllItemsClaim()]
        claims: list[Claim] = []
        if self._sample:
            claims.append(SampleClaim(salt(problem.seed, "pool"), problem.pool_sample))
        if specialists := self._specialists_in_use():
            claims.append(specialists.claim())
        return claims

    def _specialists_in_use(self) -> Specialists | None:
        """Their lists outlast a dip in size, but the pool must not depend on that history."""
        return self._specialists if self._ground.is_large else None

    def improve(self, proposals: list[Proposal]) -> tuple[Rows, list[float]]:
        """Return the rows and gains of greedy's solution over the pool.

        If the first proposal is worth more, return that proposal, filled up from the pool.
        """
        ground, greedy = self._ground, self.greedy
        has_moved = greedy.choose_from(pool := self._pool(proposals))
        specialists = None if self._is_audited else self._specialists_in_use()
        while specialists and specialists.admit(self._least_useful(proposals)):
            has_moved |= greedy.choose_from(pool := self._pool(proposals))
        if has_moved or (proposals and proposals[0] != self._filled_proposal):
            self._filled = self._filled_proposal = None
        share = share_beside_pins(len(ground.pinned), ground.problem.k)
        if proposals and share * proposals[0].value > greedy.chain.value:
            if self._filled is None:
                self._filled, self._filled_proposal = Greedy(ground), proposals[0]
                self._filled.complete(ground.store.rows_of(proposals[0].hashes), np.unique(pool))
            greedy = max(self._filled, greedy, key=lambda each: each.chain.value)
        if ground.is_sampled and not (ground.problem.rules.constraints or len(ground.pinned)):
            greedy = self._after_swaps(greedy)
        return greedy.members, greedy.chain.added

    def _least_useful(self, proposals: list[Proposal]) -> float:
        """Return a singleton value below which no further item would change the outcome."""
        problem, chain = self._ground.problem, self.greedy.chain
        is_plain = problem.objective.submodular and not problem.rules
        is_best = not proposals or proposals[0].value <= chain.value
        return chain.added[-1] if is_plain and is_best and len(chain) == problem.k else -np.inf

    def _after_swaps(self, greedy: Greedy) -> Greedy:
        """Let the objective improve a solution by local search, and put that in greedy's order."""
        if self._swapped is None:  # Within an epoch, a sampled ground set has one solution.
            ground, self._swapped = self._ground, greedy
            rows = ground.oracle.improve(greedy.members, ground.live_rows())
            if not np.array_equal(rows, greedy.members):
                self._swapped = Greedy(ground)
                self._swapped.complete(NO_ROWS, rows)
        return self._swapped

    def bound(self) -> float | None:
        """Return an upper bound on the optimum, where the pool proves one."""
        if not self._ground.fits_in_pool:
            ceiling = self._ground.ceiling() if self._ground.is_large else None
            return ceiling.value() if ceiling else None
        greedy = self.greedy
        holds_all = len(greedy.members) == self._ground.live
        return greedy.chain.value if holds_all else greedy.bound()

    def _pool(self, proposals: list[Proposal]) -> Rows:
        ground = self._ground
        if ground.fits_in_pool:
            return ground.live_rows()
        members = b"".join([proposal.members for proposal in proposals])
        proposed = ground.store.rows_of(unpack(members))
        parts = [proposed, ground.top.rows, self._matroid_candidates]
        if self._sample:
            parts.append(self._sample.rows)
        if specialists := self._specialists_in_use():
            parts.append(specialists.rows())
        return np.concatenate(parts)
