"""This module defines what every kind of shard does, and how the coordinator calls them all."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import pyarrow as pa

from shortlist.core.arrays import Array
from shortlist.core.batch import Batch, Position
from shortlist.core.snapshot import Snapshot
from shortlist.engine.plan import Plan
from shortlist.engine.sharded.dealing import joined, owners_of
from shortlist.engine.sharded.taking import take

T = TypeVar("T")


@dataclass(frozen=True)
class StepOutline:
    """What a shard needs of a step besides its parts."""

    sizes: list[int]
    """The number of events in each run."""
    ops: Array
    position: Position
    clock: int | None
    """The time by which `--ttl` expires items. It follows the events of all the shards."""


class OneOfShards(ABC):
    """Shard `number` out of `count`, which holds the items whose id or key hashes to it."""

    def __init__(self, plan: Plan, number: int, count: int) -> None:
        self.plan, self.number, self.count = plan, number, count
        self.staged: pa.Table | None = None
        """Its items on their way to or from a checkpoint. They never pass the coordinator."""

    def own(self, items: pa.Table) -> pa.Table:
        """Return those of a checkpoint's items that belong here."""
        names = items["key" if self.plan.settings.key_by else "id"]
        return take(items, np.flatnonzero(owners_of(names, self.count) == self.number))

    def batch_of(self, step: StepOutline, parts: Sequence[pa.Table | None]) -> Batch:
        table = self.plan.prepare(joined(parts, step.sizes, step.ops))
        return Batch(table, step.position, wall_clock=step.clock)

    @abstractmethod
    def items(self, columns: Sequence[str]) -> pa.Table:
        """Return these columns of its items."""

    @abstractmethod
    def snapshot(self) -> Snapshot:
        """Stage a copy of its items, and return the rest of its state."""


class Shards(Protocol):
    """The shards of a job, which are called all at once."""

    count: int

    def ask(self, request: Callable[..., T], each: Sequence[Sequence[Any]] = ()) -> list[T]:
        """Return `request(shard, *each[number])` for every shard."""

    def ask_aside(self, request: Callable[[Any], T]) -> list[T]:
        """Ask from another thread, while steps go on. The request may touch only `staged`."""


class LocalShards:
    """Shards that are objects in this process."""

    def __init__(self, shards: Sequence[OneOfShards]) -> None:
        self.shards, self.count = shards, len(shards)

    def ask(self, request: Callable[..., T], each: Sequence[Sequence[Any]] = ()) -> list[T]:
        return [request(shard, *(each[shard.number] if each else ())) for shard in self.shards]

    def ask_aside(self, request: Callable[[Any], T]) -> list[T]:
        return self.ask(request)
