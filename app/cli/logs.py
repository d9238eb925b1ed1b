"""Logs on standard error: short lines for people, or JSON Lines for a collector."""

import json
import logging
import os
import sys
from datetime import UTC, datetime
from typing import Literal

from shortlist.escaping import printable

_DIM, _YELLOW, _RED = "2", "33", "31"


def configure(log_format: Literal["text", "json"] = "text", level: str = "info") -> None:
    """Send all logs to standard error. Calling it again replaces the earlier choice."""
    handler = _StandardError()
    handler.setFormatter(_JsonLines() if log_format == "json" else _Lines(_wants_colour()))
    root = logging.getLogger()
    root.handlers = [other for other in root.handlers if not isinstance(other, _StandardError)]
    root.addHandler(handler)
    root.setLevel(logging.WARNING)
    logging.captureWarnings(True)
    logging.getLogger("shortlist").setLevel(level.upper())
    # Kafka's client logs passwords at DEBUG, and an error for each retry of what we report once.
    logging.getLogger("kafka").setLevel(logging.INFO if level == "debug" else logging.CRITICAL)


def _wants_colour() -> bool:
    is_capable = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return is_capable and not os.environ.get("NO_COLOR")


class _StandardError(logging.Handler):
    """Looks up `sys.stderr` each time: a live display replaces it, to keep logs above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            print(self.format(record) + "\n", end="", file=sys.stderr, flush=True)
        except Exception:
            self.handleError(record)


class _Lines(logging.Formatter):
    """One line for each record, so that no message can pass for a second one."""

    def __init__(self, colour: bool) -> None:
        super().__init__()
        self._colour = colour

    def format(self, record: logging.LogRecord) -> str:
        words = [self._paint(self.formatTime(record, "%H:%M:%S"), _DIM)]
        if record.levelno != logging.INFO:
            colour = {logging.DEBUG: _DIM, logging.WARNING: _YELLOW}.get(record.levelno, _RED)
            words.append(self._paint(f"{record.levelname.lower()}:", colour))
        words.append(printable(record.getMessage()))
        trace = self.formatException(record.exc_info).split("\n") if record.exc_info else []
        return "\n    ".join([" ".join(words), *map(printable, trace)])

    def _paint(self, text: str, colour: str) -> str:
        return f"\x1b[{colour}m{text}\x1b[0m" if self._colour else text


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)
