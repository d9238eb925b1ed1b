"""The shard actor holds one shard, and beside it a reader of some of the input.

It has four threads. The coordinator calls the shard on the main one, and the driver calls the
reader on another, so that later steps are decoded meanwhile. The other two write checkpoints and
answer heartbeats.
"""

import pickle
import platform
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import ray

from shortlist.actors.memory import MemoryTrimmer, resident_bytes, reuse_freed_memory
from shortlist.actors.ray.actors import HEARTBEAT, PickledWithEnv
from shortlist.actors.ray.replies import Replier, Reply
from shortlist.actors.ray.shards.calls import send_tables_whole
from shortlist.connectors.kafka.client import known_brokers
from shortlist.connectors.kafka.client.known_brokers import BrokerDirectory
from shortlist.core.batch import Batch, Origin, Rejection
from shortlist.engine.sharded.dealing import Dealer
from shortlist.engine.sharded.kinds import make_shard

READING, WRITING = "reading", "writing"

_STEPS_REMEMBERED = 8


class Reading(NamedTuple):
    """The result of one read, but for the parts, which go straight to the shards."""

    batch: Batch
    """The outline of its events."""
    first_event: int
    """How many events this actor had read before, if it keeps their records."""
    state: Any
    """What the reader has to say besides."""


class ShardActor:
    """A Ray actor that answers requests to a `OneOfShards`, and to a reader."""

    def __init__(self) -> None:
        reuse_freed_memory()
        self._replier, self._trimmer = Replier(), MemoryTrimmer()
        self._reader: Any = None
        self._origins: dict[int, Origin] = {}
        """The records behind its latest events, by the number of the first of those."""
        self._events = 0
        send_tables_whole()

    def start(self, arguments: PickledWithEnv, number: int, brokers: BrokerDirectory) -> Reply:
        """Make the shard, and reply with the id and the name of its node."""
        known_brokers.merge(brokers)

        def build() -> tuple[str, str]:
            self._dealer: Dealer
            self._dealer, self._batch_size = arguments.unpack()
            self._shard = make_shard(self._dealer.plan, number, self._dealer.shards)
            return ray.get_runtime_context().get_node_id(), platform.node()

        return self._replier.reply(build)

    @ray.method(concurrency_group=HEARTBEAT)
    def heartbeat(self) -> int | None:
        return resident_bytes()

    def ask(self, request: bytes, *arguments: Any) -> Reply:
        self._trimmer.trim_if_due()
        return self._replier.reply(lambda: pickle.loads(request)(self._shard, *arguments))

    @ray.method(concurrency_group=WRITING)
    def ask_aside(self, request: bytes) -> Reply:
        return self._replier.reply(lambda: pickle.loads(request)(self._shard))

    @ray.method(concurrency_group=READING)
    def open_reader(self, open_: Callable[[], object]) -> Reply:
        def keep() -> None:
            self._reader = open_()

        return self._replier.reply(keep)

    @ray.method(concurrency_group=READING)
    def ask_reader(self, request: Callable[..., object], *arguments: Any) -> Reply:
        return self._replier.reply(lambda: request(self._reader, *arguments))

    @ray.method(concurrency_group=READING)
    def read(self, request: Callable[[Any], tuple[Batch, Any]]) -> list[Any]:
        """Return a reply with a `Reading`, and then each shard's part of its events."""
        parts = [None] * self._dealer.shards

        def read_and_deal() -> Reading:
            batch, state = request(self._reader)
            batch, first_event = self._dealer.deal(batch), self._events
            if batch.runs:
                parts[:] = batch.runs[0].parts
                if self._dealer.needs_origins:
                    self._remember(batch.origins)
            return Reading(replace(batch, origins=(), runs=()), first_event, state)

        return [self._replier.reply(read_and_deal), *parts]

    def rejection(self, event: int, reason: str) -> Reply:
        """Reply with the rejection of the record behind an event that has since proved bad."""
        return self._replier.reply(lambda: self._rejection(event, reason))

    def _rejection(self, event: int, reason: str) -> Rejection:
        for first, origin in list(self._origins.items()):
            if first <= event < first + origin.events:
                return origin.rejection(event - first, reason)
        return Rejection("an earlier record", reason)

    def _remember(self, origins: tuple[Origin, ...]) -> None:
        """Keep the records of the steps in flight, since the driver may yet refuse one of them."""
        for origin in origins:
            self._origins[self._events] = origin
            self._events += origin.events
        oldest = self._events - _STEPS_REMEMBERED * self._batch_size
        for first in [at for at, origin in self._origins.items() if at + origin.events < oldest]:
            del self._origins[first]
