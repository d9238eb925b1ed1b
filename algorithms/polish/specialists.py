"""Specialists are the items that are best at one small part of the objective."""

import numpy as np

from shortlist.algorithms.audits.claims import SpecialistsClaim
from shortlist.algorithms.ground_set import GroundSet
from shortlist.algorithms.structures.best_lists import BestLists
from shortlist.core.arrays import NO_ROWS, Array, Rows
from shortlist.core.hashing import salt
from shortlist.core.store import Change

_MOST_PER_PLACE = 32
_RESERVE = 16
_CUTOFF_SHARE = 0.7
_ROWS_AT_ONCE = 1 << 16


class Specialists:
    """The specialists are the best m live items of each of many lists, with ties broken by hash.

    If the objective has reference points, each has a list, of the items most similar to it.
    Otherwise the items are dealt to lists by their signatures, and ranked by singleton value. That
    is much like one long top list, except that copies of an item can fill only the list they share.

    m grows with the number of live items. A larger collection changes its solution less often, so
    greedy's cost for each event stays level. For a given m, the lists of a union of collections
    follow from the lists of its parts.

    Greedy never takes an item that is worth less alone than its last gain. So lists by signature
    may pass over the items below a *cutoff*, which under a long tail are nearly all.
    """

    def __init__(self, ground: GroundSet) -> None:
        self._ground = ground
        points = ground.oracle.point_table()
        self._count = points.size if points else ground.oracle.signature_lists
        self._is_by_signature = points is None
        self._key = salt(ground.problem.seed, "specialists")
        self._cutoff = -np.inf
        self._lists = self._from_all_items(self._per_list())
        self._step = ground.store.step

    @staticmethod
    def exist_for(ground: GroundSet) -> bool:
        """Return whether the objective has specialists."""
        oracle = ground.oracle
        return oracle.point_table() is not None or oracle.signatures(NO_ROWS) is not None

    def follow(self, change: Change) -> None:
        if len(change.deleted):
            self._lists.remove(change.deleted)
        self._offer(self._lists, change.inserted)
        self._step = self._ground.store.step

    def rows(self) -> Rows:
        """Return the specialists' rows. An item comes once for each list that it leads."""
        return self._first(self._per_list())

    def admit(self, least_gain: float) -> bool:
        """Keep the cutoff a little below this gain. Return whether the lists were filled anew."""
        was_too_high = self._cutoff > least_gain
        cutoff = _CUTOFF_SHARE * least_gain if least_gain > 0 else -np.inf
        if was_too_high:
            self._cutoff = cutoff
            self._lists = self._from_all_items(self._per_list())
        elif self._is_by_signature:
            self._cutoff = max(self._cutoff, cutoff)
        return was_too_high

    def claim(self) -> SpecialistsClaim:
        """Return the claim that no further item is a specialist."""
        self._first(per_list := self._per_list())
        return SpecialistsClaim(per_list, *self._lists.last_of_first(per_list))

    def challengers(self, claim: SpecialistsClaim, is_candidate: Array, shards: int) -> Rows:
        """Catch up with a shard's items, and return those that belong on the claim's lists.

        Any item would fill a vacancy, so each shard sends only its share of those, the best first.
        """
        self.follow(self._ground.since(self._step))
        self._first(claim.per_list)
        quotas = np.where(claim.vacancies > 0, -(-claim.vacancies // shards), claim.per_list)
        return self._lists.reaching(claim.per_list, claim.scores, claim.ties, is_candidate, quotas)

    def _first(self, per_list: int) -> Rows:
        while (rows := self._lists.first(per_list)) is None:
            self._lists = self._from_all_items(per_list)
        return rows

    def _per_list(self) -> int:
        ground, oracle = self._ground, self._ground.oracle
        most = max(oracle.most_specialists, _MOST_PER_PLACE * ground.problem.k)
        # The top singletons are in the pool anyway, and count toward the share.
        wanted = int(ground.live * oracle.specialist_share) - ground.problem.pool_part
        return max(1, min(wanted, most) // self._count)

    def _from_all_items(self, per_list: int) -> BestLists:
        """Build the lists with a reserve, so that only many deletes force another pass."""
        capacity = 2 * per_list + _RESERVE
        lists = BestLists(self._ground.store, self._count, capacity, self._key)
        self._offer(lists, self._ground.live_rows())
        return lists

    def _offer(self, lists: BestLists, arrivals: Rows) -> None:
        ground, oracle = self._ground, self._ground.oracle
        if len(arrivals) and self._cutoff > -np.inf:
            arrivals = arrivals[ground.singletons[arrivals] >= self._cutoff]
        for start in range(0, len(arrivals), _ROWS_AT_ONCE):
            rows = arrivals[start : start + _ROWS_AT_ONCE]
            if points := oracle.point_table():
                # A chosen item stands for about 1 / k of the points, which puts its modular term
                # on the scale of one similarity.
                terms, scale = oracle.modular_terms, ground.problem.k * points.full / points.size
                extras = np.zeros(len(rows)) if terms is None else terms[rows] * scale
                for part, table, slots in points.read(rows):
                    lists.offer_to_all(rows[part], table, slots, extras[part])
            elif (signatures := oracle.signatures(rows)) is not None:
                lists.offer_by_signature(rows, signatures, ground.singletons)
