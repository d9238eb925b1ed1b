"""The publisher, which decides when each key gets a new summary, and writes it."""

import logging
import time
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from shortlist.algorithms.base import unpack
from shortlist.core import arrow
from shortlist.core.arrays import Hashes, Rows
from shortlist.core.batch import Position
from shortlist.core.hashing import hash_tokens
from shortlist.core.snapshot import Snapshot
from shortlist.core.status import Recount, Rung
from shortlist.core.store import ItemStore
from shortlist.core.summary import SCHEMA_VERSION, Item, Summary
from shortlist.engine.keys.router import Key
from shortlist.engine.keys.states import KeyStates
from shortlist.engine.plan import Plan
from shortlist.engine.publishing.publication import Publication
from shortlist.engine.publishing.recounts import RecountSchedule
from shortlist.engine.publishing.representation import joined
from shortlist.engine.publishing.rule_report import RuleReport, RuleReporter
from shortlist.engine.selector import Selection
from shortlist.objectives.base import Counts

logger = logging.getLogger(__name__)

_NO_ITEMS = ItemStore()


def in_key_order(summaries: list[Summary], final: bool) -> list[Summary]:
    """Return one step's summaries in an order that does not depend on which shard made them."""
    if len(summaries) < 2:
        return summaries
    if final:
        return sorted(summaries, key=lambda summary: summary.key or "")
    hashes = hash_tokens(arrow.strings([summary.key for summary in summaries]))
    return [summaries[at] for at in hashes.argsort().tolist()]


def summaries_in(snapshot: Snapshot) -> list[Summary]:
    """Return the last summary of each key that had live items at a snapshot."""
    texts = snapshot.tables["keys"]["summary"].to_pylist() if "keys" in snapshot.tables else ()
    return [Summary.from_json(text) for text in texts if text]


def _added_and_removed(before: list[Item], now: list[Item]) -> tuple[list[str], list[str]]:
    """Return the ids that only `now` has and those that only `before` has, each in order."""
    if now is before:
        return [], []
    removed, added = {item.id: True for item in before}, []
    for item in now:
        if not removed.pop(item.id, False):
            added.append(item.id)
    return added, list(removed)


class Publisher:
    """The keeper of each key's last summary, from which `seq`, `added` and `removed` follow.

    It applies `--emit` and `--min-interval`, and asks a key's selector for a selection only when
    that could be published.
    """

    def __init__(self, plan: Plan, states: KeyStates) -> None:
        self._settings, self._states = plan.settings, states
        self._reporter, self._algorithm = RuleReporter(plan), plan.algorithm.name
        self._why_empty = plan.problem.objective.why_empty
        self._publications: dict[Key, Publication] = {}
        self._seq_of_emptied: dict[Key, int] = {}
        """Of a key whose last summary had no live items, only the `seq` is kept."""
        self._pending: dict[Key, None] = {}
        """The keys that have changed since they were last looked at, in a fixed order."""
        self._held_until: dict[Key, float] = {}
        self._selections: dict[Key, Selection] = {}
        """The selections of this step's summaries, if guesses are behind them."""
        self.recounts = RecountSchedule(self._recount)
        self.position = Position()

    def advance(self, position: Position, changed: Iterable[Key]) -> None:
        """Note that the input has been applied up to `position`, which changed these keys."""
        for key in changed:
            self._pending[key] = None
            if key in self._publications:
                self.recounts.add(key)
        if self._settings.key_by is None and position.events != self.position.events:
            self._pending[None] = None
        self.position = position

    def due(self, final: bool = False) -> list[Summary]:
        """Publish the summaries that are due. With `final`, bring every key's up to date."""
        self._selections.clear()
        if final:
            keys = {*self._pending, *(self._states if self._settings.key_by else [None])}
            due = [self.refresh(key) for key in keys if self._exists(key)]
            self._pending.clear()
        elif self._settings.emit == "final":
            return []
        else:
            due = [self._publish_if_due(key) for key in list(self._pending)]
        return in_key_order([summary for summary in due if summary], final)

    def refresh(self, key: Key) -> Summary | None:
        """Publish a summary of this key, unless the last one already covers all the input."""
        last, state = self.last(key), self._states.get(key)
        # A line that was read half written, and is now whole, may change `live` with no new event.
        now = self.position.events, state.live if state else 0
        return self._publish(key, always=last is None or (last.events, last.live) != now)

    def listed(self, key: Key) -> Hashes:
        """Return the items and the examples that a key's last summary shows."""
        return unpack(self._publications[key].listed if key in self._publications else b"")

    def last(self, key: Key) -> Summary | None:
        return self._publications[key].summary if key in self._publications else None

    def current(self) -> list[Summary]:
        """Return the last summary of each key, except for the keys that have been emptied."""
        return [each.summary for each in self._publications.values() if each.summary]

    def assignments(self) -> pa.Table:
        """Return every live item, with the item that stands for it in an up-to-date summary."""
        tables = []
        for key in sorted(self._states, key=str):
            state = self._states.using(key)
            publication = self._publications.get(key) or Publication()
            selection = publication.selection
            if not publication.summary or publication.summary.events != self.position.events:
                selection = state.select_after(selection)
            items = state.items
            chosen = items.ground.store.rows_of(unpack(selection.members))
            tables.append(items.assignments(chosen, key))
        return joined(tables, by_key=bool(self._settings.key_by))

    def ladder(self, key: Key) -> list[Rung]:
        """Return the guesses behind a summary that the last call of `due` gave."""
        return self._selections.get(key, Selection()).ladder()

    def adopt(self, summary: Summary, overrule: bool = False) -> None:
        """Go on from a summary that an earlier run published, unless a later one is known."""
        if overrule or summary.seq > self._seq(summary.key):
            self._remember(summary, Publication(summary))
            self._pending[summary.key] = None
            self.recounts.add(summary.key)

    def _exists(self, key: Key) -> bool:
        """False for a key that came and went unpublished, or whose empty summary is out."""
        return key is None or key in self._states or key in self._publications

    def _publish_if_due(self, key: Key) -> Summary | None:
        if key in self._held_until and time.monotonic() < self._held_until[key]:
            state = self._states.get(key)
            if state and not self._publications[key].has_lost_an_item(state.ground.store):
                return None
        del self._pending[key]
        if not self._exists(key):
            return None
        if self._settings.emit == "every":
            return self.refresh(key)
        return self._publish(key, always=False)

    def _publish(self, key: Key, always: bool) -> Summary | None:
        state = self._states.using(key) if key in self._states else None
        publication = self._publications.get(key) or Publication()
        store = state.ground.store if state else _NO_ITEMS
        selection = state.select_after(publication.selection) if state else Selection()
        last = publication.summary
        was_emptied = state is None and last and last.live
        lacks_counts = self._settings.counts and last and last.counts_estimated is None
        report = self._reporter.report(state.ground if state else None, selection)
        always = always or bool(last and (last.unmet, last.spent) != (report.unmet, report.spent))
        if not (
            always or was_emptied or lacks_counts or self._differs(key, publication, selection)
        ):
            return None
        summary = self._summarise(key, publication, selection, store, report)
        if summary.live and not summary.items and self._why_empty:
            logger.warning(
                "A summary is empty, with %d items live. %s", summary.live, self._why_empty
            )
            self._why_empty = ""  # It is said once.
        self._remember(summary, publication)
        if selection.proposals:
            self._selections[key] = selection
        if self._settings.min_interval and key in self._publications:
            self._held_until[key] = time.monotonic() + self._settings.min_interval
        return summary

    def _differs(self, key: Key, publication: Publication, selection: Selection) -> bool:
        if key not in self._states:
            return publication.differs(selection, _NO_ITEMS)
        ground, count = self._states[key].ground, self._settings.examples
        checked_at = publication.checked_at(ground.store)
        if publication.differs(selection, ground.store):
            return True
        items = publication.summary.items if publication.summary else []
        if not (count and items):  # A restart may have dropped the setting.
            return bool(items) and items[0].examples is not None
        listed = ground.store.rows_of(unpack(publication.listed))
        sizes = np.array([-1 if item.examples is None else len(item.examples) for item in items])
        if sizes.min() < 0 or sizes.max() > count or np.isin(listed, ground.blocked).any():
            return True
        # A new item that is only nearer than an example is no reason to publish.
        has_room = sizes < count
        live_items = self._states[key].items
        return bool(has_room.any()) and live_items.has_new_example(listed, has_room, checked_at)

    def _recount(self, key: Key) -> Recount | None:
        state, publication = self._states.get(key), self._publications.get(key)
        if not (state and publication and publication.summary):
            return None
        store, seq = state.ground.store, publication.summary.seq
        if not self._settings.counts or publication.has_lost_an_item(store):
            return Recount(key, seq, state.live)
        counts = state.items.counts(store.rows_of(unpack(publication.selection.members)))
        return Recount(key, seq, state.live, counts.represents.tolist(), bool(counts.estimated))

    def _stood_for(self, key: Key, selection: Selection) -> tuple[Counts | None, list[Rows] | None]:
        """Return the counts and the examples of the chosen items, each only if it is wanted."""
        settings = self._settings
        if not (selection.members and (settings.counts or settings.examples)):
            return None, None
        items = self._states[key].items
        chosen = items.ground.store.rows_of(unpack(selection.members))
        if not settings.examples:
            return items.counts(chosen), None
        counts, examples = items.examples(chosen, settings.examples)
        return counts if settings.counts else None, examples

    def _summarise(
        self,
        key: Key,
        publication: Publication,
        selection: Selection,
        store: ItemStore,
        report: RuleReport,
    ) -> Summary:
        state = self._states.get(key)
        counts, examples = self._stood_for(key, selection)
        represents = counts.represents.tolist() if counts else None
        estimated = bool(counts and counts.estimated) if self._settings.counts else None
        before = publication.summary.items if publication.summary else []
        items = publication.items(selection, store, represents, examples)
        added, removed = _added_and_removed(before, items)
        return Summary(
            schema=SCHEMA_VERSION,
            key=key,
            seq=self._seq(key) + 1,
            events=self.position.events,
            offsets=self.position.offsets,
            live=state.live if state else 0,
            items=items,
            added=added,
            removed=removed,
            value=selection.value,
            # The same sum in another order may round to less than the value.
            upper_bound=None if selection.bound is None else max(selection.bound, selection.value),
            guarantee=report.guarantee,
            algorithm=self._algorithm,
            counts_estimated=estimated,
            sample=state.ground.oracle.sample_size if state else None,
            unmet=report.unmet,
            spent=report.spent,
        )

    def _seq(self, key: Key) -> int:
        last = self.last(key)
        return last.seq if last else self._seq_of_emptied.get(key, 0)

    def _remember(self, summary: Summary, publication: Publication) -> None:
        key, publication.summary = summary.key, summary
        self._held_until.pop(key, None)
        self.recounts.discard(key)
        if key is not None and summary.live == 0:
            self._publications.pop(key, None)
            self._seq_of_emptied[key] = summary.seq
        else:
            self._publications[key] = publication
            self._seq_of_emptied.pop(key, None)

    def snapshot(self) -> Snapshot:
        rows = [(summary.key, summary.seq, summary.to_json()) for summary in self.current()]
        rows += [(key, seq, b"") for key, seq in self._seq_of_emptied.items()]
        if not rows:
            return Snapshot()
        keys, seqs, summaries = zip(*rows, strict=True)
        columns = {
            "key": arrow.large_strings([(key or "").encode() for key in keys]),
            "seq": arrow.from_numpy(np.array(seqs, np.int64)),
            "summary": arrow.large_strings(summaries),
        }
        return Snapshot({"keys": pa.table(columns)})

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot's summaries, once its items are back."""
        self._pending.update(dict.fromkeys(self._states))
        for row in snapshot.tables["keys"].to_pylist() if "keys" in snapshot.tables else ():
            if row["summary"]:
                self.adopt(Summary.from_json(row["summary"]))
            else:
                self._seq_of_emptied[row["key"]] = row["seq"]
