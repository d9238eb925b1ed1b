"""One key's last summary, and the test of whether a new selection differs from it."""

from array import array
from collections.abc import Sequence
from itertools import count, islice
from typing import NamedTuple

import msgspec
import numpy as np

from shortlist.algorithms.base import unpack
from shortlist.core.arrays import Rows
from shortlist.core.hashing import hash_text
from shortlist.core.index import ABSENT
from shortlist.core.store import ItemStore
from shortlist.core.summary import Example, Item, Summary
from shortlist.engine.selector import Selection

_NOT_PAYLOAD = ("time", "partition", "offset", "source", "source_key")
_NULL = msgspec.Raw(b"null")


class _Shown(NamedTuple):
    """The listed items as they were read from the store, in columns to save memory."""

    ids: Sequence[str] = ()
    metas: Sequence[msgspec.Raw] = ()
    digests: Sequence[int] = ()
    """A hash of each item's payload."""


class Publication:
    """One key's last summary, kept in a form that is cheap to compare a selection with."""

    def __init__(self, summary: Summary | None = None) -> None:
        self.summary = summary
        items = summary.items if summary else []
        gains, novel = tuple(item.gain for item in items), sum(item.novel for item in items)
        self.selection = Selection(_pack_ids(items), gains, novel=novel)
        self.listed = _pack_ids(_with_examples(items))
        """The hashes of all the ids that the summary shows: its items', then their examples'."""
        self._shown = _Shown()
        self._store: ItemStore | None = None
        self._step = 0
        """`_shown` is true of the items that `_store` held after this step."""

    def has_lost_an_item(self, store: ItemStore) -> bool:
        """Tell whether a published item or an example has been deleted."""
        return ABSENT in store.find(unpack(self.listed))

    def checked_at(self, store: ItemStore) -> int:
        """Return the store's step at which the summary was made, or last found not to differ."""
        return self._step if store is self._store else 0

    def differs(self, selection: Selection, store: ItemStore) -> bool:
        """Tell whether the items or their gains would change, or any payload that is shown."""
        last = self.selection
        if selection.members != last.members or selection.gains != last.gains:
            return True
        rows = store.find(unpack(self.listed))
        if selection.novel != last.novel or ABSENT in rows:
            return True
        if store is self._store and store.unchanged_since(rows, self._step).all():
            self._step = store.step
            return False
        before, now = self._shown, self._read(self.listed, store)
        if before.ids or not self.summary:
            is_same = before.digests == now.digests
        else:  # After a restart, only what the summary shows is known of the old payloads.
            is_same = _canonical_json(now.metas) == _canonical_json(
                [each.meta for each in _with_examples(self.summary.items)]
            )
        if is_same:
            self._shown, self._store, self._step = now, store, store.step
        return not is_same

    def items(
        self,
        selection: Selection,
        store: ItemStore,
        counts: list[int] | None,
        examples: list[Rows] | None,
    ) -> list[Item]:
        """Return the items of the next summary, which the caller must then put in `summary`."""
        listed = selection.members + b"".join(
            [store.hashes[rows].tobytes() for rows in examples or ()]
        )
        shown_before, chosen_before = self._shown, self.selection
        self._shown = self._read(listed, store)
        self.listed, self._store, self._step = listed, store, store.step
        self.selection = Selection(selection.members, selection.gains, novel=selection.novel)
        last_items = self.summary.items if self.summary else []
        is_unchanged = self._shown is shown_before and self.selection == chosen_before
        if is_unchanged and last_items and _is_reusable(last_items[0]) and not (counts or examples):
            return last_items  # With many keys, a copy of each would cost much time and memory.
        return _as_items(self._shown, selection, counts, examples)

    def _read(self, listed: bytes, store: ItemStore) -> _Shown:
        """Read these items from the store, except for those that are shown and have not changed.

        If those are all, and in the same order, it returns `_shown` itself.
        """
        if not listed:
            return _Shown()
        hashes = unpack(listed)
        rows = store.rows_of(hashes)
        are_old = store.unchanged_since(rows, self._step).tolist()
        shown, known = self._shown, {}
        if store is self._store:
            if listed == self.listed and all(are_old):
                return shown
            known = dict(zip(unpack(self.listed).tolist(), count()))
        ids, metas, digests = [], [], array("q")
        for member, row, is_old in zip(hashes.tolist(), rows.tolist(), are_old, strict=True):
            if is_old and (at := known.get(member)) is not None:
                id_, meta, digest = shown.ids[at], shown.metas[at], shown.digests[at]
            else:
                id_, meta, digest = _read_item(store, row)
            ids.append(id_)
            metas.append(meta)
            digests.append(digest)
        return _Shown(tuple(ids), tuple(metas), digests)


def _as_items(
    shown: _Shown, selection: Selection, counts: list[int] | None, examples: list[Rows] | None
) -> list[Item]:
    """Return a selection's items. `shown` has those first, and then their examples."""
    ids, metas, size = shown.ids, shown.metas, len(selection.gains)
    if not (counts or examples or selection.novel):
        return list(map(Item, ids, selection.gains, metas))
    others = map(Example, ids[size:], metas[size:])
    return [
        Item(
            ids[place],
            gain,
            metas[place],
            represents=counts[place] if counts else None,
            novel=place >= size - selection.novel,
            examples=list(islice(others, len(examples[place]))) if examples else None,
        )
        for place, gain in enumerate(selection.gains)
    ]


def _is_reusable(item: Item) -> bool:
    """Tell whether an item may be shown again: it has no count or examples, and raw metadata."""
    return item.represents is None and item.examples is None and isinstance(item.meta, msgspec.Raw)


def _with_examples(items: list[Item]) -> list[Item | Example]:
    return [*items, *(example for item in items for example in item.examples or ())]


def _pack_ids(items: Sequence[Item | Example]) -> bytes:
    return np.array([hash_text(item.id) for item in items], np.uint64).tobytes()


def _read_item(store: ItemStore, row: int) -> tuple[str, msgspec.Raw, int]:
    """Return an item's id, its metadata and a hash of its payload."""
    cells = {name: column.raw(row) for name, column in store.columns.items()}
    # The hash never leaves this process, so Python's own will do.
    digest = hash(tuple([cell for name, cell in cells.items() if name not in _NOT_PAYLOAD]))
    # In JSON a raw line break can only be white space, and a summary must stay on one line.
    meta = cells.get("meta", b"").replace(b"\n", b" ").replace(b"\r", b" ")
    raw_meta = msgspec.Raw(meta) if meta else _NULL
    return cells["id"].decode(), raw_meta, digest


def _canonical_json(value: object) -> bytes:
    """Return JSON text that is the same for a value and for its raw form."""
    decoded = msgspec.json.Decoder(float_hook=float).decode(msgspec.json.encode(value))
    return msgspec.json.encode(decoded)
