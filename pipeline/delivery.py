"""The driver's end of the output: pipes, which no actor can write to, and the observers."""

from dataclasses import replace

from shortlist.actors.steps import Outcome, Phase
from shortlist.connectors.sink import Pipes, Targets
from shortlist.core.batch import Position
from shortlist.core.summary import Summary
from shortlist.pipeline.reader import Read
from shortlist.pipeline.reporting import Reporter


class Delivery:
    def __init__(self, targets: Targets, reporter: Reporter) -> None:
        self.reporter = reporter
        self._pipes = Pipes(targets)
        self._is_piped = targets.output_is_pipe
        self._lag: int | None = None
        self.steps = 0
        """How many have been committed. A replay is no progress."""
        # A pipe cannot be read back, so a restored coordinator learns from these what it holds.
        self.piped: dict[str | None, Summary] = {}
        self.piped_to: Position | None = None

    def before_step(self, read: Read) -> None:
        self._lag = read.lag
        self._pipes.reject(read.step.batch.rejections)

    def after_commit(self, outcome: Outcome, actor_restarts: int) -> None:
        for step in outcome.committed:
            report = step.report
            self._pipes.publish(report.summaries)
            if self._is_piped and step.publishes:
                self.piped.update((summary.key, summary) for summary in report.summaries)
                self.piped_to = step.position
            self.steps += step.phase is not Phase.REPLAY
            self.reporter.stepped(
                replace(
                    report,
                    lag=self._lag,
                    checkpointed_at=outcome.checkpointed_at,
                    actor_restarts=actor_restarts,
                )
            )

    def close(self) -> None:
        self._pipes.close()
