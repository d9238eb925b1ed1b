"""This module writes to pipes, which only the driver can reach and nobody can read back."""

import contextlib
import errno
import os
import select
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any, BinaryIO

from shortlist.connectors.errors import write_failure
from shortlist.connectors.sink.lines import letter_lines, summary_line
from shortlist.connectors.sink.targets import STANDARD, Pipe, Targets
from shortlist.core.batch import Rejection
from shortlist.core.errors import ShortlistError
from shortlist.core.summary import Summary

_POLL_SECONDS = 0.1
_STALL_SECONDS = 3


class Pipes:
    """A writer for those of a job's outputs that are pipes. `Sink` writes files and topics.

    It raises BrokenPipeError once the reader has gone, which is how `| head` ends a job. It waits
    for a reader that does not read, but only for a few seconds once the job `is_stopping`.
    """

    def __init__(self, targets: Targets, is_stopping: Callable[[], bool] = lambda: False) -> None:
        self._is_stopping = is_stopping
        self._targets = targets
        self._stdout = sys.stdout
        self._opened: dict[Pipe, BinaryIO] = {}

    def publish(self, summaries: Sequence[Summary]) -> None:
        if isinstance(self._targets.output, Pipe):
            for summary in summaries:
                self.write(self._targets.output, summary_line(summary))

    def reject(self, rejections: Sequence[Rejection]) -> None:
        if rejections and isinstance(self._targets.dead_letter, Pipe):
            self.write(self._targets.dead_letter, letter_lines(rejections))

    def close(self) -> None:
        for stream in self._opened.values():
            with contextlib.suppress(OSError):  # The write that failed has raised already.
                stream.close()

    def write(self, pipe: Pipe, data: bytes) -> None:
        try:
            if pipe.path == STANDARD and not hasattr(self._stdout, "buffer"):  # as in a notebook
                print(data.decode(), end="", file=self._stdout, flush=True)
                return
            stream = self._stream(pipe)
            for start in range(0, len(data), select.PIPE_BUF):  # So much never blocks.
                self._await(pipe, lambda: has_room(stream, _POLL_SECONDS))
                stream.write(data[start : start + select.PIPE_BUF])
                stream.flush()
        except BrokenPipeError:
            raise
        except OSError as error:
            raise write_failure(pipe, error) from None

    def _stream(self, pipe: Pipe) -> BinaryIO:
        if pipe.path == STANDARD:
            self._stdout.flush()  # What the program has printed comes first.
            return self._stdout.buffer
        if pipe not in self._opened:
            self._await(pipe, lambda: self._open(pipe))
        return self._opened[pipe]

    def _open(self, pipe: Pipe) -> bool:
        """Open the pipe, or return False if it is a named pipe that has no reader yet."""
        try:
            descriptor = os.open(pipe.path, os.O_WRONLY | os.O_APPEND | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO or not Path(pipe.path).is_fifo():
                raise
            time.sleep(_POLL_SECONDS)
            return False
        os.set_blocking(descriptor, True)
        self._opened[pipe] = os.fdopen(descriptor, "ab")
        return True

    def _await(self, pipe: Pipe, is_ready: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not is_ready():
            if self._is_stopping() and time.monotonic() - began > _STALL_SECONDS:
                raise ShortlistError(
                    f"Stopped in the middle of a write, since nothing reads {pipe}. "
                    "A restart goes on from the last checkpoint."
                )


def has_room(stream: IO[Any], timeout: float) -> bool:
    """Return whether a short write would return at once. One to memory always does."""
    try:
        return bool(select.select([], [stream], [], timeout)[1])
    except (OSError, ValueError, TypeError):
        return True
