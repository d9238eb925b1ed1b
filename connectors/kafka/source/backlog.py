"""This module buffers records that have been fetched, until they are put in a batch."""

from bisect import bisect_left
from operator import attrgetter

from shortlist.connectors.kafka.client.cluster import Offsets
from shortlist.connectors.kafka.patches.fetched import FetchedChunk
from shortlist.connectors.kafka.patches.records import FetchedRecord


class Backlog:
    """A buffer of the fetched records of each partition.

    `offsets` says how far its records have been handed out.
    """

    def __init__(self, offsets: Offsets) -> None:
        self.offsets = dict(offsets)
        self._chunks: dict[int, FetchedChunk] = {}

    def __contains__(self, partition: int) -> bool:
        return partition in self._chunks

    def add(self, chunk: FetchedChunk) -> None:
        """Take in a chunk of a partition that has none waiting."""
        self._chunks[chunk.partition] = chunk

    def peek(self, limit: int, bounds: Offsets | None) -> tuple[list[FetchedRecord], Offsets]:
        """Return up to `limit` records before `bounds`, and the offsets that follow them.

        Partitions get equal shares, so that none runs far ahead of the rest in event time.
        """
        records: list[FetchedRecord] = []
        offsets = dict(self.offsets)
        chunks = sorted(self._chunks.values(), key=lambda chunk: len(chunk.records))
        for served, chunk in enumerate(chunks):
            stop = chunk.next_offset
            if bounds is not None:
                stop = min(stop, bounds.get(chunk.partition, 0))
            quota = -((len(records) - limit) // (len(chunks) - served))
            count = min(quota, _count_before(chunk, stop))
            records += chunk.records[:count]
            if count < len(chunk.records):
                stop = min(stop, chunk.records[count].offset)
            offsets[chunk.partition] = max(stop, offsets[chunk.partition])
        return records, offsets

    def advance(self, offsets: Offsets) -> None:
        """Drop the records before `offsets`."""
        self.offsets = dict(offsets)
        for partition, chunk in list(self._chunks.items()):
            del chunk.records[: _count_before(chunk, offsets[partition])]
            if offsets[partition] >= chunk.next_offset:
                del self._chunks[partition]


def _count_before(chunk: FetchedChunk, offset: int) -> int:
    return bisect_left(chunk.records, offset, key=attrgetter("offset"))
