"""The engine, which joins a shard, the selectors and the publisher into one step."""

from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from shortlist.algorithms.base import Assignment
from shortlist.core.batch import Batch
from shortlist.core.snapshot import Snapshot
from shortlist.core.status import Counters, Recount, Rung
from shortlist.core.store import Edits
from shortlist.core.summary import Summary
from shortlist.engine.guess_worker import WorkerReport
from shortlist.engine.keys.router import Key
from shortlist.engine.keys.state import ProcessRole
from shortlist.engine.keys.states import KeyStates
from shortlist.engine.live_items import LiveItems
from shortlist.engine.plan import Plan
from shortlist.engine.publishing.publisher import Publisher
from shortlist.engine.shard import Shard


class Published(NamedTuple):
    """The summaries of one step, with what observers are told besides."""

    summaries: list[Summary]
    ladders: dict[Key, list[Rung]]
    recounts: list[Recount]


class Engine:
    """The core of the coordinator and of the Python API, which turns batches into summaries.

    `apply` takes a batch in, and `publisher` then gives the summaries that are due. With `remote`,
    the guesses run in other processes, and each batch comes with their reports. With `items`,
    shards hold the items, and the engine gets only their candidates, through `edit`.
    """

    def __init__(self, plan: Plan, remote: bool = False, items: LiveItems | None = None) -> None:
        self._remote = remote
        selects = not (remote and plan.settings.key_by)
        self._shard = Shard(plan, Assignment(), ground=items.ground if items else None)
        role = ProcessRole(None if remote else Assignment(), selects)
        self.states = KeyStates(plan, role, self._shard.small_keys, items)
        self.publisher = Publisher(plan, self.states)

    @property
    def live(self) -> int:
        return self._shard.live

    @property
    def keys(self) -> int:
        return len(self.states)

    @property
    def counters(self) -> Counters:
        return self.states.calls.total

    @property
    def max_rungs(self) -> int | None:
        """How many rungs the guess actors should climb in a later step."""
        state = self.states.unkeyed
        return state.guesses.max_rungs if self._remote and state else None

    def apply(self, batch: Batch, reports: Sequence[WorkerReport] = ()) -> None:
        changes = self._shard.apply(batch)
        self.states.follow(changes)
        if reports and (state := self.states.unkeyed):
            parts = [report.proposals.get(None, ()) for report in reports]
            state.receive([proposal for part in parts for proposal in part])
        for report in reports:
            self.states.calls.add(report.counters)
            for key, selection in report.selections.items():
                self.states[key].reported = selection
        self.publisher.advance(batch.position, [change.key for change in changes])

    def edit(self, edits: Edits) -> None:
        """Change the candidates of a job without keys."""
        self.states.follow([self._shard.edit(None, edits)])

    def publish(self, final: bool, recount: bool) -> Published:
        """Publish the summaries that are due. With `final`, bring every key's up to date."""
        summaries = self.publisher.due(final)
        ladders = {summary.key: self.publisher.ladder(summary.key) for summary in summaries}
        return Published(summaries, ladders, self.publisher.recounts.due() if recount else [])

    def current(self) -> list[Summary]:
        return self.publisher.current()

    def adopt(self, summaries: Sequence[Summary], overrule: bool) -> None:
        """Go on from the summaries of an earlier run. Without `overrule`, a later one stays."""
        for summary in summaries:
            self.publisher.adopt(summary, overrule)

    def assignments(self) -> pa.Table:
        return self.publisher.assignments()

    def items(self, columns: Sequence[str]) -> pa.Table:
        """Return these columns of the live items."""
        return self._shard.items(columns)

    def snapshot(self) -> Snapshot:
        snapshot = self._shard.snapshot()
        snapshot.tables.update(self.publisher.snapshot().tables)
        return snapshot

    def restore(self, snapshot: Snapshot) -> None:
        self.states.follow(self._shard.restore(snapshot))
        self.publisher.restore(snapshot)
