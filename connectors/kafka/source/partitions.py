"""This module fetches and decodes the records of some partitions of a topic."""

from collections.abc import Callable, Set
from dataclasses import replace
from functools import partial
from typing import Protocol

import pyarrow as pa

from shortlist.connectors.decoding.decoder import Decoder
from shortlist.connectors.errors import UnavailableError
from shortlist.connectors.kafka.client.address import Address
from shortlist.connectors.kafka.client.cluster import Offsets
from shortlist.connectors.kafka.client.settings import ClientSettings
from shortlist.connectors.kafka.patches.records import unpack
from shortlist.connectors.kafka.source.backlog import Backlog
from shortlist.connectors.kafka.source.reader import (
    ALL_PARTITIONS,
    PartitionShare,
    TopicReader,
    topic_replaced_error,
)
from shortlist.core.batch import Batch, Position, concatenated
from shortlist.core.snapshot import Snapshot

_SHARED_READING = {"max_partition_fetch_bytes": 2**20}
"""A shard's batch may span many fetches, so larger ones would only take more memory."""


class Partitions(Protocol):
    """The partitions of a topic, as one process or several read them.

    `probe` and `read` raise UnavailableError during an outage, and lose nothing by it.
    """

    @property
    def offsets(self) -> Offsets:
        """The next offset to hand out in each partition."""

    @property
    def ends(self) -> Offsets:
        """Where each partition ended, a second ago or so."""

    @property
    def outage(self) -> str | None:
        """Why some of the readers cannot reach Kafka, while a `read` of the others succeeds."""

    @property
    def may_hold_expired(self) -> bool: ...

    def forget_expired(self, live: Set[str]) -> None: ...

    def resume(self, offsets: Offsets, snapshot: Snapshot) -> None:
        """Go on from these offsets, or with none, from the start of the topic."""

    def probe(self) -> None:
        """Bring `ends` up to date."""

    def read(self, limit: int, bounds: Offsets | None) -> Batch:
        """Return the next records before `bounds`. The position counts only this batch's."""


class PartitionReader:
    """A reader of `Partitions` in this process, which has a share of them or all."""

    outage = None

    def __init__(
        self,
        address: Address,
        settings: ClientSettings,
        decoder: Decoder,
        share: PartitionShare = ALL_PARTITIONS,
    ) -> None:
        self._address, self._settings, self.decoder = address, settings, decoder
        unpack_limited = partial(unpack, limit=decoder.limits.block_bytes)
        self._reader = TopicReader(address, settings, unpack_limited, share)
        self._backlog = Backlog(self._reader.offsets)
        self.topic = self._reader.topic

    def opener(self, share: PartitionShare) -> Callable[[], "PartitionReader"]:
        """Return a function that opens a reader for a share of this topic, in any process."""
        return partial(
            _open, self._address, self._settings, self.decoder.maker(), share, self.topic.id
        )

    @property
    def offsets(self) -> Offsets:
        return self._backlog.offsets

    @property
    def ends(self) -> Offsets:
        return self._reader.ends

    @property
    def partition_count(self) -> int:
        """The number of partitions in the whole topic."""
        return self._reader.partition_count

    @property
    def may_hold_expired(self) -> bool:
        return self.decoder.changes.may_hold_expired

    def forget_expired(self, live: Set[str]) -> None:
        self.decoder.changes.forget_expired(live)

    def resume(self, offsets: Offsets, snapshot: Snapshot) -> None:
        self.decoder.resume(snapshot)
        self._reader.seek(offsets or self._reader.starts)
        self._backlog = Backlog(self._reader.offsets)

    def probe(self) -> None:
        self._reader.probe()
        self._backlog.offsets = self._reader.offsets | self._backlog.offsets

    def read(self, limit: int, bounds: Offsets | None) -> Batch:
        self._fill_backlog(bounds)
        records, offsets = self._backlog.peek(limit, bounds)
        batch = Batch(pa.table({}), position := Position(len(records), offsets))
        if records:
            table, rejections = self.decoder.decode_kafka(self.topic.name, records)
            batch = Batch(table, position, rejections, origins=self.decoder.take_origins())
        self._backlog.advance(offsets)
        return batch

    def read_in_full(self, limit: int, bounds: Offsets | None, keeps_origins: bool) -> Batch:
        """Read as `read` does, and go on until there are `limit` records or none is waiting.

        Each fetch is decoded before the next. Without `keeps_origins`, its bytes are then let go.
        """
        batches: list[Batch] = []
        count, waiting_before = 0, self.ends if bounds is None else bounds
        while not batches or (count < limit and self._before(waiting_before)):
            try:
                batch = self.read(limit - count, bounds)
            except UnavailableError:
                if not batches:
                    raise
                break  # What is decoded must be returned. The next read meets the outage.
            batches.append(batch if keeps_origins else replace(batch, origins=()))
            count += batch.position.events
            if not batch.position.events:
                break
        return concatenated(batches, Position(count, batches[-1].position.offsets))

    def close(self) -> None:
        self._reader.close()

    def _fill_backlog(self, bounds: Offsets | None) -> None:
        """Fetch, but only once the backlog is used up: a fetch of idle partitions would wait."""
        self._backlog.offsets = self._reader.offsets | self._backlog.offsets
        wanted = self._before(bounds)
        if wanted and not any(partition in self._backlog for partition in wanted):
            for chunk in self._reader.fetch(wanted):
                self._backlog.add(chunk)

    def _before(self, bounds: Offsets | None) -> set[int]:
        """Return the partitions that have not been handed out up to `bounds`."""
        return {p for p, at in self.offsets.items() if bounds is None or at < bounds.get(p, 0)}


def _open(
    address: Address,
    settings: ClientSettings,
    new_decoder: Callable[[], Decoder],
    share: PartitionShare,
    topic_id: str,
) -> PartitionReader:
    settings = ClientSettings(_SHARED_READING | settings.values)
    reader = PartitionReader(address, settings, new_decoder(), share)
    if reader.topic.id != topic_id:
        raise topic_replaced_error(address.topic)
    return reader
