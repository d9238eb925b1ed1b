"""Whether the job is alive, and whether it is ready."""

from typing import Literal

import msgspec

_STARTING = "starting"


class Health(msgspec.Struct, frozen=True):
    state: Literal["ready", "waiting", "stuck"]
    reason: str | None = None

    @property
    def is_alive(self) -> bool:
        return self.state != "stuck"

    @property
    def is_ready(self) -> bool:
        return self.state == "ready"


class Pulse:
    """A job is stuck when it neither finishes steps nor says what it is waiting for.

    One that waits for a broker or replays is alive, however long: a restart would not help it.
    """

    def __init__(self, stuck_after: float, now: float) -> None:
        self._stuck_after = stuck_after
        self._last_beat = now
        self._reason: str | None = _STARTING

    def beat(self, now: float) -> None:
        self._last_beat = now
        if self._reason is _STARTING:
            self._reason = None

    def wait(self, reason: str | None, now: float) -> None:
        self._last_beat = now
        self._reason = reason

    def health(self, now: float) -> Health:
        if self._reason is not None:
            return Health("waiting", self._reason)
        silence = now - self._last_beat
        if silence > self._stuck_after:
            return Health("stuck", f"no step has finished for {silence:.0f} s")
        return Health("ready")
