"""This module reads and decodes stripes for another process, ahead of its need for them."""

import queue
import threading
from collections.abc import Callable, Iterable
from contextlib import closing
from typing import NamedTuple, Protocol

import numpy as np

from shortlist.connectors.decoding.decoder import DecodedChunk, Decoder, origin_of
from shortlist.connectors.decoding.records.chunks import NumberedChunk
from shortlist.connectors.files import tables
from shortlist.connectors.files.folders import DataFile
from shortlist.connectors.files.formats import parquet
from shortlist.connectors.files.stream import ByteStream
from shortlist.connectors.files.stripes.stripe import Stripe
from shortlist.core.batch import Batch, Position, concatenated
from shortlist.core.errors import ShortlistError

_CHUNKS_AHEAD = 4


class StripeTask(NamedTuple):
    """A stripe, with what its decoder must know of the records before it."""

    file: DataFile
    stripe: Stripe
    before: int
    """The number of records in the input's earlier files."""
    is_numbered: bool
    dim: int | None


class StripeReaders(Protocol):
    """The processes that read stripes for a file source, and hand their events to the shards."""

    def read_ahead(self, tasks: Iterable[StripeTask]) -> None:
        """Begins the first few of the tasks, unless they have been begun."""

    def read(self, task: StripeTask, first: int, last: int) -> Batch:
        """Returns the events of these rows, already dealt."""

    def deal(self, batch: Batch) -> Batch:
        """Deals the events of the rows that the source has decoded itself."""


class StripeReader:
    """A stripe reader decodes each stripe on a thread, and hands its rows out in any portions."""

    def __init__(self, new_decoder: Callable[[], Decoder]) -> None:
        self._new_decoder = new_decoder
        self._open: dict[StripeTask, _OpenStripe] = {}

    def begin(self, task: StripeTask) -> None:
        if task not in self._open:
            self._open[task] = _OpenStripe(task, self._new_decoder())

    def read(self, task: StripeTask, first: int, last: int) -> Batch:
        """Returns the events of the rows `first` to `last`. Earlier rows cannot be read again."""
        self.begin(task)
        is_last = last == task.stripe.numbers[-1]
        return (self._open.pop(task) if is_last else self._open[task]).read(first, last)


class _OpenStripe:
    """A stripe that is being decoded."""

    def __init__(self, task: StripeTask, decoder: Decoder) -> None:
        self._decoded: queue.Queue[tuple[NumberedChunk, DecodedChunk] | Exception]
        self._decoded = queue.Queue(_CHUNKS_AHEAD)
        self._current: tuple[NumberedChunk, DecodedChunk] | None = None
        threading.Thread(target=self._decode, args=(task, decoder), daemon=True).start()

    def read(self, first: int, last: int) -> Batch:
        batches = []
        while first <= last:
            chunk, (table, rows, rejections) = self._chunk_with(first)
            start, stop = np.searchsorted(np.take(chunk.numbers, rows), [first, last + 1])
            bad = tuple(each for each in rejections if first <= (each.offset or 0) <= last)
            origin = origin_of(chunk, rows[start:stop])
            batches.append(Batch(table[start:stop], rejections=bad, origins=(origin,)))
            first = int(chunk.numbers[-1]) + 1
        return concatenated(batches, Position())

    def _chunk_with(self, number: int) -> tuple[NumberedChunk, DecodedChunk]:
        while self._current is None or self._current[0].numbers[-1] < number:
            if isinstance(received := self._decoded.get(), Exception):
                raise received
            self._current = received
        return self._current

    def _decode(self, task: StripeTask, decoder: Decoder) -> None:
        decoder.dim, path = task.dim, task.file.path
        try:
            with closing(ByteStream(path, decoder.limits)) as stream:
                for rows in filter(len, parquet.read_stripe(stream, task.stripe)):
                    chunk = tables.with_columns(rows, dict(task.file.partition))
                    before = task.before + int(chunk.numbers[0]) - 1
                    self._decoded.put((chunk, decoder.decode_rows(chunk, before, task.is_numbered)))
        except Exception as error:
            self._decoded.put(error)
        else:
            # This is raised only if someone asks for further rows. Raised here, its traceback would
            # make a cycle that keeps the last rows in memory.
            self._decoded.put(ShortlistError(f"{path} has changed while it was being read."))
