"""What the log says of bad records."""

import logging
import time

from shortlist.core.status import StepReport

logger = logging.getLogger(__name__)

_PERIOD_SECONDS = 10.0
_LOGGED_IN_A_PERIOD = 10
_ALARMING_STREAK = 20


class BadRecordLog:
    """Logs skipped records without flooding, and raises the alarm when no good one comes."""

    def __init__(self) -> None:
        self.total = 0
        self._streak = 0
        self._latest = ""
        self._period_ends = 0.0
        self._in_period = 0
        self._alarmed = False
        self._has_seen_good = False
        self._replayed = self._replayed_bad = 0

    def note_replayed(self, report: StepReport) -> None:
        """An earlier run dealt with these records, but its settings may have been others."""
        self._replayed += report.batch_events
        self._replayed_bad += len(report.rejections)
        if report.rejections:
            self._latest = str(report.rejections[-1])

    def note(self, report: StepReport) -> None:
        self._end_replay()
        if time.monotonic() >= self._period_ends:
            self._end_period()
        bad = report.rejections
        for rejection in bad[: max(0, _LOGGED_IN_A_PERIOD - self._in_period)]:
            logger.warning("Skipped %s", rejection)
        self._in_period += len(bad)
        self.total += len(bad)
        self._has_seen_good |= report.live > 0 or report.batch_events > len(bad)
        self._streak = self._streak + len(bad) if len(bad) >= report.batch_events else 0
        if bad:
            self._latest = str(bad[-1])
            if self._streak >= _ALARMING_STREAK and not self._alarmed:
                self._alarm(self._streak)

    def conclude(self) -> None:
        self._end_replay()
        if 0 < self.total < _ALARMING_STREAK and not self._has_seen_good:
            self._alarm(self.total)
        self._end_period()
        if self.total:
            logger.warning("Bad records skipped in this run: %s.", f"{self.total:,}")

    def _end_replay(self) -> None:
        if self._replayed_bad:
            logger.warning(
                "Of the %s records that were read again, %s are bad, and get no new dead letter. "
                "The latest: %s",
                *(f"{self._replayed:,}", f"{self._replayed_bad:,}", self._latest),
            )
            if self._replayed_bad >= self._replayed:
                self._alarm(self._replayed)
        self._replayed = self._replayed_bad = 0

    def _alarm(self, count: int) -> None:
        self._alarmed = True
        logger.error(
            "Every record is bad: none of the last %s could be used. `shortlist check` shows how "
            "the input is read, and suggests --format and --field. The latest: %s",
            f"{count:,}",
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
