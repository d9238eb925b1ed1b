"""The shard, which holds the live items and applies events to them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shortlist.algorithms.base import Assignment
from shortlist.algorithms.ground_set import GroundSet
from shortlist.core import arrow
from shortlist.core.batch import Batch
from shortlist.core.columns import Cells
from shortlist.core.snapshot import Snapshot
from shortlist.core.store import Change, Edits, deletes
from shortlist.engine.keys.directory import end_of_last_truncate
from shortlist.engine.keys.router import Key, Router
from shortlist.engine.keys.small_keys import SmallKeys
from shortlist.engine.plan import Plan

_NO_EDITS = deletes(np.empty(0, np.uint64))
_EVENTS_PER_TICK = 100
"""A key with no events of its own gets an empty step, a *tick*, after this many of other keys.
Events are counted, and not seconds, so that all processes tick at the same step."""
_OWNER = "learned_by"
"""The column of a checkpoint's reference points that names their key."""


class KeyChange(NamedTuple):
    """What a batch did to the live items of one key."""

    key: Key
    live: int
    ground: GroundSet | None = None
    """The key's own ground set, or None if it is among the small keys."""
    change: Change = Change()


class Shard:
    """One process's copy of the live items, as a ground set for each key that has any.

    Small keys may share one. The time of a step grows with the keys that it touches, and not with
    all keys.
    """

    def __init__(
        self,
        plan: Plan,
        assignment: Assignment,
        unstored: Iterable[str] = (),
        ground: GroundSet | None = None,
    ) -> None:
        """`unstored` names the columns that this process has no use for.

        A job without keys may bring its own `ground`, which then outlasts being emptied.
        """
        self._plan, self._given_ground = plan, ground
        self._unstored = {"op", *unstored}
        self._router = Router(plan.settings, assignment)
        self._grounds: dict[Key, GroundSet] = {}
        self.small_keys = SmallKeys(plan) if SmallKeys.suit(plan) else None
        self._wanting_ticks: dict[Key, None] = {}
        self.dim: int | None = None
        self._live_in_own_grounds = 0

    @property
    def live(self) -> int:
        shared = self.small_keys.ground.store.live if self.small_keys else 0
        return self._live_in_own_grounds + shared

    def apply(self, batch: Batch) -> list[KeyChange]:
        """Apply a batch. A key that was truncated and then filled again is listed twice."""
        self._router.directory.advance_clock(batch)
        table, truncated = batch.table, []
        ops = Cells.of(table["op"]) if table.num_rows else None
        if ops is not None and (cut := end_of_last_truncate(ops)):
            truncated = self._truncate(table[:cut])
            table = table[cut:]
            ops = Cells.of(table["op"]) if table.num_rows else None
        routed = self._router.route(self._cells(table), ops)
        if table.num_rows == 0 or batch.position.events % _EVENTS_PER_TICK < table.num_rows:
            routed = dict.fromkeys(self._wanting_ticks, _NO_EDITS) | routed
        return truncated + self._edit_all(routed)

    def _truncate(self, last_events: pa.Table) -> list[KeyChange]:
        # Their items are gone, but these events still take slots in a window.
        routed = self._router.route(self._cells(last_events), Cells.of(last_events["op"]))
        self._router.directory.clear()
        for key in routed:
            self._router.forget(key)
        grounds = list(self._grounds.items())
        changes = [self.edit(key, ground.store.clearing()) for key, ground in grounds]
        if small := self.small_keys:
            small.apply({}, emptied := small.keys())
            changes += [self._small_change(small, key) for key in emptied]
        return changes

    def _cells(self, table: pa.Table) -> dict[str, Cells]:
        if table.num_rows == 0:
            return {}
        names = table.schema.names
        cells = {name: Cells.of(table[name]) for name in names if name not in self._unstored}
        if self.dim is None and "vector" in cells:
            self.dim = int(np.diff(cells["vector"].offsets).max()) or None
        return cells

    def _edit_all(self, routed: dict[Key, Edits]) -> list[KeyChange]:
        if (small := self.small_keys) is None:
            return [self.edit(key, edits) for key, edits in routed.items()]
        shared = {
            key: edits
            for key, edits in routed.items()
            if key not in self._grounds and small.has_room(key, edits)
        }
        leaving = [key for key in routed if key not in shared and small.live(key)]
        moved = {key: self._move_out(small, key, routed[key]) for key in leaving}
        small.apply(shared, leaving)
        return [
            self._small_change(small, key)
            if key in shared
            else moved.get(key) or self.edit(key, edits)
            for key, edits in routed.items()
        ]

    def _move_out(self, small: SmallKeys, key: Key, edits: Edits) -> KeyChange:
        """Give a key that may outgrow the small ones a ground set of its own, and edit that."""
        self.edit(key, small.copy_of(key))
        _, live, ground, _ = self.edit(key, edits)
        assert ground
        return KeyChange(key, live, ground, Change(inserted=ground.live_rows()))

    def _small_change(self, small: SmallKeys, key: Key) -> KeyChange:
        if not (live := small.live(key)):
            self._router.forget(key)
        return KeyChange(key, live)

    def edit(self, key: Key, edits: Edits) -> KeyChange:
        """Edit a key's own ground set, past the directory, so that nothing inserted expires."""
        ground = self._ground_of(key)
        self._live_in_own_grounds -= ground.store.live
        change = ground.apply(edits)
        self._live_in_own_grounds += ground.store.live
        self._wanting_ticks.pop(key, None)
        if ground.store.live == 0:
            del self._grounds[key]
            self._router.forget(key)
        elif ground.oracle.wants_ticks:
            self._wanting_ticks[key] = None
        return KeyChange(key, ground.store.live, ground, change)

    def _ground_of(self, key: Key) -> GroundSet:
        if key not in self._grounds:
            self._grounds[key] = self._given_ground or GroundSet(self._plan.problem)
        return self._grounds[key]

    def items(self, columns: Iterable[str]) -> pa.Table:
        """Return these columns of the live items, as far as they are stored."""
        small = [self.small_keys.ground] if self.small_keys else []
        stores = [ground.store for ground in (*self._grounds.values(), *small)]
        return arrow.stacked([store.table(store.live_rows(), columns) for store in stores])

    def snapshot(self) -> Snapshot:
        snapshot = self._router.directory.snapshot()
        items, references = [], []
        for key, ground in self._grounds.items():
            items.append(ground.store.table(ground.store.live_rows()))
            if (table := ground.oracle.snapshot()) is not None:
                owner = arrow.large_strings([(key or "").encode()] * table.num_rows)
                references.append(table.append_column(_OWNER, owner))
        if self.small_keys and (store := self.small_keys.ground.store).live:
            items.append(store.table(store.live_rows()))
        for name, tables in (("items", items), ("reference", references)):
            if tables:
                snapshot.tables[name] = pa.concat_tables(tables, promote_options="default")
        if self.dim:
            snapshot.state["dim"] = self.dim
        return snapshot

    def restore(self, snapshot: Snapshot) -> list[KeyChange]:
        """Fill an empty shard with the items of a snapshot."""
        self._router.directory.restore(snapshot)
        self.dim = snapshot.state.get("dim")
        routed = self._router.route(self._cells(snapshot.tables.get("items", pa.table({}))), None)
        for name, table in _by_owner(snapshot.tables.get("reference")).items():
            if (key := name if self._plan.settings.key_by else None) in routed:
                self._ground_of(key).oracle.restore(table)
        return self._edit_all(routed)


def _by_owner(references: pa.Table | None) -> dict[str, pa.Table]:
    """Split the reference points by key. The rows of one key lie together."""
    if references is None:
        return {}
    spans: dict[str, list[int]] = {}
    for row, owner in enumerate(references[_OWNER].to_pylist()):
        spans.setdefault(owner, [row, row])[1] = row + 1
    references = references.drop_columns(_OWNER)
    return {owner: references[start:end] for owner, (start, end) in spans.items()}
