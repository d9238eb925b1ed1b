"""This module encodes summaries and dead letters as JSON Lines."""

import base64
from collections.abc import Iterable

import msgspec

from shortlist.core.batch import Rejection
from shortlist.core.summary import Summary

# `meta` is the user's own JSON text, in which a raw line break can only be white space.
_BREAKS = bytes.maketrans(b"\r\n", b"  ")


def summary_line(summary: Summary) -> bytes:
    return summary.to_json().translate(_BREAKS) + b"\n"


def summary_lines(summaries: Iterable[Summary]) -> bytes:
    return b"".join(map(summary_line, summaries))


def letter_lines(rejections: Iterable[Rejection]) -> bytes:
    return b"".join(msgspec.json.encode(_letter(bad)) + b"\n" for bad in rejections)


def encodable(text: str) -> str:
    """Escape what UTF-8 cannot encode.

    A reason may quote half a surrogate pair, and a file's name need not be Unicode.
    """
    return text.encode(errors="backslashreplace").decode()


def _letter(bad: Rejection) -> dict[str, object]:
    return {
        "where": encodable(bad.where),
        "reason": encodable(bad.reason),
        "partition": bad.partition,
        "offset": bad.offset,
        **_original("key", bad.key),
        **_original("value", bad.value),
    }


def _original(name: str, data: bytes | None) -> dict[str, str | None]:
    if data is None:
        return {name: None}
    try:
        return {name: data.decode()}
    except UnicodeDecodeError:
        return {f"{name}_base64": base64.b64encode(data).decode()}
