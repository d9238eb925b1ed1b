"""This module makes a file, a folder or a pipe the source of a pipeline."""

import bisect
import logging
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from shortlist.connectors.decoding.decoder import Decoder
from shortlist.connectors.decoding.settings import DecodingSettings
from shortlist.connectors.files.batcher import PipeBatcher, RecordBatcher
from shortlist.connectors.files.cursor import FileCursor
from shortlist.connectors.files.folders import DataFile, data_files
from shortlist.connectors.files.follow import rotated_copies
from shortlist.connectors.files.input import FileChunk, FileInput
from shortlist.connectors.files.progress import ProgressBar
from shortlist.connectors.files.stripes.reader import StripeReader, StripeReaders, StripeTask
from shortlist.connectors.files.stripes.stripe import Stripe, UnreadRows
from shortlist.core.batch import Batch, Origin, Position, RequiredFields, concatenated
from shortlist.core.errors import ShortlistError
from shortlist.core.snapshot import Snapshot

log = logging.getLogger(__name__)

_SKIPPED_AT_ONCE = 100_000


class FileSource:
    """A file source gives the pipeline batches of events from a file, a folder or a pipe.

    Files give full batches, and can be resumed. A pipe, or a file with `follow`, gives whatever has
    arrived. `has_state` says that a later run will go on, so a half-written last line can wait.
    """

    def __init__(
        self,
        path: str,
        settings: DecodingSettings,
        required_fields: RequiredFields,
        follow: bool = False,
        has_state: bool = False,
    ) -> None:
        self._path, self._settings = path, settings
        self._files = data_files(path, settings.format)
        self.resumable = path != "-" and os.path.isfile(self._files[0].path)
        self._follow = follow and self.resumable  # A pipe is read as it arrives in any case.
        self._leaves_half_line = has_state and self.resumable and not follow
        self._decoder = Decoder(settings, required_fields)
        self._stripe_readers: StripeReaders | None = None
        self._piped = 0
        self._resumed: Position | None = None
        """The position that was resumed from, until the last record before it has come again."""
        self._open(self._files, self._follow)

    @property
    def first_path(self) -> str | None:
        """The first of its files, if other processes could read that too."""
        return self._files[0].path if self.resumable and not self._follow else None

    def stripe_reader_maker(self) -> Callable[[], StripeReader]:
        """Returns a function that makes a reader for these files' stripes, in any process."""
        return partial(StripeReader, self._decoder.maker())

    def read_through(self, readers: StripeReaders | None) -> None:
        """Leaves the stripes of Parquet files to these readers, from the next `resume` on."""
        if self._stripe_readers:
            self._resumed = None  # The open input may have left a stripe to the earlier ones.
        self._stripe_readers = readers

    def resume(self, position: Position, snapshot: Snapshot) -> None:
        """Skips the records before `position`, and checks that they have not changed.

        A pipe cannot be read again, so it skips nothing, and only counts on from `position`.
        """
        self._decoder.resume(snapshot)
        self._piped = position.events
        is_there = position == self._resumed or not (position.events or self._is_begun)
        if not self.resumable or is_there:
            return
        choices = [self._files]
        if self._follow and position.events:
            copies = list(map(DataFile, rotated_copies(self._path)))
            choices += [copies[start:] + self._files for start in reversed(range(len(copies)))]
        files = next((each for each in choices if self._continues(each, position)), None)
        if files is None:
            cause = "It was rotated, cut or rewritten. " * self._follow
            earlier = (
                "file" if self._input.is_one_file or self._follow else "files, in their order,"
            )
            raise ShortlistError(
                f"{self._path} no longer starts with the {position.events:,} records that the "
                f"checkpoint covers. {cause}Put the earlier {earlier} back, or give a new --state "
                "and --output."
            )
        if files is not self._files:
            log.warning("%s was rotated. Reading the rest of %s first.", self._path, files[0].path)
        if self._follow:
            self._skip_to_last(files, position, follow=True)
        self._resumed = position if position.events else None

    def next_batch(self, limit: int, until: Position | None = None) -> Batch | None:
        if self._resumed and not self._pass_last_record(self._resumed):
            return concatenated([], self._resumed)
        chunks = self._take(min(limit, until.events - self._position().events) if until else limit)
        if not chunks and self._batcher.has_ended:
            self._progress.close()
            return None
        batches = [self._decode(chunk) for chunk in chunks]
        if self._stripe_readers:
            batches = list(map(self._stripe_readers.deal, batches))
        return concatenated(batches, self._position())

    def lag(self) -> int | None:
        return 0 if self._batcher.has_ended else None

    def close(self) -> None:
        self._progress.close()
        self._input.close()

    def _decode(self, chunk: FileChunk) -> Batch:
        """Decodes a chunk or has it decoded, and moves past it."""
        before, is_numbered = self._position().events, self._input.is_numbered
        records, readers = chunk.records, self._stripe_readers
        before_file = self._cursor.records_before_file(chunk)

        def task(stripe: Stripe) -> StripeTask:
            return StripeTask(chunk.file, stripe, before_file, is_numbered, self._decoder.dim)

        if readers and isinstance(records, UnreadRows):
            batch = readers.read(task(records.stripe), records.numbers[0], records.numbers[-1])
        else:
            table, bad = self._decoder.decode_file(records, before, is_numbered)
            batch = Batch(table, rejections=bad, origins=self._decoder.take_origins())
        if readers and not self._needs_order():  # First, since entering a file hashes all of it.
            readers.read_ahead(map(task, chunk.stream.stripes_ahead))
        self._advance(chunk)
        return _in_partition(batch, before_file) if before_file else batch

    def _leaves_stripes(self) -> bool:
        """Returns whether there are readers, and a row needs nothing of those before it."""
        return bool(self._stripe_readers and self._cursor.events) and not self._needs_order()

    def _needs_order(self) -> bool:
        return self._decoder.lacks_dim or self._decoder.has_seen_changes

    def _open(self, files: list[DataFile], follow: bool, resumed: Position | None = None) -> None:
        self._input = FileInput(
            self._path, files, self._settings, self._decoder.layout, follow, self._leaves_stripes
        )
        is_pipe = self._input.size is None
        self._batcher = (PipeBatcher if is_pipe else RecordBatcher)(iter(self._input))
        self._progress = ProgressBar(self._input)
        self._cursor = FileCursor(self._follow, resumed)
        self._is_begun = resumed is not None

    def _continues(self, files: list[DataFile], position: Position) -> bool:
        """Returns whether the files lead to `position`, and stops before its last record."""
        self._skip_to_last(files[:1] if self._follow else files, position, follow=False)
        if not position.events:
            return True
        if not (last := self._batcher.take(1)):
            return False
        self._batcher.put_back()
        return self._leads_to(last[0], position) or self._cursor.saw_in_part(
            last[0], self._decoder.layout.id, position
        )

    def _skip_to_last(self, files: list[DataFile], position: Position, follow: bool) -> None:
        self.close()
        self._open(files, follow, position)
        while (left := position.events - 1 - self._cursor.events) > 0:
            for chunk in self._batcher.take(min(left, _SKIPPED_AT_ONCE)):
                self._advance(chunk)
            if self._batcher.has_ended:
                return

    def _pass_last_record(self, resumed: Position) -> bool:
        """Skips the record before `resumed`, unless it has been finished since it was read.

        Returns False if a followed file has not yet got that record's line end.
        """
        for last in self._batcher.take(1):
            self._resumed = None
            if self._leads_to(last, resumed):
                self._advance(last)
            else:
                self._batcher.put_back()
                log.info("The last line that was read of %s has grown. Reading it.", last.file.path)
        return self._resumed is None

    def _leads_to(self, last: FileChunk, position: Position) -> bool:
        return position.fingerprint in ("", self._cursor.after(last).position.fingerprint)

    def _take(self, count: int) -> list[FileChunk]:
        """Returns the next records, without a half-written one that the next run can read whole."""
        self._is_begun = True
        chunks = self._batcher.take(count)
        if not (self._leaves_half_line and chunks and chunks[-1].file == self._files[-1]):
            return chunks
        last, line = chunks[-1], chunks[-1].stream.half_written_from
        if line is None or last.records.numbers[-1] < line:
            return chunks
        log.warning(
            "%s, line %d has no line end, and seems half written, so it is left for the next run. "
            "If it is whole, add the line end.",
            last.file.path,
            line,
        )
        self._batcher.has_ended = True
        whole = [
            bisect.bisect_left(each.records.numbers, line) if each.file == last.file else len(each)
            for each in chunks
        ]
        return [each.part(0, size) for each, size in zip(chunks, whole, strict=True) if size]

    def _advance(self, chunk: FileChunk) -> None:
        if self.resumable:
            self._cursor.advance(chunk)
        else:
            self._piped += len(chunk)
        self._progress.update(self._position().events)

    def _position(self) -> Position:
        return self._cursor.position if self.resumable else Position(self._piped)


def _in_partition(batch: Batch, partition: int) -> Batch:
    """Gives a later file's bad records a partition, since its lines are counted from 1 again.

    Otherwise the sink would take them for those whose dead letters it has already written.
    """

    def moved(origin: Origin) -> Origin:
        return Origin(
            origin.events,
            lambda event, reason: replace(origin.rejection(event, reason), partition=partition),
        )

    rejections = tuple(replace(bad, partition=partition) for bad in batch.rejections)
    return replace(batch, rejections=rejections, origins=tuple(map(moved, batch.origins)))
