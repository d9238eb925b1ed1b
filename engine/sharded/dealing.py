"""This module deals a batch's events out to the shards, and joins what each shard is dealt."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa

from shortlist.core import arrow
from shortlist.core.arrays import Array, Hashes, Rows
from shortlist.core.batch import Batch, Op, Run
from shortlist.core.columns import Cells
from shortlist.core.hashing import hash_strings, ranks, salt
from shortlist.engine.keys.directory import DIRECTORY_COLUMNS
from shortlist.engine.plan import Plan
from shortlist.engine.sharded.taking import take

_SHARD_KEY = salt(0, "shards")
"""Checkpoints name their parts by shard, so this must stay as it is."""
_EVENT = "event"
"""The column of a part that holds each event's place in its run."""


def owners(hashes: Hashes, shards: int) -> Rows:
    """Return the shard that holds each of these ids or keys."""
    return (ranks(hashes, _SHARD_KEY) % np.uint64(shards)).astype(np.int64)


def owners_of(texts: pa.ChunkedArray, shards: int) -> Rows:
    """Return the shard that holds each id or key of a column."""
    cells = Cells.of(texts)
    return owners(hash_strings(cells.data, cells.offsets), shards)


@dataclass(frozen=True)
class Dealer:
    """The dealer splits events among the shards, by id or under `--key-by` by key.

    What stays in the batch is its *outline*: the ops, ids, keys and places, without the payloads.
    """

    plan: Plan
    shards: int
    keeps_payloads: bool = False
    """Whether the outline is the whole table, for a driver that must look into the records."""

    @property
    def needs_origins(self) -> bool:
        """Whether the driver may refuse an event after the deal, and so must find its record."""
        return self.keeps_payloads or bool(self.plan.settings.key_by)

    def deal(self, batch: Batch) -> Batch:
        """Return the batch with its events in `runs`, unless they are there already."""
        if batch.runs or batch.table.num_rows == 0:
            return batch
        table = self.plan.prepare(batch.table) if self.keeps_payloads else batch.table
        numbered = table.append_column(_EVENT, arrow.from_numpy(np.arange(len(table))))
        if "partition" in table.column_names and "time" not in table.column_names:
            numbered = numbered.drop_columns("partition")  # Only expiry has it stored.
        parts = self._by_key(numbered) if self.plan.settings.key_by else self._by_id(numbered)
        shown = table if self.keeps_payloads else outline(table)
        return replace(batch, table=shown, runs=(Run(len(table), parts),))

    def _by_id(self, table: pa.Table) -> list[pa.Table | None]:
        owner, is_for_all = owners_of(table["id"], self.shards), _ops(table) == Op.TRUNCATE
        picks = [np.flatnonzero((owner == shard) | is_for_all) for shard in range(self.shards)]
        ordered = take(table, np.concatenate(picks))
        bounds = pairwise(accumulate(map(len, picks), initial=0))
        return [ordered[start:end] if start < end else None for start, end in bounds]

    def _by_key(self, table: pa.Table) -> list[pa.Table | None]:
        """Give every shard every id, since neither a delete nor a move names the item's old key."""
        owner, ops = owners_of(table["key"], self.shards), _ops(table)
        parts: list[pa.Table | None] = []
        for shard in range(self.shards):
            is_own = (owner == shard) & (ops == Op.INSERT)
            part = table.take(arrow.from_numpy(np.arange(len(table)), is_own))
            own_ops = np.where(is_own, ops, np.maximum(ops, np.int8(Op.DELETE)))
            whole = {"op": arrow.from_numpy(own_ops), "id": table["id"], _EVENT: table[_EVENT]}
            parts.append(pa.table(dict(zip(part.column_names, part.columns, strict=True)) | whole))
        return parts


def outline(table: pa.Table) -> pa.Table:
    """Return the events without their payloads."""
    return table.select([name for name in DIRECTORY_COLUMNS if name in table.column_names])


def joined(parts: Sequence[pa.Table | None], sizes: Sequence[int], ops: Array) -> pa.Table:
    """Return one shard's events of a step, from its part of each run.

    `ops` are those of the whole step. An insert that was refused after the deal is a delete there.
    """
    starts = np.cumsum([0, *sizes])
    dealt = [(part, start) for part, start in zip(parts, starts, strict=False) if part is not None]
    if not dealt:
        return pa.table({})
    events = np.concatenate([Cells.of(part[_EVENT]).data + start for part, start in dealt])
    table = arrow.stacked(part for part, _ in dealt).drop_columns(_EVENT)
    final_ops = arrow.from_numpy(np.maximum(_ops(table), ops[events]))
    return table.set_column(table.column_names.index("op"), "op", final_ops)


def _ops(table: pa.Table) -> Array:
    return Cells.of(table["op"]).data
