"""This module calls the shard actors, and turns their failures into the job's errors."""

import pickle
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import pyarrow as pa
import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from shortlist.actors.messages import ExecutorLostError
from shortlist.actors.ray.replies import Reply
from shortlist.core.errors import ShortlistError

T = TypeVar("T")

_SAME_MESSAGE_SECONDS = 60


def send_tables_whole() -> None:
    """Have Ray send this process's tables in Arrow's own format, each as one buffer.

    Ray's way takes each column apart in Python, which costs more than decoding the events did.
    """
    ray.util.register_serializer(pa.Table, serializer=_as_buffer, deserializer=_from_buffer)


def _as_buffer(table: pa.Table) -> pa.Buffer:
    _write(table, counter := pa.MockOutputStream())  # A buffer that grows is copied several times.
    _write(table, pa.FixedSizeBufferWriter(buffer := pa.allocate_buffer(counter.size())))
    return buffer


def _write(table: pa.Table, sink: pa.NativeFile) -> None:
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)


def _from_buffer(buffer: pa.Buffer) -> pa.Table:
    return pa.ipc.open_stream(buffer).read_all()


class RemoteShards:
    """The `Shards` of a job on Ray, as the coordinator calls them."""

    def __init__(self, handles: Sequence[Any]) -> None:
        self._handles, self.count = handles, len(handles)
        self._logged: dict[str, tuple[int, float]] = {}
        """For each recent message, which shard logged it, and when."""

    def ask(self, request: Callable[..., T], each: Sequence[Sequence[Any]] = ()) -> list[T]:
        packed, each = pickle.dumps(request, protocol=5), each or [()] * self.count
        calls = zip(self._handles, each, strict=True)
        return self._answers([handle.ask.remote(packed, *own) for handle, own in calls])

    def ask_aside(self, request: Callable[[Any], T]) -> list[T]:
        packed = pickle.dumps(request)
        return self._answers([handle.ask_aside.remote(packed) for handle in self._handles])

    def answer(self, number: int, reply: Callable[[], Reply]) -> Any:
        """Return the value of a shard's reply. What another shard has just logged is left out."""
        try:
            received = reply()
        except (RayError, MemoryError) as error:
            raise failure_of(number, error) from None
        logs = [record for record in received.logs if self._is_news(number, record.getMessage())]
        return replace(received, logs=logs).unwrap()

    def _answers(self, calls: list[Any]) -> list[Any]:
        ray.wait(calls, num_returns=len(calls))  # Even after an error, none may still be at work.
        get: Callable[[Any], Any] = ray.get
        return [self.answer(number, partial(get, call)) for number, call in enumerate(calls)]

    def _is_news(self, number: int, message: str) -> bool:
        now = time.monotonic()
        recent = list(self._logged.items())
        self._logged = {text: by for text, by in recent if now - by[1] < _SAME_MESSAGE_SECONDS}
        return self._logged.setdefault(message, (number, now))[0] == number


def failure_of(number: int, error: BaseException) -> BaseException:
    """Return the error to raise for a call to a shard that has failed."""
    cause = error.cause if isinstance(error, RayTaskError) else error
    if isinstance(cause, MemoryError | OutOfMemoryError) or "low on memory" in str(cause):
        return ShortlistError(
            f"Shard {number} ran out of memory. Add shards with --shards, and nodes for them to "
            "run on, and start the job again. It goes on from its last checkpoint."
        )
    if isinstance(cause, RayError | TimeoutError):
        return ExecutorLostError(f"Lost shard {number}.")
    return cause
