"""This module reads a topic through the shards, each of which has a share of its partitions."""

import time
from collections.abc import Callable, Set
from concurrent.futures import FIRST_COMPLETED, wait
from functools import partial
from typing import Any, NamedTuple

import ray

from shortlist.actors.messages import ExecutorLostError
from shortlist.actors.ray.shards.group import PendingRead, ShardGroup
from shortlist.connectors.errors import UnavailableError
from shortlist.connectors.kafka.client.cluster import Offsets
from shortlist.connectors.kafka.source.partitions import PartitionReader
from shortlist.connectors.kafka.source.reader import PartitionShare
from shortlist.connectors.kafka.source.topic import KafkaSource
from shortlist.core.batch import Batch, Position, concatenated
from shortlist.core.snapshot import Snapshot

_QUIET_SECONDS = 0.5


class _ReaderState(NamedTuple):
    """What one reader knows, as of the last of its answers that was taken."""

    offsets: Offsets
    ends: Offsets
    partition_count: int = 0
    dim: int | None = None
    may_hold_expired: bool = False
    remembers_rows: bool = False
    """Whether it keeps keys or columns of earlier records, to make sense of later ones."""
    has_seen_truncate: bool = False

    def lag(self, bounds: Offsets | None = None) -> int:
        ends = self.ends if bounds is None else bounds
        return sum(max(0, ends.get(partition, 0) - at) for partition, at in self.offsets.items())


class SharedPartitions:
    """These `Partitions` are fetched and decoded by the shards, all at once.

    A batch joins the reads of several. It waits for those that are known to be behind, so that the
    partitions keep pace with each other, and takes the others' whenever they come. A partition has
    one reader with one read under way, so its events keep their order.
    """

    def __init__(self, group: ShardGroup, source: KafkaSource) -> None:
        own = source.own
        self._group, self._source, self._decoder = group, source, own.decoder
        self._partition_count = own.partition_count
        readers = min(group.count, own.partition_count)
        opening = [
            group.call(number, "open_reader", own.opener(PartitionShare(number, readers)))
            for number in range(readers)
        ]
        for number, reply in enumerate(opening):
            try:
                group.answer(number, reply)
            except UnavailableError as error:
                raise UnavailableError(
                    f"Kafka is out of reach of shard {number}, on the node "
                    f"{group.node_names[number]}. {error} Each shard reads its own partitions: let "
                    "every node reach the brokers, or run with --shards 1."
                ) from None
        self._states = [_ReaderState({}, {})] * readers
        self._pending: dict[int, PendingRead] = {}
        self._outages: dict[int, str] = {}
        """For each reader whose last read failed, the cause."""

    @property
    def offsets(self) -> Offsets:
        return dict(sorted(pair for state in self._states for pair in state.offsets.items()))

    @property
    def ends(self) -> Offsets:
        return dict(sorted(pair for state in self._states for pair in state.ends.items()))

    @property
    def lags(self) -> list[int]:
        return [state.lag() for state in self._states]

    @property
    def outage(self) -> str | None:
        return next(iter(self._outages.values()), None)

    @property
    def may_hold_expired(self) -> bool:
        return any(state.may_hold_expired for state in self._states)

    def forget_expired(self, live: Set[str]) -> None:
        for number, state in enumerate(self._states):
            # A read that is under way may bring items that are not live yet.
            if state.may_hold_expired and number not in self._pending:
                call = self._group.call(number, "ask_reader", PartitionReader.forget_expired, live)
                self._group.answer(number, call)
            self._states[number] = state._replace(may_hold_expired=False)

    def resume(self, offsets: Offsets, snapshot: Snapshot) -> None:
        self._decoder.resume(Snapshot(state=snapshot.state))
        self._pending.clear()
        self._ask_all(_resume, offsets, ray.put(snapshot))

    def probe(self) -> None:
        self._ask_all(_probe)

    def read(self, limit: int, bounds: Offsets | None) -> Batch:
        behind = [number for number, state in enumerate(self._states) if state.lag(bounds)]
        wanted = behind if bounds is not None else list(range(len(self._states)))
        if self._decoder.lacks_dim:  # The first vector fixes the length, so readers take turns.
            wanted = list(self._pending) or behind[:1]
            if not wanted and bounds is None:
                time.sleep(_QUIET_SECONDS)
                self.probe()
        most = max(len(state.offsets) for state in self._states) or 1
        for number in set(wanted) - set(self._pending):
            share = -(-limit * max(len(self._states[number].offsets), 1) // most)
            dim, keeps_origins = self._decoder.dim, self._group.dealer.needs_origins
            request = partial(_read, share, bounds, dim, keeps_origins)
            self._pending[number] = self._group.begin_read(number, request)
        self._wait_for([self._pending[number] for number in behind if number in self._pending])
        return self._take_finished()

    def _wait_for(self, reads: list[PendingRead]) -> None:
        """Wait for all of these reads, or with none, a moment for any that is under way."""
        while wait([read.reply for read in reads], timeout=1).not_done:
            self._group.check()
        if not reads:
            wait([read.reply for read in self._pending.values()], _QUIET_SECONDS, FIRST_COMPLETED)

    def _take_finished(self) -> Batch:
        finished = [number for number, read in sorted(self._pending.items()) if read.reply.done()]
        for number in finished:  # Failures go first, so that the other reads stay for a later call.
            reply = self._pending[number].reply
            if reply.exception() or reply.result().error:
                self._outages[number] = str(reply.exception() or reply.result().error)
                self._group.finish_read(self._pending.pop(number))
        batches = []
        for number in finished:
            batch, self._states[number] = self._group.finish_read(self._pending.pop(number))
            self._decoder.dim = self._decoder.dim or self._states[number].dim
            self._outages.pop(number, None)
            batches.append(batch)
        self._check_independence()
        records = sum(batch.position.events for batch in batches)
        return concatenated(batches, Position(records, self.offsets))

    def _check_independence(self) -> None:
        """Have the job restored with one reader, if a record may need what another remembers.

        A truncate spans the partitions, and a new partition sends keys to other readers.
        """
        states = self._states
        has_grown = any(state.partition_count > self._partition_count for state in states)
        if any(state.has_seen_truncate for state in states):
            cause = "A table was truncated"
        elif has_grown and any(state.remembers_rows for state in states):
            cause = "The topic has a new partition"
        else:
            return
        if len(states) > 1:
            self._source.needs_one_reader = True
            raise ExecutorLostError(f"{cause}, so the driver will read all the partitions.")

    def _ask_all(self, request: Callable[..., _ReaderState], *arguments: Any) -> None:
        """Call each reader that has no read under way."""
        idle = [number for number in range(len(self._states)) if number not in self._pending]
        calls = [self._group.call(number, "ask_reader", request, *arguments) for number in idle]
        for number, call in zip(idle, calls, strict=True):
            self._states[number] = self._group.answer(number, call)


# The functions below run in a shard.


def _resume(reader: PartitionReader, offsets: Offsets, snapshot: Snapshot) -> _ReaderState:
    reader.resume(offsets, snapshot)
    return _state_of(reader)


def _probe(reader: PartitionReader) -> _ReaderState:
    reader.probe()
    return _state_of(reader)


def _read(
    limit: int,
    bounds: Offsets | None,
    dim: int | None,
    keeps_origins: bool,
    reader: PartitionReader,
) -> tuple[Batch, _ReaderState]:
    reader.decoder.dim = reader.decoder.dim or dim
    # An audit costs much the same for few events as for many.
    return reader.read_in_full(limit, bounds, keeps_origins), _state_of(reader)


def _state_of(reader: PartitionReader) -> _ReaderState:
    changes = reader.decoder.changes
    return _ReaderState(
        offsets=dict(reader.offsets),
        ends=dict(reader.ends),
        partition_count=reader.partition_count,
        dim=reader.decoder.dim,
        may_hold_expired=reader.may_hold_expired,
        remembers_rows=changes.has_seen_changes or bool(changes.keys.key_of),
        has_seen_truncate=changes.has_seen_truncate,
    )
