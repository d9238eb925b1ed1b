"""What a running job tells those who watch it."""

from dataclasses import dataclass, field
from typing import Protocol

from shortlist.core.batch import Rejection
from shortlist.core.summary import Summary


@dataclass(frozen=True)
class Rung:
    """One guess of the optimum, as the last step left it."""

    threshold: float
    value: float
    size: int
    full: bool
    winner: bool


@dataclass(frozen=True)
class Counters:
    """The engine's work since this run began."""

    oracle_calls: int = 0
    """All but those of polish."""
    polish_calls: int = 0
    independence_calls: int = 0


@dataclass(frozen=True)
class StepReport:
    """One finished step. A quiet job still finishes an empty one about every second."""

    events: int
    """Records consumed by the job, over all its runs."""
    batch_events: int
    live: int
    keys: int
    seconds: float
    """Time in the engine."""
    counters: Counters
    summaries: list[Summary] = field(default_factory=list)
    """Those that this step committed."""
    ladders: dict[str | None, list[Rung]] = field(default_factory=dict)
    """The guesses in use, for each key in `summaries`."""
    rejections: tuple[Rejection, ...] = ()
    lag: int | None = None
    """Records in the input that are still unread, if that is known."""
    checkpointed_at: float | None = None
    """When the newest checkpoint was finished, in seconds since 1970."""
    actor_restarts: int = 0


class Observer(Protocol):
    """Is called on the pipeline's thread, so it must return at once."""

    def stepped(self, report: StepReport) -> None: ...

    def restored(self, summaries: list[Summary]) -> None:
        """After a restart: the current summary of each key, which is not published again."""

    def waiting(self, reason: str | None) -> None:
        """The job is alive but not ready, for this reason. None: it is ready."""
