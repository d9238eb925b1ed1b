"""A shard of a job without keys holds its share of the ids, and audits the coordinator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.algorithms.audits.auditor import Auditor
from shortlist.algorithms.audits.claims import Claim
from shortlist.algorithms.base import Assignment
from shortlist.algorithms.ground_set import GroundSet
from shortlist.core import arrow
from shortlist.core.arrays import NO_ROWS, Array, Hashes, Rows, grown
from shortlist.core.index import ABSENT
from shortlist.core.snapshot import Snapshot
from shortlist.core.status import Counters
from shortlist.core.store import Edits, deletes, replacing
from shortlist.engine.keys.state import CallCounter
from shortlist.engine.plan import Plan
from shortlist.engine.shard import Shard
from shortlist.engine.sharded.dealing import owners, owners_of
from shortlist.engine.sharded.shards import OneOfShards, StepOutline
from shortlist.engine.sharded.taking import take


@dataclass(frozen=True)
class Orders:
    """What the coordinator tells the shards with each step. It names items by their ids' hashes."""

    stamp: int
    """The step of the coordinator's store that will take in the result."""
    expired: Hashes
    """The items that have left the window."""
    stale_replicas: Hashes
    wanted: Hashes
    """These must be candidates whenever they are live."""
    kept: Hashes | None
    """If given, the shard takes back its other candidates, as far as no list needs them."""


class ShardReport(NamedTuple):
    """A shard's answer to a step or an audit."""

    live: int
    withdrawn: Hashes
    """Its candidates that were deleted, replaced or taken back."""
    nominees: pa.Table | None
    """Its new candidates."""
    counters: Counters


class IdShard(OneOfShards):
    """This shard holds the items whose id hashes to it, and nominates some as candidates.

    Its ground set also holds *replicas*: the few items of other shards that it must compare its own
    with. They neither expire nor count here, and the coordinator says when one is out of date.
    """

    def __init__(self, plan: Plan, number: int, count: int) -> None:
        super().__init__(plan, number, count)
        self.ground = GroundSet(plan.problem)
        if plan.settings.window:  # A window spans the shards, so the coordinator keeps it.
            plan = replace(plan, settings=replace(plan.settings, window=None, ttl=None))
        self._shard = Shard(plan, Assignment(), ground=self.ground)
        self._auditor, self._calls = Auditor(self.ground, count), CallCounter()
        self._is_candidate: Array = np.zeros(0, np.bool_)
        """By row, whether the coordinator has the item. It has every replica."""
        self._nominated: Rows = NO_ROWS
        self._nominated_hashes: Hashes = np.zeros(0, np.uint64)
        self._replicas: Rows = NO_ROWS
        self._withdrawn: list[Hashes] = []
        self._stamps: Array = np.zeros(0, np.int64)
        """Under `--examples`, by row, the stamp of the step that inserted the item."""
        self._last_step = 0

    def apply(self, step: StepOutline, orders: Orders, *parts: pa.Table | None) -> ShardReport:
        """Apply a step, and nominate the items that are needed whatever is selected."""
        self._edit(deletes(self._foreign(orders.stale_replicas)))
        self._shard.apply(self.batch_of(step, parts))
        self._follow(orders.stamp)
        self._edit(deletes(orders.expired))
        wanted = self._found(orders.wanted)
        if orders.kept is not None:
            kept = np.concatenate((self._found(orders.kept), wanted, self._auditor.release()))
            self._withdraw(~np.isin(self._nominated, kept))
        return self.report(wanted)

    def audit(self, stale: Hashes, replicas: pa.Table, claims: Sequence[Claim]) -> ShardReport:
        """Bring the replicas up to date, and nominate the challengers of the claims."""
        if replicas.num_rows:
            is_foreign = owners_of(replicas["id"], self.count) != self.number
            replicas = take(replicas, np.flatnonzero(is_foreign))
        new = self._edit(replacing(self._foreign(stale), replicas))
        self._replicas, self._is_candidate[new] = np.concatenate((self._replicas, new)), True
        return self.report(self._auditor.challengers(claims, self._is_candidate))

    def report(self, wanted: Rows) -> ShardReport:
        """Nominate these rows and the leaders, unless they are candidates already."""
        store = self.ground.store
        rows = np.concatenate((wanted, self._auditor.leaders()))
        rows = np.unique(rows[~self._is_candidate[rows]])
        self._is_candidate[rows] = True
        self._nominated = np.concatenate((self._nominated, rows))
        self._nominated_hashes = np.concatenate((self._nominated_hashes, store.hashes[rows]))
        withdrawn, self._withdrawn = np.concatenate([store.hashes[:0], *self._withdrawn]), []
        self._calls.collect(self.ground)
        nominees = store.table(rows) if len(rows) else None
        return ShardReport(
            store.live - len(self._replicas), withdrawn, nominees, self._calls.take()
        )

    def own_rows(self) -> Rows:
        """Return the live rows that are no replicas."""
        is_own = self.ground.store.versions > 0
        is_own[self._replicas] = False
        return np.flatnonzero(is_own)

    def inserted_since(self, stamp: int) -> Rows:
        """Return its own rows that came after a step of the coordinator's store."""
        rows = np.flatnonzero(self._stamps > stamp)
        return rows[self.ground.store.versions[rows] > 0]

    def items(self, columns: Sequence[str] | None) -> pa.Table:
        return self.ground.store.table(self.own_rows(), columns)

    def snapshot(self) -> Snapshot:
        self.staged = self.items(None)
        return Snapshot(state={"dim": self._shard.dim} if self._shard.dim else {})

    def restore(self, snapshot: Snapshot) -> None:
        """Fill an empty shard with its staged items."""
        items, self.staged = arrow.stacked([self.staged]), None
        self._shard.restore(Snapshot({"items": items}, snapshot.state))
        self._follow(stamp=1)

    def _edit(self, edits: Edits) -> Rows:
        if len(edits.hashes) == 0:
            return NO_ROWS
        self._shard.edit(None, edits)
        return self._follow(stamp=0)

    def _follow(self, stamp: int) -> Rows:
        """Take note of the store's latest steps, and return the rows that they inserted."""
        store, last_step = self.ground.store, self._last_step
        new, self._last_step = store.inserted_since(last_step), store.step
        self._withdraw(~store.unchanged_since(self._nominated, last_step))
        self._replicas = self._replicas[store.unchanged_since(self._replicas, last_step)]
        self._is_candidate = grown(self._is_candidate, store.size)
        self._is_candidate[new] = False
        if self.plan.settings.examples:
            self._stamps = grown(self._stamps, store.size)
            self._stamps[new] = stamp
        return new

    def _withdraw(self, which: Array) -> None:
        self._is_candidate[self._nominated[which]] = False
        self._withdrawn.append(self._nominated_hashes[which])
        self._nominated = self._nominated[~which]
        self._nominated_hashes = self._nominated_hashes[~which]

    def _foreign(self, hashes: Hashes) -> Hashes:
        return np.extract(owners(hashes, self.count) != self.number, hashes)

    def _found(self, hashes: Hashes) -> Rows:
        rows = self.ground.store.find(hashes)
        return np.extract(rows != ABSENT, rows)
