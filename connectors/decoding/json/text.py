"""These functions parse one JSON text, within the limits on size and nesting, and write one."""

import json
import re
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from typing import Any

import msgspec
import numpy as np

from shortlist.connectors.decoding.limits import Limits
from shortlist.core.errors import BadRecordError

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1
_NEITHER_OPENER_NOR_BREAK = bytes(range(256)).translate(None, b"[{\n")
_UNPARSED_VALUES = msgspec.json.Decoder(dict[str, msgspec.Raw])


def parse_json(text: bytes, limits: Limits) -> Any:
    check_size(len(text), limits)
    check_nesting(text, limits)
    try:
        return msgspec.json.decode(text)
    except (msgspec.DecodeError, UnicodeError):
        pass
    # The standard library also reads NaN and Infinity, and lets text through that is not UTF-8.
    # Such a value makes a bad record only if a role reads it.
    try:
        return json.loads(text.decode("utf-8-sig", "surrogateescape"))
    except json.JSONDecodeError as error:
        cause = error.msg.removesuffix(" at")
        raise BadRecordError(
            f"it is not valid JSON: {cause} at character {error.pos + 1}"
        ) from None
    except ValueError:
        raise BadRecordError("it holds a number with thousands of digits") from None


def unparsed_fields(text: bytes) -> dict[str, msgspec.Raw] | None:
    """Returns an object's values as written, so that no digit is lost. None if not strict JSON."""
    try:
        return _UNPARSED_VALUES.decode(text)
    except (msgspec.DecodeError, UnicodeError):
        return None


def check_size(size: int, limits: Limits) -> None:
    if size > limits.record_bytes:
        raise BadRecordError(f"its size in bytes is {limits.exceeded('record_bytes')}")


def check_nesting(text: bytes, limits: Limits, depth: int = 0) -> None:
    """Raises BadRecordError if `text`, which is `depth` deep in its record, nests too deeply."""
    max_depth = limits.nesting - depth
    if len(text) <= max_depth or text.count(b"[") + text.count(b"{") <= max_depth:
        return
    changes = _DEPTH_CHANGE[np.frombuffer(_STRING.sub(b"", text), np.uint8)]
    if changes[changes != 0].cumsum(dtype=np.int32).max(initial=0) > max_depth:
        raise BadRecordError(f"its nesting is {limits.exceeded('nesting')}")


def most_brackets(lines: bytes) -> int:
    """Returns the most opening brackets in any one line, which no line's nesting exceeds."""
    return max(map(len, lines.translate(None, _NEITHER_OPENER_NOR_BREAK).split(b"\n")))


def _plain(value: object) -> object:
    """Converts a NumPy or pandas value to one that JSON can hold."""
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return timedelta(value.days, value.seconds, value.microseconds)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, str):
        return "".join(value)
    raise TypeError(f"JSON has no {type(value).__name__}")


_ENCODER = msgspec.json.Encoder(enc_hook=_plain, decimal_format="number")


def to_json(value: object) -> bytes:
    """Returns `value` as JSON on one line."""
    text = _encoded(_ENCODER.encode, value)
    # Only an unparsed value can bring a line break, and only between its tokens.
    return msgspec.json.format(text, indent=-1) if b"\n" in text or b"\r" in text else text


def to_json_lines(values: list[Any]) -> bytes:
    """Returns a line of JSON for each value. None of them may hold unparsed JSON."""
    return _encoded(_ENCODER.encode_lines, values)


def _encoded(encode: Callable[[Any], bytes], value: object) -> bytes:
    try:
        return encode(value)
    except (TypeError, ValueError, OverflowError, RecursionError) as error:
        raise BadRecordError(f"it cannot be written as JSON: {error}") from None
