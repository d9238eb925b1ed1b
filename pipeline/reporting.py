"""Tells observers and the log what the job is doing, and keeps its totals."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace

from shortlist.core.status import Counters, Observer, StepReport
from shortlist.core.summary import Summary
from shortlist.pipeline.options import Stats

logger = logging.getLogger(__name__)

_PERIOD_SECONDS = 10.0
_LOGGED_IN_A_PERIOD = 10
_ALARMING_STREAK = 20


class Reporter:
    def __init__(self, observers: Sequence[Observer]) -> None:
        self._observers = observers
        self._bad_records = BadRecordLog()
        self._began = time.monotonic()
        self._reason: str | None = "starting"
        self._is_cut_off = False
        self._events = 0
        self._engine_seconds = 0.0
        self._counters = Counters()
        self._earlier = Counters()
        self._earlier_restarts = 0

    def stepped(self, report: StepReport) -> None:
        earlier, since = self._earlier, report.counters
        self._counters = Counters(
            earlier.oracle_calls + since.oracle_calls,
            earlier.polish_calls + since.polish_calls,
            earlier.independence_calls + since.independence_calls,
        )
        self._events = report.events
        self._engine_seconds += report.seconds
        self._bad_records.note(report)
        restarts = self._earlier_restarts + report.actor_restarts
        for observer in self._observers:
            observer.stepped(replace(report, counters=self._counters, actor_restarts=restarts))

    def restored(self, summaries: list[Summary]) -> None:
        if summaries:
            for observer in self._observers:
                observer.restored(summaries)

    def waiting(self, reason: str | None) -> None:
        if reason != self._reason:
            self._reason = reason
            for observer in self._observers:
                observer.waiting(reason)

    def connected(self, outage: str | None) -> None:
        """Logs the beginning and the end of an outage."""
        if outage and not self._is_cut_off:
            logger.warning("Waiting for Kafka, and will keep trying. %s", outage)
        elif self._is_cut_off and not outage:
            logger.info("Kafka is back.")
        self._is_cut_off = outage is not None

    def crew_replaced(self, restarts: int) -> None:
        """The new crew counts from zero."""
        self._earlier = self._counters
        self._earlier_restarts += restarts + 1

    def finished(self) -> None:
        self._bad_records.conclude()

    def stats(self) -> Stats:
        return Stats(
            events=self._events,
            rejected=self._bad_records.total,
            oracle_calls=self._counters.oracle_calls,
            polish_calls=self._counters.polish_calls,
            independence_calls=self._counters.independence_calls,
            seconds=time.monotonic() - self._began,
            engine_seconds=self._engine_seconds,
        )


class BadRecordLog:
    """Logs skipped records without flooding, and raises the alarm when no good one comes."""

    def __init__(self) -> None:
        self.total = 0
        self._streak = 0
        self._latest = ""
        self._period_ends = 0.0
        self._in_period = 0
        self._alarmed = False

    def note(self, report: StepReport) -> None:
        if time.monotonic() >= self._period_ends:
            self._end_period()
        bad = report.rejections
        for rejection in bad[: max(0, _LOGGED_IN_A_PERIOD - self._in_period)]:
            logger.warning("Skipped %s", rejection)
        self._in_period += len(bad)
        self.total += len(bad)
        self._streak = self._streak + len(bad) if len(bad) >= report.batch_events else 0
        if bad:
            self._latest = str(bad[-1])
            if self._streak >= _ALARMING_STREAK and not self._alarmed:
                self._alarm()

    def conclude(self) -> None:
        if self.total and self._streak == self.total < _ALARMING_STREAK:
            self._alarm()
        self._end_period()
        if self.total:
            logger.warning("Bad records skipped in this run: %s.", f"{self.total:,}")

    def _alarm(self) -> None:
        self._alarmed = True
        logger.error(
            "Every record is bad: none of the last %s could be used. `shortlist check` shows how "
            "the input is read, and suggests --format and --field. The latest: %s",
            f"{self._streak:,}",
            self._latest,
        )

    def _end_period(self) -> None:
        if self._in_period > _LOGGED_IN_A_PERIOD:
            logger.warning(
                "Skipped %s more bad records. --dead-letter keeps each with its reason.",
                f"{self._in_period - _LOGGED_IN_A_PERIOD:,}",
            )
        self._period_ends = time.monotonic() + _PERIOD_SECONDS
        self._in_period = 0
        self._alarmed = False
