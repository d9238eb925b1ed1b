"""What the pipeline asks of an input."""

from typing import Protocol

from shortlist.core.batch import Batch, Position
from shortlist.core.snapshot import Snapshot


class Source(Protocol):
    def resume(self, position: Position, snapshot: Snapshot) -> None:
        """Read on from `position`, where the engine held `snapshot`. May be called again later.

        Raises ShortlistError if the input no longer continues from there.
        """

    def next_batch(self, limit: int, until: Position | None = None) -> Batch | None:
        """At most `limit` records, and none past `until`. None once finite input has ended.

        A quiet input gives an empty batch within about a second.
        """

    def lag(self) -> int | None:
        """Records not yet read, if that is known. Does not block."""

    def close(self) -> None: ...
