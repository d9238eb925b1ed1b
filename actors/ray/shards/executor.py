"""This module runs the steps of a job with several shards on Ray."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any, Literal

from shortlist.actors.coordinator import Coordinator
from shortlist.actors.messages import CommitOutcome, JobSetup, ResumePoint
from shortlist.actors.ray import nodes
from shortlist.actors.ray.executor import RayExecutor
from shortlist.actors.ray.shards.group import ShardGroup
from shortlist.actors.ray.shards.partitions import SharedPartitions
from shortlist.actors.ray.shards.stripes import SharedStripes
from shortlist.connectors.files.source import FileSource
from shortlist.connectors.kafka.source.topic import KafkaSource
from shortlist.connectors.source import Source
from shortlist.core.batch import Batch
from shortlist.core.status import ShardStatus, StepReport
from shortlist.core.summary import Summary

logger = logging.getLogger(__name__)


def shard_count(shards: int | Literal["auto"]) -> int:
    """Return the number of shards, which for `auto` is that of the workers' CPUs."""
    return max(1, int(sum(nodes.usable().values()))) if shards == "auto" else shards


class ShardedExecutor(RayExecutor):
    """An `Executor` whose shard actors hold the items and read the input.

    It has no guess actors: among a few thousand candidates a guess costs less than a call to one.
    No process has a copy of a lost shard's items, so that is mended as a lost coordinator is.
    """

    # The shards decode one step while they run another. A third would only wait in memory.
    depth = 2

    def __init__(self, setup: JobSetup, shards: int, batch_size: int, wake: Callable[[], None]):
        super().__init__(setup, 0, wake)
        self._group = ShardGroup(setup.dealer(shards), batch_size)
        self._partitions: SharedPartitions | None = None

    def share_reading(self, source: Source) -> None:
        self._group.start()
        if isinstance(source, KafkaSource):
            if not source.needs_one_reader:
                self._partitions = SharedPartitions(self._group, source)
            source.read_through(self._partitions)
        elif isinstance(source, FileSource):
            source.read_through(SharedStripes.open(self._group, source))

    def open(self, reopen: bool, piped: Sequence[Summary]) -> ResumePoint:
        restored = self._open_coordinator(reopen, piped, self._group.remote())
        used = len({actor.node for actor in self._group.actors})
        logger.info("Running on Ray. Shards: %d. Nodes: %d.", self._group.count, used)
        return restored

    def prepare(self, batch: Batch) -> Batch:
        return self._group.deal(batch)

    def collect(self, timeout: float) -> CommitOutcome | None:
        outcome = super().collect(timeout)
        return outcome and self._with_health(outcome)

    def ask(self, request: Callable[[Coordinator], Any]) -> Any:
        answer = super().ask(request)
        return self._with_health(answer) if isinstance(answer, CommitOutcome) else answer

    def balance(self) -> bool:
        return self._group.should_move()

    def close(self) -> None:
        self._group.close()  # First, since the coordinator may be waiting for a frozen shard.
        super().close()

    def _check_heartbeats(self) -> None:
        super()._check_heartbeats()
        self._group.check()

    def _with_health(self, outcome: CommitOutcome) -> CommitOutcome:
        """Add to the reports what only the driver knows of each shard."""
        lags = self._partitions.lags if self._partitions else []

        def completed(report: StepReport) -> StepReport:
            known = zip_longest(report.shards, self._group.actors, lags)
            shards = [ShardStatus(status.live, actor.answer, lag) for status, actor, lag in known]
            return replace(report, shards=tuple(shards))

        steps = [replace(step, report=completed(step.report)) for step in outcome.committed]
        return replace(outcome, committed=steps)
